//! Breitung's correction for the curvature of g = 0 at a design point.

use faer::{Mat, Side};
use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Error, Points, Run, Stream, fill_standard_normal, normal};

use super::search::Tangent;
use crate::levels::rank;

const GRADIENT_STEP: f64 = 1e-3;
/// Second differences of a model that prints six digits need a long step.
const VALUE_STEP: f64 = 0.1;
/// Coordinates in a batch: 8 MB.
const BATCH_COORDINATES: usize = 1 << 20;
/// The curvatures take d^2 numbers and d^3 operations.
pub(super) const MAX_DIM: usize = 2000;

/// Points at which [`probe`] looks.
pub(super) const PROBES: usize = 8;

/// A rough probability of lying beyond the true surface near a design point.
///
/// g at typical points of the tangent plane shows how far the surface is from it. That takes few
/// calls in any dimension, and sees bends that begin only away from the design point.
pub(super) fn probe(run: &mut Run<'_>, at: &Tangent, rng: &mut Stream) -> Result<f64, Error> {
    let mut points = Points::zeros(at.point.len(), PROBES);
    fill_standard_normal(rng, points.as_flat_mut());
    for point in points.iter_mut() {
        add_scaled(point, at.index - dot(point, &at.direction), &at.direction);
    }
    let side = if at.index > 0.0 { -1.0 } else { 1.0 };
    let beyond = |value: f64| normal::cdf(side * (at.index + rank(value) / at.slope));
    Ok(run
        .values(points.batch())?
        .into_iter()
        .map(beyond)
        .sum::<f64>()
        / PROBES as f64)
}

/// The calls that [`factor`] needs.
pub(super) fn cost(run: &Run<'_>) -> u64 {
    let (dim, profile) = (run.limit_state().dim() as u64, run.limit_state().profile());
    match profile.gradient_cost {
        Some(cost) if profile.has_analytic_gradient() => (dim - 1) * cost.total(),
        _ => (dim - 1) * dim,
    }
}

/// What Breitung's formula says of a design point.
pub(super) enum Curvature {
    /// The product of (1 + beta kappa)^(-1/2) over the principal curvatures.
    Factor(f64),
    /// Some 1 + beta kappa is not positive: the surface comes at least as close nearby.
    Saddle,
    /// g is not finite nearby.
    Unknown,
}

pub(super) fn factor(run: &mut Run<'_>, at: &Tangent) -> Result<Curvature, Error> {
    let axes = axes_across(&at.direction);
    let hessian = if run.limit_state().profile().has_analytic_gradient() {
        hessian_from_gradients(run, at, &axes)?
    } else {
        hessian_from_values(run, at, &axes)?
    };
    let matrix = Mat::from_fn(axes.len(), axes.len(), |i, j| {
        at.index * hessian[i.max(j)][i.min(j)] + f64::from(i == j)
    });
    if !matrix.is_all_finite() {
        return Ok(Curvature::Unknown);
    }
    Ok(log_determinant(&matrix).map_or(Curvature::Saddle, |log| {
        Curvature::Factor((-0.5 * log).exp())
    }))
}

/// An orthonormal basis across a unit vector: the other columns of its Householder reflection.
fn axes_across(unit: &[f64]) -> Points {
    let mut mirror = unit.to_vec();
    mirror[0] += unit[0].signum();
    let scale = -2.0 / dot(&mirror, &mirror);
    let mut axes = Points::zeros(unit.len(), unit.len() - 1);
    for (index, axis) in (1..).zip(axes.iter_mut()) {
        axis[index] = 1.0;
        add_scaled(axis, scale * mirror[index], &mirror);
    }
    axes
}

/// The lower triangle of the Hessian along `axes`, over the slope.
type Triangle = Vec<Vec<f64>>;

fn hessian_from_gradients(
    run: &mut Run<'_>,
    at: &Tangent,
    axes: &Points,
) -> Result<Triangle, Error> {
    if axes.is_empty() {
        return Ok(Vec::new());
    }
    let mut points = axes.clone();
    for point in points.iter_mut() {
        (point.iter_mut().zip(&at.point)).for_each(|(x, centre)| *x = centre + GRADIENT_STEP * *x);
    }
    // At the design point itself, the gradient has no part along the axes.
    let (_, gradients) = run.values_and_gradients(points.batch())?;
    let entry = |i, j| dot(gradients.point(i), axes.point(j)) / at.slope / GRADIENT_STEP;
    let row = |i| (0..=i).map(|j| 0.5 * (entry(i, j) + entry(j, i))).collect();
    Ok((0..axes.len()).map(row).collect())
}

fn hessian_from_values(run: &mut Run<'_>, at: &Tangent, axes: &Points) -> Result<Triangle, Error> {
    let pairs: Vec<_> = (0..axes.len())
        .flat_map(|i| (0..=i).map(move |j| (i, j)))
        .collect();
    // The second derivative along the mean of each pair of axes.
    let mut bends: Triangle = vec![Vec::new(); axes.len()];
    for pairs in pairs.chunks((BATCH_COORDINATES / (2 * axes.dim())).max(1)) {
        let mut points = Points::zeros(axes.dim(), 2 * pairs.len());
        for (index, point) in points.iter_mut().enumerate() {
            let ((i, j), half) = (pairs[index / 2], [0.5, -0.5][index % 2]);
            point.copy_from_slice(&at.point);
            add_scaled(point, half * VALUE_STEP, axes.point(i));
            add_scaled(point, half * VALUE_STEP, axes.point(j));
        }
        for ((i, _), sides) in pairs.iter().zip(run.values(points.batch())?.chunks(2)) {
            bends[*i].push((sides[0] + sides[1] - 2.0 * at.value) / at.slope / VALUE_STEP.powi(2));
        }
    }
    let entry = |i: usize, j: usize| 2.0 * bends[i][j] - 0.5 * (bends[i][i] + bends[j][j]);
    Ok((0..axes.len())
        .map(|i| (0..=i).map(|j| entry(i, j)).collect())
        .collect())
}

/// `None` unless the matrix is clearly positive definite.
fn log_determinant(matrix: &Mat<f64>) -> Option<f64> {
    const SMALLEST_PIVOT: f64 = 0.01;
    let cholesky = matrix.llt(Side::Lower).ok()?;
    let pivots = (0..matrix.nrows()).map(|i| cholesky.L()[(i, i)].powi(2));
    pivots
        .map(|pivot| (pivot >= SMALLEST_PIVOT).then(|| pivot.ln()))
        .sum()
}
