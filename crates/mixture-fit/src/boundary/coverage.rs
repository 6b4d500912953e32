//! What a mixture covers and what it neglects: the questions that steer a search.
//!
//! Hidden methods, here and elsewhere, serve the `adaptive-is` crate of the same version alone and may change.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Error};

use super::refit::thinned;
use super::sheet::Sheet;
use super::{BoundaryMixture, SAME_SHEET};
use crate::dense::normalise;

fn is_beyond(sheet: &Sheet, reduced: &[f64]) -> bool {
    dot(reduced, &sheet.axis) > 0.85 * sheet.reach
}

impl BoundaryMixture {
    /// The failing point that adds most to the variance, if the mixture explains it badly.
    ///
    /// # Errors
    /// If a length or the dimension is wrong, a point or a weight is not finite, or a weight is
    /// negative.
    #[doc(hidden)]
    pub fn worst_explained(
        &self,
        points: Batch<'_>,
        weights: &[f64],
    ) -> Result<Option<usize>, Error> {
        let (reduced, weights) = self.weighted(points, weights)?;
        let log_weight = |(index, weight)| (index, weight, -self.log_ratio(reduced.point(index)));
        let failures: Vec<(usize, f64, f64)> = thinned(&weights, 300).map(log_weight).collect();
        // Under the restricted density the mean of 1 / w is at most 1 / p.
        let inverse: f64 = failures
            .iter()
            .map(|(_, weight, log)| weight * (-log).exp())
            .sum();
        let terms = failures.iter().map(|&(index, weight, log)| {
            let relative = log.exp() * inverse;
            (index, relative, weight * relative)
        });
        let total: f64 = terms.clone().map(|term| term.2).sum();
        let worst = terms.max_by(|a, b| a.2.total_cmp(&b.2));
        let stands_out = |term: &(usize, f64, f64)| term.1 > 4.0 && term.2 > 0.07 * total;
        Ok(worst.filter(stands_out).map(|term| term.0))
    }

    /// Whether the mixture has far less density at the mirror image of a point than at the point.
    #[doc(hidden)]
    pub fn neglects_mirror_image(&self, point: &[f64]) -> bool {
        let reduced = self.subspace.reduced(point);
        self.log_ratio(&self.subspace.mirrored(&reduced)) < self.log_ratio(&reduced) - 2.5
    }

    /// Whether some component has about this inward `normal`, taken at `point`.
    #[doc(hidden)]
    pub fn faces(&self, point: &[f64], normal: &[f64]) -> bool {
        let mut normal = self.subspace.reduced_direction(point, normal);
        !normalise(&mut normal)
            || self
                .sheets
                .iter()
                .any(|sheet| dot(&sheet.axis, &normal) > SAME_SHEET)
    }

    /// Whether a point lies beyond, or nearly at, the tangent plane of some component.
    #[doc(hidden)]
    pub fn covers(&self, point: &[f64]) -> bool {
        let reduced = self.subspace.reduced(point);
        self.sheets.iter().any(|sheet| is_beyond(sheet, &reduced))
    }

    /// How far a point lies short of the nearest tangent plane.
    #[doc(hidden)]
    pub fn gap(&self, point: &[f64]) -> f64 {
        let reduced = self.subspace.reduced(point);
        let gap = |sheet: &Sheet| sheet.edge.height - dot(&reduced, &sheet.axis);
        self.sheets.iter().map(gap).fold(f64::INFINITY, f64::min)
    }

    /// Moves a point back from each tangent plane that [`covers`](Self::covers) it, to that
    /// `fraction` of its distance from the origin.
    #[doc(hidden)]
    pub fn retreat(&self, point: &mut [f64], fraction: f64) {
        let mut reduced = self.subspace.reduced(point);
        let mut shift = vec![0.0; reduced.len()];
        for sheet in &self.sheets {
            if is_beyond(sheet, &reduced) {
                let along = dot(&reduced, &sheet.axis) - fraction * sheet.reach;
                add_scaled(&mut reduced, -along, &sheet.axis);
                add_scaled(&mut shift, -along, &sheet.axis);
            }
        }
        add_scaled(point, 1.0, &self.subspace.expand(&shift));
    }

    /// Multiplies by `factor` the part of a point that lies along the mixture's directions.
    #[doc(hidden)]
    pub fn contract(&self, point: &mut [f64], factor: f64) {
        let within = self.subspace.expand(&self.subspace.reduced(point));
        add_scaled(point, factor - 1.0, &within);
    }
}
