//! A mixture that follows the boundary of a failure region.

mod dense;
mod density;
mod edge;
mod modes;
mod refit;
mod sheet;
mod subspace;

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Error, Points};

use dense::{normalise, principal_axes};
use refit::{Evidence, effective_size, thinned};
use sheet::{MAX_ACROSS, Sheet};
use subspace::Subspace;

const MAX_SHEETS: usize = 200;
/// Normals with a larger cosine belong to one sheet.
const SAME_SHEET: f64 = 0.8;
/// Sheets whose centres come closer than this are merged.
const SAME_CENTRE: f64 = 0.8;
/// A region with less than this part of the probability gets no sheet.
const NEGLIGIBLE: f64 = 1e-4;

/// A proposal for the standard normal density restricted to a failure region {g <= 0}.
///
/// It differs from N(0, I) only along the directions that gradients of g reveal and in the distance
/// from their span, so fitting it is no harder in 10,000 dimensions than in ten. Each component is
/// the normal tail beyond a quadratic edge. Wide Gaussian twins and a shell around the origin keep
/// at least a sixth of the mass, which bounds the weights where an edge is wrong.
///
/// The density is exact whatever the fit, so importance sampling with it is unbiased.
///
/// ```
/// use mixture_fit::BoundaryMixture;
/// use mixture_fit::lsf_core::{Batch, Points, Proposal, stream};
///
/// let (point, normal) = (Batch::single(&[4.0, 0.0]), Batch::single(&[1.0, 0.0]));
/// let mut mixture = BoundaryMixture::new(2)?;
/// mixture.fit_directions(point, normal)?;
/// mixture.add_regions(point, normal)?;
///
/// let mut draws = Points::zeros(2, 100);
/// mixture.sample(&mut stream(1, 0), &mut draws)?;
/// assert!(draws.iter().filter(|x| x[0] > 4.0).count() > 20);
/// # Ok::<(), mixture_fit::lsf_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BoundaryMixture {
    subspace: Subspace,
    sheets: Vec<Sheet>,
    /// The probability of drawing from each sheet or its twin, given that the shell is not drawn.
    allocation: Vec<f64>,
    wide_share: f64,
    shell_share: f64,
    /// The shell's squared radius is chi-squared with this many more degrees of freedom than N(0, I)'s.
    shell_excess: f64,
}

impl BoundaryMixture {
    /// A mixture that knows no region yet, and is the standard normal density.
    pub fn new(dim: usize) -> Result<Self, Error> {
        if dim == 0 {
            return Err(Error::setting("the dimension", dim, "at least 1"));
        }
        Ok(Self {
            subspace: Subspace::new(dim),
            sheets: Vec::new(),
            allocation: Vec::new(),
            wide_share: 0.5,
            shell_share: 1.0,
            shell_excess: 0.0,
        })
    }

    /// The number of components, not counting twins and the shell. It is at most 200.
    pub fn components(&self) -> usize {
        self.sheets.len()
    }

    /// The number of coordinates in which the mixture can differ from N(0, I).
    pub fn reduced_dim(&self) -> usize {
        self.subspace.reduced_dim()
    }

    /// How far the region bends towards the origin: the variance that its components have in excess
    /// of 1, summed over directions. Such a region has arms where rare, large weights hide.
    pub fn concavity(&self) -> f64 {
        let excess = |spread: &f64| (spread * spread - 1.0).max(0.0);
        let of = |sheet: &Sheet| sheet.share * sheet.spread.iter().map(excess).sum::<f64>();
        self.sheets.iter().map(of).sum()
    }

    /// Chooses the coordinates from `normals`, the directions in which g falls at `points`.
    /// Normals that are zero or not finite are left out.
    pub fn fit_directions(&mut self, points: Batch<'_>, normals: Batch<'_>) -> Result<(), Error> {
        let (points, normals) = self.unit_normals(points, normals)?;
        let most = MAX_ACROSS - 1 + self.sheets.len().max(1);
        let old = std::mem::replace(&mut self.subspace, Subspace::fit(&points, &normals, most));
        for sheet in &mut self.sheets {
            let mut hints = Points::zeros(self.subspace.reduced_dim(), 0);
            for across in sheet.across.iter() {
                hints.push(&self.subspace.carry_over(&old, across));
            }
            // A direction that has left the subspace takes its spread with it.
            let kept = |(hint, spread): (&[f64], &f64)| spread.powf(dot(hint, hint).powi(2));
            let spread: Vec<f64> = hints.iter().zip(&sheet.spread).map(kept).collect();
            sheet.set_frame(self.subspace.carry_over(&old, &sheet.axis), &hints, &spread);
        }
        Ok(())
    }

    /// Adds components for boundary `points` whose inward `normals` no component has yet, and
    /// returns how many. Call [`fit_directions`](Self::fit_directions) with those normals first.
    pub fn add_regions(&mut self, points: Batch<'_>, normals: Batch<'_>) -> Result<usize, Error> {
        let (points, normals) = self.unit_normals(points, normals)?;
        let mut planes: Vec<Plane> = Vec::new();
        for (point, normal) in points.iter().zip(normals.iter()) {
            let mut normal = self.subspace.reduced_direction(point, normal);
            let point = self.subspace.reduced(point);
            if !normalise(&mut normal) {
                continue;
            }
            // At a corner, a ridge or a jump, the tangent plane passes nearer than the region does.
            let (distance, height) = (norm(&point), dot(&normal, &point).max(0.0));
            if distance > 2.0 && distance.powi(2) > 1.35 * height.powi(2) + 0.1 * point.len() as f64
            {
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
            // The points lie a little inside the region.
            let height = dot(&axis, &centre) - 0.15;
            self.add_sheet(Sheet::new(
                axis,
                height,
                &principal_axes(&normals, 1e-3, MAX_ACROSS),
            ));
        }
        Ok(self.sheets.len() - before)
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

    /// Refits to evaluated points. `weights` are importance weights of any scale, zero for safe points.
    pub fn refit(
        &mut self,
        points: Batch<'_>,
        values: &[f64],
        weights: &[f64],
    ) -> Result<(), Error> {
        Error::check_length("the list of values", points.len(), values.len())?;
        let (reduced, weights) = self.weighted(points, weights)?;
        if self.sheets.is_empty() {
            return Ok(());
        }
        let nearness = self.nearness(&reduced);
        let responsibility = self.responsibility(&reduced, &weights);
        for (index, sheet) in self.sheets.iter_mut().enumerate() {
            let weights: Vec<f64> = responsibility.iter().map(|row| row[index]).collect();
            sheet.share = weights.iter().sum();
            sheet.refit(&Evidence {
                points: &reduced,
                values,
                belonging: nearness.iter().map(|row| row[index]).collect(),
                weights,
            });
        }
        self.merge_duplicates();
        self.allocate();
        self.calibrate(&reduced, &weights);
        self.choose_defence(&reduced, &weights);
        Ok(())
    }

    /// Lets the failures seen correct each edge in turn, given all other components.
    fn calibrate(&mut self, reduced: &Points, weights: &[f64]) {
        let [sharp, ..] = density::masses(self.wide_share, self.shell_share);
        let mut failures: Vec<(f64, &[f64], f64)> = thinned(weights, 150 + 10 * self.sheets.len())
            .map(|(index, weight)| {
                (
                    weight,
                    reduced.point(index),
                    self.log_ratio(reduced.point(index)),
                )
            })
            .collect();
        // A few failures always look as if they had a sharp edge, so they may not move it outwards.
        let size = effective_size(weights);
        for (sheet, mass) in self.sheets.iter_mut().zip(&self.allocation) {
            let log_mass = (sharp * mass).ln();
            let own =
                |sheet: &Sheet, point: &[f64]| log_mass + sheet.log_ratios(&sheet.local(point))[0];
            for (_, point, rest) in &mut failures {
                *rest += (-(own(sheet, point) - *rest).exp())
                    .max(-1.0 + 1e-9)
                    .ln_1p();
            }
            sheet.calibrate(&failures, log_mass, size * sheet.share > 15.0);
            for (_, point, rest) in &mut failures {
                *rest = density::log_sum([*rest, own(sheet, point)]);
            }
        }
    }

    /// The failing point that adds most to the variance, if the mixture explains it badly.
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

    /// Adds a component that faces a failing point from the origin, unless one is centred near it.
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

    /// Whether the mixture has far less density at the mirror image of a point than at the point.
    pub fn neglects_mirror_image(&self, point: &[f64]) -> bool {
        let reduced = self.subspace.reduced(point);
        self.log_ratio(&self.subspace.mirrored(&reduced)) < self.log_ratio(&reduced) - 2.5
    }

    /// Copies the component nearest to a point to the other side of the origin.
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

    /// Whether some component has about this inward `normal`, taken at `point`.
    pub fn faces(&self, point: &[f64], normal: &[f64]) -> bool {
        let mut normal = self.subspace.reduced_direction(point, normal);
        !normalise(&mut normal)
            || self
                .sheets
                .iter()
                .any(|sheet| dot(&sheet.axis, &normal) > SAME_SHEET)
    }

    /// Whether a point lies beyond, or nearly at, the tangent plane of some component.
    pub fn covers(&self, point: &[f64]) -> bool {
        let reduced = self.subspace.reduced(point);
        self.sheets.iter().any(|sheet| is_beyond(sheet, &reduced))
    }

    /// Moves a point back from each tangent plane that [`covers`](Self::covers) it.
    pub fn retreat(&self, point: &mut [f64]) {
        let mut reduced = self.subspace.reduced(point);
        let mut shift = vec![0.0; reduced.len()];
        for sheet in &self.sheets {
            if is_beyond(sheet, &reduced) {
                let along = dot(&reduced, &sheet.axis) - 0.7 * sheet.reach;
                add_scaled(&mut reduced, -along, &sheet.axis);
                add_scaled(&mut shift, -along, &sheet.axis);
            }
        }
        add_scaled(point, 1.0, &self.subspace.expand(&shift));
    }

    /// Multiplies by `factor` the part of a point that lies along the mixture's directions.
    pub fn contract(&self, point: &mut [f64], factor: f64) {
        let within = self.subspace.expand(&self.subspace.reduced(point));
        add_scaled(point, factor - 1.0, &within);
    }

    fn unit_normals(
        &self,
        points: Batch<'_>,
        normals: Batch<'_>,
    ) -> Result<(Points, Points), Error> {
        let dim = self.subspace.dim();
        Error::check_length("a point", dim, points.dim())?;
        Error::check_length("a normal", dim, normals.dim())?;
        Error::check_length("the list of normals", points.len(), normals.len())?;
        let mut kept = (Points::zeros(dim, 0), Points::zeros(dim, 0));
        for (point, normal) in points.iter().zip(normals.iter()) {
            let mut normal = normal.to_vec();
            if normalise(&mut normal) && norm(point).is_finite() {
                kept.0.push(point);
                kept.1.push(&normal);
            }
        }
        Ok(kept)
    }

    /// The points in reduced coordinates, and weights that sum to 1 unless all are zero.
    fn weighted(&self, points: Batch<'_>, weights: &[f64]) -> Result<(Points, Vec<f64>), Error> {
        points.check(self.subspace.dim(), weights, None)?;
        let mut reduced = Points::zeros(self.reduced_dim(), points.len());
        for (index, (point, out)) in points.iter().zip(reduced.iter_mut()).enumerate() {
            self.subspace.reduce(point, out);
            if !(weights[index] >= 0.0 && (weights[index] + norm(out)).is_finite()) {
                return Err(crate::Error::NotFinite { index }.into());
            }
        }
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        Ok((
            reduced,
            weights.iter().map(|weight| weight / total).collect(),
        ))
    }

    /// For each point, how far it lies with each sheet rather than with the others.
    fn nearness(&self, reduced: &Points) -> Points {
        let mut table = Points::zeros(self.sheets.len(), reduced.len());
        for (point, row) in reduced.iter().zip(table.iter_mut()) {
            for (entry, sheet) in row.iter_mut().zip(&self.sheets) {
                *entry = 2.0 * sheet.log_wide_ratio(&sheet.local(point));
            }
            density::softmax(row);
        }
        table
    }

    /// Each point's weight, shared among the sheets as in the E step of EM.
    fn responsibility(&self, reduced: &Points, weights: &[f64]) -> Points {
        let mut table = Points::zeros(self.sheets.len(), reduced.len());
        let rows = reduced.iter().zip(table.iter_mut()).zip(weights);
        for ((point, row), weight) in rows.filter(|(_, weight)| **weight > 0.0) {
            for ((entry, sheet), mass) in row.iter_mut().zip(&self.sheets).zip(&self.allocation) {
                let [sharp, wide] = sheet.log_ratios(&sheet.local(point));
                *entry = mass.ln() + density::log_sum([sharp + 1.0, wide]);
            }
            density::softmax(row);
            // A sheet without failures of its own must not be drawn to those of the others.
            let least = 0.05 * row.iter().copied().fold(0.0, f64::max);
            row.iter_mut()
                .filter(|entry| **entry < least)
                .for_each(|entry| *entry = 0.0);
            let scale = weight / row.iter().sum::<f64>();
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
        table
    }

    fn merge_duplicates(&mut self) {
        self.sheets.sort_by(|a, b| b.share.total_cmp(&a.share));
        let mut kept: Vec<Sheet> = Vec::new();
        for sheet in self.sheets.drain(..) {
            let limit = SAME_CENTRE * (1.0 + sheet.spread.len() as f64 / 4.0).sqrt();
            let twin = (kept.iter_mut()).find(|other| {
                other
                    .distance(&sheet.centre())
                    .min(sheet.distance(&other.centre()))
                    < limit
            });
            match twin {
                Some(other) => other.share += sheet.share,
                None => kept.push(sheet),
            }
        }
        self.sheets = kept;
    }

    /// A rough ln p: by the sheet that has caught most, or before that by all predictions.
    fn log_probability(&self) -> f64 {
        match self
            .sheets
            .iter()
            .max_by(|a, b| a.share.total_cmp(&b.share))
        {
            Some(leader) if leader.share > 0.0 => leader.log_mass - leader.share.ln(),
            _ => density::log_sum(self.sheets.iter().map(|sheet| sheet.log_mass)),
        }
    }

    /// Shares out the samples: by what a sheet's edge predicts at first, then by what was seen.
    fn allocate(&mut self) {
        let log_probability = self.log_probability();
        let equal = 1.0 / self.sheets.len() as f64;
        let claim = |sheet: &Sheet| {
            let predicted = (sheet.log_mass - log_probability).exp().min(1.0);
            let trust = sheet.support / (sheet.support + 20.0);
            // A sheet that has not yet caught a failure may only be narrow, so it is given time.
            let least = predicted.min(equal) * 0.8f64.powi(sheet.refits).max(0.2);
            // A small sheet gets more than its share, so that a wrong share is soon put right.
            (predicted + trust * (sheet.share - predicted))
                .max(least)
                .max(1e-3)
                .powf(0.75)
        };
        self.allocation = self.sheets.iter().map(claim).collect();
        let total: f64 = self.allocation.iter().sum();
        self.allocation.iter_mut().for_each(|mass| *mass /= total);
        let square = |(sheet, mass): (&Sheet, &f64)| mass * sheet.reach.powi(2);
        self.shell_excess = self.sheets.iter().zip(&self.allocation).map(square).sum();
    }

    /// Gives the twins and the shell more mass where the failures seen show that it pays.
    fn choose_defence(&mut self, reduced: &Points, weights: &[f64]) {
        let parts: Vec<(f64, [f64; 3])> = thinned(weights, 200)
            .map(|(index, weight)| (weight, self.log_parts(reduced.point(index)).map(f64::exp)))
            .collect();
        let size = effective_size(weights);
        let least_wide = WIDE_SHARES[0] + 0.3 / (1.0 + size / 10.0) + 0.1 / (1.0 + size / 150.0);
        let mut best = f64::INFINITY;
        // In few dimensions the shell finds what a blurred edge leaves out.
        let irregular = self.reduced_dim() <= 3
            && self
                .sheets
                .iter()
                .any(|sheet| sheet.blur > 0.3 && sheet.share > 0.05);
        let least_shell = if irregular && self.shell_excess < 12.0 {
            0.2
        } else {
            0.0
        };
        for shell in SHELL_SHARES
            .map(|shell| shell.max(least_shell))
            .into_iter()
            .take(if size > 5.0 { 3 } else { 1 })
        {
            for wide in WIDE_SHARES.map(|wide| wide.max(least_wide)) {
                let masses = density::masses(wide, shell);
                let moment: f64 = parts.iter().map(|(w, parts)| w / dot(parts, &masses)).sum();
                if moment < best {
                    (best, self.wide_share, self.shell_share) = (moment, wide, shell);
                }
            }
        }
    }
}

/// A tangent plane of the region, in reduced coordinates.
#[derive(Clone)]
struct Plane {
    height: f64,
    normal: Vec<f64>,
    point: Vec<f64>,
}

const WIDE_SHARES: [f64; 4] = [0.12, 0.4, 0.65, 0.9];
const SHELL_SHARES: [f64; 3] = [0.06, 0.25, 0.6];

fn is_beyond(sheet: &Sheet, reduced: &[f64]) -> bool {
    dot(reduced, &sheet.axis) > 0.85 * sheet.reach
}
