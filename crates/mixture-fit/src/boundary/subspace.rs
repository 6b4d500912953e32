//! The few coordinates on which a failure region depends.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Points, Stream, fill_standard_normal, normal};

use crate::dense::{extend_basis, identity, normalise, principal_axes, remove_span};

/// Up to this dimension every direction is kept, since values alone can then correct the gradients.
const SMALL_DIM: usize = 10;
/// The least sum of squared cosines with the normals that earns a direction its place.
const LEAST_ENERGY: f64 = 0.02;
/// The radial part is estimated beside at most this many directions, from this many normals.
const RADIAL_RANK: usize = 3;
const RADIAL_NORMALS: usize = 32;

/// Orthonormal axes, plus the normal score of the distance from their span.
///
/// A standard normal point has independent standard normal reduced coordinates. In them a sphere is
/// a half-space like any other.
#[derive(Clone, Debug)]
pub(super) struct Subspace {
    axes: Points,
    radial: bool,
}

impl Subspace {
    /// With no gradient to go by: every direction if there are few, or else the radius alone.
    pub(super) fn new(dim: usize) -> Self {
        let nothing = Points::zeros(dim, 0);
        Self::fit(&nothing, &nothing, &nothing, 0)
    }

    /// The subspace, of at most `most` axes, that explains unit `normals` taken at `points`
    /// and holds the `required` directions.
    pub(super) fn fit(points: &Points, normals: &Points, required: &Points, most: usize) -> Self {
        let dim = points.dim();
        let cleaned = without_radial_part(points, normals);
        let mut axes = match normals.is_empty() {
            true => Points::zeros(dim, 0),
            false => principal_axes(cleaned.as_ref().unwrap_or(normals), LEAST_ENERGY, most),
        };
        for direction in required.iter() {
            let mut missing = direction.to_vec();
            remove_span(&mut missing, &axes);
            if norm(&missing) > 0.3 {
                extend_basis(&mut axes, direction);
            }
        }
        if dim <= SMALL_DIM && (cleaned.is_none() || axes.len() + 1 >= dim) {
            for axis in identity(dim).iter() {
                extend_basis(&mut axes, axis);
            }
        }
        let flat = cleaned.is_none()
            && normals.len() > axes.len() + 1
            && unexplained(normals, &axes) < 1e-6;
        Self {
            radial: axes.len() < dim && !flat,
            axes,
        }
    }

    /// This subspace with one more axis, if it misses much of a unit `normal` taken at `point`.
    pub(super) fn widened_for(&self, point: &[f64], normal: &[f64]) -> Option<Self> {
        let reduced = self.reduced_direction(point, normal);
        let held = dot(&reduced, &reduced) + self.radial_part(&reduced).powi(2);
        if held > 0.7 {
            return None;
        }
        let mut axes = self.axes.clone();
        extend_basis(&mut axes, normal);
        Some(Self {
            radial: self.radial && axes.len() < self.dim(),
            axes,
        })
    }

    /// Whether the distance from the axes is a coordinate.
    pub(super) fn is_radial(&self) -> bool {
        self.radial
    }

    pub(super) fn dim(&self) -> usize {
        self.axes.dim()
    }

    pub(super) fn reduced_dim(&self) -> usize {
        self.axes.len() + usize::from(self.radial)
    }

    /// Whether the reduced coordinates determine the point.
    pub(super) fn is_complete(&self) -> bool {
        self.axes.len() == self.dim()
    }

    fn half_freedom(&self) -> f64 {
        0.5 * (self.dim() - self.axes.len()) as f64
    }

    pub(super) fn reduce(&self, point: &[f64], reduced: &mut [f64]) {
        for (coordinate, axis) in reduced.iter_mut().zip(self.axes.iter()) {
            *coordinate = dot(point, axis);
        }
        if self.radial {
            let (within, score) = reduced.split_at_mut(self.axes.len());
            let square = (dot(point, point) - dot(within, within)).max(0.0);
            score[0] = normal_score(self.half_freedom(), 0.5 * square);
        }
    }

    pub(super) fn reduced(&self, point: &[f64]) -> Vec<f64> {
        let mut reduced = vec![0.0; self.reduced_dim()];
        self.reduce(point, &mut reduced);
        reduced
    }

    /// A direction at `point`, in reduced coordinates.
    pub(super) fn reduced_direction(&self, point: &[f64], direction: &[f64]) -> Vec<f64> {
        let mut reduced: Vec<f64> = self.axes.iter().map(|axis| dot(axis, direction)).collect();
        if self.radial {
            let mut outward = point.to_vec();
            remove_span(&mut outward, &self.axes);
            normalise(&mut outward);
            // A chi variable has a standard deviation close to 1 / sqrt(2).
            reduced.push(dot(&outward, direction) * std::f64::consts::FRAC_1_SQRT_2);
        }
        reduced
    }

    /// Draws a standard normal point given its reduced coordinates.
    pub(super) fn lift(&self, reduced: &[f64], rng: &mut Stream, point: &mut [f64]) {
        if self.is_complete() {
            point.fill(0.0);
        } else {
            fill_standard_normal(rng, point);
            remove_span(point, &self.axes);
        }
        if self.radial {
            let half_square = from_normal_score(self.half_freedom(), reduced[self.axes.len()]);
            let stretch = (2.0 * half_square).sqrt() / norm(point);
            point.iter_mut().for_each(|x| *x *= stretch);
        }
        for (&coordinate, axis) in reduced.iter().zip(self.axes.iter()) {
            add_scaled(point, coordinate, axis);
        }
    }

    /// The part of a reduced vector that lies along the axes, in the full space.
    pub(super) fn expand(&self, reduced: &[f64]) -> Vec<f64> {
        let mut full = vec![0.0; self.dim()];
        for (&coordinate, axis) in reduced.iter().zip(self.axes.iter()) {
            add_scaled(&mut full, coordinate, axis);
        }
        full
    }

    /// The reduced coordinates of the opposite point.
    pub(super) fn mirrored(&self, reduced: &[f64]) -> Vec<f64> {
        let mut mirrored = reduced.to_vec();
        mirrored
            .iter_mut()
            .take(self.axes.len())
            .for_each(|x| *x = -*x);
        mirrored
    }

    pub(super) fn radial_part(&self, reduced: &[f64]) -> f64 {
        reduced.get(self.axes.len()).copied().unwrap_or(0.0)
    }

    /// Like `expand`, with the radial part spread over the inputs that the axes leave free, so that
    /// the squared entries are importance factors.
    pub(super) fn influence(&self, reduced: &[f64]) -> Vec<f64> {
        let mut full = self.expand(reduced);
        if self.radial {
            let each = self.radial_part(reduced).powi(2) / (2.0 * self.half_freedom());
            for (input, entry) in full.iter_mut().enumerate() {
                let taken: f64 = self.axes.iter().map(|axis| axis[input].powi(2)).sum();
                let square = entry.powi(2) + each * (1.0 - taken).max(0.0);
                *entry = square.sqrt().copysign(*entry);
            }
        }
        full
    }

    /// A vector in the reduced coordinates of `old`, as nearly as these can hold it.
    pub(super) fn carry_over(&self, old: &Self, reduced: &[f64]) -> Vec<f64> {
        let full = old.expand(reduced);
        let mut carried: Vec<f64> = self.axes.iter().map(|axis| dot(axis, &full)).collect();
        if self.radial {
            carried.push(old.radial_part(reduced));
        }
        carried
    }
}

/// The mean squared length of the normals outside the span of `axes`.
fn unexplained(normals: &Points, axes: &Points) -> f64 {
    let outside = |normal: &[f64]| {
        let inside: f64 = axes.iter().map(|axis| dot(axis, normal).powi(2)).sum();
        (dot(normal, normal) - inside).max(0.0)
    };
    normals.iter().map(outside).sum::<f64>() / normals.len() as f64
}

/// Fits normal_i = (a vector in a small subspace) + c_i * point_i by alternating least squares, and
/// returns the first terms if the second ones explain clearly more than chance.
fn without_radial_part(points: &Points, normals: &Points) -> Option<Points> {
    let dim = points.dim();
    let subtract = |count: usize, axes: &Points| {
        let mut cleaned = normals.clone();
        cleaned.resize(count);
        for (normal, point) in cleaned.iter_mut().zip(points.iter()) {
            let mut outward = point.to_vec();
            remove_span(&mut outward, axes);
            let factor = dot(normal, &outward) / dot(&outward, &outward);
            if factor.is_finite() {
                add_scaled(normal, -factor, point);
            }
        }
        cleaned
    };

    let count = normals.len().min(RADIAL_NORMALS);
    let mut some = normals.clone();
    some.resize(count);
    let needed = if dim <= SMALL_DIM { 0.02 } else { 0.5 };
    let mut best: Option<(f64, Points)> = None;
    for rank in (0..=RADIAL_RANK).take_while(|rank| rank + 2 <= count.min(dim)) {
        let mut axes = principal_axes(&some, 1e-9, rank);
        let plain = unexplained(&some, &axes);
        if plain < 1e-4 {
            return None;
        }
        let mut cleaned = subtract(count, &axes);
        for _ in 0..rank.min(1) * 8 {
            axes = principal_axes(&cleaned, 1e-9, rank);
            cleaned = subtract(count, &axes);
        }
        let left = unexplained(&cleaned, &axes);
        if left < needed * plain && best.as_ref().is_none_or(|(least, _)| left < 0.5 * least) {
            best = Some((left, axes));
            if left < 1e-4 {
                break;
            }
        }
    }
    let mut cleaned = subtract(normals.len(), &best?.1);
    // A normal that is the same at different points belongs to a plane, and has no radial part.
    let cosine = |a: &[f64], b: &[f64]| dot(a, b) / (norm(a) * norm(b));
    for (index, (normal, point)) in normals.iter().zip(points.iter()).enumerate() {
        let neighbours = normals
            .iter()
            .zip(points.iter())
            .skip(index.saturating_sub(8))
            .take(17);
        let mut same = neighbours.filter(|(other, _)| dot(normal, other) > 0.99);
        if same.any(|(other, elsewhere)| cosine(point, elsewhere) < dot(normal, other) - 0.02) {
            cleaned.point_mut(index).copy_from_slice(normal);
        }
    }
    Some(cleaned)
}

/// The standard normal quantile at the gamma distribution function, taken from the nearer tail.
fn normal_score(shape: f64, x: f64) -> f64 {
    let score = match x < shape {
        true => normal::quantile(xsf::gammainc(shape, x)),
        false => -normal::quantile(xsf::gammaincc(shape, x)),
    };
    score.clamp(-LARGEST_SCORE, LARGEST_SCORE)
}

fn from_normal_score(shape: f64, score: f64) -> f64 {
    let tail = normal::cdf(-score.abs().min(LARGEST_SCORE));
    match score < 0.0 {
        true => xsf::gammaincinv(shape, tail),
        false => xsf::gammainccinv(shape, tail),
    }
}

/// Beyond this the tail probability underflows.
const LARGEST_SCORE: f64 = 37.0;
