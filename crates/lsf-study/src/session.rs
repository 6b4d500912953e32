//! Running a problem file.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lsf_core::{ModelCost, Observer, Progress};
use lsf_problem::lsf_external::{Journal, Reusable};
use lsf_problem::{Execution, Problem};

use crate::overwrite::{is_same_file, refuse_to_overwrite};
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
    journal: Option<Journal>,
    pub(crate) reusable: Reusable,
    reused: Vec<PathBuf>,
    cancel: Arc<AtomicBool>,
    for_report: bool,
}

impl<'a> Session<'a> {
    /// A session without a journal.
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            journal: None,
            reusable: Reusable::default(),
            reused: Vec::new(),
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
        (self.reused.iter()).try_for_each(|reused| refuse_as_both(reused, path))?;
        let (fingerprint, model) = (self.problem.fingerprint(), self.problem.model_fingerprint());
        let journal = Journal::open_for_model(path, fingerprint, model, seed)?;
        self.journal = Some(journal);
        Ok(self)
    }

    /// Lets the method `auto` learn from the evaluations in another journal of the same model, whose
    /// thresholds, formulas and distributions may differ. The file is only read.
    ///
    /// # Errors
    /// If it is no journal, is the session's own, or belongs to another model.
    pub fn with_reuse(mut self, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        (self.journal.iter()).try_for_each(|journal| refuse_as_both(path, journal.path()))?;
        let (fingerprint, model) = (self.problem.fingerprint(), self.problem.model_fingerprint());
        self.reusable.add(path, fingerprint, model)?;
        self.reused.push(path.to_owned());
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
        self.journal.as_ref()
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
        if !self.reusable.is_empty() {
            return self.run_reusing(settings, observer);
        }
        let explain = |error| Error::of_run(&error, self.problem);
        let (mut settings, mut execution) =
            (self.complete(settings)?, self.execution(self.journal()));
        if !self.threads_in_method(&settings) {
            execution = execution.with_jobs(settings.jobs.take().unwrap_or(1));
        }
        let limit_state = self.problem.limit_state(&execution)?;
        let estimate = settings
            .estimate(&limit_state, &mut self.watch(observer))
            .map_err(explain)?;
        let outcome = Outcome::build(estimate, self.problem.inputs(), &settings, self.for_report)
            .map_err(explain)?;
        Ok(self.describe(outcome, self.problem))
    }

    /// The settings, checked, with what the session decides.
    pub(crate) fn complete(&self, settings: &Settings) -> Result<Settings, Error> {
        let explain = |error| Error::of_run(&error, self.problem);
        settings.validate().map_err(explain)?;
        let mut settings = settings.clone();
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
        }
        if !self.reusable.is_empty() {
            settings.validate_for_reuse().map_err(explain)?;
        } else if self.journal.is_none() && self.problem.formula().is_some() {
            settings.model_cost.get_or_insert(ModelCost::Cheap);
        }
        if self.threads_in_method(&settings) {
            let cores = || Some(std::thread::available_parallelism().ok()?.get());
            settings.jobs = settings.jobs.or_else(cores);
        }
        Ok(settings)
    }

    /// Whether the jobs are threads of the method, and not runs of a model.
    pub(crate) fn threads_in_method(&self, settings: &Settings) -> bool {
        settings.method == MethodName::MonteCarlo && self.problem.model_summary().is_none()
    }

    pub(crate) fn execution(&self, journal: Option<&Journal>) -> Execution {
        let execution = Execution::default().with_cancel(self.cancel.clone());
        match journal {
            Some(journal) => execution.with_journal(Arc::new(journal.clone())),
            None => execution,
        }
    }

    /// `observer`, with the session's own way to cancel.
    pub(crate) fn watch(&self, observer: &mut dyn Observer) -> impl Observer {
        move |progress: &Progress| {
            observer.observe(progress)?;
            if self.is_cancelled() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        }
    }

    pub(crate) fn describe(&self, outcome: Outcome, problem: &Problem) -> Outcome {
        let mut outcome = outcome.with_problem(problem);
        if self.for_report
            && let Some(formula) = problem.formula()
        {
            // If this fails the report draws the approximate boundary, and the result is not lost.
            let _ = outcome.trace_boundary(formula);
        }
        outcome
    }
}

/// A journal that grew while it was learnt from would not resume.
fn refuse_as_both(reused: &Path, journal: &Path) -> Result<(), Error> {
    match is_same_file(reused, journal) {
        false => Ok(()),
        true => Err(Error::refused(format!(
            "{} is both reused and the journal: name a new file for the journal",
            reused.display()
        ))),
    }
}
