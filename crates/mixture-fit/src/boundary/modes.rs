//! From components to the failure modes that a user is shown.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Error, Mode};

use super::BoundaryMixture;

/// Sheets whose axes have a larger cosine are parts of one mode.
const SAME_MODE: f64 = 0.8;
const LEAST_SHARE: f64 = 0.002;

impl BoundaryMixture {
    /// The failure modes among weighted points. A mode's point is the centre of its edge, or a
    /// typical failing point where the distance from the origin matters more than the direction.
    ///
    /// # Errors
    /// If a length or the dimension is wrong, a point or a weight is not finite, or a weight is
    /// negative.
    pub fn modes(&self, points: Batch<'_>, weights: &[f64]) -> Result<Vec<Mode>, Error> {
        let (reduced, weights) = self.weighted(points, weights)?;

        if self.sheets.is_empty() {
            return Ok(undivided(points, &weights).into_iter().collect());
        }
        let mut shares = vec![0.0; self.sheets.len()];
        for row in self.responsibility(&reduced, &weights).iter() {
            add_scaled(&mut shares, 1.0, row);
        }
        let mut order: Vec<usize> = (0..shares.len()).collect();
        order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));

        let mut modes = Vec::new();
        while let Some(&leader) = order.first() {
            let sheet = &self.sheets[leader];
            let alike =
                |&mut other: &mut usize| dot(&self.sheets[other].axis, &sheet.axis) > SAME_MODE;
            let share: f64 = order
                .extract_if(.., alike)
                .map(|member| shares[member])
                .sum();
            if share < LEAST_SHARE {
                continue;
            }
            let height = sheet.edge.height.min(sheet.reach);
            let mut point: Vec<f64> = sheet.axis.iter().map(|x| x * height).collect();
            if self.subspace.radial_part(&sheet.axis).abs() < 0.3 {
                point = self.subspace.expand(&point);
            } else {
                let distance = |index: usize| {
                    let other = reduced.point(index);
                    dot(other, other) - 2.0 * dot(other, &point)
                };
                let failing = (0..weights.len()).filter(|&index| weights[index] > 0.0);
                let nearest = failing.min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
                point = points.point(nearest.unwrap_or(0)).to_vec();
            }
            modes.push(Mode::new(
                share,
                point,
                self.subspace.influence(&sheet.axis),
            ));
        }
        let total: f64 = modes.iter().map(|mode| mode.share).sum();
        modes.iter_mut().for_each(|mode| mode.share /= total);
        Ok(modes)
    }
}

/// All failures as one mode, shown by the failing point nearest to their mean.
fn undivided(points: Batch<'_>, weights: &[f64]) -> Option<Mode> {
    let failing = || {
        points
            .iter()
            .zip(weights)
            .filter(|(_, weight)| **weight > 0.0)
    };
    let mut mean = vec![0.0; points.dim()];
    failing().for_each(|(point, &weight)| add_scaled(&mut mean, weight, point));
    let distance = |point: &[f64]| dot(point, point) - 2.0 * dot(point, &mean);
    let (point, _) = failing().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)))?;
    Some(Mode::new(1.0, point.to_vec(), mean))
}
