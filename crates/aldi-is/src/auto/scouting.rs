//! Looking for failure regions that no gradient points to.
//!
//! A scout is a point so far out that a region as likely as those already known has about one
//! chance in seven to contain it. Scouts never enter the estimate; one that fails becomes a particle.

use langevin::Projection;
use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, fill_standard_normal, is_failure, normal};

use super::search::ANCHOR_SCALE;
use super::{MAX_REGIONS, State};

/// A half-space this much further out than the reliability index holds a few percent of p.
const MARGIN: f64 = 0.8;
/// The distances tried while no failure is known. The last is that of p = 1e-19.
const BLIND_DISTANCES: [f64; 6] = [2.0, 3.0, 4.0, 5.5, 7.0, 9.0];
const BLIND_ROUNDS: usize = 5;
/// Up to this dimension scouts are spread evenly; beyond it, random ones are as good.
const SPREAD_DIM: usize = 6;
const REMEMBERED: usize = 64;
/// Each try is a batch of one, which leaves parallel jobs idle.
const MIRROR_TRIES: usize = 2;

pub(super) struct Scouts {
    /// The latest directions.
    directions: Points,
    /// Scouts sent since a new region was found or the distance grew.
    fruitless: usize,
    distance: f64,
    /// Failing scouts to turn into particles in one round.
    followed: usize,
    mirror_tries: usize,
    /// Whether the search for more regions was given up.
    pub(super) overwhelmed: bool,
}

impl Scouts {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            directions: Points::zeros(dim, 0),
            fruitless: 0,
            distance: 0.0,
            followed: 0,
            mirror_tries: 0,
            overwhelmed: false,
        }
    }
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
            let least = [2, 26, 36]
                .get(self.dim - 1)
                .map_or(32, |&count| count)
                .max(2 * self.mixture.components());
            let due = (least + self.drawn / 40)
                .min(400)
                .saturating_sub(self.scouts.fruitless);
            self.scouts.overwhelmed |= self.mixture.components() >= MAX_REGIONS;
            if due < least.min(8) || self.scouts.overwhelmed {
                return Ok(found_any);
            }
            let found = self.send_scouts(due, distance)?;
            self.scouts.fruitless += due;
            self.scouts.followed = 2 * found;
            if found > 0 {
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
        let (samples, values, weights) = self.tally.archive();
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

    /// Sends scouts further and further out, until one fails.
    pub(super) fn scout_blindly(&mut self) -> Result<(), Error> {
        for distance in BLIND_DISTANCES.repeat(BLIND_ROUNDS) {
            if self.send_scouts((16 * self.dim).min(48), distance)? > 0 {
                break;
            }
        }
        Ok(())
    }

    fn send_scouts(&mut self, count: usize, distance: f64) -> Result<usize, Error> {
        let mut points = Points::zeros(self.dim, 0);
        let mut direction = vec![0.0; self.dim];
        for index in 0..count {
            match index % 2 == 1 && self.dim > SPREAD_DIM {
                true => direction.iter_mut().for_each(|x: &mut f64| *x = -*x),
                false => direction = self.next_direction(),
            }
            // At this radius a half-space at `distance` cuts about a sixth off the sphere.
            let jitter = 0.9 + 0.2 * (index as f64 * 0.618).fract();
            let radius = jitter * distance * (self.dim as f64 - 0.7).max(1.2).sqrt();
            // Solvers crash on absurd inputs, and no likely region needs one input that far out.
            let bound = distance + 0.8;
            let mut point: Vec<f64> = direction
                .iter()
                .map(|x| (radius * x).clamp(-bound, bound))
                .collect();
            if self.dim > 3 {
                // Just short of a known region, a scout finds its neighbours; well short, it is sure to be safe
                // unless it is in a new one.
                let near = index % 4 < 2 || self.mixture.components() < 3;
                self.mixture
                    .retreat(&mut point, if near { 0.7 } else { 0.2 });
            }
            if !self.mixture.covers(&point) {
                points.push(&point);
            }
        }
        if points.is_empty() {
            return Ok(0);
        }

        let values = self.run.values(points.batch())?;
        let failing = points
            .iter()
            .zip(&values)
            .filter(|(_, value)| is_failure(**value));
        let usual = self.mixture.components() + if self.slopes.cost() > 20 { 0 } else { 2 };
        let mut chosen: Vec<&[f64]> = Vec::new();
        for (point, _) in failing {
            let alike = |other: &&[f64]| dot(point, other) > 0.8 * norm(point) * norm(other);
            if chosen.len() < usual.max(1) + self.scouts.followed && !chosen.iter().any(alike) {
                chosen.push(point);
            }
        }
        if chosen.is_empty() {
            return Ok(0);
        }
        self.findings.failure_seen = true;
        let particle = |point: &[f64]| {
            let shrink = ((self.dim as f64 - 1.0).sqrt() / norm(point)).min(0.5);
            let mut anchor: Vec<f64> = point.iter().map(|x| shrink * x).collect();
            self.mixture.contract(&mut anchor, ANCHOR_SCALE);
            Projection::from_inside(&anchor, point)
        };
        self.travel(
            &mut chosen
                .into_iter()
                .map(particle)
                .collect::<Result<Vec<_>, _>>()?,
        )
    }

    /// A random unit vector; in few dimensions, the one of several that is furthest from earlier ones.
    fn next_direction(&mut self) -> Vec<f64> {
        let earlier = &mut self.scouts.directions;
        let candidates = if self.dim <= SPREAD_DIM { 12 } else { 1 };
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
