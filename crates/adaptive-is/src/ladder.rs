//! The loop that steps the rungs.

use lsf_core::{Error, Estimate, LimitState, Method, Observer, Options, Run, Status};

use crate::lab::Lab;
use crate::population::Population;
use crate::regions::Regions;
use crate::rung::{Rung, Step};
use crate::stopping;

/// The tuning-free method. It needs only [`Options`], and uses the gradient if there is one.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Auto {}

/// Estimates P(g(X) <= 0) for standard normal X with the default method, [`Auto`].
///
/// # Errors
/// If an option is out of range, or the model fails or gives NaN where that is not allowed.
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
        let mut ladder = Ladder::new(limit_state, options, observer)?;
        while ladder.step()?.is_none() {}
        Ok(ladder.finish())
    }
}

/// One run of [`Auto`], to be stepped by the caller.
///
/// For an expensive model, what it evaluates never depends on the target, which only says when to
/// stop. A run with a tighter target repeats a looser one, and can take those values from a journal.
pub struct Ladder<'a> {
    lab: Lab<'a>,
    rung: Box<dyn Rung>,
    /// The result of the rung before, which stands until this one has its own.
    earlier: Option<Estimate>,
    result: Option<Estimate>,
}

impl<'a> Ladder<'a> {
    /// Starts a run, without calling the model.
    ///
    /// # Errors
    /// If an option or the dimension is out of range.
    pub fn new(
        limit_state: &'a dyn LimitState,
        options: &Options,
        observer: &'a mut dyn Observer,
    ) -> Result<Self, Error> {
        let limit = stopping::default_max_calls(options.target_cov, limit_state.dim());
        let lab = Lab::new(Run::new(limit_state, options, limit, observer)?, options);
        Ok(Self {
            rung: Box::new(Regions::new(&lab)?),
            earlier: None,
            result: None,
            lab,
        })
    }

    /// Evaluates some batches, and gives the status once the run has ended.
    ///
    /// # Errors
    /// If the model fails, or gives NaN where that is not allowed.
    pub fn step(&mut self) -> Result<Option<Status>, Error> {
        if self.result.is_none() {
            let step = self.rung.step(&mut self.lab);
            match step.or_else(|error| error.into_status().map(Step::End))? {
                Step::Continue => {}
                Step::Audit => {
                    self.earlier = Some(self.report(Status::Converged));
                    self.rung = Box::new(Population::auditing(&self.lab, self.rung.legacy()));
                }
                Step::End(status) => self.result = Some(self.report(status)),
                Step::HandOver(reason) => {
                    self.earlier = Some(self.report(Status::Unreliable));
                    self.rung = Box::new(Population::new(&self.lab, self.rung.legacy(), reason));
                }
                Step::Confirm(checked) => {
                    self.result = self.earlier.take().map(|mut estimate| {
                        let sentences = estimate.checked.into_iter().chain([checked]);
                        estimate.checked = Some(sentences.collect::<Vec<_>>().join(" "));
                        estimate
                    });
                }
            }
        }
        Ok(self.result.as_ref().map(|result| result.status))
    }

    /// The result. If the run has not ended, its status is [`Status::Interrupted`].
    pub fn finish(mut self) -> Estimate {
        let result = self.result.take();
        let mut estimate = result.unwrap_or_else(|| self.report(Status::Interrupted));
        stopping::explain_missing_estimate(&mut estimate, self.lab.record.has_failure());
        self.lab.run.finish(estimate)
    }

    fn report(&self, status: Status) -> Estimate {
        let mut estimate = Estimate::new("auto", status);
        self.rung.report(&self.lab, &mut estimate);
        match &self.earlier {
            Some(earlier) if estimate.probability.is_nan() => {
                let mut fallback = earlier.clone();
                (fallback.status, fallback.checked) = (status, None);
                fallback.warnings.append(&mut estimate.warnings);
                fallback
            }
            _ => estimate,
        }
    }
}
