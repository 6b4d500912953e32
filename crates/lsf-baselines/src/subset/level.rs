//! One level of subset simulation, and the chains that lead to the next.

use is_estimate::Tally;
use lsf_core::{Error, Points, Run, Sample, Stream, fill_standard_normal, is_failure};
use rand::seq::SliceRandom;

use super::{MAX_LEVELS, SMALLEST_PROBABILITY};
use crate::levels::{rank, thin};

/// The rate of accepted moves at which conditional sampling mixes best.
const TARGET_ACCEPTANCE: f64 = 0.44;
/// Up to this dimension each coordinate has a step of its own.
const MAX_SCALED_DIM: usize = 12;

/// Points that follow the inputs' distribution given that g is at most some threshold.
pub(super) struct Level {
    points: Points,
    values: Vec<f64>,
    /// The point of the first level that each one descends from.
    families: Vec<usize>,
    /// The estimated probability of being within the threshold.
    probability: f64,
    depth: usize,
    /// The chains' step, in standard deviations of their seeds.
    step: f64,
}

impl Level {
    pub(super) fn first(run: &mut Run<'_>, size: usize, rng: &mut Stream) -> Result<Self, Error> {
        let mut points = Points::zeros(run.limit_state().dim(), size);
        fill_standard_normal(rng, points.as_flat_mut());
        Ok(Self {
            values: run.values(points.batch())?,
            points,
            families: (0..size).collect(),
            probability: 1.0,
            depth: 0,
            step: 0.6,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    pub(super) fn has_failure(&self) -> bool {
        self.values.iter().any(|value| is_failure(*value))
    }

    pub(super) fn is_out_of_range(&self) -> bool {
        self.probability < SMALLEST_PROBABILITY || self.depth >= MAX_LEVELS
    }

    /// Goes down to the last level. After an error this is the last complete one.
    pub(super) fn descend(
        &mut self,
        run: &mut Run<'_>,
        part: f64,
        rng: &mut Stream,
    ) -> Result<(), Error> {
        while let Some(threshold) = self.next_threshold(part) {
            *self = self.next(run, threshold, rng)?;
        }
        Ok(())
    }

    /// A positive threshold that keeps about `part` of the points, and never all of them.
    fn next_threshold(&self, part: f64) -> Option<f64> {
        let mut sorted: Vec<f64> = self.values.iter().copied().map(rank).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let seeds = (part * sorted.len() as f64).ceil() as usize;
        // With half as many failures as seeds, one more level would cost more than it gains.
        if sorted[seeds / 2] <= 0.0 || self.is_out_of_range() {
            return None;
        }
        let quantile = sorted[seeds - 1];
        if quantile < sorted[sorted.len() - 1] {
            return Some(quantile);
        }
        // The quantile lies on a plateau at the top: keep whatever is below it.
        let below = sorted[..seeds].iter().rfind(|value| **value < quantile);
        below.copied().filter(|value| *value > 0.0)
    }

    /// Grows the points within `threshold` into a full level. All chains move in one batch.
    fn next(&self, run: &mut Run<'_>, threshold: f64, rng: &mut Stream) -> Result<Self, Error> {
        let (size, dim) = (self.len(), self.points.dim());
        let mut seeds: Vec<usize> = (0..size).collect();
        seeds.retain(|index| rank(self.values[*index]) <= threshold);
        // The first chains get one more state, so their order must say nothing about them.
        seeds.shuffle(rng);
        let mut next = Self {
            points: Points::zeros(dim, 0),
            values: Vec::with_capacity(size),
            families: Vec::with_capacity(size),
            probability: self.probability * seeds.len() as f64 / size as f64,
            depth: self.depth + 1,
            step: self.step,
        };
        for &seed in &seeds {
            next.points.push(self.points.point(seed));
            next.values.push(self.values[seed]);
            next.families.push(self.families[seed]);
        }
        let spreads = spreads(&next.points);
        let largest_step = spreads.iter().fold(1.0, |step, s| s.recip().max(step));
        let mut candidates = Points::zeros(dim, 0);
        let mut moves = 0.0_f64;
        while next.len() < size {
            let heads = next.len() - seeds.len();
            candidates.resize(seeds.len().min(size - next.len()));
            next.propose(heads, &spreads, rng, &mut candidates);
            let values = run.values(candidates.batch())?;
            let mut accepted = 0.0;
            for ((head, candidate), value) in (heads..).zip(candidates.iter_mut()).zip(values) {
                if rank(value) <= threshold {
                    accepted += 1.0;
                    next.values.push(value);
                } else {
                    candidate.copy_from_slice(next.points.point(head));
                    next.values.push(next.values[head]);
                }
                next.points.push(candidate);
                next.families.push(next.families[head]);
            }
            moves += 1.0;
            let surplus = accepted / candidates.len() as f64 - TARGET_ACCEPTANCE;
            next.step = (next.step * (surplus / moves.sqrt()).exp()).min(largest_step);
        }
        Ok(next)
    }

    /// A move from each point from `heads` on that leaves the standard normal density unchanged.
    fn propose(&self, heads: usize, spreads: &[f64], rng: &mut Stream, candidates: &mut Points) {
        let mix: Vec<(f64, f64)> = (spreads.iter())
            .map(|spread| (self.step * spread).min(1.0))
            .map(|fresh| (fresh, (1.0 - fresh * fresh).sqrt()))
            .collect();
        fill_standard_normal(rng, candidates.as_flat_mut());
        for (candidate, head) in candidates.iter_mut().zip(self.points.iter().skip(heads)) {
            for ((new, old), (fresh, kept)) in candidate.iter_mut().zip(head).zip(&mix) {
                *new = fresh * *new + kept * old;
            }
        }
    }

    /// Adds each family as one sample, weighted by its points whose value `counts`.
    pub(super) fn tally_families(
        &self,
        tally: &mut Tally,
        counts: fn(f64) -> bool,
    ) -> Result<(), Error> {
        let mut weights = vec![0.0; self.len()];
        for (family, value) in self.families.iter().zip(&self.values) {
            if counts(*value) {
                weights[*family] += self.probability;
            }
        }
        let value = |weight: f64| if weight > 0.0 { -1.0 } else { 1.0 };
        (weights.into_iter()).try_for_each(|weight| tally.add(value(weight), weight.ln()))
    }

    pub(super) fn one_failure_per_family(&self) -> Vec<Sample> {
        let mut seen = vec![false; self.len()];
        (0..self.len())
            .rev()
            .filter(|index| is_failure(self.values[*index]))
            .filter(|index| !std::mem::replace(&mut seen[self.families[*index]], true))
            .take(Sample::capacity(self.points.dim()))
            .map(|index| Sample::new(self.points.point(index), true, 1.0))
            .collect()
    }

    pub(super) fn samples(&self) -> Vec<Sample> {
        let of_kind = |failed: bool| {
            let all = self.points.iter().zip(&self.values);
            let points = all.filter(move |(_, value)| is_failure(**value) == failed);
            thin(points.clone(), points.count(), self.points.dim())
                .map(move |(point, _)| Sample::new(point, failed, 1.0))
        };
        of_kind(true).chain(of_kind(false)).collect()
    }
}

/// Each coordinate's standard deviation, drawn towards 1 as if by a few more seeds.
fn spreads(seeds: &Points) -> Vec<f64> {
    const PRIOR_SEEDS: f64 = 2.0;
    // Steps that depend on the seeds bias the estimate, and more so with every coordinate.
    if seeds.dim() > MAX_SCALED_DIM {
        return vec![1.0; seeds.dim()];
    }
    let mut sums = vec![(0.0, 0.0); seeds.dim()];
    for point in seeds.iter() {
        for ((sum, squares), x) in sums.iter_mut().zip(point) {
            *sum += x;
            *squares += x * x;
        }
    }
    let count = seeds.len() as f64;
    (sums.into_iter())
        .map(|(sum, squares)| (squares - sum * sum / count + PRIOR_SEEDS) / (count + PRIOR_SEEDS))
        .map(f64::sqrt)
        .collect()
}
