//! One Gaussian and its wide twin.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Points, Stream, fill_standard_normal};
use rand::RngExt;

use super::cluster::{Cluster, MOST_SHAPED};
use crate::choice::log_sum_exp;

/// The shares of the fitted Gaussian and of its twin.
const SHARES: [f64; 2] = [0.7, 0.3];
/// The factors on their deviations, for one axis; k axes share the excess as 1 / sqrt(k). Too wide
/// a proposal costs a little, and too narrow a one has unbounded weights.
const ROOM: [f64; 2] = [0.15, 0.3];
/// The twin is up to so many times wider along an axis that is narrower than the inputs.
const TWIN_WIDENING: f64 = 3.0;
/// Points that repeat can give a variance of zero.
const LEAST_VARIANCE: f64 = 1e-14;

#[derive(Clone, Debug)]
pub(super) struct Component {
    half_square_mean: f64,
    /// Outside these the covariance is the identity.
    coordinates: Vec<usize>,
    axes: Points,
    /// Of the Gaussian and of its twin, along each axis.
    deviations: [Vec<f64>; 2],
    /// ln(share / product of the deviations) of each.
    log_scales: [f64; 2],
}

impl Component {
    pub(super) fn fit(points: Batch<'_>, cluster: &Cluster, mean: &[f64]) -> Self {
        let coordinates = cluster.shaped_coordinates();
        let (variances, axes) = cluster.principal(points, &coordinates);
        let count = coordinates.len() as f64;
        // Shrinking the logarithm, unlike adding a prior, leaves a sliver thin. With no more
        // points than axes the shape is noise, and the power is zero.
        let power = ((cluster.size - count - 1.0) / (cluster.size + 1.0)).max(0.0);
        let fitted = |variance: &f64| variance.max(LEAST_VARIANCE).powf(0.5 * power);
        let widened = |sharp: f64| (TWIN_WIDENING * sharp).min(1.0).max(sharp);
        let room = ROOM.map(|room| 1.0 + room / count.sqrt());
        let deviations: [Vec<f64>; 2] = [
            variances.iter().map(|v| room[0] * fitted(v)).collect(),
            (variances.iter().map(|v| room[1] * widened(fitted(v)))).collect(),
        ];
        let log_volume = |twin: usize| deviations[twin].iter().map(|x| x.ln()).sum::<f64>();
        Self {
            half_square_mean: 0.5 * dot(mean, mean),
            log_scales: [0, 1].map(|twin| SHARES[twin].ln() - log_volume(twin)),
            coordinates,
            axes,
            deviations,
        }
    }

    /// The offset from the mean along each axis.
    fn local(&self, offset: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
        let mut offsets = [0.0; MOST_SHAPED];
        (offsets.iter_mut().zip(&self.coordinates)).for_each(|(x, &j)| *x = offset(j));
        (0..self.coordinates.len()).map(move |axis| dot(self.axes.point(axis), &offsets))
    }

    /// ln(density / phi) at a point, whose inner product with the mean is `product`.
    pub(super) fn log_ratio(&self, point: &[f64], mean: &[f64], product: f64) -> f64 {
        let shifted = product - self.half_square_mean;
        if self.coordinates.is_empty() {
            return shifted;
        }
        let mut terms = self.log_scales;
        for (axis, z) in self.local(|j| point[j] - mean[j]).enumerate() {
            for (term, deviations) in terms.iter_mut().zip(&self.deviations) {
                *term += 0.5 * (z * z - (z / deviations[axis]).powi(2));
            }
        }
        shifted + log_sum_exp(&terms)
    }

    pub(super) fn sample(&self, mean: &[f64], rng: &mut Stream, point: &mut [f64]) {
        fill_standard_normal(rng, point);
        let deviations = &self.deviations[usize::from(rng.random::<f64>() < SHARES[1])];
        let local: Vec<f64> = self.local(|j| point[j]).collect();
        for (axis, (z, deviation)) in local.into_iter().zip(deviations).enumerate() {
            for (&j, entry) in self.coordinates.iter().zip(self.axes.point(axis)) {
                point[j] += z * (deviation - 1.0) * entry;
            }
        }
        add_scaled(point, 1.0, mean);
    }
}
