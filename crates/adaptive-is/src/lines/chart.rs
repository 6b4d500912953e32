//! The boundary of failure as a height over the plane across the lines, and draws of lines from it.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Error, Points, Stream, normal};
use lsf_surrogate::Quadratic;
use rand::RngExt;

use super::crossing::Crossing;
use crate::lab::{gather, normal_points};

/// The part of the lines that come from a wider normal, where the quadratic may be too hopeful.
const WIDE_SHARE: f64 = 0.25;
/// Along no axis do lines scatter with more than this variance.
const MOST_VARIANCE: f64 = 6.0;

/// The normal law of the lines along one axis of the quadratic.
struct Spread {
    mean: f64,
    /// The standard deviations of the narrow and of the wide part.
    deviations: [f64; 2],
}

pub(super) struct Chart {
    /// The lines' direction, a unit vector.
    pub(super) direction: Vec<f64>,
    pub(super) height: Quadratic,
    /// The mean of the lines' feet.
    pub(super) centre: Vec<f64>,
    spreads: Vec<Spread>,
}

impl Chart {
    /// The plane across `direction`, at this `distance` from the origin.
    pub(super) fn flat(direction: Vec<f64>, distance: f64) -> Result<Self, Error> {
        let zeros = vec![0.0; direction.len()];
        let height = Quadratic::fit(Batch::single(&zeros), &[distance], Batch::single(&zeros))?;
        Ok(Self::new(direction, height, distance))
    }

    pub(super) fn refit(&mut self, crossings: &[Crossing]) -> Result<(), Error> {
        let dim = self.direction.len();
        let feet = gather(dim, crossings.iter().map(|crossing| &crossing.foot));
        let tilts = gather(dim, crossings.iter().map(|crossing| &crossing.tilt));
        let heights = Vec::from_iter(crossings.iter().map(|crossing| crossing.height));
        let height = Quadratic::fit(feet.batch(), &heights, tilts.batch())?;
        let usual = heights.iter().sum::<f64>() / heights.len() as f64;
        *self = Self::new(self.direction.clone(), height, usual);
        Ok(())
    }

    /// Near the `usual` height a line's probability falls as exp(-rate h), so that the best law of
    /// the feet is normal.
    fn new(direction: Vec<f64>, height: Quadratic, usual: f64) -> Self {
        let rate = (normal::log_density(&[usual]) - normal::log_cdf(-usual)).exp();
        let mut centre = Vec::from_iter(height.linear().iter().map(|tilt| -rate * tilt));
        let spread = |(axis, curvature): (&[f64], f64)| {
            let variance = (1.0 + rate * curvature).max(MOST_VARIANCE.recip()).recip();
            let unbent = dot(&centre, axis);
            add_scaled(&mut centre, (variance - 1.0) * unbent, axis);
            let wide = (variance * variance).clamp(variance.sqrt().min(1.0), MOST_VARIANCE);
            Spread {
                mean: variance * unbent,
                deviations: [variance.sqrt(), wide.sqrt()],
            }
        };
        Self {
            spreads: height.bends().map(spread).collect(),
            direction,
            height,
            centre,
        }
    }

    /// The point of the line through `foot` at this `height`.
    pub(super) fn point(&self, foot: &[f64], height: f64) -> Vec<f64> {
        let mut point = foot.to_vec();
        add_scaled(
            &mut point,
            height - dot(foot, &self.direction),
            &self.direction,
        );
        point
    }

    /// The probability beyond the boundary on the central line.
    pub(super) fn rough_probability(&self) -> f64 {
        normal::cdf(-self.height.value(&self.centre))
    }

    /// How far a point lies before the boundary, along its line.
    pub(super) fn gap(&self, point: &[f64]) -> f64 {
        self.height.value(point) - dot(point, &self.direction)
    }

    /// The feet of independent lines.
    pub(super) fn draw(&self, count: usize, rng: &mut Stream) -> Points {
        let mut feet = normal_points(self.direction.len(), count, rng);
        for foot in feet.iter_mut() {
            let part = usize::from(rng.random_bool(WIDE_SHARE));
            for ((axis, _), spread) in self.height.bends().zip(&self.spreads) {
                add_scaled(
                    foot,
                    (spread.deviations[part] - 1.0) * dot(foot, axis),
                    axis,
                );
            }
            add_scaled(foot, -dot(foot, &self.direction), &self.direction);
            add_scaled(foot, 1.0, &self.centre);
        }
        feet
    }

    /// The logarithm of the inputs' density at a foot over that of the draws.
    pub(super) fn log_weight(&self, foot: &[f64]) -> f64 {
        let mut logs = [1.0 - WIDE_SHARE, WIDE_SHARE].map(f64::ln);
        for ((axis, _), spread) in self.height.bends().zip(&self.spreads) {
            let square = (dot(foot, axis) - spread.mean).powi(2);
            for (log, deviation) in logs.iter_mut().zip(spread.deviations) {
                *log += 0.5 * square * (1.0 - deviation.powi(-2)) - deviation.ln();
            }
        }
        let mixed = logs[0].max(logs[1]) + (-(logs[0] - logs[1]).abs()).exp().ln_1p();
        0.5 * dot(&self.centre, &self.centre) - dot(foot, &self.centre) - mixed
    }
}
