//! The improved cross-entropy method.

mod failures;
mod proposal;
mod smoothing;

use is_estimate::{ImportanceSampling, Tally};
use lsf_core::{
    Error, Estimate, LimitState, Method, Observer, Options, Points, Proposal, Run, Status, Stream,
    Warning, stream,
};
use mixture_fit::{Vmfnm, VmfnmFit};

use crate::{levels, modes};
use failures::Failures;
use smoothing::{Smoothing, effective_size};

const DEFAULT_MAX_CALLS: u64 = 1_000_000;
const MAX_COMPONENTS: usize = 6;
const MAX_LEVELS: usize = 50;
/// How many times larger than the first level a later one may become.
const MAX_GROWTH: usize = 32;
/// Levels spent on collecting more failures once the smoothing has reached zero.
const MAX_SHARP_LEVELS: usize = 4;
/// The search ends when the effective number of failures is this part of a level's target.
const ENOUGH_FAILURES: f64 = 0.65;
/// Below this part of a level, the mixture does not suit the failure region.
const TOO_FEW_FAILURES: f64 = 0.02;

/// Improved cross-entropy (iCE) importance sampling with von Mises-Fisher-Nakagami mixtures. Its
/// name in a result is `ice`.
///
/// Each level weighs its points by the smoothed indicator Phi(-g / sigma), with sigma as small as
/// the weights allow, and fits the next proposal to them. The last fit uses the failures of all
/// levels. Fresh points from it then give the estimate, until the target is met.
///
/// It needs no gradient. Without [`Options::max_calls`] it stops at a million calls.
#[derive(Clone, Debug, PartialEq)]
pub struct Ice {
    samples_per_level: Option<usize>,
    components: Option<usize>,
    weight_cov: f64,
}

impl Default for Ice {
    fn default() -> Self {
        Self {
            samples_per_level: None,
            components: None,
            weight_cov: 1.5,
        }
    }
}

impl Ice {
    /// Draws `count` points, at least 20, at each level and for the estimate, whatever the target.
    ///
    /// By default the first level has 400 + 6 d points, and later ones double while their weights
    /// are too uneven, all within the budget and 128 MB of memory.
    #[must_use]
    pub fn with_samples_per_level(mut self, count: usize) -> Self {
        self.samples_per_level = Some(count);
        self
    }

    /// Fits `count` components, from 1 to 100. By default each fit chooses from 1 to 6.
    #[must_use]
    pub fn with_components(mut self, count: usize) -> Self {
        self.components = Some(count);
        self
    }

    /// Sets the coefficient of variation of each level's weights, from 0.5 to 10. A larger one
    /// takes fewer levels, each with a rougher fit. Default 1.5.
    #[must_use]
    pub fn with_weight_cov(mut self, cov: f64) -> Self {
        self.weight_cov = cov;
        self
    }

    /// How to fit, after a fit that had `earlier` components.
    fn fit(&self, dim: usize, earlier: usize) -> VmfnmFit {
        let fit = (VmfnmFit::default().with_shrinkage(true))
            .with_max_resultant_length(0.99)
            .with_max_shape(100.0 + 2.0 * dim as f64);
        match self.components {
            Some(count) => fit.with_components(count),
            // In many dimensions, trying every number of components would take most of the time.
            None if dim > 20 => fit.with_max_components((earlier + 1).min(MAX_COMPONENTS)),
            None => fit.with_max_components(MAX_COMPONENTS),
        }
    }

    /// Runs the levels and gathers their failures. Returns the last fit's number of components.
    fn search(
        &self,
        run: &mut Run<'_>,

        size: usize,
        rng: &mut Stream,
        failures: &mut Failures,
    ) -> Result<usize, Error> {
        let dim = run.limit_state().dim();
        let mut mixture: Vmfnm = proposal::standard_normal(dim)?;
        let mut points = Points::zeros(dim, size);
        let target = size as f64 / (1.0 + self.weight_cov.powi(2));
        let largest = (MAX_GROWTH * size).min(levels::largest_size(dim));
        let mut smoothing = Smoothing::new(target);
        let (mut sharp_levels, mut components) = (0, 2);
        for _ in 0..MAX_LEVELS {
            mixture.sample(rng, &mut points)?;
            let values = run.values(points.batch())?;
            let log_ratios = proposal::log_ratios(&mixture, points.batch())?;
            failures.add_level(&mixture, points.batch(), &values)?;
            let tally = failures.tally()?;
            run.report(tally.probability(), tally.std_error().unwrap_or(f64::NAN))?;
            if tally.effective_sample_size() >= ENOUGH_FAILURES * target
                || sharp_levels == MAX_SHARP_LEVELS
            {
                break;
            }
            let log_weights = smoothing.sharpen(&values, &log_ratios);
            if failures.is_empty() && smoothing.is_hopeless(&log_weights) {
                break;
            }
            let is_thin = effective_size(&log_weights) < 0.6 * target;
            let fit = self.fit(dim, components);
            let fitted = if smoothing.is_sharp() && !failures.is_empty() {
                sharp_levels += 1;
                failures.fit(&fit, rng)?
            } else if log_weights.iter().any(|log_weight| log_weight.is_finite()) {
                fit.fit_weighted(points.batch(), &log_weights, rng)?
            } else {
                continue;
            };
            components = fitted.components().len();
            mixture = proposal::defend(&fitted)?;
            // A fit to few effective points is poor, and would leave fewer still at the next level.
            if is_thin && self.samples_per_level.is_none() {
                points.resize(
                    (2 * points.len())
                        .min(largest)
                        .min(run.affordable() / 4)
                        .max(size),
                );
            }
        }
        Ok(components)
    }
}

impl Method for Ice {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        let limit = (self.samples_per_level).map_or(DEFAULT_MAX_CALLS, |_| u64::MAX);
        let mut run = Run::new(limit_state, options, limit, observer)?;
        let dim = limit_state.dim();
        levels::check_size(self.samples_per_level, dim)?;
        if !(0.5..=10.0).contains(&self.weight_cov) {
            return Err(Error::setting(
                "weight_cov",
                self.weight_cov,
                "from 0.5 to 10",
            ));
        }
        self.fit(dim, 1).validate()?;
        // A small budget must last for several levels.
        let wanted = (400 + 6 * dim).min(levels::largest_size(dim));
        let size = (self.samples_per_level).unwrap_or(wanted.min((run.affordable() / 8).max(50)));
        let is_starved = self.samples_per_level.is_none() && size < wanted;

        let mut rng = stream(options.seed, 0);
        let mut failures = Failures::new(dim);
        let mut estimate = match self.search(&mut run, size, &mut rng, &mut failures) {
            Err(error) => failures.estimate(error.into_status()?)?,
            // Levels that the budget has thinned can lose their way where full ones would not.
            Ok(_) if failures.is_empty() && is_starved => {
                failures.estimate(Status::BudgetExhausted)?
            }
            Ok(_) if failures.is_empty() => {
                let mut estimate = failures.estimate(Status::NoFailureFound)?;
                estimate.probability = 0.0;
                estimate
            }
            Ok(components) => {
                let fit = self.fit(dim, components);
                let proposal = proposal::defend(&failures.fit(&fit, &mut rng)?)?;
                let sampling = ImportanceSampling::new(&proposal);
                let sampling = match self.samples_per_level {
                    Some(count) => sampling.with_samples(count as u64),
                    None if is_poor(&failures.tally()?, size) => {
                        sampling.with_samples(2 * size as u64)
                    }
                    None => sampling.with_min_samples(2 * size as u64),
                };
                let sampled = sampling.continue_run(&mut run, options, &mut rng)?;
                reconcile(sampled, &failures, size)?
            }
        };
        estimate.method = "ice".into();
        estimate.modes = modes::from_samples(&estimate.samples, &estimate.samples, options.seed);
        Ok(run.finish(estimate))
    }
}

fn is_poor(searched: &Tally, size: usize) -> bool {
    searched.effective_sample_size() < TOO_FEW_FAILURES * size as f64
}

/// Checks the final sample against what the search saw, and falls back on that if it was cut short.
fn reconcile(mut sampled: Estimate, failures: &Failures, size: usize) -> Result<Estimate, Error> {
    let searched = failures.tally()?;
    let cov = sampled.std_error.map(|error| error / sampled.probability);
    let cut_short = matches!(
        sampled.status,
        Status::BudgetExhausted | Status::Interrupted
    );
    if cut_short && cov.unwrap_or(f64::INFINITY) > searched.cov().unwrap_or(f64::MAX) {
        return failures.estimate(sampled.status);
    }
    let effective = searched.effective_sample_size();
    if sampled.status == Status::NoFailureFound {
        sampled = failures.estimate(Status::Unreliable)?;
    } else if cut_short || !is_poor(&searched, size) {
        return Ok(sampled);
    }
    sampled.status = Status::Unreliable;
    let message = format!(
        "The mixture could not be fitted to the failure region: it rests on about {effective:.0} \
         effective failures. Use more samples for each level, or another method."
    );
    sampled.warnings.push(Warning::new("poor_fit", message));
    Ok(sampled)
}
