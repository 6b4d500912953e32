//! Where g crosses zero, as a quadratic height over the directions across a sheet's axis.

use lsf_core::Points;
use lsf_core::vector::dot;

use super::sheet::Local;
use crate::dense::{coordinates, eigen, scatter};

/// Only the first directions, which bend most, get cross terms.
const CROSSED: usize = 6;
/// Prior deviations of the coefficients, for coordinates in units of the sheet's spread.
const FREE_PRIOR: f64 = 5.0;
const TILT_PRIOR: f64 = 0.3;
const BEND_PRIOR: f64 = 0.1;
const MAX_PASSES: usize = 4;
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

    /// Fits a quadratic to g and solves it for the zero nearest to `height`. Returns the edge and
    /// its leave-one-out error along the axis, or nothing if the values do not determine one.
    pub(super) fn fit(data: &[Observation], height: f64, spread: &[f64]) -> Option<(Self, f64)> {
        let dim = spread.len();
        let pairs: Vec<(usize, usize)> = (0..dim)
            .flat_map(|j| (0..=j).map(move |i| (i, j)))
            .filter(|&(i, j)| i == j || j < CROSSED)
            .collect();
        let mut features = Points::zeros(3 + dim + pairs.len() + dim.min(CROSSED), 0);
        let (mut z, mut row) = (vec![0.0; dim], Vec::new());
        for point in data {
            let t = point.local.along - height;
            for ((z, raw), spread) in z.iter_mut().zip(point.local.across()).zip(spread) {
                *z = raw / spread;
            }
            row.clear();
            row.extend([FREE_PRIOR, FREE_PRIOR * t, BEND_PRIOR * t * t]);
            row.extend(z.iter().map(|z| TILT_PRIOR * z));
            row.extend(pairs.iter().map(|&(i, j)| BEND_PRIOR * z[i] * z[j]));
            row.extend(z.iter().take(CROSSED).map(|z| BEND_PRIOR * t * z));
            features.push(&row);
        }
        let Ridge {
            coefficients,
            error,
            ..
        } = censored_fit(&features, data)?;

        // g = value - slope t + curve t^2 + (linear + t mixed) . z + z' quadratic z
        let (value, slope) = (FREE_PRIOR * coefficients[0], -FREE_PRIOR * coefficients[1]);
        let curve = BEND_PRIOR * coefficients[2];
        let (linear, rest) = coefficients[3..].split_at(dim);
        let (quadratic, mixed) = rest.split_at(pairs.len());
        let mixed = |j: usize| mixed.get(j).map_or(0.0, |c| BEND_PRIOR * c / spread[j]);
        // A parabola that misses zero is read near its lowest point.
        let slope_at_root = (slope * slope - 4.0 * curve * value)
            .max(0.1 * slope * slope)
            .sqrt();
        let root = (2.0 * value / (slope + slope_at_root)).clamp(-1.5, 1.5);
        let error = error / slope_at_root;
        if !(slope + slope_at_root > 0.0 && error < 1.0) {
            return None;
        }

        let mut edge = Self::flat(height + root, dim);
        for (j, tilt) in edge.tilt.iter_mut().enumerate() {
            *tilt = (TILT_PRIOR * linear[j] / spread[j] + root * mixed(j)) / slope_at_root;
        }
        for (&(i, j), fitted) in pairs.iter().zip(quadratic) {
            let half = 0.5 * BEND_PRIOR * fitted / (spread[i] * spread[j]) / slope_at_root;
            edge.bend.point_mut(i)[j] += half;
            edge.bend.point_mut(j)[i] += half;
        }
        for (i, row) in edge.bend.iter_mut().enumerate() {
            for (j, bend) in row.iter_mut().enumerate() {
                let cross = 0.5 * (mixed(i) * edge.tilt[j] + mixed(j) * edge.tilt[i]);
                *bend += (cross + curve * edge.tilt[i] * edge.tilt[j]) / slope_at_root;
            }
        }
        Some((edge, error))
    }
}

/// Regresses g / window. A value outside the window, or of exactly zero, says only on which side of
/// that bound g lies, so a g that explodes or saturates away from its zero does no harm.
fn censored_fit(features: &Points, data: &[Observation]) -> Option<Ridge> {
    let (depth, clearance) = (quantile(data, true, 0.6), quantile(data, false, 0.6));
    let window = 4.0 * depth.or_else(|| quantile(data, false, 0.15))?;
    // In a series system, another branch in smaller units caps g wherever this one is safe.
    let capped = clearance.is_some_and(|clearance| clearance < 0.08 * window);
    let targets: Vec<f64> = data
        .iter()
        .map(|point| (point.value / window).clamp(-1.0, 1.0))
        .collect();
    let censored = |index: usize| {
        let target = targets[index];
        target.abs() == 1.0 || target == 0.0 || (capped && target > 0.0)
    };
    let own_weight = |index: usize| data[index].weight / (1.0 + targets[index].powi(2));
    let mut weights: Vec<f64> = (0..data.len())
        .map(|index| {
            if censored(index) {
                0.0
            } else {
                own_weight(index)
            }
        })
        .collect();
    if weights.iter().filter(|&&weight| weight > 0.0).count() < 6 {
        weights = (0..data.len()).map(own_weight).collect();
    }
    if weights.iter().sum::<f64>() < 1.5 || data.len() < 8 {
        return None;
    }

    let mut fit = ridge(features, &targets, &weights);
    for _ in 1..MAX_PASSES {
        let mut change = 0.0;
        for (index, (weight, residual)) in weights.iter_mut().zip(&fit.residuals).enumerate() {
            let within_bound = if targets[index] > 0.0 {
                *residual < 0.0
            } else {
                *residual > 0.0
            };
            // Outliers belong to another branch of g, and are discounted.
            let updated = match (censored(index), within_bound) {
                (true, true) => 0.0,
                (true, false) => own_weight(index) / (1.0 + (residual / 2.0).powi(2)),
                (false, _) => {
                    own_weight(index) / (1.0 + (residual / (2.5 * fit.error + 0.02)).powi(2))
                }
            };
            change += (updated - *weight).abs();
            *weight = updated;
        }
        if change < 0.02 * weights.iter().sum::<f64>() {
            break;
        }
        fit = ridge(features, &targets, &weights);
    }
    fit.error.is_finite().then_some(fit)
}

/// A weighted quantile of |g| over the failing or the safe points, if there are enough of them.
fn quantile(data: &[Observation], failed: bool, level: f64) -> Option<f64> {
    let on_side = |point: &&Observation| point.value != 0.0 && (point.value < 0.0) == failed;
    let mut side: Vec<&Observation> = data.iter().filter(on_side).collect();
    side.sort_by(|a, b| a.value.abs().total_cmp(&b.value.abs()));
    let mut left = level * side.iter().map(|point| point.weight).sum::<f64>();
    let found = side.iter().find(|point| {
        left -= point.weight;
        left <= 0.0
    });
    found
        .filter(|_| side.len() >= 4)
        .map(|point| point.value.abs())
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
