//! Approximate sampling target with post-processing adjustment.

mod target;

use is_estimate::Tally;
use lsf_core::{
    Error, Estimate, FiniteDifference, LimitState, Method, Observer, Options, Points, Proposal,
    Run, Stage, Status, Stream, Warning, is_failure, normal, stream,
};
use mixture_fit::{Vmfnm, VmfnmFit};

use crate::levels;
use target::{CHAINS, Logistic, Sampler};

const NAME: &str = "astpa";
const BURN_IN_STEPS: usize = 30;
const MIN_SAMPLES: usize = 20 * CHAINS;
/// Chain states for each importance sample.
const STATES_PER_DRAW: usize = 2;
const MAX_COMPONENTS: usize = 4;
/// With fewer effective chains or draws, the standard error is itself too uncertain.
const MIN_EFFECTIVE_CHAINS: f64 = 0.6 * CHAINS as f64;
const MIN_EFFECTIVE_DRAWS: f64 = 20.0;

/// Hamiltonian sampling of a smoothed failure density, with its normalising constant from
/// importance sampling (Papakonstantinou, Nikbakht and Eshra, 2023). Its name in a result is `astpa`.
///
/// Ten chains sample h = l(g) phi, where l is a logistic smoothing of the failure indicator I. Then
/// p = C E\[I / l\], with the mean over the chains, and with C, the integral of h, estimated from
/// draws of a mixture that is fitted to them.
///
/// The sample count is fixed, so a missed [`Options::target_cov`] is only a warning. A limit state
/// without a gradient gets [`FiniteDifference`]. A way of failing that no chain heads for is missed.
#[derive(Clone, Debug, PartialEq)]
pub struct Astpa {
    samples: usize,
    smoothing: f64,
}

impl Default for Astpa {
    fn default() -> Self {
        Self {
            samples: 1500,
            smoothing: 0.03,
        }
    }
}

/// The states of all chains after the burn-in, step by step.
struct States {
    logistic: Logistic,
    points: Points,
    values: Vec<f64>,
}

impl Astpa {
    /// Sets the number of chain states, at least 200. Half as many importance samples follow.
    /// Default 1500.
    #[must_use]
    pub fn with_samples(mut self, count: usize) -> Self {
        self.samples = count;
        self
    }

    /// Sets the logistic's width, as a fraction of a typical size of g. Default 0.03.
    ///
    /// On a plane the chains reach failure if this is below about 1 / beta^2.
    #[must_use]
    pub fn with_smoothing(mut self, fraction: f64) -> Self {
        self.smoothing = fraction;
        self
    }

    fn validate(&self, dim: usize) -> Result<(), Error> {
        levels::check_count("samples", self.samples, MIN_SAMPLES, dim)?;
        if !(1e-6..=1.0).contains(&self.smoothing) {
            return Err(Error::setting(
                "smoothing",
                self.smoothing,
                "from 1e-6 to 1",
            ));
        }
        Ok(())
    }

    fn estimate(&self, run: &mut Run<'_>, options: &Options) -> Result<Estimate, Error> {
        let rng = &mut stream(options.seed, 0);
        let mut sampler = Sampler::new(run, self.smoothing, rng)?;
        let calls_per_state = (run.calls().total() as usize).div_ceil(CHAINS);
        sampler.burn_in(run, BURN_IN_STEPS, rng)?;

        // A short budget shrinks both stages alike.
        let affordable =
            run.affordable() / (STATES_PER_DRAW * calls_per_state + 1) * STATES_PER_DRAW;
        let count = self.samples.min(affordable);
        if count < MIN_SAMPLES {
            return Err(Error::BudgetExhausted);
        }
        run.set_stage(Stage::Sampling);
        let states = States::collect(&mut sampler, run, count / CHAINS, rng)?;
        let mut estimate = Estimate::new(NAME, Status::Converged);
        let failed = states.mean_over_chains(is_failure)?;
        if failed.failures() == 0 {
            estimate.probability = 0.0;
            return Ok(estimate);
        }

        let mixture = (VmfnmFit::default().with_max_components(MAX_COMPONENTS))
            .with_shrinkage(true)
            .fit(states.points.batch(), rng)?;
        let constant = integrate(states.logistic, &mixture, run, count / STATES_PER_DRAW, rng)?;
        multiply(&constant, &failed, &mut estimate);
        let surely_failed = states.mean_over_chains(|value| value <= 0.0)?;
        if surely_failed != failed {
            let mut safe = estimate.clone();
            multiply(&constant, &surely_failed, &mut safe);
            let [safe_low, _] = safe.interval.unwrap_or_default();
            estimate.probability_errors_safe = Some(safe.probability);
            estimate.interval = (estimate.interval).map(|[low, high]| [low.min(safe_low), high]);
        }
        estimate.samples = levels::samples(&states.points, &states.values, |g| states.weight(g));
        estimate.modes = mixture.modes(&estimate.samples)?;

        let std_error = estimate.std_error.unwrap_or(f64::NAN);
        let cov = std_error / estimate.probability;
        if failed.effective_sample_size() < MIN_EFFECTIVE_CHAINS
            || constant.effective_sample_size() < MIN_EFFECTIVE_DRAWS
        {
            estimate.status = Status::Unreliable;
            let message = "A few chains or importance samples carry the estimate, too few to trust \
                           its interval. Use more samples, less smoothing, or another method.";
            (estimate.warnings).push(Warning::new("few_effective_samples", message));
        } else if cov > options.target_cov && count < self.samples {
            estimate.status = Status::BudgetExhausted;
        } else if cov > options.target_cov {
            let message = format!(
                "The fixed number of samples gave a coefficient of variation of {cov:.3}, above \
                 the target of {}. Use more samples for a narrower interval.",
                options.target_cov
            );
            (estimate.warnings).push(Warning::new("target_not_met", message));
        }
        // No call is left to cancel, so the observer's answer cannot cost the result.
        let _ = run.report(estimate.probability, std_error);
        Ok(estimate)
    }
}

impl Method for Astpa {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        let differenced = FiniteDifference::new(limit_state);
        let limit_state = match limit_state.profile().gradient_cost {
            Some(_) => limit_state,
            None => &differenced,
        };
        // The fixed sample count bounds the calls.
        let mut run = Run::new(limit_state, options, u64::MAX, observer)?;
        self.validate(limit_state.dim())?;
        let estimate = match self.estimate(&mut run, options) {
            Ok(estimate) => estimate,
            Err(error) => Estimate::new(NAME, error.into_status()?),
        };
        Ok(run.finish(estimate))
    }
}

impl States {
    fn collect(
        sampler: &mut Sampler,
        run: &mut Run<'_>,
        steps: usize,
        rng: &mut Stream,
    ) -> Result<Self, Error> {
        let mut states = Self {
            logistic: sampler.logistic,
            points: Points::zeros(run.limit_state().dim(), 0),
            values: Vec::new(),
        };
        for _ in 0..steps {
            sampler.advance(run, rng)?;
            (sampler.chains.positions().iter()).for_each(|point| states.points.push(point));
            states.values.extend(&sampler.values);
        }
        Ok(states)
    }

    /// 1 / l, which is at most 10 at a failure.
    fn weight(&self, value: f64) -> f64 {
        self.logistic.potential(value).exp()
    }

    /// The mean of 1 / l where the value `counts`. Chains are independent, so each is one sample.
    fn mean_over_chains(&self, counts: fn(f64) -> bool) -> Result<Tally, Error> {
        let (mut tally, steps) = (Tally::new(), self.values.len() / CHAINS);
        for chain in 0..CHAINS {
            let own = self.values.iter().skip(chain).step_by(CHAINS);
            let weights = own
                .filter(|value| counts(**value))
                .map(|value| self.weight(*value));
            levels::add_weight(&mut tally, weights.sum::<f64>() / steps as f64)?;
        }
        Ok(tally)
    }
}

/// The integral of l(g) phi, from `count` draws of `mixture`.
fn integrate(
    logistic: Logistic,
    mixture: &Vmfnm,
    run: &mut Run<'_>,
    count: usize,
    rng: &mut Stream,
) -> Result<Tally, Error> {
    let (mut points, mut log_densities) = (Points::zeros(mixture.dim(), count), vec![0.0; count]);
    mixture.sample(rng, &mut points)?;
    mixture.log_density(points.batch(), &mut log_densities)?;
    let values = run.values(points.batch())?;
    let mut tally = Tally::new();
    for ((point, value), log_density) in points.iter().zip(values).zip(log_densities) {
        let log_target = normal::log_density(point) - logistic.potential(value);
        // Every draw counts here, as a failure does in a probability.
        tally.add(-1.0, log_target - log_density)?;
    }
    Ok(tally)
}

/// Writes the product of two independent estimates. Their errors add in squares in ln p.
fn multiply(first: &Tally, second: &Tally, estimate: &mut Estimate) {
    let probability = (first.log_probability() + second.log_probability()).exp();
    let joint = |of: fn(&Tally) -> Option<f64>| Some(of(first)?.hypot(of(second)?));
    let reach = joint(|tally| Some((tally.interval()?[1] / tally.probability()).ln()));
    estimate.probability = probability;
    estimate.std_error = joint(Tally::cov).map(|cov| cov * probability);
    estimate.interval = reach.map(|reach| [-reach, reach].map(|shift| probability * shift.exp()));
}
