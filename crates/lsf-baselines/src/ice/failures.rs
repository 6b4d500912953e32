//! The failures of all levels, as one weighted sample.

use is_estimate::Tally;
use lsf_core::{Batch, Error, Estimate, Points, Sample, Status, Stream, is_failure};
use mixture_fit::{Vmfnm, VmfnmFit};

use super::proposal::log_ratios;
use crate::levels::thin;

/// Each failure is weighted as a draw from the mixture of all levels' proposals, so a region that any
/// level reached keeps its share.
pub(super) struct Failures {
    /// Each with the size of its level.
    proposals: Vec<(Vmfnm, usize)>,
    draws: usize,
    points: Points,
    values: Vec<f64>,
    /// The logarithm of the inputs' density over the sum of all draws' densities.
    log_weights: Vec<f64>,
}

impl Failures {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            proposals: Vec::new(),
            draws: 0,
            points: Points::zeros(dim, 0),
            values: Vec::new(),
            log_weights: Vec::new(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub(super) fn add_level(
        &mut self,
        proposal: &Vmfnm,
        points: Batch<'_>,
        values: &[f64],
    ) -> Result<(), Error> {
        let mut new = Points::zeros(points.dim(), 0);
        for (point, value) in points.iter().zip(values) {
            if is_failure(*value) {
                new.push(point);
                self.values.push(*value);
            }
        }
        let mut log_weights = vec![f64::INFINITY; new.len()];
        for (earlier, size) in &self.proposals {
            include(earlier, *size, new.batch(), &mut log_weights)?;
        }
        new.iter().for_each(|point| self.points.push(point));
        self.log_weights.append(&mut log_weights);
        include(
            proposal,
            values.len(),
            self.points.batch(),
            &mut self.log_weights,
        )?;
        self.proposals.push((proposal.clone(), values.len()));
        self.draws += values.len();
        Ok(())
    }

    pub(super) fn fit(&self, fit: &VmfnmFit, rng: &mut Stream) -> Result<Vmfnm, Error> {
        Ok(fit.fit_weighted(self.points.batch(), &self.log_weights, rng)?)
    }

    /// Later proposals were fitted to these same points, so its estimate is slightly low.
    pub(super) fn tally(&self) -> Result<Tally, Error> {
        let mut tally = Tally::new();
        let log_draws = (self.draws as f64).ln();
        for (value, log_weight) in self.values.iter().zip(&self.log_weights) {
            tally.add(*value, log_weight + log_draws)?;
        }
        (self.values.len()..self.draws).try_for_each(|_| tally.add(1.0, 0.0))?;
        Ok(tally)
    }

    /// The result of a run that has no final sample. It has numbers only if some point failed.
    pub(super) fn estimate(&self, status: Status) -> Result<Estimate, Error> {
        let mut estimate = Estimate::new("ice", status);
        if !self.is_empty() {
            self.tally()?.fill(&mut estimate);
        }
        let largest = self.log_weights.iter().copied().fold(f64::MIN, f64::max);
        let weighted = self.points.iter().zip(&self.log_weights);
        estimate.samples = thin(weighted, self.values.len(), self.points.dim())
            .map(|(point, log_weight)| Sample::new(point, true, (log_weight - largest).exp()))
            .collect();
        Ok(estimate)
    }
}

/// Adds the density of `size` draws to the denominator of each weight.
fn include(
    proposal: &Vmfnm,
    size: usize,
    points: Batch<'_>,
    log_weights: &mut [f64],
) -> Result<(), Error> {
    for (log_weight, log_ratio) in log_weights.iter_mut().zip(log_ratios(proposal, points)?) {
        let log_ratio = log_ratio - (size as f64).ln();
        let gap = (*log_weight - log_ratio).abs();
        *log_weight = log_weight.min(log_ratio) - (-gap).exp().ln_1p();
    }
    Ok(())
}
