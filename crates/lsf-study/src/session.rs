//! Running a problem file.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lsf_core::{ModelCost, Observer, Progress};
use lsf_problem::lsf_external::Journal;
use lsf_problem::{Execution, Problem};

use crate::overwrite::refuse_to_overwrite;
use crate::{Error, MethodName, Outcome, Settings};

/// Runs a problem to its end. A [`Session`] adds a journal, progress and cancelling.
///
/// # Errors
/// As [`Session::run`].
pub fn run(problem: &Problem, settings: &Settings) -> Result<Outcome, Error> {
    Session::new(problem).run(settings, &mut |_: &Progress| ControlFlow::Continue(()))
}

/// A problem with what its runs share: a journal and a way to cancel them.
pub struct Session<'a> {
    problem: &'a Problem,
    journal: Option<Arc<Journal>>,
    cancel: Arc<AtomicBool>,
    for_report: bool,
}

impl<'a> Session<'a> {
    /// A session without a journal.
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            journal: None,
            cancel: Arc::default(),
            for_report: true,
        }
    }

    /// Setting `cancel` ends running solvers, and the run returns its result so far.
    #[must_use]
    pub fn with_cancel(mut self, cancel: Arc<AtomicBool>) -> Self {
        self.cancel = cancel;
        self
    }

    /// Opens or creates a journal of the evaluations. Runs then use its seed; `seed`, if given,
    /// must be that one.
    ///
    /// # Errors
    /// If the file cannot be opened, is in use, is no journal of this problem, or has another seed.
    pub fn with_journal(
        mut self,
        path: impl AsRef<Path>,
        seed: Option<u64>,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        refuse_to_overwrite("journal", path, self.problem.files())?;
        let journal = Journal::open(path, self.problem.fingerprint(), seed)?;
        self.journal = Some(Arc::new(journal));
        Ok(self)
    }

    /// With `false`, outcomes hold neither samples nor the failure boundary, which saves time if
    /// no report is wanted. The default is `true`.
    #[must_use]
    pub fn for_report(mut self, for_report: bool) -> Self {
        self.for_report = for_report;
        self
    }

    /// The journal, if there is one.
    pub fn journal(&self) -> Option<&Journal> {
        self.journal.as_deref()
    }

    pub(crate) fn problem(&self) -> &'a Problem {
        self.problem
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }

    /// Runs the problem. Unless [`Settings::jobs`] says otherwise, `mc` on a formula uses all cores
    /// and an external model runs once at a time.
    ///
    /// # Errors
    /// [`Error::Refused`] for a bad setting, and [`Error::Failed`] if the model fails. A spent
    /// budget or a cancellation is no error: the outcome has that status.
    pub fn run(&self, settings: &Settings, observer: &mut dyn Observer) -> Result<Outcome, Error> {
        let explain = |error| Error::of_run(&error, self.problem);
        settings.validate().map_err(explain)?;
        let mut settings = settings.clone();
        let mut execution = Execution::default().with_cancel(self.cancel.clone());
        if let Some(journal) = &self.journal {
            if let Some(other) = settings.seed.filter(|&seed| seed != journal.seed()) {
                let requirement = format!("{}, the journal's, or left out", journal.seed());
                return Err(explain(lsf_core::Error::setting(
                    "seed",
                    other,
                    requirement,
                )));
            }
            settings.seed = Some(journal.seed());
            execution = execution.with_journal(journal.clone());
        }
        if self.journal.is_none() && self.problem.formula().is_some() {
            settings.model_cost.get_or_insert(ModelCost::Cheap);
        }
        if settings.method == MethodName::MonteCarlo && self.problem.model_summary().is_none() {
            let cores = || Some(std::thread::available_parallelism().ok()?.get());
            settings.jobs = settings.jobs.or_else(cores);
        } else {
            execution = execution.with_jobs(settings.jobs.take().unwrap_or(1));
        }

        let limit_state = self.problem.limit_state(&execution)?;
        let mut watch = |progress: &Progress| {
            observer.observe(progress)?;
            if self.is_cancelled() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let estimate = settings
            .estimate(&limit_state, &mut watch)
            .map_err(explain)?;
        let outcome = Outcome::build(estimate, self.problem.inputs(), &settings, self.for_report)
            .map_err(explain)?;
        let mut outcome = outcome.with_problem(self.problem);
        if self.for_report
            && let Some(formula) = self.problem.formula()
        {
            // If this fails the report draws the approximate boundary, and the result is not lost.
            let _ = outcome.trace_boundary(formula);
        }
        Ok(outcome)
    }
}
