//! The loss on 100 loans under a Gaussian copula: a step function.

use lsf_core::normal;

use super::Simulator;

const EXPOSURES: [f64; 5] = [1.0, 4.0, 9.0, 16.0, 25.0];
const LOANS_PER_EXPOSURE: usize = 20;
const DEFAULT_PROBABILITY: f64 = 0.01;
const ASSET_CORRELATION: f64 = 0.2;
const LOSS_LIMIT: f64 = 299.5;

/// The first input is the common factor; each loan has one more.
pub(super) struct CreditLoss {
    threshold: f64,
}

impl CreditLoss {
    pub(super) fn new() -> Self {
        Self {
            threshold: -normal::quantile(DEFAULT_PROBABILITY),
        }
    }
}

impl Simulator for CreditLoss {
    fn dim(&self) -> usize {
        1 + EXPOSURES.len() * LOANS_PER_EXPOSURE
    }

    fn value(&self, point: &[f64]) -> f64 {
        let common = ASSET_CORRELATION.sqrt() * point[0];
        let defaults =
            |own: &&f64| common + (1.0 - ASSET_CORRELATION).sqrt() * *own > self.threshold;
        let loss: f64 = (point[1..].chunks(LOANS_PER_EXPOSURE).zip(EXPOSURES))
            .map(|(loans, exposure)| exposure * loans.iter().filter(defaults).count() as f64)
            .sum();
        LOSS_LIMIT - loss
    }

    fn has_gradient(&self) -> bool {
        false
    }
}
