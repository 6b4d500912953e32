//! Adding components.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Error, Points};

use super::balance::SHELL_SHARES;
use super::sheet::{MAX_ACROSS, Sheet};
use super::{BoundaryMixture, SAME_CENTRE, SAME_SHEET};
use crate::dense::{normalise, principal_axes};

const MAX_SHEETS: usize = 200;
/// A region with less than this part of the probability gets no sheet.
const NEGLIGIBLE: f64 = 1e-4;
/// A tangent plane of the region, in reduced coordinates.
#[derive(Clone)]
struct Plane {
    height: f64,
    normal: Vec<f64>,
    point: Vec<f64>,
}

impl BoundaryMixture {
    /// Adds components for boundary `points` whose inward `normals` no component has yet, and
    /// returns how many. Call [`fit_directions`](Self::fit_directions) with those normals first.
    ///
    /// # Errors
    /// If `points` or `normals` has the wrong dimension, or they differ in number.
    pub fn add_regions(&mut self, points: Batch<'_>, normals: Batch<'_>) -> Result<usize, Error> {
        let (points, normals) = self.unit_normals(points, normals)?;
        for (point, normal) in points.iter().zip(normals.iter()) {
            if let Some(wider) = self.subspace.widened_for(point, normal) {
                self.move_to(wider);
            }
        }
        let mut planes: Vec<Plane> = Vec::new();
        for (point, normal) in points.iter().zip(normals.iter()) {
            let mut normal = self.subspace.reduced_direction(point, normal);
            let point = self.subspace.reduced(point);
            if !normalise(&mut normal) {
                continue;
            }
            // At a corner, a ridge or a jump, the tangent plane passes nearer than the region does.
            let (distance, height) = (norm(&point), dot(&normal, &point).max(0.0));
            let aside = distance.powi(2) > 1.35 * height.powi(2) + 0.1 * point.len() as f64;
            // Where a radius is needed, the axes are partly noise, and so is the point's direction.
            if aside && distance > 2.0 && !self.subspace.is_radial() {
                normal = point.iter().map(|x| x / distance).collect();
            }
            planes.push(Plane {
                height: dot(&normal, &point),
                normal,
                point,
            });
        }
        planes.sort_by(|a, b| a.height.total_cmp(&b.height));

        let before = self.sheets.len();
        while let Some(leader) = planes.first().cloned() {
            let alike = |axis: &[f64]| dot(axis, &leader.normal) > SAME_SHEET;
            let group: Vec<Plane> = planes
                .extract_if(.., |plane| alike(&plane.normal))
                .collect();
            let known = |sheet: &Sheet| alike(&sheet.axis) && sheet.reach < leader.height + 1.0;
            if self.sheets.iter().any(known) {
                continue;
            }
            let dim = self.reduced_dim();
            let (mut normals, mut axis, mut centre) =
                (Points::zeros(dim, 0), vec![0.0; dim], vec![0.0; dim]);
            let near: Vec<&Plane> = group
                .iter()
                .filter(|plane| plane.height < leader.height + 1.0)
                .collect();
            for plane in &near {
                normals.push(&plane.normal);
                add_scaled(&mut axis, 1.0, &plane.normal);
                add_scaled(&mut centre, 1.0 / near.len() as f64, &plane.point);
            }
            normalise(&mut axis);
            // The points lie a little inside the region. One that overshot must not suggest that
            // failure is the rule.
            let height = (dot(&axis, &centre) - 0.15).max(0.5);
            self.add_sheet(Sheet::new(
                axis,
                height,
                &principal_axes(&normals, 1e-3, MAX_ACROSS),
            ));
        }
        Ok(self.sheets.len() - before)
    }

    /// Adds a component that faces a failing point from the origin, unless one is centred near it.
    ///
    /// # Errors
    /// If `point` has the wrong length.
    #[doc(hidden)]
    pub fn add_region_at(&mut self, point: &[f64]) -> Result<bool, Error> {
        Error::check_length("a point", self.subspace.dim(), point.len())?;
        let mut axis = self.subspace.reduced(point);
        let apart = |sheet: &Sheet| sheet.distance(&axis) > 1.3 * SAME_CENTRE;
        let (before, distance) = (self.sheets.len(), norm(&axis));
        if self.sheets.iter().all(apart) && normalise(&mut axis) {
            let no_hints = Points::zeros(axis.len(), 0);
            self.add_sheet(Sheet::new(axis, distance - 0.3, &no_hints));
        }
        Ok(self.sheets.len() > before)
    }

    /// Copies the component nearest to a point to the other side of the origin.
    #[doc(hidden)]
    pub fn add_mirror_image(&mut self, point: &[f64]) {
        let reduced = self.subspace.reduced(point);
        let nearest = self
            .sheets
            .iter()
            .min_by(|a, b| a.distance(&reduced).total_cmp(&b.distance(&reduced)));
        if let Some(mut sheet) = nearest.cloned() {
            sheet.axis = self.subspace.mirrored(&sheet.axis);
            for across in sheet.across.iter_mut() {
                across.copy_from_slice(&self.subspace.mirrored(across));
            }
            self.sheets
                .retain(|other| other.share > 0.0 || dot(&other.axis, &sheet.axis) < SAME_SHEET);
            self.add_sheet(sheet);
            self.allocate();
        }
    }

    fn add_sheet(&mut self, mut sheet: Sheet) {
        if self.sheets.len() == MAX_SHEETS
            || sheet.log_mass < self.log_probability() + NEGLIGIBLE.ln()
        {
            return;
        }
        (sheet.share, sheet.support, sheet.refits) = (0.0, 0.0, 0);
        if self.sheets.is_empty() {
            self.shell_share = SHELL_SHARES[0];
        }
        self.sheets.push(sheet);
        self.allocate();
    }
}
