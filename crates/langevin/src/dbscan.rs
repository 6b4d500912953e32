//! Density-based clustering of the particles.

use linfa::ParamGuard;
use linfa::traits::Transformer;
use linfa_nn::{LinearSearch, distance::L2Dist};
use lsf_core::Batch;
use ndarray::ArrayView2;

use crate::preconditioner::mean;
use crate::{Clusters, Error};

/// DBSCAN: a particle with `min_points` particles closer than `radius`, itself included, is in one
/// cluster with them. The cost is O(d M^2).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dbscan {
    radius: f64,
    min_points: usize,
}

impl Dbscan {
    /// DBSCAN with these settings.
    ///
    /// # Errors
    /// Unless `radius` is positive and finite, and `min_points` at least 2.
    pub fn new(radius: f64, min_points: usize) -> Result<Self, Error> {
        Error::check_positive("radius", radius)?;
        Error::require(min_points >= 2, "min_points", min_points, "at least 2")?;
        Ok(Self { radius, min_points })
    }

    /// Clusters the particles.
    ///
    /// # Errors
    /// If a particle is not finite.
    pub fn cluster(&self, particles: Batch<'_>) -> Result<Clusters, Error> {
        Error::check_finite("particle", particles)?;
        let count = particles.len();
        if count < self.min_points {
            return Ok(Clusters::singletons(count));
        }
        if self.all_are_neighbours(particles) {
            return Ok(Clusters::from_labels(std::iter::repeat_n(Some(0), count)));
        }
        let rows = ArrayView2::from_shape((count, particles.dim()), particles.as_flat())
            .expect("a batch holds whole points");
        let labels = linfa_clustering::Dbscan::params_with(self.min_points, L2Dist, LinearSearch)
            .tolerance(self.radius)
            .check()
            .expect("`new` makes the same checks")
            .transform(&rows);
        Ok(Clusters::from_labels(labels))
    }

    /// A test in O(d M) that settles the usual case in high dimension.
    fn all_are_neighbours(&self, particles: Batch<'_>) -> bool {
        let centre = mean(particles);
        particles.iter().all(|particle| {
            let offsets = particle.iter().zip(&centre).map(|(x, y)| (x - y).powi(2));
            2.0 * offsets.sum::<f64>().sqrt() < self.radius
        })
    }
}
