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
const MOST_FEATURES: usize = MOST_SHAPED + 1;
/// A deviation below this is never put down to noise, and the range of noise is widened by this factor.
const NARROW: f64 = 0.4;
const NOISE_ALLOWANCE: f64 = 1.0;
/// The deviation outside the frame is fitted over at least so many directions, with a prior worth so many points.
const LEAST_FREE: f64 = 4.0;
const SCALE_PRIOR: f64 = 5.0;
const LEAST_REST: f64 = 0.3;
/// Points that repeat can give a variance of zero.
const LEAST_VARIANCE: f64 = 1e-14;

/// The features in which a Gaussian has a shape: some coordinates, and the direction of the rest of
/// its mean. In all other directions it has one and the same deviation.
#[derive(Clone, Debug)]
struct Frame {
    coordinates: Vec<usize>,
    /// The length of the mean outside those coordinates, or zero if that is too short to have a direction.
    rest: f64,
}

impl Frame {
    fn len(&self) -> usize {
        self.coordinates.len() + usize::from(self.rest > 0.0)
    }

    /// The features of a point whose inner product with the mean is `product`.
    fn features(&self, point: &[f64], mean: &[f64], mut product: f64, out: &mut [f64]) {
        for (feature, &j) in out.iter_mut().zip(&self.coordinates) {
            *feature = point[j];
            product -= point[j] * mean[j];
        }
        if self.rest > 0.0 {
            out[self.coordinates.len()] = product / self.rest;
        }
    }

    /// Moves a point so that its features change by `changes`.
    fn shift(&self, point: &mut [f64], mean: &[f64], changes: &[f64]) {
        let along = if self.rest > 0.0 {
            changes[self.coordinates.len()] / self.rest
        } else {
            0.0
        };
        add_scaled(point, along, mean);
        for (change, &j) in changes.iter().zip(&self.coordinates) {
            point[j] += change - along * mean[j];
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Component {
    half_square_mean: f64,
    frame: Frame,
    /// The principal axes of the features, and the mean along each.
    axes: Points,
    centre: Vec<f64>,
    /// The deviation outside the frame.
    scale: f64,
    /// Of the Gaussian and of its twin, along each axis.
    deviations: [Vec<f64>; 2],
    /// ln(share / product of the deviations) of each.
    log_scales: [f64; 2],
}

impl Component {
    /// Zeroes the part of the `mean` that lies outside the frame.
    pub(super) fn fit(points: Batch<'_>, cluster: &Cluster, mean: &mut [f64]) -> Self {
        let coordinates = cluster.shaped_coordinates();
        let shaped: f64 = coordinates.iter().map(|&j| mean[j] * mean[j]).sum();
        let rest = Some((dot(mean, mean) - shaped).sqrt()).filter(|rest| *rest > LEAST_REST);
        let frame = Frame {
            coordinates,
            rest: rest.unwrap_or(0.0),
        };
        if rest.is_none() {
            (0..mean.len())
                .filter(|j| !frame.coordinates.contains(j))
                .for_each(|j| mean[j] = 0.0);
        }
        let mean = &*mean;
        let features =
            |point: &[f64], out: &mut [f64]| frame.features(point, mean, dot(point, mean), out);
        let (mut variances, axes) = cluster.principal(points, frame.len(), features);
        let mut centre = [0.0; MOST_FEATURES];
        features(mean, &mut centre);
        // Fresh points scatter about the mean by its error too.
        for (variance, axis) in variances.iter_mut().zip(axes.iter()) {
            *variance += axis
                .get(frame.coordinates.len())
                .map_or(0.0, |x| x * x * cluster.doubt());
        }
        let count = frame.len() as f64;
        let free = mean.len() as f64 - count;
        let scale = (1.0 + excess_variance(points, cluster, free, features)).sqrt();
        // Shrinking the logarithm, unlike adding a prior, leaves a sliver thin. With no more
        // points than axes the shape is noise, and the power is zero.
        let power = ((cluster.size - count - 1.0) / (cluster.size + 1.0)).max(0.0);
        // Noise alone spreads the deviations of free axes over this range (Marchenko and Pastur).
        let noise = NOISE_ALLOWANCE * (count * cluster.noise).sqrt();
        let fitted = |variance: &f64| {
            let deviation = variance.max(LEAST_VARIANCE).sqrt();
            let excess = (deviation - 1.0).powi(2);
            match deviation < NARROW {
                true => deviation.powf(power),
                false => deviation.powf(power * (1.0 - noise * noise / excess).max(0.0)),
            }
        };
        let widened = |sharp: f64| (TWIN_WIDENING * sharp).min(1.0).max(sharp);
        let room = ROOM.map(|room| 1.0 + room / count.sqrt());
        let deviations: [Vec<f64>; 2] = [
            variances.iter().map(|v| room[0] * fitted(v)).collect(),
            (variances.iter().map(|v| room[1] * widened(fitted(v)))).collect(),
        ];
        let log_volume =
            |twin: usize| deviations[twin].iter().map(|x| x.ln()).sum::<f64>() + free * scale.ln();
        Self {
            half_square_mean: 0.5 * dot(mean, mean),
            log_scales: [0, 1].map(|twin| SHARES[twin].ln() - log_volume(twin)),
            centre: axes.iter().map(|axis| dot(axis, &centre)).collect(),
            frame,
            scale,
            axes,
            deviations,
        }
    }

    /// ln(density / phi) at a point, given its inner products with the mean and with itself.
    pub(super) fn log_ratio(&self, point: &[f64], mean: &[f64], product: f64, square: f64) -> f64 {
        let mut terms = self.log_scales;
        let mut features = [0.0; MOST_FEATURES];
        self.frame.features(point, mean, product, &mut features);
        for (axis, centre) in self.centre.iter().enumerate() {
            let z = dot(self.axes.point(axis), &features) - centre;
            for (term, deviations) in terms.iter_mut().zip(&self.deviations) {
                *term += 0.5 * (z * z - (z / deviations[axis]).powi(2));
            }
        }
        let outside = square - dot(&features, &features);
        product - self.half_square_mean
            + 0.5 * outside * (1.0 - self.scale.powi(-2))
            + log_sum_exp(&terms)
    }

    pub(super) fn sample(&self, mean: &[f64], rng: &mut Stream, point: &mut [f64]) {
        fill_standard_normal(rng, point);
        let deviations = &self.deviations[usize::from(rng.random::<f64>() < SHARES[1])];
        let (mut features, mut changes) = ([0.0; MOST_FEATURES], [0.0; MOST_FEATURES]);
        self.frame
            .features(point, mean, dot(point, mean), &mut features);
        for (axis, deviation) in self.axes.iter().zip(deviations) {
            add_scaled(
                &mut changes,
                dot(axis, &features) * (deviation - self.scale),
                axis,
            );
        }
        point.iter_mut().for_each(|x| *x *= self.scale);
        self.frame.shift(point, mean, &changes);
        add_scaled(point, 1.0, mean);
    }
}

/// The variance beyond 1 in the `free` directions outside the frame, less what noise explains.
fn excess_variance(
    points: Batch<'_>,
    cluster: &Cluster,
    free: f64,
    features: impl Fn(&[f64], &mut [f64]),
) -> f64 {
    if free < LEAST_FREE {
        return 0.0;
    }
    let mut inside = [0.0; MOST_FEATURES];
    let mut outside = |&(index, weight): &(usize, f64)| {
        features(points.point(index), &mut inside);
        weight * (dot(points.point(index), points.point(index)) - dot(&inside, &inside))
    };
    let excess =
        cluster.members.iter().map(&mut outside).sum::<f64>() / (cluster.mass * free) - 1.0;
    let kept = (1.0 - 2.0 * cluster.noise / (free * excess * excess)).max(0.0);
    (excess * kept * cluster.size / (cluster.size + SCALE_PRIOR)).max(LEAST_VARIANCE - 1.0)
}
