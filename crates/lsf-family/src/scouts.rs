//! Looking for failure that a surrogate does not know of.
//!
//! Tests lie where the surrogate fails, so they cannot show a region that it lacks. Three things can:
//! a recorded failure that it calls safe, a full run that it contradicts, and scouts.

use lsf_core::vector::norm;
use lsf_core::{Calls, Error, Estimate, Points, fill_standard_normal, is_failure};
use rand::RngExt;

use crate::Point;
use crate::record::Entry;
use crate::study::Study;
use crate::surrogate::Surrogate;
use crate::trial::counted;

/// The scouts for all values together: at least so many, and this part of a full run's calls.
const SCOUTS: (usize, f64) = (8, 1.0 / 6.0);
/// Where the record has fewer far safe points than this, scouts make up for it.
const FAR_POINTS: usize = 20;
const MOST_FOR_A_VALUE: usize = 32;
/// Each scout is the loneliest of so many.
const CANDIDATES: usize = 16;
/// In two dimensions scouts go this far beyond the reliability index, taken to be at least so much.
const BEYOND: (f64, f64) = (1.0, 1.5);
/// A random direction points ever less towards any one region, so their distance grows with this
/// power of the dimension.
const WIDENING: f64 = 0.4;
/// Scouts go where the surrogate sees no failure within this distance.
const CLEAR: f64 = 1.5;
/// A scout is news if its g is below this part of the forecast, or of the forecast at the origin.
const FAR_LOWER: f64 = 0.4;
/// A failure this far outside the surrogate's region is not explained by it.
const UNEXPLAINED: f64 = 0.5;
/// A surrogate contradicts a run if ln p is off by so many standard errors, plus so much.
const CONTRADICTION: (f64, f64) = (3.5, 0.1);

pub(crate) enum Verdict {
    Confirmed,
    /// A better surrogate may pass.
    Refit,
    /// There is news at this value, which only a full run can follow up.
    News(f64),
}

fn horizon(estimate: &Estimate) -> f64 {
    estimate.reliability_index.unwrap_or(0.0).max(BEYOND.1) + BEYOND.0
}

fn radius(horizon: f64, dim: usize) -> f64 {
    horizon * (dim as f64 / 2.0).max(1.0).powf(WIDENING)
}

/// The places among `entries` of failures that the surrogate calls safe, and that are not too far
/// out to matter beside `estimate`.
pub(crate) fn unexplained(
    surrogate: &Surrogate,
    entries: &[Entry],
    estimate: &Estimate,
) -> Vec<usize> {
    let dim = surrogate.shape.dim as f64;
    let reach = horizon(estimate).hypot((dim + 2.0 * (2.0 * dim).sqrt()).sqrt());
    let (mut found, mut start) = (Vec::new(), 0);
    for alike in entries.chunk_by(|a, b| a.value == b.value) {
        let member = surrogate.at(alike[0].value);
        found.extend((start..).zip(alike).filter_map(|(index, entry)| {
            let matters = is_failure(surrogate.truth(entry)) && norm(&entry.point) < reach;
            (matters && member.forecast(&entry.point).distance() > UNEXPLAINED).then_some(index)
        }));
        start += alike.len();
    }
    found
}

impl Study<'_> {
    /// Checks tested `points`, which are some of `values` in all, for failure that they leave out.
    pub(crate) fn confirm(
        &mut self,
        surrogate: &Surrogate,
        points: &mut [Point],
        values: usize,
    ) -> Result<Verdict, Error> {
        let by_rarity =
            |a: &&Point, b: &&Point| a.estimate.probability.total_cmp(&b.estimate.probability);
        let Some(rarest) = points.iter().min_by(by_rarity).map(|point| &point.estimate) else {
            return Ok(Verdict::Refit);
        };
        let unexplained = unexplained(surrogate, &self.entries, rarest);
        for &index in &unexplained {
            self.may_share &= self.entries[index].is_finite();
            self.entries[index].is_pinned = true;
        }
        if !unexplained.is_empty() || !self.agrees_with_anchors(surrogate)? {
            return Ok(Verdict::Refit);
        }

        let is_far =
            |entry: &&Entry| norm(&entry.point) > horizon(rarest) && surrogate.truth(entry) > 0.0;
        let lacking = FAR_POINTS.saturating_sub(self.entries.iter().filter(is_far).count());
        let total = (SCOUTS.0.max(lacking)).max((SCOUTS.1 * self.run_cost()) as usize);
        let each = total.div_ceil(values).min(MOST_FOR_A_VALUE);
        let (mut chosen, mut requests) = (Vec::new(), Vec::new());
        for point in points.iter() {
            requests.push((
                point.value,
                self.choose(surrogate, point, each, &mut chosen),
            ));
        }
        for (point, scouts) in points.iter_mut().zip(self.ask(&requests)?) {
            let member = surrogate.at(point.value);
            let usual = member.forecast(&vec![0.0; surrogate.shape.dim]).g.max(0.0);
            let is_news = |scout: &Entry| {
                let expected = member.forecast(&scout.point).g.min(usual);
                is_failure(surrogate.truth(scout) - FAR_LOWER * expected)
            };
            if scouts.iter().any(is_news) {
                return Ok(Verdict::News(point.value));
            }
            point.estimate.calls += Calls::new(scouts.len() as u64, 0);
            *point.estimate.checked.get_or_insert_default() += &format!(
                " Neither {} far out nor the {} before them showed failure that it lacks.",
                counted(scouts.len(), "scout"),
                counted(
                    self.entries.len() - chosen.len().min(self.entries.len()),
                    "evaluation"
                ),
            );
        }
        Ok(Verdict::Confirmed)
    }

    fn agrees_with_anchors(&mut self, surrogate: &Surrogate) -> Result<bool, Error> {
        for index in 0..self.anchors.len() {
            let own = self.integrate(surrogate, self.anchors[index].value)?;
            let run = &self.anchors[index].estimate;
            let error = own.cov.unwrap_or(0.0).hypot(run.cov.unwrap_or(0.0));
            let off = (own.probability / run.probability).ln().abs();
            if off.is_nan() || off > CONTRADICTION.0 * error + CONTRADICTION.1 {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Up to `count` far points that the surrogate calls safe, each as far as may be from the record
    /// and from those `chosen` before. Some lie towards recorded failures, whose mode may return.
    fn choose(
        &mut self,
        surrogate: &Surrogate,
        point: &Point,
        count: usize,
        chosen: &mut Vec<Entry>,
    ) -> Points {
        let (dim, horizon) = (surrogate.shape.dim, horizon(&point.estimate));
        let member = surrogate.at(point.value);
        let failures = Vec::from_iter(
            (self.entries.iter()).filter(|entry| is_failure(surrogate.truth(entry))),
        );
        let mut scouts = Points::zeros(dim, 0);
        for _ in 0..count {
            let candidates = (0..CANDIDATES).filter_map(|k| {
                let mut candidate = vec![0.0; dim];
                fill_standard_normal(&mut self.rng, &mut candidate);
                if k % 2 == 1 && !failures.is_empty() {
                    candidate.clone_from(&failures[self.rng.random_range(0..failures.len())].point);
                }
                let stretch = radius(horizon, dim) / norm(&candidate);
                (candidate.iter_mut()).for_each(|x| *x = (*x * stretch).clamp(-horizon, horizon));
                (member.forecast(&candidate).distance() > CLEAR).then(|| {
                    let known = self.entries.iter().chain(&*chosen);
                    let gaps = known.map(|entry| surrogate.gap(entry, point.value, &candidate));
                    (gaps.fold(f64::INFINITY, f64::min), candidate)
                })
            });
            if let Some((_, loneliest)) = candidates.max_by(|a, b| a.0.total_cmp(&b.0)) {
                scouts.push(&loneliest);
                chosen.push(Entry {
                    value: point.value,
                    point: loneliest,
                    margins: Vec::new(),
                    is_pinned: false,
                });
            }
        }
        scouts
    }
}
