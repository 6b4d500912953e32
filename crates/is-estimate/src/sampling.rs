//! Drawing, evaluating and weighing points.

use lsf_core::{
    Error, Estimate, LimitState, Method, Observer, Options, Points, Proposal, Run, Sample, Stage,
    Status, Stream, Warning, is_failure, normal, stream,
};

use crate::Tally;

const DEFAULT_MAX_CALLS: u64 = 1_000_000;
/// Coordinates in a batch: 512 kB, to stay in the cache.
const BATCH_COORDINATES: usize = 1 << 16;
const MIN_BATCH: u64 = 64;
/// With fewer effective failures, the standard error is itself too uncertain.
const MIN_EFFECTIVE_FAILURES: f64 = 20.0;

/// Importance sampling from a given proposal. Its name in a result is `is`.
///
/// Without [`Options::max_calls`] it stops at a million calls, or at its fixed number of samples.
/// Points come from one stream in order, so a tighter target repeats those of a looser one.
#[derive(Clone, Copy)]
pub struct ImportanceSampling<'a> {
    proposal: &'a dyn Proposal,
    samples: Option<u64>,
    min_samples: u64,
}

impl<'a> ImportanceSampling<'a> {
    /// Samples from `proposal` until [`Options::target_cov`] is met.
    pub fn new(proposal: &'a dyn Proposal) -> Self {
        Self {
            proposal,
            samples: None,
            min_samples: 200,
        }
    }

    /// Draws exactly `count` points, whatever the target. The estimate is then unbiased.
    #[must_use]
    pub fn with_samples(mut self, count: u64) -> Self {
        self.samples = Some(count);
        self
    }

    /// Draws at least `count` points before it believes that the target is met. Default 200.
    #[must_use]
    pub fn with_min_samples(mut self, count: u64) -> Self {
        self.min_samples = count;
        self
    }

    /// Samples as the last stage of a run that another method has begun.
    ///
    /// A spent budget or a cancellation gives the result so far. The caller sets its `method` and
    /// `modes`, and hands it to [`Run::finish`].
    ///
    /// # Errors
    /// If an option or the number of samples is out of range, the proposal has the wrong dimension
    /// or fails, or the model fails or gives NaN where that is not allowed.
    pub fn continue_run(
        &self,
        run: &mut Run<'_>,
        options: &Options,
        rng: &mut Stream,
    ) -> Result<Estimate, Error> {
        options.validate()?;
        if self.samples == Some(0) {
            return Err(Error::setting("the number of samples", 0, "at least 1"));
        }
        let dim = run.limit_state().dim();
        Error::check_length("a point of the proposal", dim, self.proposal.dim())?;
        run.set_stage(Stage::Sampling);

        let (mut tally, mut kept) = (Tally::new(), Kept::default());
        let outcome = self.sample(run, options.target_cov, rng, &mut tally, &mut kept);
        let mut estimate = Estimate::new("is", Status::Converged);
        tally.fill(&mut estimate);
        estimate.samples = kept.into_samples();
        match outcome {
            Ok(()) => judge(&tally, options.target_cov, &mut estimate),
            Err(error) => estimate.status = error.into_status()?,
        }
        if tally.failures() == 0 && estimate.status == Status::Converged {
            estimate.status = Status::NoFailureFound;
        }
        Ok(estimate)
    }

    fn sample(
        &self,
        run: &mut Run<'_>,
        target_cov: f64,
        rng: &mut Stream,
        tally: &mut Tally,
        kept: &mut Kept,
    ) -> Result<(), Error> {
        let dim = self.proposal.dim();
        let largest_batch = (BATCH_COORDINATES / dim).max(MIN_BATCH as usize);
        let (mut points, mut log_densities) = (Points::zeros(dim, 0), Vec::new());
        loop {
            let wanted = self.wanted(tally, target_cov).min(largest_batch as u64) as usize;
            if wanted == 0 {
                return Ok(());
            }
            // With nothing left, one point is still asked for, and the run refuses it.
            points.resize(wanted.min(run.affordable()).max(1));
            self.proposal.sample(rng, &mut points)?;
            let values = run.values(points.batch())?;
            log_densities.resize(points.len(), 0.0);
            (self.proposal).log_density(points.batch(), &mut log_densities)?;
            for ((point, value), log_density) in points.iter().zip(values).zip(&log_densities) {
                let log_weight =
                    is_failure(value).then(|| normal::log_density(point) - log_density);
                tally.add(value, log_weight.unwrap_or_default())?;
                kept.offer(point, log_weight);
            }
            run.report(tally.probability(), tally.std_error().unwrap_or(f64::NAN))?;
        }
    }

    /// The size of the next batch: at most a doubling, since early variances are rough.
    fn wanted(&self, tally: &Tally, target_cov: f64) -> u64 {
        let count = tally.count();
        if let Some(samples) = self.samples {
            // Ten batches give the history something to show.
            return (samples - count).min(samples.div_ceil(10).max(MIN_BATCH));
        }
        if count < self.min_samples {
            return self.min_samples - count;
        }
        let growth = (tally.cov().unwrap_or(f64::INFINITY) / target_cov).powi(2);
        let growth = growth.max(MIN_EFFECTIVE_FAILURES / tally.effective_sample_size());
        if growth <= 1.0 {
            return 0;
        }
        ((count as f64 * (growth - 1.0).min(1.0)) as u64).max(MIN_BATCH)
    }
}

impl Method for ImportanceSampling<'_> {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        let limit = self.samples.map_or(DEFAULT_MAX_CALLS, |_| u64::MAX);
        let mut run = Run::new(limit_state, options, limit, observer)?;
        let estimate = self.continue_run(&mut run, options, &mut stream(options.seed, 0))?;
        Ok(run.finish(estimate))
    }
}

/// Says what is doubtful about a sample that was drawn in full.
fn judge(tally: &Tally, target_cov: f64, estimate: &mut Estimate) {
    let size = tally.effective_sample_size();
    if tally.failures() > 0 && size < MIN_EFFECTIVE_FAILURES {
        estimate.status = Status::Unreliable;
        let message = format!(
            "The estimate rests on about {size:.0} of {} samples, too few to trust its interval. \
             Draw more samples, or use a proposal that suits the failure region better.",
            tally.count()
        );
        (estimate.warnings).push(Warning::new("few_effective_samples", message));
    } else if let Some(cov) = tally.cov().filter(|cov| *cov > target_cov) {
        let message = format!(
            "The fixed number of samples gave a coefficient of variation of {cov:.3}, above the \
             target of {target_cov}. Draw more samples for a narrower interval."
        );
        (estimate.warnings).push(Warning::new("target_not_met", message));
    }
}

/// The first failed and the first safe points, each as many as half of a result holds.
#[derive(Default)]
struct Kept {
    /// Their `weight` is still a logarithm.
    failed: Vec<Sample>,
    safe: Vec<Sample>,
}

impl Kept {
    fn offer(&mut self, point: &[f64], log_weight: Option<f64>) {
        let list = match log_weight {
            Some(_) => &mut self.failed,
            None => &mut self.safe,
        };
        if 2 * list.len() < Sample::capacity(point.len()) {
            let failed = log_weight.is_some();
            list.push(Sample::new(point, failed, log_weight.unwrap_or_default()));
        }
    }

    fn into_samples(mut self) -> Vec<Sample> {
        let largest = (self.failed.iter()).fold(f64::MIN, |largest, s| s.weight.max(largest));
        (self.failed.iter_mut()).for_each(|sample| sample.weight = (sample.weight - largest).exp());
        self.failed.append(&mut self.safe);
        self.failed
    }
}
