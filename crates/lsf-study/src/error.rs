//! Why a problem could not be run.

use lsf_problem::{Problem, lsf_external};

/// Why a problem could not be run. The message gives the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is refused: the problem file, a setting or the journal. The command exits with 2.
    #[error("{message}")]
    #[non_exhaustive]
    Refused {
        /// The cause and the remedy.
        message: String,
    },
    /// The model or the system failed. The command exits with 1.
    #[error("{message}")]
    #[non_exhaustive]
    Failed {
        /// The cause and the remedy.
        message: String,
    },
}

impl Error {
    /// A refusal of the input.
    pub fn refused(message: String) -> Self {
        Self::Refused { message }
    }

    /// A failure of the model or the system.
    pub fn failed(message: String) -> Self {
        Self::Failed { message }
    }

    fn new(is_refusal: bool, message: String) -> Self {
        if is_refusal {
            Self::refused(message)
        } else {
            Self::failed(message)
        }
    }

    /// The same kind of error, with `context` before its message.
    pub(crate) fn after(self, context: &str) -> Self {
        Self::new(
            matches!(self, Self::Refused { .. }),
            format!("{context}{self}"),
        )
    }

    /// The error of a run, with its point in the problem's own names and units.
    pub fn of_run(error: &lsf_core::Error, problem: &Problem) -> Self {
        Self::new(
            matches!(error, lsf_core::Error::Setting { .. }) || problem.inputs().is_at_fault(error),
            problem.explain(error),
        )
    }
}

impl From<lsf_problem::Error> for Error {
    fn from(error: lsf_problem::Error) -> Self {
        Self::new(error.is_refusal(), error.to_string())
    }
}

impl From<lsf_external::Error> for Error {
    fn from(error: lsf_external::Error) -> Self {
        Self::new(error.is_refusal(), error.to_string())
    }
}
