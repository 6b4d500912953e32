//! The unit of cost.

use std::ops::{Add, AddAssign};

/// A number of model calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Calls {
    /// Evaluations of g, with those that came with a gradient or served a finite difference.
    pub values: u64,
    /// Analytic gradients.
    pub gradients: u64,
}

impl Calls {
    /// So many values and analytic gradients.
    pub const fn new(values: u64, gradients: u64) -> Self {
        Self { values, gradients }
    }

    /// Values plus gradients: what a budget limits.
    pub const fn total(self) -> u64 {
        self.values.saturating_add(self.gradients)
    }

    pub(crate) const fn times(self, count: usize) -> Self {
        Self::new(
            self.values.saturating_mul(count as u64),
            self.gradients.saturating_mul(count as u64),
        )
    }
}

impl Add for Calls {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(
            self.values.saturating_add(other.values),
            self.gradients.saturating_add(other.gradients),
        )
    }
}

impl AddAssign for Calls {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
