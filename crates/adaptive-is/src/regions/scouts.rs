//! Testing the known regions against points far out in all directions.
//!
//! A scout is a point so far out that a region as likely as those already known has about one
//! chance in seven to contain it. Scouts never enter the estimate. One that fails, or whose value
//! is well below the forecast, is followed until a region accounts for it.

use is_estimate::{Archive, StagedTally};
use langevin::Projection;
use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, is_failure};

use super::forecast::{self, Forecast};
use super::learning;
use super::placement::Placement;
use super::search::{FEW_INPUTS, Search};
use crate::lab::{Lab, gather};
use crate::record::Purpose;

/// The scouts that must pass in a row, in one, two, and more dimensions.
const QUORUM: [usize; 3] = [2, 36, 36];
/// Where there are two regions, a third is likelier, so this many more must pass.
const MORE_IF_SEVERAL: usize = 16;
/// A tighter target is upset by a smaller region: one more scout for so many draws, up to a limit.
const DRAWS_PER_SCOUT: usize = 40;
const MOST_SCOUTS: usize = 400;
const SMALLEST_PARTY: usize = 8;
/// Scouts that passed count no longer once the horizon has grown by this much.
const STALE: f64 = 0.7;
/// The horizons tried while no failure is known, and the scouts for each input and at most at each.
const BLIND_HORIZONS: [f64; 6] = [1.0, 2.0, 3.0, 4.0, 5.5, 7.0];
const BLIND_SCOUTS: (usize, usize) = (16, 48);
/// Each try is a batch of one, which leaves parallel jobs idle.
const MIRROR_TRIES: usize = 2;
const MIRROR_CANDIDATES: usize = 8;
/// A gradient of at most this many calls is cheap.
const CHEAP_GRADIENT: usize = 20;
/// With cheap gradients, and with dear ones: how many surprises are followed, and the part of the
/// forecast below which a value is one.
const SURPRISES: [(usize, f64); 2] = [(3, 0.7), (1, 0.3)];
/// Scouts with a larger cosine would be followed the same way.
const ALIKE: f64 = 0.8;
/// If more than this part of the scouts end in known regions, those may be hiding another.
const CROWDED: f64 = 0.25;
const SCOUTS_PER_IDLE_INPUT: usize = 6;
/// The failing scouts of a party that may be slid inwards.
const MOST_SLIDES: usize = 2;

pub(super) enum News {
    Nothing,
    Region,
    /// A likely failing point that no particle can reach or stay at.
    Unexplained(Vec<f64>),
}

pub(super) struct Scouts {
    placement: Placement,
    /// Scouts sent since a new region was found or the horizon grew, and those of them that were followed.
    passed: usize,
    followed: usize,
    horizon: f64,
    mirror_tries: usize,
}

/// The first `most` of the points, less those that are like an earlier one.
fn unlike<'a>(points: impl IntoIterator<Item = &'a [f64]>, most: usize) -> Vec<&'a [f64]> {
    let mut chosen: Vec<&[f64]> = Vec::new();
    for point in points {
        let alike = |other: &&[f64]| dot(point, other) > ALIKE * norm(point) * norm(other);
        if chosen.len() < most && !chosen.iter().any(alike) {
            chosen.push(point);
        }
    }
    chosen
}

impl Scouts {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            placement: Placement::new(dim),
            passed: 0,
            followed: 0,
            horizon: 0.0,
            mirror_tries: 0,
        }
    }

    pub(super) fn checked(&self) -> String {
        match (self.passed, self.followed) {
            (sent, 0) => format!("At {sent} far points, g gave no sign of another way to fail."),
            (sent, 1) => format!(
                "Of {sent} far points, the most suspect was followed, and led to no other way to fail."
            ),
            (sent, followed) => format!(
                "Of {sent} far points, the {followed} most suspect were followed, and led to no other way to fail."
            ),
        }
    }

    /// Sends parties until enough scouts in a row have passed.
    pub(super) fn send(
        &mut self,
        lab: &mut Lab<'_>,
        search: &mut Search,
        tally: &StagedTally,
        horizon: f64,
        drawn: usize,
    ) -> Result<News, Error> {
        if horizon > self.horizon + STALE {
            (self.passed, self.followed, self.horizon) = (0, 0, horizon);
        }
        let mut news = self.try_mirror_image(lab, search, tally)?;
        let mut has_followed = false;
        loop {
            let regions = search.mixture.component_count();
            let more = if regions > 1 && lab.dim > 1 {
                MORE_IF_SEVERAL
            } else {
                0
            };
            let least = QUORUM[lab.dim.min(QUORUM.len()) - 1] + more;
            let due = (least + drawn / DRAWS_PER_SCOUT)
                .min(MOST_SCOUTS)
                .saturating_sub(self.passed);
            if due < least.min(SMALLEST_PARTY)
                || search.has_too_many_regions()
                || search.slopes.is_starved
            {
                break;
            }
            let before = self.followed;
            let outcome = self.send_party(lab, search, due, horizon)?;
            has_followed |= self.followed > before;
            self.passed += due;
            match outcome {
                News::Nothing => {}
                News::Region => (self.passed, self.followed, news) = (0, 0, News::Region),
                unexplained => return Ok(unexplained),
            }
        }
        if has_followed {
            // New gradients turn the mixture's directions, which flattens its edges.
            learning::refit(lab, search, tally)?;
        }
        Ok(news)
    }

    /// Tries the point opposite a recent failure: symmetry is the commonest cause of a second
    /// region, and the only sign of one that is too narrow for other scouts.
    fn try_mirror_image(
        &mut self,
        lab: &mut Lab<'_>,
        search: &mut Search,
        tally: &StagedTally,
    ) -> Result<News, Error> {
        let Archive {
            points,
            values,
            weights,
            ..
        } = tally.archive();
        let latest = (0..values.len())
            .rev()
            .filter(|&index| weights[index] > 0.0)
            .take(MIRROR_CANDIDATES);
        let neglected =
            latest.filter(|&index| search.mixture.neglects_mirror_image(points.point(index)));
        let deepest = neglected.min_by(|&a, &b| values[a].total_cmp(&values[b]));
        if let Some(deepest) = deepest.filter(|_| self.mirror_tries < MIRROR_TRIES) {
            self.mirror_tries += 1;
            let mirrored: Vec<f64> = points.point(deepest).iter().map(|x| -x).collect();
            if is_failure(lab.values(Purpose::Probe, Batch::single(&mirrored))?[0]) {
                search.mixture.add_mirror_image(points.point(deepest));
                return Ok(News::Region);
            }
        }
        Ok(News::Nothing)
    }

    /// Sends scouts further and further out, until a region is found.
    pub(super) fn send_blindly(
        &mut self,
        lab: &mut Lab<'_>,
        search: &mut Search,
    ) -> Result<(), Error> {
        for horizon in BLIND_HORIZONS {
            if search.mixture.component_count() == 0 {
                self.send_party(
                    lab,
                    search,
                    (BLIND_SCOUTS.0 * lab.dim).min(BLIND_SCOUTS.1),
                    horizon,
                )?;
            }
        }
        Ok(())
    }

    fn send_party(
        &mut self,
        lab: &mut Lab<'_>,
        search: &mut Search,
        count: usize,
        horizon: f64,
    ) -> Result<News, Error> {
        let points = self
            .placement
            .place(lab, search, count, horizon, &vec![true; lab.dim]);
        let values = lab.values(Purpose::Probe, points.batch())?;
        let news = self.follow(lab, search, &points, &values, horizon)?;
        // A region that any large input brings about swallows the scouts. Inputs on which g has not
        // yet been seen to depend are then moved alone: they are there for some other way to fail.
        let slopes = lab.record.slopes();
        let is_idle = |input: usize| !slopes.iter().any(|slope| slope.gradient[input].abs() > 0.0);
        let idle: Vec<bool> = (0..lab.dim).map(is_idle).collect();
        let idle_count = idle.iter().filter(|idle| **idle).count();
        let safe = values.iter().filter(|value| !is_failure(**value)).count();
        let is_crowded = (safe as f64) < (1.0 - CROWDED) * count as f64;
        if matches!(news, News::Nothing)
            && is_crowded
            && lab.dim > FEW_INPUTS
            && (1..lab.dim).contains(&idle_count)
        {
            let points = self.placement.place(
                lab,
                search,
                count.min(SCOUTS_PER_IDLE_INPUT * idle_count),
                horizon,
                &idle,
            );
            let values = lab.values(Purpose::Probe, points.batch())?;
            return self.follow(lab, search, &points, &values, horizon);
        }
        Ok(news)
    }

    /// Follows the scouts that the known regions do not account for.
    fn follow(
        &mut self,
        lab: &mut Lab<'_>,
        search: &mut Search,
        points: &Points,
        values: &[f64],
        horizon: f64,
    ) -> Result<News, Error> {
        let is_dear = search.slopes.cost() > CHEAP_GRADIENT;
        let scouts = || points.iter().zip(values.iter().copied());
        let mut failing = Vec::from_iter(scouts().filter(|scout| is_failure(scout.1)));
        failing.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut failing = gather(lab.dim, failing.into_iter().map(|scout| scout.0));
        if search.mixture.component_count() > 0 {
            let (forecast, (most, bar)) = (
                Forecast::new(lab, &search.mixture),
                SURPRISES[usize::from(is_dear)],
            );
            let mut surprises: Vec<(f64, &[f64])> = scouts()
                .filter_map(|(point, value)| {
                    Some((forecast.ratio(&search.mixture, point, value)?, point))
                })
                .filter(|(ratio, _)| *ratio > 0.0 && *ratio < bar)
                .collect();
            surprises.sort_by(|a, b| a.0.total_cmp(&b.0));
            // Each goes to its own nearest failure, so that it stays under whatever made it low.
            let chosen = unlike(
                surprises.iter().map(|surprise| surprise.1),
                most.saturating_sub(failing.len() / 4),
            );
            let mut particles: Vec<_> = chosen.into_iter().map(Projection::new).collect();
            self.followed += particles.len();
            search.walk(lab, &mut particles)?;
            let arrivals = particles.iter().filter_map(Projection::arrival);
            let uncovered = arrivals
                .map(|a| a.point.as_slice())
                .filter(|point| !search.mixture.covers(point));
            failing = gather(lab.dim, uncovered.chain(failing.iter()));
        }

        let most = (search.mixture.component_count() + if is_dear { 0 } else { 2 })
            .clamp(1, search.room());
        let chosen = unlike(failing.iter(), most);
        if chosen.is_empty() {
            return Ok(News::Nothing);
        }
        self.followed += chosen.len();
        let particle =
            |point: &&[f64]| Projection::from_inside(&search.anchor_behind(point), point);
        let mut particles = chosen.iter().map(particle).collect::<Result<Vec<_>, _>>()?;
        let contacts = search.walk(lab, &mut particles)?;
        let mut found = search.adopt(lab, &particles)? > 0;
        if lab.dim <= FEW_INPUTS {
            // A particle may slide out of a thin region on its way in. The scout is still there.
            for point in failing.iter() {
                found |= !search.mixture.covers(point) && search.mixture.add_region_at(point)?;
            }
        }
        let open = contacts
            .into_iter()
            .flatten()
            .filter(|contact| !search.mixture.covers(&contact.0));
        for contact in Vec::from_iter(open.take(MOST_SLIDES)) {
            if let Some(point) = forecast::unexplained(lab, &search.mixture, contact, horizon)? {
                // Only a mixture that spans all inputs can turn to one that no gradient has shown.
                if search.mixture.reduced_dim() < lab.dim {
                    return Ok(News::Unexplained(point));
                }
                found |= search.mixture.add_region_at(&point)?;
            }
        }
        Ok(if found { News::Region } else { News::Nothing })
    }
}
