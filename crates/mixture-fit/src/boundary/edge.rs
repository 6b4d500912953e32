//! Where g crosses zero, as a quadratic height over the directions across a sheet's axis.

use lsf_core::Points;
use lsf_core::vector::dot;

use super::dense::{coordinates, eigen, scatter};
use super::sheet::Local;

/// Only the first directions, which bend most, get cross terms.
const CROSSED: usize = 6;
/// Prior deviations of the coefficients, for coordinates in units of the sheet's spread.
const HEIGHT_PRIOR: f64 = 1.0;
const TILT_PRIOR: f64 = 0.3;
const BEND_PRIOR: f64 = 0.1;
const DEPTH_PRIOR: f64 = 2.0;
const DEPTH_BEND_PRIOR: f64 = 0.3;
/// The noise levels among which cross-validation chooses.
const NOISE_LEVELS: [f64; 5] = [0.005, 0.02, 0.07, 0.2, 0.6];

/// height + tilt . z + z' bend z.
#[derive(Clone, Debug)]
pub(super) struct Edge {
    pub(super) height: f64,
    pub(super) tilt: Vec<f64>,
    pub(super) bend: Points,
}

/// An evaluated point, with the say that it has in the fit.
pub(super) struct Observation {
    pub(super) local: Local,
    pub(super) value: f64,
    pub(super) weight: f64,
}

impl Edge {
    pub(super) fn flat(height: f64, dim: usize) -> Self {
        Self {
            height,
            tilt: vec![0.0; dim],
            bend: Points::zeros(dim, dim),
        }
    }

    pub(super) fn at(&self, across: &[f64]) -> f64 {
        let rows = self.bend.iter().zip(across).zip(&self.tilt);
        let rise: f64 = rows
            .map(|((row, z), tilt)| z * (tilt + dot(row, across)))
            .sum();
        // Far from its data a quadratic runs away, and would send samples to absurd inputs.
        self.height + rise.clamp(-8.0, 2.5)
    }

    /// Regresses the coordinate along the axis on those across it and on g, and reads the fit at
    /// g = 0. Returns the edge and its leave-one-out error, or nothing without enough points.
    ///
    /// With g among the regressors, neither its units nor its shape away from zero matter.
    pub(super) fn fit(data: &[Observation], height: f64, spread: &[f64]) -> Option<(Self, f64)> {
        let window = window(data)?;
        let dim = spread.len();
        let pairs: Vec<(usize, usize)> = (0..dim)
            .flat_map(|j| (0..=j).map(move |i| (i, j)))
            .filter(|&(i, j)| i == j || j < CROSSED)
            .collect();

        let mut features = Points::zeros(3 + dim + pairs.len() + dim.min(CROSSED), 0);
        let (mut targets, mut weights) = (Vec::new(), Vec::new());
        let (mut z, mut row) = (vec![0.0; dim], Vec::new());
        for point in data.iter().filter(|point| point.value.abs() < 4.0 * window) {
            let depth = point.value / window;
            for ((z, raw), spread) in z.iter_mut().zip(point.local.across()).zip(spread) {
                *z = raw / spread;
            }
            row.clear();
            row.push(HEIGHT_PRIOR);
            row.extend(z.iter().map(|z| TILT_PRIOR * z));
            row.extend(pairs.iter().map(|&(i, j)| BEND_PRIOR * z[i] * z[j]));
            row.extend([DEPTH_PRIOR * depth, DEPTH_BEND_PRIOR * depth * depth]);
            row.extend(z.iter().take(CROSSED).map(|z| BEND_PRIOR * depth * z));
            features.push(&row);
            targets.push(point.local.along - height);
            weights.push(point.weight / (1.0 + depth * depth).powi(2));
        }
        if weights.iter().sum::<f64>() < 1.5 || weights.len() < 6 {
            return None;
        }

        // A second pass discounts points that belong to another branch of g.
        let first = ridge(&features, &targets, &weights);
        for (weight, residual) in weights.iter_mut().zip(&first.residuals) {
            *weight /= 1.0 + (residual / (2.0 * first.error + 1e-3)).powi(2);
        }
        let Ridge {
            coefficients,
            error,
            ..
        } = ridge(&features, &targets, &weights);

        let mut edge = Self::flat(height + HEIGHT_PRIOR * coefficients[0], dim);
        for ((tilt, fitted), spread) in edge.tilt.iter_mut().zip(&coefficients[1..]).zip(spread) {
            *tilt = TILT_PRIOR * fitted / spread;
        }
        for (&(i, j), fitted) in pairs.iter().zip(&coefficients[1 + dim..]) {
            let half = 0.5 * BEND_PRIOR * fitted / (spread[i] * spread[j]);
            edge.bend.point_mut(i)[j] += half;
            edge.bend.point_mut(j)[i] += half;
        }
        (error.is_finite() && (edge.height - height).abs() < 4.0).then_some((edge, error))
    }
}

/// The range of |g| that counts as near the edge: three times the typical depth of a failing point,
/// or of the nearest safe points if few fail.
fn window(data: &[Observation]) -> Option<f64> {
    let quantile = |failed: bool, level: f64| {
        let mut side: Vec<&Observation> = (data.iter())
            .filter(|point| point.value != 0.0 && (point.value < 0.0) == failed)
            .collect();
        side.sort_by(|a, b| a.value.abs().total_cmp(&b.value.abs()));
        let mut left = level * side.iter().map(|point| point.weight).sum::<f64>();
        let found = side.iter().find(|point| {
            left -= point.weight;
            left <= 0.0
        });
        found
            .filter(|_| side.len() >= 4)
            .map(|point| point.value.abs())
    };
    let depth = quantile(true, 0.6).or_else(|| quantile(false, 0.15))?;
    Some(3.0 * depth).filter(|window| window.is_finite())
}

struct Ridge {
    coefficients: Vec<f64>,
    /// Each point's error when it is left out of the fit.
    residuals: Vec<f64>,
    error: f64,
}

/// Weighted ridge regression with unit priors, at the noise level that predicts best.
fn ridge(features: &Points, targets: &[f64], weights: &[f64]) -> Ridge {
    let mut weighted = features.clone();
    for (row, weight) in weighted.iter_mut().zip(weights) {
        let root = weight.sqrt();
        row.iter_mut().for_each(|x| *x *= root);
    }
    let (strengths, directions) = eigen(&scatter(&weighted));
    let rotated = coordinates(features, &directions);
    let mut moments = vec![0.0; strengths.len()];
    for ((row, target), weight) in rotated.iter().zip(targets).zip(weights) {
        lsf_core::vector::add_scaled(&mut moments, weight * target, row);
    }

    let total: f64 = weights.iter().sum();
    let mut best = Ridge {
        coefficients: vec![0.0; strengths.len()],
        residuals: Vec::new(),
        error: f64::INFINITY,
    };
    for noise in NOISE_LEVELS {
        let gains: Vec<f64> = (strengths
            .iter()
            .map(|s| (s.max(0.0) + noise * noise).recip()))
        .collect();
        let fitted: Vec<f64> = moments
            .iter()
            .zip(&gains)
            .map(|(m, gain)| m * gain)
            .collect();
        let left_out = |((row, target), weight): ((&[f64], &f64), &f64)| {
            let leverage: f64 = row.iter().zip(&gains).map(|(x, gain)| x * x * gain).sum();
            (target - dot(row, &fitted)) / (1.0 - weight * leverage).max(1e-9)
        };
        let residuals: Vec<f64> = rotated
            .iter()
            .zip(targets)
            .zip(weights)
            .map(left_out)
            .collect();
        let squares: f64 = residuals.iter().zip(weights).map(|(r, w)| w * r * r).sum();
        let error = (squares / total).sqrt();
        if error < best.error {
            best.coefficients.fill(0.0);
            for (&amount, direction) in fitted.iter().zip(directions.iter()) {
                lsf_core::vector::add_scaled(&mut best.coefficients, amount, direction);
            }
            (best.residuals, best.error) = (residuals, error);
        }
    }
    best
}
