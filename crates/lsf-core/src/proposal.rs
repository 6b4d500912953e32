//! Densities to sample from.

use crate::{Batch, Error, Points, Stream, fill_standard_normal, normal};

/// A normalised density on R^d that can be sampled exactly.
pub trait Proposal: Send + Sync {
    /// Coordinates in a point.
    fn dim(&self) -> usize;

    /// Overwrites each of `points` with an independent draw.
    ///
    /// # Errors
    /// If `points` has the wrong dimension, or the draws cannot be made.
    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error>;

    /// Writes the log-density of each point to `out`.
    ///
    /// # Errors
    /// If `points` has the wrong dimension, `out` has the wrong length, or the density cannot be
    /// computed.
    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error>;
}

/// N(0, I): the density of the inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StandardNormal {
    dim: usize,
}

impl StandardNormal {
    /// The density in `dim` dimensions.
    pub fn new(dim: usize) -> Self {
        Self { dim }
    }
}

impl Proposal for StandardNormal {
    fn dim(&self) -> usize {
        self.dim
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        Error::check_length("a point", self.dim, points.dim())?;
        fill_standard_normal(rng, points.as_flat_mut());
        Ok(())
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim, out, None)?;
        for (point, log_density) in points.iter().zip(out) {
            *log_density = normal::log_density(point);
        }
        Ok(())
    }
}
