//! Importance sampling of the surrogate, around its design points.

use crate::lab::{normal_points, scaled};
use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Points, Stream, normal};
use rand::RngExt;

/// The normals at each design point: their part of the draws, and their standard deviations along
/// the ray and across it. The first fits a plane, and the second a boundary that bends.
const SHAPES: [(f64, f64, f64); 2] = [(0.45, 0.5, 1.0), (0.3, 1.0, 1.4)];
/// The rest of the draws lie all around, at about the distance of the nearest design point.
const ALL_AROUND: f64 = 0.25;

struct Component {
    share: f64,
    direction: Vec<f64>,
    distance: f64,
    along: f64,
    across: f64,
    /// Its share over the product of its standard deviations.
    height: f64,
}

pub(super) struct Sampler {
    components: Vec<Component>,
    dim: usize,
}

impl Sampler {
    /// There must be a design point, and the nearest must come first.
    pub(super) fn new(design_points: &[Vec<f64>]) -> Self {
        let (dim, nearest) = (design_points[0].len(), norm(&design_points[0]));
        let component =
            |point: &[f64], distance, (share, along, across): (f64, f64, f64)| Component {
                direction: scaled(point, norm(point).recip()),
                height: share / (along * across.powi(dim as i32 - 1)),
                share,
                distance,
                along,
                across,
            };
        let spread = (1.0 + nearest * nearest / dim as f64).sqrt();
        let mut components = vec![component(
            &design_points[0],
            0.0,
            (ALL_AROUND, spread, spread),
        )];
        // The square root leaves enough draws to a region that is wider than it looks.
        let mass = |point: &Vec<f64>| normal::cdf(-norm(point)).sqrt();
        let total: f64 = design_points.iter().map(mass).sum();
        for point in design_points {
            for (part, along, across) in SHAPES {
                let shape = (part * mass(point) / total, along, across);
                components.push(component(point, norm(point), shape));
            }
        }
        Self { components, dim }
    }

    /// Independent draws.
    pub(super) fn draw(&self, count: usize, rng: &mut Stream) -> Points {
        let mut points = normal_points(self.dim, count, rng);
        for point in points.iter_mut() {
            let mut rest: f64 = rng.random();
            let reached = |component: &&Component| {
                rest -= component.share;
                rest < 0.0
            };
            let from = (self.components.iter().find(reached)).unwrap_or(&self.components[0]);
            let along = dot(point, &from.direction);
            point.iter_mut().for_each(|x| *x *= from.across);
            let shift = from.distance + along * (from.along - from.across);
            add_scaled(point, shift, &from.direction);
        }
        points
    }

    /// The inputs' density over the sampler's.
    pub(super) fn weight(&self, point: &[f64]) -> f64 {
        let square = dot(point, point);
        let ratio = |component: &Component| {
            let along = dot(point, &component.direction);
            let exponent = ((along - component.distance) / component.along).powi(2)
                + (square - along * along) / component.across.powi(2);
            component.height * (0.5 * (square - exponent)).exp()
        };
        self.components.iter().map(ratio).sum::<f64>().recip()
    }
}

/// `count` indices in proportion to the weights, by systematic resampling. None if all are zero.
pub(super) fn resample(weights: &[f64], count: usize, rng: &mut Stream) -> Vec<usize> {
    let spacing = weights.iter().sum::<f64>() / count as f64;
    let (mut ahead, mut chosen) = (spacing * rng.random::<f64>(), Vec::new());
    for (index, weight) in weights.iter().enumerate() {
        ahead -= weight;
        while ahead < 0.0 && chosen.len() < count {
            chosen.push(index);
            ahead += spacing;
        }
    }
    chosen
}
