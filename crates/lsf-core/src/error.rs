//! What can go wrong in evaluating a limit state or running a method.

use std::fmt::Display;

use crate::Status;

/// An error from a model or another crate, kept whole so that callers can downcast it.
pub type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why an evaluation or a run stopped.
///
/// A `point` is in the coordinates of the limit state that raised the error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range.
    #[error("{name} is {value}, but it must be {requirement}")]
    #[non_exhaustive]
    Setting {
        /// The setting's name.
        name: &'static str,
        /// What was given.
        value: String,
        /// What would be accepted.
        requirement: String,
    },
    /// A slice has the wrong length.
    #[error("{what} has length {found}, but it must have length {expected}")]
    #[non_exhaustive]
    Length {
        /// Which slice.
        what: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The limit state gave NaN.
    #[error(
        "the limit state is NaN at {}: make it return a number there, negative if that point fails",
        abridged(point)
    )]
    #[non_exhaustive]
    Undefined {
        /// Where.
        point: Vec<f64>,
    },
    /// The model failed at a point.
    #[error("the model failed at {}: {cause}", abridged(point))]
    #[non_exhaustive]
    Model {
        /// Where.
        point: Vec<f64>,
        /// The model's own error.
        cause: Cause,
    },
    /// A gradient was needed and the limit state has none.
    #[error("the limit state has no gradient: supply one, or wrap it in `FiniteDifference`")]
    NoGradient,
    /// Margins were needed and the limit state has none.
    #[error("the limit state has no parts: give it a `System`, or ask only for its values")]
    NoParts,
    /// The evaluation was not started, because it could exceed the budget.
    #[error("the budget of model calls is used up: raise the limit")]
    BudgetExhausted,
    /// The user cancelled the run.
    #[error("the run was interrupted")]
    Interrupted,
    /// Anything that does not belong to one point, such as a full disk or a fit that failed.
    #[error(transparent)]
    Other(Cause),
}

impl Error {
    /// An [`Error::Setting`]. `requirement` completes the words "it must be".
    pub fn setting(name: &'static str, value: impl Display, requirement: impl Display) -> Self {
        Self::Setting {
            name,
            value: value.to_string(),
            requirement: requirement.to_string(),
        }
    }

    /// An [`Error::Undefined`].
    pub fn undefined(point: &[f64]) -> Self {
        Self::Undefined {
            point: point.to_vec(),
        }
    }

    /// An [`Error::Model`].
    pub fn model(point: &[f64], cause: impl Into<Cause>) -> Self {
        Self::Model {
            point: point.to_vec(),
            cause: cause.into(),
        }
    }

    /// An [`Error::Other`].
    pub fn other(cause: impl Into<Cause>) -> Self {
        Self::Other(cause.into())
    }

    /// Checks that the two lengths agree.
    ///
    /// # Errors
    /// [`Error::Length`] unless they do.
    pub fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found {
            return Ok(());
        }
        Err(Self::Length {
            what,
            expected,
            found,
        })
    }

    /// The status of a run that this error ends early but does not spoil.
    ///
    /// # Errors
    /// Any other error comes back as it is.
    pub fn into_status(self) -> Result<Status, Self> {
        match self {
            Self::BudgetExhausted => Ok(Status::BudgetExhausted),
            Self::Interrupted => Ok(Status::Interrupted),
            other => Err(other),
        }
    }
}

fn abridged(point: &[f64]) -> String {
    const SHOWN: usize = 8;
    if point.len() <= SHOWN {
        format!("{point:?}")
    } else {
        format!("{:?} (first {SHOWN} of {})", &point[..SHOWN], point.len())
    }
}
