//! The few directions along which g varies.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Points};

/// A unit gradient may stick out of the subspace by this much, as one with few digits does.
const TOLERANCE: f64 = 0.01;

/// Orthonormal axes, on which a model of many inputs needs only a few coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct Subspace {
    axes: Points,
}

impl Subspace {
    /// The span of the gradients, if it has 1 to `most` directions and every gradient is finite.
    pub fn of_gradients(gradients: Batch<'_>, most: usize) -> Option<Self> {
        let mut rests = Points::from(gradients);
        for rest in rests.iter_mut() {
            let length = norm(rest);
            if !length.is_finite() {
                return None;
            }
            rest.iter_mut()
                .for_each(|x| *x /= length.max(f64::MIN_POSITIVE));
        }
        let mut axes = Points::zeros(gradients.dim(), 0);
        loop {
            let longest = rests.iter().max_by(|a, b| norm(a).total_cmp(&norm(b)))?;
            let length = norm(longest);
            if length <= TOLERANCE {
                return (!axes.is_empty()).then_some(Self { axes });
            }
            if axes.len() == most {
                return None;
            }
            let axis = Vec::from_iter(longest.iter().map(|x| x / length));
            for rest in rests.iter_mut() {
                add_scaled(rest, -dot(rest, &axis), &axis);
            }
            axes.push(&axis);
        }
    }

    /// All of `dim` inputs, each on its own axis.
    pub fn whole(dim: usize) -> Self {
        let mut axes = Points::zeros(dim, dim);
        (axes.iter_mut().enumerate()).for_each(|(index, axis)| axis[index] = 1.0);
        Self { axes }
    }

    /// The number of directions.
    pub fn dim(&self) -> usize {
        self.axes.len()
    }

    /// A point's coordinates along the axes.
    pub fn coordinates(&self, point: &[f64]) -> Vec<f64> {
        self.axes.iter().map(|axis| dot(axis, point)).collect()
    }

    /// Moves a point along the axes alone, until it has these `coordinates`.
    pub fn place(&self, point: &mut [f64], coordinates: &[f64]) {
        for (axis, coordinate) in self.axes.iter().zip(coordinates) {
            add_scaled(point, -dot(axis, point), axis);
            add_scaled(point, *coordinate, axis);
        }
    }
}
