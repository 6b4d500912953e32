//! The inputs' density within an intersection of half-spaces, however thin.
//!
//! Expectation propagation gives its mean, covariance and mass. Samples come from a Student
//! density with that mean and scale, whose tails outlast the true, exponential ones.

use std::f64::consts::PI;

use faer::linalg::solvers::{Llt, Solve};
use faer::{Col, ColRef, Mat, Side};
use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Points, Stream, fill_standard_normal, normal};

/// The two sides of a thin wedge narrow it in turn, by about a factor of 3 in each sweep.
const MAX_SWEEPS: usize = 60;
/// Sweeps end once no precision changes by this part.
const TOLERANCE: f64 = 0.01;
/// A plane this many standard deviations beyond the others' corner leaves nothing of it.
const EMPTY: f64 = 37.0;
/// The Student density has one degree of freedom for each side, and at least so many.
const LEAST_DEGREES_OF_FREEDOM: usize = 5;

/// The points u with normal . u >= distance + blur z, for a standard normal z.
pub(crate) struct HalfSpace {
    pub(crate) normal: Vec<f64>,
    pub(crate) distance: f64,
    pub(crate) blur: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Corner {
    /// Orthonormal directions that span the normals. The other fields use these coordinates.
    basis: Points,
    mean: Col<f64>,
    /// The Cholesky factor of the precision.
    factor: Mat<f64>,
    pub(crate) log_mass: f64,
}

/// The factor exp(shift x - precision x^2 / 2) that stands in for one half-space.
#[derive(Clone, Copy, Default)]
struct Site {
    precision: f64,
    shift: f64,
    log_scale: f64,
}

impl Site {
    /// Matches the moments of N(mean, variance) cut by the half-space.
    fn matching(mean: f64, variance: f64, side: &HalfSpace) -> Option<Self> {
        let std = variance.sqrt().hypot(side.blur);
        let depth = Some((mean - side.distance) / std).filter(|depth| *depth > -EMPTY)?;
        let hazard = (normal::log_density(&[depth]) - normal::log_cdf(depth)).exp();
        let shrinkage = variance / (std * std) * hazard * (depth + hazard);
        let (cut_mean, cut_variance) =
            (mean + variance * hazard / std, variance * (1.0 - shrinkage));
        let twice_log_integral =
            (1.0 - shrinkage).ln() + cut_mean.powi(2) / cut_variance - mean.powi(2) / variance;
        Some(Self {
            precision: shrinkage / cut_variance,
            shift: cut_mean / cut_variance - mean / variance,
            log_scale: normal::log_cdf(depth) - 0.5 * twice_log_integral,
        })
    }
}

/// The precision of the inputs' density times the sites, and that precision times its mean.
fn product(normals: &Mat<f64>, sites: &[Site]) -> Option<(Llt<f64>, Col<f64>)> {
    let rank = normals.nrows();
    let sum = |term: &dyn Fn(usize, &Site) -> f64| {
        sites
            .iter()
            .enumerate()
            .map(|(k, site)| term(k, site))
            .sum::<f64>()
    };
    let precision = Mat::from_fn(rank, rank, |i, j| {
        f64::from(i == j) + sum(&|k, site| site.precision * normals[(i, k)] * normals[(j, k)])
    });
    let shift = Col::from_fn(rank, |i| sum(&|k, site| site.shift * normals[(i, k)]));
    Some((precision.llt(Side::Lower).ok()?, shift))
}

fn inner(a: ColRef<'_, f64>, b: ColRef<'_, f64>) -> f64 {
    a.iter().zip(b.iter()).map(|(a, b)| a * b).sum()
}

impl Corner {
    /// `None` if the half-spaces have next to nothing in common.
    pub(crate) fn of(sides: &[HalfSpace]) -> Option<Self> {
        let dim = sides.first()?.normal.len();
        let qr = Mat::from_fn(dim, sides.len(), |i, side| sides[side].normal[i]).qr();
        let normals = qr.thin_R().to_owned();
        let mut sites = vec![Site::default(); sides.len()];
        for _ in 0..MAX_SWEEPS {
            let mut is_settled = true;
            for (k, side) in sides.iter().enumerate() {
                let before = std::mem::take(&mut sites[k]).precision;
                let (others, shift) = product(&normals, &sites)?;
                let pull = others.solve(normals.col(k));
                let (mean, variance) = (
                    inner(pull.as_ref(), shift.as_ref()),
                    inner(pull.as_ref(), normals.col(k)),
                );
                sites[k] = Site::matching(mean, variance, side)?;
                is_settled &= (sites[k].precision - before).abs() <= TOLERANCE * (1.0 + before);
            }
            if is_settled {
                break;
            }
        }
        let (precision, shift) = product(&normals, &sites)?;
        let (mean, factor) = (precision.solve(&shift), precision.L().to_owned());
        let log_scales: f64 = sites.iter().map(|site| site.log_scale).sum();
        let log_mass =
            log_scales + 0.5 * inner(mean.as_ref(), shift.as_ref()) - log_diagonal(&factor);
        let basis = qr.compute_thin_Q();
        let basis = basis
            .col_iter()
            .flat_map(|direction| direction.iter().copied());
        log_mass.is_finite().then_some(Self {
            basis: Points::from_flat(dim, basis.collect()).ok()?,
            log_mass: log_mass.min(0.0),
            mean,
            factor,
        })
    }

    pub(crate) fn centre(&self) -> Vec<f64> {
        let mut centre = vec![0.0; self.basis.dim()];
        for (direction, mean) in self.basis.iter().zip(self.mean.iter()) {
            add_scaled(&mut centre, *mean, direction);
        }
        centre
    }

    fn degrees_of_freedom(&self) -> usize {
        self.basis.len().max(LEAST_DEGREES_OF_FREEDOM)
    }

    /// Turns a standard normal point into a sample.
    pub(crate) fn place(&self, point: &mut [f64], rng: &mut Stream) {
        let mut chi = vec![0.0; self.degrees_of_freedom()];
        fill_standard_normal(rng, &mut chi);
        let stretch = (chi.len() as f64 / dot(&chi, &chi)).sqrt();
        let before = self.coordinates(point);
        let mut offset = before.clone();
        self.factor
            .transpose()
            .solve_upper_triangular_in_place(offset.as_mat_mut());
        for (i, direction) in self.basis.iter().enumerate() {
            add_scaled(
                point,
                self.mean[i] + stretch * offset[i] - before[i],
                direction,
            );
        }
    }

    fn coordinates(&self, point: &[f64]) -> Col<f64> {
        Col::from_fn(self.basis.len(), |i| dot(self.basis.point(i), point))
    }

    /// The logarithm of the samples' density over the inputs'.
    pub(crate) fn log_ratio(&self, point: &[f64]) -> f64 {
        let (rank, freedom) = (self.basis.len() as f64, self.degrees_of_freedom() as f64);
        let coordinates = self.coordinates(point);
        let offset = &coordinates - &self.mean;
        let whitened = self
            .factor
            .col_iter()
            .map(|column| inner(column, offset.as_ref()));
        let square: f64 = whitened.map(|x| x * x).sum();
        let power = 0.5 * (freedom + rank);
        let student =
            xsf::gammaln(power) - xsf::gammaln(0.5 * freedom) - 0.5 * rank * (freedom * PI).ln()
                + log_diagonal(&self.factor)
                - power * (square / freedom).ln_1p();
        student
            - coordinates
                .iter()
                .map(|&x| normal::log_density(&[x]))
                .sum::<f64>()
    }
}

fn log_diagonal(factor: &Mat<f64>) -> f64 {
    (0..factor.nrows()).map(|i| factor[(i, i)].ln()).sum()
}
