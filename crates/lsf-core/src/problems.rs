//! Limit states whose failure probability is known.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::{Batch, Error, LimitState, Profile, normal};

/// g(x) = beta - sum(x) / sqrt(d), with p = Phi(-beta) in any dimension.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Linear {
    dim: usize,
    beta: f64,
}

impl Linear {
    /// The half-space at distance `beta` in `dim` dimensions.
    pub fn new(dim: usize, beta: f64) -> Self {
        Self { dim, beta }
    }

    /// The true failure probability.
    pub fn probability(&self) -> f64 {
        normal::cdf(-self.beta)
    }

    fn slope(&self) -> f64 {
        -(self.dim as f64).sqrt().recip()
    }
}

impl LimitState for Linear {
    fn dim(&self) -> usize {
        self.dim
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim, values, None)?;
        let slope = self.slope();
        for (point, value) in points.iter().zip(values) {
            *value = self.beta + slope * point.iter().sum::<f64>();
        }
        Ok(())
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        points.check(self.dim, values, Some(gradients))?;
        gradients.fill(self.slope());
        self.values(points, values)
    }

    fn profile(&self) -> Profile {
        Profile::analytic()
    }
}

/// The four-branch series system in two dimensions. Its gradient is that of the lowest branch.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FourBranch;

impl FourBranch {
    /// The problem with branches at distances 3, 3, 3.5 and 3.5.
    pub fn new() -> Self {
        Self
    }

    /// The true failure probability, from quadrature.
    pub fn probability(&self) -> f64 {
        2.222_795_1e-3
    }

    fn lowest_branch(point: &[f64]) -> (f64, [f64; 2]) {
        let (sum, gap) = (point[0] + point[1], point[0] - point[1]);
        let curved = 3.0 + 0.1 * gap * gap - sum.abs() * FRAC_1_SQRT_2;
        let straight = 7.0 * FRAC_1_SQRT_2 - gap.abs();
        if curved <= straight {
            let outward = sum.signum() * FRAC_1_SQRT_2;
            (curved, [0.2 * gap - outward, -0.2 * gap - outward])
        } else {
            (straight, [-gap.signum(), gap.signum()])
        }
    }
}

impl LimitState for FourBranch {
    fn dim(&self) -> usize {
        2
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(2, values, None)?;
        for (point, value) in points.iter().zip(values) {
            *value = Self::lowest_branch(point).0;
        }
        Ok(())
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        points.check(2, values, Some(gradients))?;
        for ((point, value), gradient) in points.iter().zip(values).zip(gradients.as_chunks_mut().0)
        {
            (*value, *gradient) = Self::lowest_branch(point);
        }
        Ok(())
    }

    fn profile(&self) -> Profile {
        Profile::analytic()
    }
}
