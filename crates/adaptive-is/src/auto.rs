//! The default method: find the failure regions, fit a mixture, and sample until the target is met.

mod findings;
mod learning;
mod scouting;
mod search;
mod slopes;
mod verdict;

use is_estimate::{Archive, StagedTally};
use lsf_core::{
    Error, Estimate, LimitState, Method, Observer, Options, Points, Run, Stage, Status, Stream,
    is_failure, stream,
};
use mixture_fit::BoundaryMixture;

use findings::Findings;
use scouting::Scouts;
use slopes::Slopes;

/// Batches are multiples of this, so that parallel jobs stay busy.
const BATCH_UNIT: usize = 16;
const BATCH_COORDINATES: usize = 2_000_000;
/// While this part of the inputs' own samples fails, no proposal would do much better.
const COMMON: f64 = 0.25;
/// The search starts again after this many samples without a failure.
const FIRST_PATIENCE: usize = 200;
/// With this many regions found, the search for more ends and the result is not vouched for.
const MAX_REGIONS: usize = 150;

/// The tuning-free method. It needs only [`Options`], and uses the gradient if there is one.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Auto {}

/// Estimates P(g(X) <= 0) for standard normal X with the default method, [`Auto`].
pub fn estimate(limit_state: &dyn LimitState, options: &Options) -> Result<Estimate, Error> {
    Auto::default().run(limit_state, options)
}

impl Method for Auto {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        let dim = limit_state.dim();
        let limit = (1000.0 / options.target_cov.powi(2)).clamp(1e5, 1e9) + 100.0 * dim as f64;
        let run = Run::new(limit_state, options, limit as u64, observer)?;
        let mut state = State {
            slopes: Slopes::new(limit_state),
            findings: Findings::new(dim),
            scouts: Scouts::new(dim),
            mixture: BoundaryMixture::new(dim)?,
            tally: StagedTally::new(dim),
            rng: stream(options.seed, 0),
            drawn: 0,
            target_cov: options.target_cov,
            dim,
            run,
        };
        let status = state.converge().or_else(Error::into_status)?;
        Ok(state.finish(status))
    }
}

/// One run. What it evaluates never depends on the target, which only says when to stop, so a run
/// with a tighter target repeats a looser one and can take those values from a journal.
struct State<'a> {
    run: Run<'a>,
    dim: usize,
    rng: Stream,
    slopes: Slopes,
    findings: Findings,
    scouts: Scouts,
    mixture: BoundaryMixture,
    tally: StagedTally,
    drawn: usize,
    target_cov: f64,
}

impl State<'_> {
    fn converge(&mut self) -> Result<Status, Error> {
        let starts = self.start()?;
        if self.sample_while_common()? {
            return Ok(Status::Converged);
        }
        // If plain samples fail where no particle finds a boundary, plain sampling goes on.
        if !self.search(starts)? && self.tally.pooled().is_none() {
            return Ok(Status::NoFailureFound);
        }

        let (mut may_stop, mut patience) = (false, FIRST_PATIENCE);
        loop {
            let components = self.mixture.component_count();
            let least = 20 + 2 * self.mixture.reduced_dim().min(12) + 4 * components;
            // A mixture that already does well is refitted less often.
            let settled = may_stop && self.drawn > 100 && self.efficiency() > 0.55;
            let growth = if settled {
                self.drawn
            } else {
                self.drawn * 3 / 10
            };
            if self.sample(least.max(growth), may_stop)? {
                return Ok(Status::Converged);
            }
            if self.drawn >= patience && self.tally.pooled().is_none() {
                patience *= 3;
                self.search_again()?;
            }
            self.refit()?;
            may_stop = !(self.follow_up()? | self.scout()?);
            let unseen =
                verdict::unseen_weight(&self.mixture, self.dim, self.findings.normals.len());
            self.tally.set_unseen_weight(unseen)?;
            if may_stop && self.target_is_met() {
                return Ok(Status::Converged);
            }
            if verdict::is_hopeless(&self.tally, self.drawn, self.scouts.overwhelmed) {
                return Ok(Status::Unreliable);
            }
        }
    }

    /// Crude Monte Carlo, for as long as failure looks common. Says whether that met the target.
    fn sample_while_common(&mut self) -> Result<bool, Error> {
        while self.tally.pooled().is_some_and(|p| p.probability >= COMMON) {
            if self.sample(BATCH_UNIT.max(self.drawn / 2), true)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// One stage from the current mixture. Says whether it ended because the target was met.
    fn sample(&mut self, size: usize, may_stop: bool) -> Result<bool, Error> {
        self.run.set_stage(Stage::Sampling);
        self.tally.begin(Box::new(self.mixture.clone()))?;
        let end = self.drawn + size.next_multiple_of(BATCH_UNIT);
        let mut points = Points::zeros(self.dim, 0);
        while self.drawn < end {
            let wanted = if may_stop { self.drawn / 14 } else { size };
            let wanted = wanted
                .min(BATCH_COORDINATES / self.dim)
                .max(1)
                .next_multiple_of(BATCH_UNIT);
            points.resize(
                wanted
                    .min(end - self.drawn)
                    .min(self.run.affordable().max(1)),
            );
            self.mixture.sample_evenly(&mut self.rng, &mut points)?;
            let values = self.run.values(points.batch())?;
            self.record(&points, &values)?;
            if may_stop && self.target_is_met() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn record(&mut self, points: &Points, values: &[f64]) -> Result<(), Error> {
        self.tally.add(points.batch(), values)?;
        self.drawn += points.len();
        self.findings.failure_seen |= values.iter().copied().any(is_failure);
        match self.tally.pooled() {
            Some(pooled) => self.run.report(pooled.probability, pooled.std_error),
            None => Ok(()),
        }
    }

    /// The effective sample size for each sample.
    fn efficiency(&self) -> f64 {
        self.tally
            .pooled()
            .map_or(0.0, |p| p.effective_sample_size / p.samples)
    }

    fn target_is_met(&self) -> bool {
        verdict::meets_target(&self.tally, self.target_cov)
    }

    fn finish(self, status: Status) -> Estimate {
        let mut estimate = Estimate::new("auto", status);
        self.tally.fill(&mut estimate);
        let Archive {
            points, weights, ..
        } = self.tally.archive();
        estimate.modes = self.mixture.modes(points, weights).unwrap_or_default();
        let search = verdict::Search {
            failure_seen: self.findings.failure_seen,
            overwhelmed: self.scouts.overwhelmed,
            starved: self.slopes.starved,
        };
        verdict::qualify(&mut estimate, &self.tally, search);
        self.run.finish(estimate)
    }
}
