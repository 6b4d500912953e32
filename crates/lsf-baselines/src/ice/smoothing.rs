//! The smoothed indicator Phi(-g / sigma), and how fast sigma may fall.

use is_estimate::Tally;
use lsf_core::{is_failure, normal};

use crate::levels::rank;

/// Beyond this many sigma from g = 0, the indicator is as good as sharp; within its inverse, as flat.
const SPAN: f64 = 100.0;
/// The part of its effective size that a level gives up if its proposal is too poor for the target.
const PRICE_OF_PROGRESS: f64 = 0.5;

pub(super) struct Smoothing {
    sigma: f64,
    /// The effective size that a level should keep.
    target: f64,
}

impl Smoothing {
    pub(super) fn new(target: f64) -> Self {
        Self {
            sigma: f64::INFINITY,
            target,
        }
    }

    pub(super) fn is_sharp(&self) -> bool {
        self.sigma == 0.0
    }

    /// Whether the smoothed probability has fallen below 1e-100, as it does when g stays above zero.
    pub(super) fn is_hopeless(&self, log_weights: &[f64]) -> bool {
        self.sigma.is_finite() && log_weights.iter().all(|log_weight| *log_weight < -230.0)
    }

    /// Lowers sigma as far as this level allows, and returns the level's log-weights.
    pub(super) fn sharpen(&mut self, values: &[f64], log_ratios: &[f64]) -> Vec<f64> {
        let log_weights = |sigma: f64| -> Vec<f64> {
            (values.iter().zip(log_ratios))
                .map(|(value, log_ratio)| log_ratio + log_indicator(*value, sigma))
                .collect()
        };
        let size = |sigma: f64| effective_size(&log_weights(sigma));
        let target = self.target.min(PRICE_OF_PROGRESS * size(self.sigma));
        let sizes = || (values.iter().map(|value| value.abs())).filter(|size| size.is_normal());
        let range = sizes().reduce(f64::min).zip(sizes().reduce(f64::max));
        if self.is_sharp() || (target > 0.0 && size(0.0) >= target) {
            self.sigma = 0.0;
        } else if let Some((smallest, largest)) = range {
            let mut low = smallest.ln() - SPAN.ln();
            let mut high = (largest.ln() + SPAN.ln()).min(self.sigma.ln());
            // On a plateau no sigma costs anything, and none is better than the last.
            if low < high && (size(low.exp()) < target || values.iter().any(|v| is_failure(*v))) {
                while high - low > 0.01 {
                    let middle = 0.5 * (low + high);
                    *if size(middle.exp()) < target {
                        &mut low
                    } else {
                        &mut high
                    } = middle;
                }
                self.sigma = high.exp();
            }
        }
        log_weights(self.sigma)
    }
}

fn log_indicator(value: f64, sigma: f64) -> f64 {
    if sigma > 0.0 && rank(value).is_finite() {
        normal::log_cdf(-value / sigma)
    } else if is_failure(value) {
        0.0
    } else {
        f64::NEG_INFINITY
    }
}

/// Kish's effective sample size; zero if no point has weight.
pub(super) fn effective_size(log_weights: &[f64]) -> f64 {
    let mut tally = Tally::new();
    let added = log_weights.iter().try_for_each(|log| tally.add(-1.0, *log));
    added.map_or(0.0, |()| tally.effective_sample_size())
}
