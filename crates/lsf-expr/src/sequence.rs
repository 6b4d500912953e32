//! The functions that depend on the order of a vector's elements, and their derivatives.

use crate::operation::chain;

/// A vector from one of the same length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sequence {
    Cumsum,
    Sort,
}

impl Sequence {
    pub(crate) fn apply(self, row: &[f64], out: &mut [f64]) {
        out.copy_from_slice(row);
        match self {
            Self::Cumsum => (1..out.len()).for_each(|i| out[i] += out[i - 1]),
            // A NaN could belong anywhere, so no element is known.
            Self::Sort if row.iter().any(|a| a.is_nan()) => out.fill(f64::NAN),
            Self::Sort => out.sort_unstable_by(f64::total_cmp),
        }
    }

    /// Adds to `sums` the derivatives by `row`, given those by the result.
    pub(crate) fn pull_back(self, row: &[f64], adjoint: &[f64], sums: &mut [f64]) {
        match self {
            Self::Cumsum => {
                let mut later = 0.0;
                for (sum, adjoint) in sums.iter_mut().zip(adjoint).rev() {
                    later += adjoint;
                    *sum += later;
                }
            }
            Self::Sort => {
                let mut order: Vec<usize> = (0..row.len()).collect();
                order.sort_by(|&a, &b| row[a].total_cmp(&row[b]));
                (order.iter().zip(adjoint)).for_each(|(&from, adjoint)| sums[from] += adjoint);
            }
        }
    }
}

/// Straight lines through the points (`xs`, `ys`), constant beyond the ends.
#[derive(Clone, Copy)]
pub(crate) struct Curve<'a> {
    pub(crate) xs: &'a [f64],
    pub(crate) ys: &'a [f64],
}

/// A value on a curve, and its derivatives.
pub(crate) struct OnCurve {
    pub(crate) value: f64,
    /// The derivative by x.
    pub(crate) slope: f64,
    /// The points on either side, each with the derivative by its y.
    pub(crate) neighbours: [(usize, f64); 2],
}

/// Whether `xs` can be those of a curve. Two equal ones make a step.
pub(crate) fn rises(xs: &[f64]) -> bool {
    xs.iter().all(|x| x.is_finite()) && xs.is_sorted()
}

impl Curve<'_> {
    pub(crate) fn at(self, x: f64) -> OnCurve {
        let Self { xs, ys } = self;
        let after = xs.partition_point(|&knot| knot <= x);
        let (left, right) = (after.saturating_sub(1), after.min(xs.len() - 1));
        let (fraction, slope) = if left == right {
            (0.0, 0.0)
        } else {
            let width = xs[right] - xs[left];
            ((x - xs[left]) / width, (ys[right] - ys[left]) / width)
        };
        let value = ys[left] + chain(fraction, ys[right] - ys[left]);
        OnCurve {
            value: if x.is_nan() { x } else { value },
            slope,
            neighbours: [(left, 1.0 - fraction), (right, fraction)],
        }
    }
}
