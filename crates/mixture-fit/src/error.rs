//! What can go wrong in building or fitting a density.

use std::fmt::Display;

/// Why a density could not be built or fitted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter or a setting is out of range.
    #[error("{name} is {value}, but it must be {requirement}")]
    #[non_exhaustive]
    Setting {
        /// Its name.
        name: &'static str,
        /// What was given.
        value: String,
        /// What would be accepted.
        requirement: String,
    },
    /// A point or its weight is not a number that a fit can use.
    #[error("point {index} has a coordinate or a weight that is NaN or too large: leave it out")]
    #[non_exhaustive]
    NotFinite {
        /// Which point, counting from 0.
        index: usize,
    },
    /// There is nothing to fit.
    #[error("there is nothing to fit: give at least one point with weight, away from the origin")]
    NoPoints,
}

impl Error {
    /// An [`Error::Setting`] unless `valid`. `requirement` completes the words "it must be".
    pub(crate) fn require(
        valid: bool,
        name: &'static str,
        value: impl Display,
        requirement: impl Display,
    ) -> Result<(), Self> {
        if valid {
            return Ok(());
        }
        Err(Self::Setting {
            name,
            value: value.to_string(),
            requirement: requirement.to_string(),
        })
    }
}

impl From<Error> for lsf_core::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Setting {
                name,
                value,
                requirement,
            } => Self::setting(name, value, requirement),
            other => Self::other(other),
        }
    }
}
