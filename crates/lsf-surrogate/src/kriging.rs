//! A Gaussian process fitted to values of g.

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par};
use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Error, Points};

use crate::kernel::{FIELD, JITTER, NOISE, REACH};
use crate::likelihood::{Posterior, maximise, warp};

/// A fit takes time as the cube of the points: about a second at this number.
const MOST_POINTS: usize = 600;
/// Points are predicted in blocks of this size, which stay in the cache.
const BLOCK: usize = 128;

/// What a model expects of a value, on the scale of [`Kriging::warp`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The expected value. It has the sign that g is expected to have.
    pub mean: f64,
    /// The model's own standard deviation, with the noise. Only a test can tell whether it is right.
    pub deviation: f64,
}

/// A Gaussian process on a warped g: a quadratic, plus a Matern 5/2 field, plus noise.
///
/// It is made for standard normal inputs, and expects points within some ten units of the origin.
pub struct Kriging {
    pub(crate) points: Points,
    /// Over the unit.
    pub(crate) values: Vec<f64>,
    unit: f64,
    posterior: Posterior,
    /// The mean's quadratic is `constant + x . (linear + quadratic x)`.
    constant: f64,
    linear: Vec<f64>,
    quadratic: Points,
}

impl Kriging {
    /// Fits the likeliest process to the `values` at the `points`. `unit` is a usual size of g.
    ///
    /// # Errors
    /// Unless there are 1 to 600 points with one value each, `unit` is positive, and all are finite.
    pub fn fit(points: Batch<'_>, values: &[f64], unit: f64) -> Result<Self, Error> {
        Error::check_length("the list of values", points.len(), values.len())?;
        if !(1..=MOST_POINTS).contains(&points.len()) {
            let requirement = format!("from 1 to {MOST_POINTS}");
            return Err(Error::setting(
                "the number of points",
                points.len(),
                requirement,
            ));
        }
        if !(unit > 0.0 && unit.is_finite()) {
            return Err(Error::setting("the unit", unit, "positive and finite"));
        }
        let values = Vec::from_iter(values.iter().map(|value| value / unit));
        if let Some(bad) = (values.iter().chain(points.as_flat())).find(|x| !x.is_finite()) {
            return Err(Error::setting("a value or a coordinate", bad, "finite"));
        }
        let posterior = maximise(points, &values)
            .ok_or_else(|| Error::other("no process fits these points: scale them to about 1"))?;

        let [of_constant, of_linear, of_products, of_squares, ..] = posterior.kernel.variances;
        let dim = points.dim();
        let (mut linear, mut quadratic) = (vec![0.0; dim], Points::zeros(dim, dim));
        for (point, weight) in points.iter().zip(&posterior.weights) {
            add_scaled(&mut linear, weight * of_linear / REACH.powi(2), point);
            for (axis, row) in quadratic.iter_mut().enumerate() {
                let factor = weight * point[axis] / REACH.powi(4);
                add_scaled(row, factor * of_products, point);
                row[axis] += factor * of_squares * point[axis];
            }
        }
        Ok(Self {
            constant: of_constant * posterior.weights.iter().sum::<f64>(),
            points: points.into(),
            values,
            unit,
            posterior,
            linear,
            quadratic,
        })
    }

    /// The number of inputs.
    pub fn dim(&self) -> usize {
        self.points.dim()
    }

    /// A value of g on the model's scale, which keeps signs and order and has no units.
    pub fn warp(&self, value: f64) -> f64 {
        warp(value / self.unit, self.posterior.knee)
    }

    /// The expected value at a point, for less work than [`predict`](Self::predict).
    pub fn mean(&self, point: &[f64]) -> f64 {
        let Posterior {
            kernel, weights, ..
        } = &self.posterior;
        let field: f64 = (self.points.iter().zip(weights))
            .map(|(known, weight)| weight * kernel.matern(point, known).0)
            .sum();
        let bend: f64 = (self.quadratic.iter().zip(point))
            .map(|(row, x)| x * dot(row, point))
            .sum();
        self.constant + dot(&self.linear, point) + bend + kernel.variances[FIELD] * field
    }

    /// The gradient of the [`mean`](Self::mean).
    pub fn gradient(&self, point: &[f64]) -> Vec<f64> {
        let Posterior {
            kernel, weights, ..
        } = &self.posterior;
        let mut gradient = vec![0.0; self.dim()];
        for (known, weight) in self.points.iter().zip(weights) {
            let pull = weight * kernel.matern(point, known).1;
            for ((slope, x), y) in gradient.iter_mut().zip(point).zip(known) {
                *slope += pull * (x - y);
            }
        }
        for (axis, slope) in gradient.iter_mut().enumerate() {
            *slope *= 2.0 * kernel.rates[axis] * kernel.variances[FIELD];
            *slope += self.linear[axis] + 2.0 * dot(self.quadratic.point(axis), point);
        }
        gradient
    }

    /// What the model expects at each point.
    pub fn predict(&self, points: Batch<'_>) -> Vec<Prediction> {
        let mut predictions = Vec::with_capacity(points.len());
        for block in points.chunks(BLOCK) {
            let (means, explained) = self.condition(block);
            for (index, (point, mean)) in block.iter().zip(means).enumerate() {
                let column = explained.col_as_slice(index);
                let prior = self.posterior.kernel.covariance(point, point);
                let variance = (prior - dot(column, column)).max(JITTER * prior);
                let deviation = (variance + self.noise_variance()).sqrt();
                predictions.push(Prediction { mean, deviation });
            }
        }
        predictions
    }

    /// What the other points say of each fitted one, under the same kernel.
    pub fn left_out(&self) -> Vec<Prediction> {
        let predict = |(index, &value): (usize, &f64)| {
            let variance = self.posterior.precision[(index, index)].recip();
            Prediction {
                mean: warp(value, self.posterior.knee) - self.posterior.weights[index] * variance,
                deviation: variance.sqrt(),
            }
        };
        self.values.iter().enumerate().map(predict).collect()
    }

    /// The indices of up to `count` candidates whose values together tell most about all of them:
    /// each in turn takes away the largest sum of parts of their variances.
    pub fn most_telling(&self, candidates: Batch<'_>, count: usize) -> Vec<usize> {
        let explained = self.condition(candidates).1;
        let (size, noise) = (candidates.len(), self.noise_variance());
        let covariance = |a: usize, b: usize| {
            (self.posterior.kernel).covariance(candidates.point(a), candidates.point(b))
                - dot(explained.col_as_slice(a), explained.col_as_slice(b))
        };
        let mut rows =
            Vec::from_iter((0..size).map(|a| Vec::from_iter((0..size).map(|b| covariance(a, b)))));
        let variance = |rows: &[Vec<f64>], index: usize| rows[index][index].max(0.0) + noise;
        let first = Vec::from_iter((0..size).map(|index| variance(&rows, index)));
        let mut chosen = Vec::new();
        for _ in 0..count {
            let gain = |index: usize| {
                let parts = rows[index]
                    .iter()
                    .zip(&first)
                    .map(|(c, first)| c * c / first);
                (parts.sum::<f64>() / variance(&rows, index), index)
            };
            let open = (0..size).filter(|index| !chosen.contains(index));
            let Some((_, best)) = open.map(gain).max_by(|a, b| a.0.total_cmp(&b.0)) else {
                break;
            };
            let (told, pivot) = (rows[best].clone(), variance(&rows, best));
            for (row, covariance) in rows.iter_mut().zip(&told) {
                add_scaled(row, -covariance / pivot, &told);
            }
            chosen.push(best);
        }
        chosen
    }

    pub(crate) fn knee(&self) -> f64 {
        self.posterior.knee
    }

    fn noise_variance(&self) -> f64 {
        self.posterior.kernel.variances[NOISE]
    }

    /// The means, and for each point a column whose square is the variance that the data explain.
    fn condition(&self, points: Batch<'_>) -> (Vec<f64>, Mat<f64>) {
        let Posterior {
            kernel,
            weights,
            factor,
            ..
        } = &self.posterior;
        let mut columns = Mat::from_fn(self.points.len(), points.len(), |known, index| {
            kernel.covariance(self.points.point(known), points.point(index))
        });
        let means = (0..points.len()).map(|index| dot(columns.col_as_slice(index), weights));
        let means = means.collect();
        solve_lower_triangular_in_place(factor.L(), columns.as_mut(), Par::Seq);
        (means, columns)
    }
}
