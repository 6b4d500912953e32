//! What all mixtures do: pick a component, and add up densities in logarithms.

use lsf_core::Stream;
use rand::RngExt;

/// A term this far below the largest, in logarithms, is lost in rounding.
pub(crate) const LOST: f64 = 40.0;

/// ln of the sum of the exponentials.
pub(crate) fn log_sum_exp(terms: &[f64]) -> f64 {
    let largest = terms.iter().copied().fold(f64::MIN, f64::max);
    let counted = terms.iter().filter(|term| **term > largest - LOST);
    largest + counted.map(|term| (term - largest).exp()).sum::<f64>().ln()
}

/// The probabilities of a mixture's components.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub(crate) log_shares: Vec<f64>,
    cumulative: Vec<f64>,
}

impl Choice {
    /// From at least one logarithm of a weight.
    pub(crate) fn new(log_weights: &[f64]) -> Self {
        let total = log_sum_exp(log_weights);
        let log_shares: Vec<f64> = log_weights.iter().map(|weight| weight - total).collect();
        let add = |sum: &mut f64, share: &f64| {
            *sum += share.exp();
            Some(*sum)
        };
        Self {
            cumulative: log_shares.iter().scan(0.0, add).collect(),
            log_shares,
        }
    }

    pub(crate) fn pick(&self, rng: &mut Stream) -> usize {
        let uniform: f64 = rng.random();
        let index = self.cumulative.partition_point(|sum| *sum <= uniform);
        index.min(self.cumulative.len() - 1)
    }
}
