//! When to stop the dynamics.

use lsf_core::{Batch, vector::dot};

use crate::Error;

/// Fires when the running mean of |grad V|^2 + |x|^2, over particles and steps, has settled.
///
/// It also fires while the ensemble travels down a constant slope, and it may never fire: pair it
/// with a test of arrival and a limit on the steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CumulativeStop {
    tolerance: f64,
    min_steps: usize,
    steps: usize,
    mean: f64,
}

impl CumulativeStop {
    /// A rule that fires once `min_steps` steps are taken and the mean changes by at most the
    /// fraction `tolerance`, which lies in (0, 1].
    ///
    /// # Errors
    /// If `tolerance` is out of range.
    pub fn new(tolerance: f64, min_steps: usize) -> Result<Self, Error> {
        let in_range = tolerance > 0.0 && tolerance <= 1.0;
        Error::require(in_range, "tolerance", tolerance, "above 0 and at most 1")?;
        Ok(Self {
            tolerance,
            min_steps,
            steps: 0,
            mean: 0.0,
        })
    }

    /// Takes in the ensemble before a step, and says whether to stop instead.
    ///
    /// # Errors
    /// If there is no particle, the gradients have another shape, or a number is NaN.
    pub fn update(&mut self, particles: Batch<'_>, gradients: Batch<'_>) -> Result<bool, Error> {
        Error::check_ensemble(particles, gradients)?;
        let square = |points: Batch<'_>| dot(points.as_flat(), points.as_flat());
        let latest = (square(particles) + square(gradients)) / particles.len() as f64;
        if latest.is_nan() {
            Error::check_finite("particle", particles)?;
            Error::check_finite("gradient", gradients)?;
        }
        let change = (latest.min(f64::MAX) - self.mean) / (self.steps + 1) as f64;
        self.mean += change;
        let settled = self.steps >= self.min_steps && change.abs() <= self.tolerance * self.mean;
        self.steps += 1;
        Ok(settled)
    }
}
