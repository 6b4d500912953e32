//! Tangent planes of the boundary, for a g with many ways to fail.

mod newton;
mod purchases;

use lsf_core::vector::{dot, norm};
use lsf_core::{Error, Points, Proposal, normal};
use mixture_fit::HalfSpaces;

use crate::lab::{downhill, gather};

/// Planes are one if their nearest points are closer than this, which keeps weights within about 50%.
const SAME_PLANE: f64 = 0.6;
/// A plane is settled if g vanishes this near to its foot.
const SETTLED: f64 = 0.4;
/// Planes so far beyond the horizon are not followed.
const BEYOND: f64 = 1.2;
/// Shifts of the planes, blurs, and shares of wide twins: for a flat boundary, then for rougher ones.
const DEFENCES: [(f64, f64, f64); 3] = [(0.0, 0.1, 0.25), (-0.1, 0.3, 0.4), (-0.5, 0.5, 0.6)];
/// In choosing among them, a weight counts as at most the exponential of this, times the mass.
const OUT_OF_REACH: f64 = 6.0;
/// The planes hold at most this many coordinates: 160 MB.
const COORDINATES: usize = 20_000_000;

struct Plane {
    normal: Vec<f64>,
    height: f64,
}

impl Plane {
    fn tangent(point: &[f64], value: f64, gradient: &[f64]) -> Option<Self> {
        let normal = downhill(gradient);
        let height = dot(&normal, point) + value / norm(gradient);
        height.is_finite().then_some(Self { normal, height })
    }

    /// To the most like of these normals, at this radius.
    fn distance(&self, normals: &Points, radius: f64) -> f64 {
        let cosines = normals.iter().map(|other| dot(other, &self.normal));
        apart(cosines.fold(-1.0, f64::max), radius)
    }

    /// The point of the plane nearest to the origin, kept within reach of the `horizon`.
    fn foot(&self, horizon: f64) -> Vec<f64> {
        let height = self.height.clamp(-horizon, horizon + BEYOND);
        self.normal.iter().map(|x| x * height).collect()
    }
}

/// The distance between two directions, at this radius.
fn apart(cosine: f64, radius: f64) -> f64 {
    radius * (2.0 - 2.0 * cosine).max(0.0).sqrt()
}

pub(super) struct Planes {
    normals: Points,
    heights: Vec<f64>,
    /// First normals that turned on their way to a plane. Another start like them would follow them.
    turned: Points,
    /// Roughly that of the union.
    mass: f64,
    /// The mass that each batch of differences added, unless differences are of no use.
    purchases: Option<Vec<f64>>,
}

impl Planes {
    pub(super) fn new(dim: usize, may_buy: bool) -> Self {
        Self {
            normals: Points::zeros(dim, 0),
            heights: Vec::new(),
            turned: Points::zeros(dim, 0),
            mass: 0.0,
            purchases: may_buy.then(Vec::new),
        }
    }

    /// The union, with the defence under which these failing points are likeliest.
    pub(super) fn proposal(&self, failures: &Points) -> Result<Option<HalfSpaces>, Error> {
        let (mut best, mut densities) = (None, vec![0.0; failures.len()]);
        for (shift, blur, wide_share) in DEFENCES.into_iter().filter(|_| !self.heights.is_empty()) {
            let heights: Vec<f64> = self.heights.iter().map(|height| height + shift).collect();
            let union =
                HalfSpaces::new(self.normals.batch(), &heights)?.with_defence(blur, wide_share)?;
            union.log_density(failures.batch(), &mut densities)?;
            // The logarithm of a mean that points out of all reach cannot sway.
            let ratio = |(point, density): (&[f64], &f64)| density - normal::log_density(point);
            let score: f64 = (failures.iter().zip(&densities).map(ratio))
                .map(|log| log.max(-self.mass.ln() - OUT_OF_REACH))
                .sum();
            if best.as_ref().is_none_or(|(highest, _)| score > *highest) {
                best = Some((score, union));
            }
        }
        Ok(best.map(|(_, union)| union))
    }

    /// The point of each plane nearest to the origin.
    pub(super) fn feet(&self) -> Points {
        let foot =
            |(normal, height): (&[f64], &f64)| Vec::from_iter(normal.iter().map(|x| x * height));
        gather(
            self.normals.dim(),
            self.normals.iter().zip(&self.heights).map(foot),
        )
    }

    fn add(&mut self, plane: &Plane, nearest: f64) {
        // Two half-spaces share about 2 Phi(-distance / 2) of their mass.
        self.mass += normal::cdf(-plane.height) * (1.0 - 2.0 * normal::cdf(-0.5 * nearest));
        self.normals.push(&plane.normal);
        self.heights.push(plane.height);
    }

    fn is_full(&self) -> bool {
        self.normals.as_flat().len() >= COORDINATES
    }
}
