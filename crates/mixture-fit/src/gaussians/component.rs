//! One Gaussian and its wide twin.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Points, Stream, fill_standard_normal};
use rand::RngExt;

use super::cluster::{Cluster, MOST_SHAPED};
use crate::choice::log_sum_exp;
use crate::dense::normalise;

/// The shares of the fitted Gaussian and of its twin.
const SHARES: [f64; 2] = [0.7, 0.3];
/// The factors on their deviations, for one axis; k axes share the excess as 1 / sqrt(k). Too wide
/// a proposal costs a little, and too narrow a one has unbounded weights.
const ROOM: [f64; 2] = [0.15, 0.3];
/// The twin is up to so many times wider along an axis that is narrower than the inputs.
const TWIN_WIDENING: f64 = 3.0;
const MOST_FEATURES: usize = MOST_SHAPED + 1;
/// A deviation below this is never put down to noise.
const NARROW: f64 = 0.4;
/// A mean shorter than this outside the shaped coordinates has no direction there.
const LEAST_REST: f64 = 0.3;
/// Points that repeat can give a variance of zero.
const LEAST_VARIANCE: f64 = 1e-14;

/// The features in which a Gaussian has a shape: some coordinates, and the direction of the rest of
/// its mean. They are taken of the offset from the mean, in units of each coordinate's spread.
#[derive(Clone, Debug)]
struct Frame {
    coordinates: Vec<usize>,
    /// A unit vector that is zero in those coordinates.
    direction: Option<Vec<f64>>,
}

impl Frame {
    fn len(&self) -> usize {
        self.coordinates.len() + usize::from(self.direction.is_some())
    }

    fn features(&self, offset: &[f64], out: &mut [f64]) {
        (out.iter_mut().zip(&self.coordinates)).for_each(|(feature, &j)| *feature = offset[j]);
        if let Some(direction) = &self.direction {
            out[self.coordinates.len()] = dot(offset, direction);
        }
    }

    /// Moves an offset so that its features change by `changes`.
    fn shift(&self, offset: &mut [f64], changes: &[f64]) {
        (changes.iter().zip(&self.coordinates)).for_each(|(change, &j)| offset[j] += change);
        if let Some(direction) = &self.direction {
            add_scaled(offset, changes[self.coordinates.len()], direction);
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Component {
    pub(super) mean: Vec<f64>,
    /// One over each coordinate's spread.
    sharpness: Vec<f64>,
    frame: Frame,
    /// The principal axes of the features.
    axes: Points,
    /// The Gaussian and its twin.
    shapes: [Shape; 2],
}

#[derive(Clone, Debug)]
struct Shape {
    share: f64,
    /// The shift from the mean, and the deviation, along each axis.
    along: Vec<(f64, f64)>,
    /// ln(share / product of all deviations).
    log_scale: f64,
}

impl Shape {
    fn new(share: f64, along: Vec<(f64, f64)>, sharpness: &[f64]) -> Self {
        let logs = (along.iter().map(|axis| -axis.1.ln())).chain(sharpness.iter().map(|x| x.ln()));
        Self {
            log_scale: share.ln() + logs.sum::<f64>(),
            share,
            along,
        }
    }
}

fn offset(point: &[f64], mean: &[f64], sharpness: &[f64], out: &mut Vec<f64>) {
    out.clear();
    out.extend((point.iter().zip(mean).zip(sharpness)).map(|((x, m), s)| (x - m) * s));
}

impl Component {
    pub(super) fn fit(points: Batch<'_>, cluster: &Cluster) -> Self {
        let (mean, spreads) = cluster.denoised();
        let sharpness: Vec<f64> = spreads.iter().map(|spread| spread.recip()).collect();
        let (coordinates, mut rest) = (cluster.shaped_coordinates(), mean.clone());
        coordinates.iter().for_each(|&j| rest[j] = 0.0);
        let has_direction = dot(&rest, &rest).sqrt() > LEAST_REST && normalise(&mut rest);
        let frame = Frame {
            coordinates,
            direction: has_direction.then_some(rest),
        };
        let mut scratch = Vec::new();
        let features = |point: &[f64], out: &mut [f64]| {
            offset(point, &mean, &sharpness, &mut scratch);
            frame.features(&scratch, out);
        };
        let (mut variances, axes) = cluster.principal(points, frame.len(), features);
        // Fresh points scatter about the mean by its error too.
        for (variance, axis) in variances.iter_mut().zip(axes.iter()) {
            *variance += axis
                .get(frame.coordinates.len())
                .map_or(0.0, |x| x * x * cluster.doubt());
        }
        let count = frame.len() as f64;
        // Shrinking the logarithm, unlike adding a prior, leaves a sliver thin. With no more
        // points than axes the shape is noise, and the power is zero.
        let power = ((cluster.size - count - 1.0) / (cluster.size + 1.0)).max(0.0);
        // Noise alone spreads the deviations of free axes over this range (Marchenko and Pastur).
        let noise = (count * cluster.noise).sqrt();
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
        let sharp = variances
            .iter()
            .map(|v| (0.0, room[0] * fitted(v)))
            .collect();
        let wide = variances
            .iter()
            .map(|v| (0.0, room[1] * widened(fitted(v))))
            .collect();
        Self {
            shapes: [
                Shape::new(SHARES[0], sharp, &sharpness),
                Shape::new(SHARES[1], wide, &sharpness),
            ],
            mean,
            sharpness,
            frame,
            axes,
        }
    }

    pub(super) fn temper(&mut self) {
        let mut centre = [0.0; MOST_FEATURES];
        self.frame.features(&self.mean, &mut centre);
        let tempered = |(axis, &(_, deviation)): (&[f64], &(f64, f64))| {
            let pull = deviation * deviation / (1.0 + deviation * deviation);
            (-pull * dot(axis, &centre), (2.0 * pull).sqrt())
        };
        let sharp = self.shapes[0].along.clone();
        let wide = self.axes.iter().zip(&sharp).map(tempered).collect();
        self.shapes = [sharp, wide].map(|along| Shape::new(0.5, along, &self.sharpness));
    }

    /// The logarithm of the density, less that of the standard normal one at the origin.
    pub(super) fn log_density(&self, point: &[f64], scratch: &mut Vec<f64>) -> f64 {
        offset(point, &self.mean, &self.sharpness, scratch);
        let (mut terms, mut features) = (
            self.shapes.each_ref().map(|shape| shape.log_scale),
            [0.0; MOST_FEATURES],
        );
        self.frame.features(scratch, &mut features);
        for (index, axis) in self.axes.iter().enumerate() {
            let z = dot(axis, &features);
            for (term, shape) in terms.iter_mut().zip(&self.shapes) {
                let (shift, deviation) = shape.along[index];
                *term += 0.5 * (z * z - ((z - shift) / deviation).powi(2));
            }
        }
        log_sum_exp(&terms) - 0.5 * dot(scratch, scratch)
    }

    pub(super) fn sample(&self, rng: &mut Stream, point: &mut [f64]) {
        fill_standard_normal(rng, point);
        let shape = &self.shapes[usize::from(rng.random::<f64>() < self.shapes[1].share)];
        let (mut features, mut changes) = ([0.0; MOST_FEATURES], [0.0; MOST_FEATURES]);
        self.frame.features(point, &mut features);
        for (axis, (shift, deviation)) in self.axes.iter().zip(&shape.along) {
            add_scaled(
                &mut changes,
                shift + dot(axis, &features) * (deviation - 1.0),
                axis,
            );
        }
        self.frame.shift(point, &changes);
        for ((x, mean), sharpness) in point.iter_mut().zip(&self.mean).zip(&self.sharpness) {
            *x = mean + *x / sharpness;
        }
    }
}
