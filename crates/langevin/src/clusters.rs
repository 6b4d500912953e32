//! Groups of particles that share one gradient.

use std::collections::HashMap;

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Points};

use crate::Error;

/// A partition of an ensemble. An outlier is a cluster of one.
///
/// Evaluate the gradient at the [`means`](Self::means), then [`share`](Self::share) it out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clusters {
    labels: Vec<usize>,
    sizes: Vec<usize>,
}

impl Clusters {
    /// Particles with the same label form a cluster; one without a label is alone.
    pub fn from_labels(labels: impl IntoIterator<Item = Option<usize>>) -> Self {
        let mut numbers = HashMap::new();
        let mut sizes = Vec::new();
        let number = |label: Option<usize>| {
            let next = sizes.len();
            let number = label.map_or(next, |label| *numbers.entry(label).or_insert(next));
            sizes.resize(next.max(number + 1), 0);
            sizes[number] += 1;
            number
        };
        let labels = labels.into_iter().map(number).collect();
        Self { labels, sizes }
    }

    /// `count` particles, each alone.
    pub fn singletons(count: usize) -> Self {
        Self::from_labels(std::iter::repeat_n(None, count))
    }

    /// The cluster of each particle. Clusters count from 0 in the order of their first members.
    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    /// The number of particles in each cluster.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    /// The mean particle of each cluster.
    ///
    /// # Errors
    /// Unless there is one particle for each label.
    pub fn means(&self, particles: Batch<'_>) -> Result<Points, Error> {
        Error::check_shape(
            "the number of particles",
            self.labels.len(),
            particles.len(),
        )?;
        let mut means = Points::zeros(particles.dim(), self.sizes.len());
        for (particle, &label) in particles.iter().zip(&self.labels) {
            let weight = (self.sizes[label] as f64).recip();
            add_scaled(means.point_mut(label), weight, particle);
        }
        Ok(means)
    }

    /// Gives each particle the gradient of its cluster.
    ///
    /// # Errors
    /// Unless there is one gradient for each cluster.
    pub fn share(&self, gradients: Batch<'_>) -> Result<Points, Error> {
        Error::check_shape("the number of gradients", self.sizes.len(), gradients.len())?;
        let mut shared = Points::zeros(gradients.dim(), self.labels.len());
        for (slot, &label) in shared.iter_mut().zip(&self.labels) {
            slot.copy_from_slice(gradients.point(label));
        }
        Ok(shared)
    }

    /// Splits the clusters so that particles which are heading different ways do not share.
    ///
    /// In turn, each particle joins the part of its cluster whose mean direction is closest to its
    /// own gradient, or starts a new part if no cosine reaches `min_cosine`. A particle whose
    /// gradient is zero has no heading, and goes with the part whose summed heading is longest.
    ///
    /// # Errors
    /// Unless `min_cosine` is from -1 to 1 and each particle has a finite gradient.
    pub fn split_by_direction(&self, gradients: Batch<'_>, min_cosine: f64) -> Result<Self, Error> {
        let in_range = (-1.0..=1.0).contains(&min_cosine);
        Error::require(in_range, "min_cosine", min_cosine, "from -1 to 1")?;
        Error::check_shape(
            "the number of gradients",
            self.labels.len(),
            gradients.len(),
        )?;
        Error::check_finite("gradient", gradients)?;

        // For each cluster, the number and the summed unit gradients of each of its parts.
        let mut parts: Vec<Vec<(usize, Vec<f64>)>> = vec![Vec::new(); self.sizes.len()];
        let assign = |(index, gradient): (usize, &[f64])| {
            let length = norm(gradient);
            if length == 0.0 {
                return None;
            }
            let unit: Vec<f64> = gradient.iter().map(|slope| slope / length).collect();
            let parts = &mut parts[self.labels[index]];
            let closest = (parts.iter_mut())
                .map(|part| (dot(&part.1, &unit) / norm(&part.1), part))
                .filter(|(cosine, _)| *cosine >= min_cosine)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            if let Some((_, (number, heading))) = closest {
                add_scaled(heading, 1.0, &unit);
                return Some(*number);
            }
            parts.push((index, unit));
            Some(index)
        };
        let numbers: Vec<_> = gradients.iter().enumerate().map(assign).collect();
        let main_part = |cluster: usize| {
            let longest = (parts[cluster].iter()).max_by(|a, b| norm(&a.1).total_cmp(&norm(&b.1)));
            longest.map_or(self.labels.len() + cluster, |(number, _)| *number)
        };
        let labels = (numbers.into_iter().zip(&self.labels))
            .map(|(number, &cluster)| Some(number.unwrap_or_else(|| main_part(cluster))));
        Ok(Self::from_labels(labels))
    }
}
