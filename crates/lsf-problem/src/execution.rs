//! How a problem is evaluated, and what one evaluation shows.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use lsf_external::Journal;

/// How to evaluate a problem. None of it changes the values.
#[derive(Clone, Debug, Default)]
pub struct Execution {
    pub(crate) jobs: Option<usize>,
    pub(crate) journal: Option<Arc<Journal>>,
    pub(crate) cancel: Arc<AtomicBool>,
}

impl Execution {
    /// Keeps this many evaluations of an external model in flight. Default 1. A formula ignores it.
    #[must_use]
    pub fn with_jobs(mut self, jobs: usize) -> Self {
        self.jobs = Some(jobs);
        self
    }

    /// Replays the evaluations in this journal and adds the new ones. Open it with the problem's
    /// [`fingerprint`](crate::Problem::fingerprint).
    #[must_use]
    pub fn with_journal(mut self, journal: Arc<Journal>) -> Self {
        self.journal = Some(journal);
        self
    }

    /// Once this flag is set, evaluations of an external model end and report an interruption.
    #[must_use]
    pub fn with_cancel(mut self, cancel: Arc<AtomicBool>) -> Self {
        self.cancel = cancel;
        self
    }
}

/// One evaluation in detail, from [`Problem::probe`](crate::Problem::probe).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probe {
    /// The value of g, which is NaN where the formula is undefined.
    pub value: f64,
    /// What was read from the external model: each output's name and elements.
    pub outputs: Vec<(String, Vec<f64>)>,
    /// Each definition's name and elements.
    pub definitions: Vec<(String, Vec<f64>)>,
    /// The first lines of a program's output that seem to report an error, although it gave values.
    pub error_lines: Vec<String>,
}
