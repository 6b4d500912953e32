//! One level of subset simulation, and the chains that lead to the next.

use is_estimate::Tally;
use lsf_core::{Error, Points, Run, Sample, Stream, fill_standard_normal, is_failure};
use rand::seq::SliceRandom;

use super::walk::{Moves, Walk};
use super::{MAX_LEVELS, SMALLEST_PROBABILITY};
use crate::levels::{self, rank};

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
        moves: Moves,
        rng: &mut Stream,
    ) -> Result<(), Error> {
        while let Some(threshold) = self.next_threshold(part) {
            *self = self.next(run, threshold, moves, rng)?;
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
    fn next(
        &self,
        run: &mut Run<'_>,
        threshold: f64,
        moves: Moves,
        rng: &mut Stream,
    ) -> Result<Self, Error> {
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
        let mut starts = Points::zeros(dim, 0);
        (seeds.iter()).for_each(|seed| starts.push(self.points.point(*seed)));
        let values = seeds.iter().map(|seed| self.values[*seed]).collect();
        let edge = match moves {
            Moves::Conditional => threshold,
            Moves::Hamiltonian => self.widened(threshold),
        };
        let mut walk = Walk::new(moves, (starts, values), edge, self.step, rng)?;
        let families: Vec<usize> = seeds.iter().map(|seed| self.families[*seed]).collect();
        // A seed that is not kept costs one more move, and ties the levels less to each other.
        if moves == Moves::Conditional {
            next.extend(&walk, &families);
        }
        while next.len() < size {
            walk.advance(run, seeds.len().min(size - next.len()), rng)?;
            next.extend(&walk, &families);
        }
        next.step = walk.step();
        Ok(next)
    }

    /// The highest threshold that keeps the same points. Their share is an unbiased estimate for
    /// that set, but too high by one point for the set that ends at the last of them.
    fn widened(&self, threshold: f64) -> f64 {
        let beyond = self.values.iter().filter(|value| **value > threshold);
        beyond
            .fold(f64::INFINITY, |next, value| next.min(*value))
            .next_down()
    }

    fn extend(&mut self, walk: &Walk, families: &[usize]) {
        for ((point, value), &family) in walk.heads().zip(families) {
            self.points.push(point);
            self.values.push(value);
            self.families.push(family);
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
        (weights.into_iter()).try_for_each(|weight| levels::add_weight(tally, weight))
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
        levels::samples(&self.points, &self.values, |_| 1.0)
    }
}
