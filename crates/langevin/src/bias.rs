//! How far ULA's law is from its target.

use crate::Error;

/// Dalalyan's bound for a potential whose Hessian lies between `convexity` I and `smoothness` I:
///
/// W2(law after k steps, target) <= (1 - convexity dt)^k W2(start, target) + 1.82 (smoothness / convexity) sqrt(dt d)
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UlaBias {
    dim: usize,
    convexity: f64,
    smoothness: f64,
}

impl UlaBias {
    /// The bound in `dim` dimensions, for 0 < `convexity` <= `smoothness`.
    ///
    /// # Errors
    /// If `dim` is zero, or the constants are not finite and in that order.
    pub fn new(dim: usize, convexity: f64, smoothness: f64) -> Result<Self, Error> {
        Error::require(dim > 0, "the dimension", dim, "at least 1")?;
        Error::check_positive("convexity", convexity)?;
        Error::check_positive("smoothness", smoothness)?;
        let ordered = smoothness >= convexity;
        Error::require(ordered, "smoothness", smoothness, "at least the convexity")?;
        Ok(Self {
            dim,
            convexity,
            smoothness,
        })
    }

    /// The largest time step for which the bound holds: 2 / (convexity + smoothness).
    pub fn max_time_step(&self) -> f64 {
        2.0 / (self.convexity + self.smoothness)
    }

    /// The bound on the 2-Wasserstein distance after `steps` steps from `initial_distance`.
    ///
    /// # Errors
    /// If `time_step` is not positive or exceeds [`max_time_step`](Self::max_time_step), or
    /// `initial_distance` is negative or not finite.
    pub fn distance(
        &self,
        time_step: f64,
        steps: u64,
        initial_distance: f64,
    ) -> Result<f64, Error> {
        Error::require(
            time_step > 0.0 && time_step <= self.max_time_step(),
            "time_step",
            time_step,
            "positive and at most 2 / (convexity + smoothness)",
        )?;
        Error::require(
            initial_distance >= 0.0 && initial_distance.is_finite(),
            "initial_distance",
            initial_distance,
            "finite and not negative",
        )?;
        let contraction = (1.0 - self.convexity * time_step).max(0.0);
        let condition = self.smoothness / self.convexity;
        Ok(contraction.powf(steps as f64) * initial_distance
            + 1.82 * condition * (time_step * self.dim as f64).sqrt())
    }
}
