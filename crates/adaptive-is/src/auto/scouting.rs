//! Looking for failure regions that no gradient points to.
//!
//! A scout is a point so far out that a region as likely as those already known has about one
//! chance in seven to contain it. Scouts never enter the estimate; one that fails becomes a particle.

use is_estimate::Archive;
use langevin::Projection;
use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, fill_standard_normal, is_failure, normal};

use super::search::ANCHOR_SCALE;
use super::{MAX_REGIONS, State};

/// A half-space this much further out than the reliability index holds a few percent of p.
const MARGIN: f64 = 0.8;
/// The distances tried while no failure is known. The largest is that of p = 1e-19.
const BLIND_DISTANCES: [f64; 7] = [2.0, 3.0, 4.0, 5.5, 7.0, 9.0, 1.0];
const BLIND_ROUNDS: usize = 5;
/// Up to this dimension scouts are spread evenly; beyond it, random ones are as good.
const SPREAD_DIM: usize = 6;
const REMEMBERED: usize = 64;
/// Each try is a batch of one, which leaves parallel jobs idle.
const MIRROR_TRIES: usize = 2;
/// A safe scout with less than this part of the usual g has had a near miss.
const NEAR_MISS: f64 = 0.4;
/// If more than this part of the scouts end in known regions, those may be hiding another.
const CROWDED: f64 = 0.35;

pub(super) struct Scouts {
    /// The latest directions.
    directions: Points,
    /// Scouts sent since a new region was found or the distance grew.
    fruitless: usize,
    distance: f64,
    /// Regions found in the last round.
    found: usize,
    mirror_tries: usize,
    /// Whether particles have changed the mixture's directions since its edges were fitted.
    travelled: bool,
    /// Whether the search for more regions was given up.
    pub(super) overwhelmed: bool,
}

impl Scouts {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            directions: Points::zeros(dim, 0),
            fruitless: 0,
            distance: 0.0,
            found: 0,
            mirror_tries: 0,
            travelled: false,
            overwhelmed: false,
        }
    }
}

/// Moves the chosen coordinates of a unit vector to a radius where a half-space at `distance` cuts
/// about a sixth off their sphere. The other coordinates get their usual size.
fn placed(direction: &[f64], chosen: &[bool], distance: f64, index: usize) -> Vec<f64> {
    let within = || direction.iter().zip(chosen).filter(|(_, chosen)| **chosen);
    let length = within().map(|(x, _)| x * x).sum::<f64>().sqrt();
    // An island is as easily passed on the outside as on the inside.
    let jitter = 0.85 + 0.25 * (index as f64 * 0.618).fract();
    let radius = jitter * distance * (within().count() as f64 - 0.9).max(1.1).sqrt();
    // Solvers crash on absurd inputs, and no likely region needs one input that far out.
    let bound = distance + MARGIN;
    let usual = (direction.len() as f64).sqrt();
    let place = |(x, &chosen): (&f64, &bool)| x * if chosen { radius / length } else { usual };
    direction
        .iter()
        .zip(chosen)
        .map(place)
        .map(|x| x.clamp(-bound, bound))
        .collect()
}

impl State<'_> {
    /// Sends the scouts that are due. Says whether they found a new region.
    pub(super) fn scout(&mut self) -> Result<bool, Error> {
        let Some(pooled) = self.tally.pooled() else {
            return Ok(true);
        };
        let distance = (-normal::quantile(pooled.probability.min(0.3))).min(12.0) + MARGIN;
        if distance > self.scouts.distance + 0.7 {
            (self.scouts.fruitless, self.scouts.distance) = (0, distance);
        }
        let mut found_any = self.scout_mirror_image()?;
        loop {
            let least = [2, 28, 36].get(self.dim - 1).map_or(32, |&count| count);
            // Where there are two regions, a third is likelier.
            let regions = self.mixture.component_count();
            let least = (least + if regions > 1 && self.dim > 1 { 16 } else { 0 }).max(2 * regions);
            let due = (least + self.drawn / 40)
                .min(400)
                .saturating_sub(self.scouts.fruitless);
            self.scouts.overwhelmed |= self.mixture.component_count() >= MAX_REGIONS;
            if due < least.min(8) || self.scouts.overwhelmed {
                if std::mem::take(&mut self.scouts.travelled) {
                    self.refit()?;
                }
                return Ok(found_any);
            }
            self.scouts.found = self.send_scouts(due, distance)?;
            self.scouts.fruitless += due;
            if self.scouts.found > 0 {
                (self.scouts.fruitless, found_any) = (0, true);
            }
        }
    }

    /// Tries the point opposite a recent failure: symmetry is the commonest cause of a second
    /// region, and the only sign of one that is too narrow for other scouts.
    fn scout_mirror_image(&mut self) -> Result<bool, Error> {
        if self.scouts.mirror_tries == MIRROR_TRIES {
            return Ok(false);
        }
        let Archive {
            points: samples,
            values,
            weights,
            ..
        } = self.tally.archive();
        let latest = (0..values.len())
            .rev()
            .filter(|&index| weights[index] > 0.0)
            .take(8);
        let neglected =
            latest.filter(|&index| self.mixture.neglects_mirror_image(samples.point(index)));
        let Some(deepest) = neglected.min_by(|&a, &b| values[a].total_cmp(&values[b])) else {
            return Ok(false);
        };
        let point = samples.point(deepest);
        let mirrored: Vec<f64> = point.iter().map(|x| -x).collect();
        let failed = is_failure(self.run.values(Batch::single(&mirrored))?[0]);
        if failed {
            self.mixture.add_mirror_image(point);
        }
        self.scouts.mirror_tries += 1;
        Ok(failed)
    }

    /// Sends scouts further and further out, until a region is found.
    pub(super) fn scout_blindly(&mut self) -> Result<(), Error> {
        for distance in BLIND_DISTANCES.repeat(BLIND_ROUNDS) {
            if self.send_scouts((16 * self.dim).min(48), distance)? > 0 {
                break;
            }
        }
        Ok(())
    }

    /// Returns the number of new regions.
    fn send_scouts(&mut self, count: usize, distance: f64) -> Result<usize, Error> {
        let points = self.place_scouts(count, distance, &vec![true; self.dim]);
        let (found, safe) = self.follow_scouts(&points)?;
        // A region that any large input brings about swallows the scouts. Inputs on which g has not
        // yet been seen to depend are then moved alone: they are there for some other way to fail.
        let idle = self.findings.idle_inputs();
        let idle_count = idle.iter().filter(|idle| **idle).count();
        let crowded = (safe as f64) < (1.0 - CROWDED) * count as f64;
        if found == 0 && crowded && self.dim > 3 && (1..self.dim).contains(&idle_count) {
            let points = self.place_scouts(count.min(6 * idle_count), distance, &idle);
            return Ok(self.follow_scouts(&points)?.0);
        }
        Ok(found)
    }

    /// At most `count` points outside the known regions, far out in the `chosen` inputs.
    fn place_scouts(&mut self, count: usize, distance: f64, chosen: &[bool]) -> Points {
        let mut points = Points::zeros(self.dim, 0);
        let mut direction = vec![0.0; self.dim];
        for index in 0..count {
            match index % 2 == 1 && self.dim > SPREAD_DIM {
                true => direction.iter_mut().for_each(|x: &mut f64| *x = -*x),
                false => direction = self.next_direction(),
            }
            let mut point = placed(&direction, chosen, distance, index);
            if self.dim > 3 {
                // Just short of a known region, a scout finds its neighbours; well short, it is
                // sure to be safe unless it is in a new one.
                let near = index % 4 < 2 || self.mixture.component_count() < 3;
                self.mixture
                    .retreat(&mut point, if near { 0.7 } else { 0.2 });
            }
            if !self.mixture.covers(&point) {
                points.push(&point);
            }
        }
        points
    }

    /// Evaluates scouts and makes particles of the promising ones. Returns the numbers of new
    /// regions and of safe scouts.
    fn follow_scouts(&mut self, points: &Points) -> Result<(usize, usize), Error> {
        if points.is_empty() {
            return Ok((0, 0));
        }
        let values = self.run.values(points.batch())?;
        let (failing, safe): (Vec<_>, Vec<_>) = points
            .iter()
            .zip(values)
            .partition(|scout| is_failure(scout.1));
        self.findings.failure_seen |= !failing.is_empty();

        let cheap = self.slopes.cost() <= 20;
        let most =
            (self.mixture.component_count() + 2 * self.scouts.found + if cheap { 2 } else { 0 })
                .max(1);
        let mut chosen: Vec<&[f64]> = Vec::new();
        for &(point, _) in &failing {
            let alike = |other: &&[f64]| dot(point, other) > 0.8 * norm(point) * norm(other);
            if chosen.len() < most && !chosen.iter().any(alike) {
                chosen.push(point);
            }
        }
        let mut particles = Vec::new();
        for point in chosen {
            particles.push(Projection::from_inside(&self.anchor_behind(point), point)?);
        }

        let is_near_miss = |&&(point, value): &&(&[f64], f64)| {
            // Beside a known region, a small g is no news.
            let further: Vec<f64> = point.iter().map(|x| 2.5 * x).collect();
            value < NEAR_MISS * self.findings.usual_value && !self.mixture.covers(&further)
        };
        let nearest = safe
            .iter()
            .filter(is_near_miss)
            .min_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((point, _)) = nearest.filter(|_| cheap && self.mixture.component_count() > 0) {
            particles.push(Projection::from_point(&self.anchor_behind(point), point)?);
        }
        let mut found = if particles.is_empty() {
            0
        } else {
            self.travel(&mut particles)?
        };
        if self.dim <= 3 {
            // A particle may slide out of a thin region on its way in. The scout is still there.
            for (point, _) in failing {
                if !self.mixture.covers(point) {
                    found += usize::from(self.mixture.add_region_at(point)?);
                }
            }
        }
        self.scouts.travelled |= !particles.is_empty();
        Ok((found, safe.len()))
    }

    /// A point of the usual size in the direction of a scout.
    pub(super) fn anchor_behind(&self, scout: &[f64]) -> Vec<f64> {
        let shrink = ((self.dim as f64 - 1.0).sqrt() / norm(scout)).min(1.0);
        let mut anchor: Vec<f64> = scout.iter().map(|x| shrink * x).collect();
        self.mixture.contract(&mut anchor, ANCHOR_SCALE);
        anchor
    }

    /// A random unit vector; in few dimensions, the one of several that is furthest from earlier ones.
    fn next_direction(&mut self) -> Vec<f64> {
        let earlier = &mut self.scouts.directions;
        let candidates = if self.dim <= SPREAD_DIM { 24 } else { 1 };
        let mut best = (f64::INFINITY, Vec::new());
        for _ in 0..candidates {
            let mut direction = vec![0.0; self.dim];
            fill_standard_normal(&mut self.rng, &mut direction);
            let length = norm(&direction);
            direction.iter_mut().for_each(|x| *x /= length);
            let nearest = earlier
                .iter()
                .map(|other| dot(other, &direction))
                .fold(-1.0, f64::max);
            if nearest < best.0 {
                best = (nearest, direction);
            }
        }
        if candidates > 1 {
            if earlier.len() == REMEMBERED {
                earlier.resize(0);
            }
            earlier.push(&best.1);
        }
        best.1
    }
}
