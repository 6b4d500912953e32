//! A mixture that follows the boundary of a failure region.

mod balance;
mod coverage;
mod density;
mod edge;
mod modes;
mod refit;
mod regions;
mod sheet;
mod subspace;

use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points};

use crate::dense::normalise;
use density::Shell;
use sheet::{MAX_ACROSS, Sheet};
use subspace::Subspace;

/// Normals with a larger cosine belong to one sheet.
const SAME_SHEET: f64 = 0.8;
/// Sheets whose centres come closer than this are merged.
const SAME_CENTRE: f64 = 0.8;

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
    shell: Shell,
}

impl BoundaryMixture {
    /// A mixture that knows no region yet, and is the standard normal density.
    ///
    /// # Errors
    /// If `dim` is zero.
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
            shell: Shell::default(),
        })
    }

    /// The number of components, not counting twins and the shell. It is at most 200.
    pub fn component_count(&self) -> usize {
        self.sheets.len()
    }

    /// The number of coordinates in which the mixture can differ from N(0, I).
    pub fn reduced_dim(&self) -> usize {
        self.subspace.reduced_dim()
    }

    /// How much room the region has for rare, large weights: zero for a half-space. It grows where
    /// the boundary bends towards the origin, and where no edge fits it well.
    #[doc(hidden)]
    pub fn irregularity(&self) -> f64 {
        let excess = |spread: &f64| (spread * spread - 1.0).max(0.0);
        let of = |sheet: &Sheet| {
            let misfit = ((sheet.blur - 0.1).max(0.0) * sheet.reach.max(3.0)).powi(2);
            sheet.share * (sheet.spread.iter().map(excess).sum::<f64>() + 6.0 * misfit)
        };
        self.sheets.iter().map(of).sum()
    }

    /// Chooses the coordinates from `normals`, the directions in which g falls at `points`.
    /// Normals that are zero or not finite are left out.
    ///
    /// # Errors
    /// If `points` or `normals` has the wrong dimension, or they differ in number.
    pub fn fit_directions(&mut self, points: Batch<'_>, normals: Batch<'_>) -> Result<(), Error> {
        let (points, normals) = self.unit_normals(points, normals)?;
        let most = MAX_ACROSS - 1 + self.sheets.len().max(1);
        // A region seen by one gradient among many must not lose its direction.
        let mut required = Points::zeros(points.dim(), 0);
        self.sheets
            .iter()
            .for_each(|sheet| required.push(&self.subspace.expand(&sheet.axis)));
        self.move_to(Subspace::fit(&points, &normals, &required, most));
        Ok(())
    }

    fn move_to(&mut self, subspace: Subspace) {
        let old = std::mem::replace(&mut self.subspace, subspace);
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
        self.shell = Shell::new(self.reduced_dim(), self.shell.excess);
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
}
