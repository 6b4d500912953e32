//! A quadratic in many inputs, fitted to a few dozen gradients.

use faer::{Mat, Side};
use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Error, Points};

/// A fit takes time as the square of the points.
const MOST_POINTS: usize = 600;
/// Gradients that vary by less than this part of the most, or of their length, show only rounding.
const NEGLIGIBLE: f64 = 1e-6;
/// The curvature is damped in directions where gradients vary by less than this part of the most.
const RIDGE: f64 = 0.03;

/// c + b . x + sum_k curvature_k (axis_k . x)^2 / 2, with fewer axes than it was given points.
///
/// It suits a function whose curvature fades over many directions, as that of a random field does.
#[derive(Clone, Debug, PartialEq)]
pub struct Quadratic {
    constant: f64,
    linear: Vec<f64>,
    axes: Points,
    curvatures: Vec<f64>,
}

fn mean(points: Batch<'_>) -> Vec<f64> {
    let mut mean = vec![0.0; points.dim()];
    for point in points.iter() {
        add_scaled(&mut mean, (points.len() as f64).recip(), point);
    }
    mean
}

/// A row for each point, scaled so that the matrix's square is their covariance.
fn centred(points: Batch<'_>) -> Mat<f64> {
    let (mean, scale) = (mean(points), (points.len() as f64).sqrt());
    Mat::from_fn(points.len(), points.dim(), |row, column| {
        (points.point(row)[column] - mean[column]) / scale
    })
}

/// The eigenvectors and eigenvalues of the symmetric H that best gives the gradients' changes.
///
/// H = B K B', where B holds the gradients' principal directions, each scaled by the root of its
/// size. With Z and Y the points and gradients in that basis, K solves Z'Z K + K Z'Z = Z'Y + Y'Z.
fn hessian(points: Batch<'_>, gradients: Batch<'_>) -> Option<(Points, Vec<f64>)> {
    let (dim, changes) = (points.dim(), centred(gradients));
    let principal = changes.thin_svd().ok()?;
    let sizes = principal.S().column_vector();
    let longest = (gradients.iter().map(|x| dot(x, x))).fold(0.0, f64::max);
    let rank = (sizes.iter())
        .filter(|size| **size > NEGLIGIBLE * longest.sqrt())
        .count();
    let mut axes = Points::zeros(dim, rank);
    if rank == 0 {
        return Some((axes, Vec::new()));
    }
    let directions = principal.V().subcols(0, rank);
    let scale = |index: usize| (sizes[index] / sizes[0]).sqrt();
    let (along, turned) = (centred(points) * directions, changes * directions);
    let z = Mat::from_fn(points.len(), rank, |row, k| along[(row, k)] * scale(k));
    let y = Mat::from_fn(points.len(), rank, |row, k| turned[(row, k)] / scale(k));

    let gram = (z.transpose() * &z).self_adjoint_eigen(Side::Lower).ok()?;
    let (turn, spreads) = (gram.U(), gram.S().column_vector());
    let right = turn.transpose() * z.transpose() * y * turn;
    let solved = Mat::from_fn(rank, rank, |i, j| {
        (right[(i, j)] + right[(j, i)]) / (spreads[i] + spreads[j] + 2.0 * RIDGE)
    });
    let core = turn * solved * turn.transpose();
    let core = Mat::from_fn(rank, rank, |i, j| scale(i) * core[(i, j)] * scale(j));
    let eigen = core.self_adjoint_eigen(Side::Lower).ok()?;
    let vectors = directions * eigen.U();
    for (index, axis) in axes.iter_mut().enumerate() {
        axis.copy_from_slice(vectors.col_as_slice(index));
    }
    Some((axes, eigen.S().column_vector().iter().copied().collect()))
}

impl Quadratic {
    /// Fits the `gradients` at the `points` by least squares; the `values` give only the constant.
    /// The points should scatter by about 1 in each input.
    ///
    /// # Errors
    /// Unless there are 1 to 600 points with one value and one gradient each, and all are finite.
    pub fn fit(points: Batch<'_>, values: &[f64], gradients: Batch<'_>) -> Result<Self, Error> {
        Error::check_length("the list of values", points.len(), values.len())?;
        Error::check_length("the list of gradients", points.len(), gradients.len())?;
        Error::check_length("a gradient", points.dim(), gradients.dim())?;
        if !(1..=MOST_POINTS).contains(&points.len()) {
            let requirement = format!("from 1 to {MOST_POINTS}");
            let name = "the number of points";
            return Err(Error::setting(name, points.len(), requirement));
        }
        let mut numbers = (values.iter().chain(points.as_flat())).chain(gradients.as_flat());
        if let Some(bad) = numbers.find(|x| !x.is_finite()) {
            let name = "a value, a coordinate or a slope";
            return Err(Error::setting(name, bad, "finite"));
        }
        let (axes, curvatures) = hessian(points, gradients)
            .ok_or_else(|| Error::other("no quadratic fits these points: scale them to about 1"))?;
        let (centre, mut linear) = (mean(points), mean(gradients));
        for (axis, curvature) in axes.iter().zip(&curvatures) {
            add_scaled(&mut linear, -curvature * dot(axis, &centre), axis);
        }
        let mut model = Self {
            constant: 0.0,
            linear,
            axes,
            curvatures,
        };
        let residuals = (points.iter().zip(values)).map(|(x, value)| value - model.value(x));
        model.constant = residuals.sum::<f64>() / values.len() as f64;
        Ok(model)
    }

    /// The value at a point.
    pub fn value(&self, point: &[f64]) -> f64 {
        let bend = |(axis, curvature): (&[f64], f64)| curvature * dot(axis, point).powi(2);
        self.constant + dot(&self.linear, point) + 0.5 * self.bends().map(bend).sum::<f64>()
    }

    /// The gradient at the origin.
    pub fn linear(&self) -> &[f64] {
        &self.linear
    }

    /// The orthonormal axes, and the second derivative along each. It is zero across them all.
    pub fn bends(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.axes.iter().zip(self.curvatures.iter().copied())
    }
}
