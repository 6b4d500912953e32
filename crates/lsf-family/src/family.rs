//! What a study takes and gives.

use lsf_core::{Estimate, LimitState};

/// A limit state on standard normal space for each value of a parameter.
///
/// A closure from the value to a limit state is one.
pub trait Family {
    /// The limit state at `value`, which may keep `jobs` evaluations in flight.
    ///
    /// # Errors
    /// If there is none.
    fn limit_state(
        &self,
        value: f64,
        jobs: usize,
    ) -> Result<Box<dyn LimitState + '_>, lsf_core::Error>;

    /// What is known of the limit state at `value` without calling the model.
    ///
    /// # Errors
    /// If that cannot be worked out.
    fn known(&self, value: f64) -> Result<Vec<Evaluation>, lsf_core::Error> {
        let _ = value;
        Ok(Vec::new())
    }
}

impl<F: Fn(f64) -> L, L: LimitState + 'static> Family for F {
    fn limit_state(
        &self,
        value: f64,
        _: usize,
    ) -> Result<Box<dyn LimitState + '_>, lsf_core::Error> {
        Ok(Box::new(self(value)))
    }
}

/// A point in standard normal space with what the limit state is there.
#[derive(Clone, Debug, PartialEq)]
pub struct Evaluation {
    pub(crate) point: Vec<f64>,
    pub(crate) g: f64,
    pub(crate) margins: Vec<f64>,
}

impl Evaluation {
    /// `g` is NaN where the model gave no value. `margins` are those of the limit state's system,
    /// or empty.
    pub fn new(point: Vec<f64>, g: f64, margins: Vec<f64>) -> Self {
        Self { point, g, margins }
    }
}

/// The estimate at one value of the parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The value.
    pub value: f64,
    /// Its calls are those made at this value for this estimate.
    pub estimate: Estimate,
    /// Whether it comes from the tested surrogate, whose samples it then holds, and not from a run.
    pub is_shared: bool,
}

/// What ended a study.
#[derive(Debug, thiserror::Error)]
#[error("with the parameter at {value}, {cause}")]
#[non_exhaustive]
pub struct Error {
    /// The parameter's value at the time.
    pub value: f64,
    /// The error of the model, the method or the family.
    pub cause: lsf_core::Error,
}

impl Error {
    /// An error at `value`, which is NaN if it belongs to none.
    pub fn new(value: f64, cause: lsf_core::Error) -> Self {
        Self { value, cause }
    }
}
