//! The loop that steps the rungs.

use lsf_core::{Error, Estimate, LimitState, Method, Observer, Options, Run, Status};

use crate::lab::Lab;
use crate::lines::Lines;
use crate::population::Population;
use crate::regions::Regions;
use crate::rung::{Legacy, Rung, Step};
use crate::stopping;
use crate::surrogate::Surrogate;
use crate::systems::Parts;

/// Starts a rung without calling the model, or gives `None` if the rung does not suit the problem.
type Start = fn(&Lab<'_>) -> Result<Option<Box<dyn Rung>>, Error>;

/// The rungs in the order in which they are tried. After the last comes the [`Population`].
const RUNGS: &[Start] = &[
    |lab| Ok(Parts::new(lab).map(|rung| Box::new(rung) as _)),
    |lab| Ok(Surrogate::new(lab).map(|rung| Box::new(rung) as _)),
    |lab| Ok(Lines::new(lab).map(|rung| Box::new(rung) as _)),
    |lab| Ok(Some(Box::new(Regions::new(lab)?))),
];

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
    waiting: Waiting,
    /// The result of the rung before, which stands until this one has its own.
    earlier: Option<Estimate>,
    result: Option<Estimate>,
}

/// The rungs that have not been tried, and the failing points that the others left unexplained.
struct Waiting {
    rungs: std::slice::Iter<'static, Start>,
    leads: Vec<Vec<f64>>,
}

impl Waiting {
    /// The rung that takes over from one that left this `legacy`, for this `reason`.
    fn next(
        &mut self,
        lab: &Lab<'_>,
        mut legacy: Legacy,
        reason: &'static str,
    ) -> Result<Box<dyn Rung>, Error> {
        self.leads.append(&mut legacy.leads);
        for start in &mut self.rungs {
            if let Some(rung) = start(lab)? {
                return Ok(rung);
            }
        }
        legacy.leads = std::mem::take(&mut self.leads);
        Ok(Box::new(Population::new(lab, legacy, reason)))
    }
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
        let mut waiting = Waiting {
            rungs: RUNGS.iter(),
            leads: Vec::new(),
        };
        Ok(Self {
            rung: waiting.next(&lab, Legacy::default(), "no other way suits g")?,
            waiting,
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
                    let result = self.report(Status::Unreliable);
                    let has_news = !(result.probability.is_nan() && result.warnings.is_empty());
                    self.earlier = has_news.then_some(result);
                    self.rung = self.waiting.next(&self.lab, self.rung.legacy(), reason)?;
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
        let failure_seen = self.lab.record.has_failure() || self.lab.run.has_failure();
        stopping::explain_missing_estimate(&mut estimate, failure_seen);
        if self.lab.is_short_of_calls && estimate.status == Status::BudgetExhausted {
            estimate.warnings.push(stopping::search_cut_short());
        }
        if let Some(witness) = &self.lab.witness {
            witness.name_parts(&mut estimate);
        }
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
