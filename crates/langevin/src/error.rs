//! What can go wrong in moving or clustering particles.

use std::fmt::Display;

use lsf_core::Batch;
use lsf_core::vector::dot;

/// Why a setting or a step was refused. A refused step leaves the particles as they were.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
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
    /// Two lists that belong together differ in size.
    #[error("{what} is {found}, but it must be {expected}")]
    #[non_exhaustive]
    Length {
        /// Which size.
        what: &'static str,
        /// The size needed.
        expected: usize,
        /// The size given.
        found: usize,
    },
    /// A particle or a gradient holds a NaN or an infinity.
    #[error("{what} {index} is not finite: check the potential at that particle")]
    #[non_exhaustive]
    NotFinite {
        /// `"particle"` or `"gradient"`.
        what: &'static str,
        /// Its position in the ensemble, from 0.
        index: usize,
    },
    /// The step would overflow.
    #[error("the particles diverged: use a smaller or an adaptive time step")]
    Diverged,
}

impl Error {
    pub(crate) fn require(
        holds: bool,
        name: &'static str,
        value: impl Display,
        requirement: &'static str,
    ) -> Result<(), Self> {
        if holds {
            return Ok(());
        }
        Err(Self::Setting {
            name,
            value: value.to_string(),
            requirement: requirement.to_owned(),
        })
    }

    pub(crate) fn check_positive(name: &'static str, value: f64) -> Result<(), Self> {
        let holds = value > 0.0 && value.is_finite();
        Self::require(holds, name, value, "positive and finite")
    }

    pub(crate) fn check_shape(
        what: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if expected == found {
            return Ok(());
        }
        Err(Self::Length {
            what,
            expected,
            found,
        })
    }

    pub(crate) fn check_finite(what: &'static str, points: Batch<'_>) -> Result<(), Self> {
        match points.iter().position(|point| !all_finite(point)) {
            Some(index) => Err(Self::NotFinite { what, index }),
            None => Ok(()),
        }
    }

    /// There is a particle, and one gradient of the same dimension for each.
    pub(crate) fn check_ensemble(particles: Batch<'_>, gradients: Batch<'_>) -> Result<(), Self> {
        let count = particles.len();
        Self::require(count > 0, "the number of particles", count, "at least 1")?;
        Self::check_shape("the length of a gradient", particles.dim(), gradients.dim())?;
        Self::check_shape("the number of gradients", count, gradients.len())
    }
}

pub(crate) fn all_finite(values: &[f64]) -> bool {
    // The sum of squares is the quicker test, but it can overflow.
    dot(values, values).is_finite() || values.iter().all(|x| x.is_finite())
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
