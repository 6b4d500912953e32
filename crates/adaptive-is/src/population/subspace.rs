//! Gaussians in the few directions that the gradients span, for a region too thin to find among many inputs.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Error, Points, Proposal, Stream, fill_standard_normal, normal};
use mixture_fit::Gaussians;

use crate::lab::{Lab, downhill, gather};

const MOST_DIRECTIONS: usize = 16;
/// The span holds all of each unit gradient but this much, which is about the width of the thinnest region.
const LEAK: f64 = 0.02;
/// It takes so many gradients for each direction to show that there are no more.
const GRADIENTS_PER_DIRECTION: usize = 3;

/// Orthonormal directions.
pub(super) struct Subspace(Points);

impl Subspace {
    /// The span of the gradients on the record, if that leaves out at least half of all directions.
    pub(super) fn of_gradients(lab: &Lab<'_>) -> Option<Self> {
        let normals = lab
            .record
            .slopes()
            .iter()
            .map(|slope| downhill(&slope.gradient));
        let mut rests: Vec<Vec<f64>> = normals.filter(|normal| norm(normal).is_finite()).collect();
        let mut basis = Points::zeros(lab.dim, 0);
        for _ in 0..MOST_DIRECTIONS
            .min(lab.dim / 2)
            .min(rests.len() / GRADIENTS_PER_DIRECTION)
        {
            let longest = rests.iter().max_by(|a, b| norm(a).total_cmp(&norm(b)))?;
            let length = norm(longest);
            let direction = Vec::from_iter(longest.iter().map(|x| x / length));
            for rest in &mut rests {
                let along = dot(rest, &direction);
                add_scaled(rest, -along, &direction);
            }
            basis.push(&direction);
            if rests.iter().all(|rest| norm(rest) < LEAK) {
                return Some(Self(basis));
            }
        }
        None
    }

    fn project(&self, points: Batch<'_>) -> Points {
        let coordinates =
            |point| Vec::from_iter(self.0.iter().map(|direction| dot(direction, point)));
        gather(self.0.len(), points.iter().map(coordinates))
    }

    pub(super) fn fit(
        self,
        points: Batch<'_>,
        weights: &[f64],
        groups: &[usize],
    ) -> Result<Within, Error> {
        Ok(Within {
            gaussians: Gaussians::fit(self.project(points).batch(), weights, groups)?,
            subspace: self,
        })
    }
}

/// Gaussians within a subspace, and the inputs' own distribution across it.
pub(super) struct Within {
    subspace: Subspace,
    gaussians: Gaussians,
}

impl Proposal for Within {
    fn dim(&self) -> usize {
        self.subspace.0.dim()
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        let mut inner = Points::zeros(self.gaussians.dim(), points.len());
        self.gaussians.sample(rng, &mut inner)?;
        fill_standard_normal(rng, points.as_flat_mut());
        for (point, coordinates) in points.iter_mut().zip(inner.iter()) {
            for (direction, coordinate) in self.subspace.0.iter().zip(coordinates) {
                add_scaled(point, coordinate - dot(point, direction), direction);
            }
        }
        Ok(())
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error> {
        let inner = self.subspace.project(points);
        self.gaussians.log_density(inner.batch(), out)?;
        for ((density, point), coordinates) in out.iter_mut().zip(points.iter()).zip(inner.iter()) {
            *density += normal::log_density(point) - normal::log_density(coordinates);
        }
        Ok(())
    }
}
