//! The smoothed target, and the Hamiltonian chains that sample it.

use std::f64::consts::FRAC_PI_2;

use langevin::{Chains, Hamiltonian, Potentials};
use lsf_core::{Error, Points, Run, Stream, fill_standard_normal};

use crate::levels::rank;

pub(super) const CHAINS: usize = 10;
/// The odds against the smoothed indicator at g = 0, which push the chains into failure.
const ODDS_AT_BOUNDARY: f64 = 9.0;
const FIRST_TIME_STEP: f64 = 0.5;
/// The rate of accepted moves at which Hamiltonian chains mix best.
const TARGET_ACCEPTANCE: f64 = 0.65;
/// A steeper potential only causes a rejection, and could overflow.
const MAX_SLOPE: f64 = 1e6;

/// The smoothed indicator l = 1 / (1 + 9 exp(g / width)).
#[derive(Clone, Copy)]
pub(super) struct Logistic {
    width: f64,
}

impl Logistic {
    /// The width is `smoothing` times the median size of `values`, so the units of g drop out.
    fn new(values: &[f64], smoothing: f64) -> Self {
        let mut sizes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
        sizes.retain(|size| size.is_normal());
        sizes.sort_by(f64::total_cmp);
        let width = smoothing * sizes.get(sizes.len() / 2).unwrap_or(&1.0);
        Self { width }
    }

    /// -ln l.
    pub(super) fn potential(self, value: f64) -> f64 {
        let exponent = rank(value) / self.width + ODDS_AT_BOUNDARY.ln();
        exponent.max(0.0) + (-exponent.abs()).exp().ln_1p()
    }

    fn potentials(self, values: &[f64], mut gradients: Points) -> Result<Potentials, Error> {
        let potentials: Vec<f64> = values.iter().map(|value| self.potential(*value)).collect();
        for (gradient, potential) in gradients.iter_mut().zip(&potentials) {
            let complement = -(-potential).exp_m1();
            for slope in gradient {
                let chained = complement * (*slope / self.width);
                // The Metropolis test makes up for a gradient that cannot be used.
                *slope = if chained.abs() < MAX_SLOPE {
                    chained
                } else {
                    0.0
                };
            }
        }
        Ok(Potentials::new(potentials, gradients)?)
    }
}

/// Chains on the density l(g(x)) phi(x), from standard normal starts.
pub(super) struct Sampler {
    pub(super) logistic: Logistic,
    pub(super) chains: Chains,
    /// g where each chain is.
    pub(super) values: Vec<f64>,
    time_step: f64,
}

impl Sampler {
    pub(super) fn new(run: &mut Run<'_>, smoothing: f64, rng: &mut Stream) -> Result<Self, Error> {
        let mut starts = Points::zeros(run.limit_state().dim(), CHAINS);
        fill_standard_normal(rng, starts.as_flat_mut());
        let (values, gradients) = run.values_and_gradients(starts.batch())?;
        let logistic = Logistic::new(&values, smoothing);
        Ok(Self {
            logistic,
            chains: Chains::new(starts, logistic.potentials(&values, gradients)?, rng)?,
            values,
            time_step: FIRST_TIME_STEP,
        })
    }

    /// Takes `steps` steps while it tunes their size.
    pub(super) fn burn_in(
        &mut self,
        run: &mut Run<'_>,
        steps: usize,
        rng: &mut Stream,
    ) -> Result<(), Error> {
        for step in 1..=steps {
            let surplus = self.advance(run, rng)? - TARGET_ACCEPTANCE;
            let factor = (surplus / (step as f64).sqrt()).exp();
            self.time_step = (self.time_step * factor).min(FRAC_PI_2);
        }
        Ok(())
    }

    /// Takes one step, and returns the share of the chains that moved.
    pub(super) fn advance(&mut self, run: &mut Run<'_>, rng: &mut Stream) -> Result<f64, Error> {
        let mut proposed = Vec::new();
        let moved = Hamiltonian::new(self.time_step)?.step(&mut self.chains, rng, |points| {
            let gradients;
            (proposed, gradients) = run.values_and_gradients(points)?;
            self.logistic.potentials(&proposed, gradients)
        })?;
        let mut accepted = 0.0;
        for chain in (0..CHAINS).filter(|chain| moved[*chain]) {
            self.values[chain] = proposed[chain];
            accepted += 1.0;
        }
        Ok(accepted / CHAINS as f64)
    }
}
