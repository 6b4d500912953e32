//! Points far out, where the surrogate expects safety and a region that it lacks would show.

use lsf_core::vector::{dot, norm};
use lsf_core::{Points, Stream};
use rand::RngExt;

use super::design_points::cosine;
use super::notebook::Notebook;
use super::picture::Picture;
use crate::lab::{gather, normal_points, scaled};
use crate::stopping::{INPUT_MARGIN, horizon};

/// Up to this dimension each direction is the best spread of so many; beyond it they come in pairs.
const SPREAD_DIM: usize = 6;
const SPREAD_CANDIDATES: usize = 24;
/// Radii vary within this range, since an island is as easily passed on the outside as on the inside.
const JITTER: (f64, f64) = (0.8, 1.1);
/// A point that the surrogate expects to fail comes nearer by this factor, at most so many times.
const RETREAT: (f64, usize) = (0.85, 12);
/// Failure that has ended again this far behind a design point is an island.
const BEHIND: [f64; 2] = [2.2, 3.0];
/// Suspects are chosen from so many points, at these parts of the nearest design point's distance,
/// whose cosine with each design point in that range is below this.
const SUSPECT_CANDIDATES: usize = 200;
const SUSPECT_RADII: std::ops::Range<f64> = 0.75..1.05;
const ASIDE: f64 = 0.85;

/// Keeps the directions so far, so that new ones fill their gaps.
#[derive(Default)]
pub(super) struct Compass {
    directions: Vec<Vec<f64>>,
}

impl Compass {
    /// Points in all inputs, so far out that a half-space at the horizon holds about one in six.
    pub(super) fn far_points(
        &mut self,
        count: usize,
        picture: &Picture,
        notebook: &Notebook,
        rng: &mut Stream,
    ) -> Points {
        let (dim, horizon) = (notebook.inputs, horizon(picture.probability()));
        let (radius, bound) = (
            horizon * (dim as f64 - 0.9).max(1.1).sqrt(),
            horizon + INPUT_MARGIN,
        );
        let mut points = Points::zeros(dim, 0);
        for _ in 0..count {
            let evenly = (self.directions.len() as f64 * std::f64::consts::GOLDEN_RATIO).fract();
            let jitter = JITTER.0 + (JITTER.1 - JITTER.0) * evenly;
            let mut point = scaled(self.turn(dim, rng), jitter * radius);
            point.iter_mut().for_each(|x| *x = x.clamp(-bound, bound));
            let mut coordinates = notebook.subspace.coordinates(&point);
            for _ in 0..RETREAT.1 {
                if picture.model.mean(&coordinates) > 0.0 {
                    break;
                }
                coordinates = scaled(&coordinates, RETREAT.0);
            }
            notebook.subspace.place(&mut point, &coordinates);
            points.push(&point);
        }
        points
    }

    fn turn(&mut self, dim: usize, rng: &mut Stream) -> &[f64] {
        let count = self.directions.len();
        if dim <= SPREAD_DIM {
            return self.spread(dim, rng);
        }
        self.directions.push(match count % 2 {
            0 => random_direction(dim, rng),
            _ => scaled(&self.directions[count - 1], -1.0),
        });
        &self.directions[count]
    }

    /// The one of several random directions that is furthest from all earlier ones.
    pub(super) fn spread(&mut self, dim: usize, rng: &mut Stream) -> &[f64] {
        let mut candidate = || {
            let direction = random_direction(dim, rng);
            let cosines = self.directions.iter().map(|other| dot(other, &direction));
            (cosines.fold(-1.0, f64::max), direction)
        };
        let first = candidate();
        let others = (1..SPREAD_CANDIDATES).map(|_| candidate());
        let best = others.fold(first, |a, b| if b.0 < a.0 { b } else { a });
        self.directions.push(best.1);
        &self.directions[self.directions.len() - 1]
    }
}

fn random_direction(dim: usize, rng: &mut Stream) -> Vec<f64> {
    let point = normal_points(dim, 1, rng);
    scaled(point.as_flat(), norm(point.as_flat()).recip())
}

/// Up to `count` points as likely as the known failures and away from them, at which g would need
/// the least slope to reach zero unseen. The surrogate's own deviation has no say in this.
pub(super) fn suspects(
    count: usize,
    picture: &Picture,
    known: &Points,
    rng: &mut Stream,
) -> Points {
    let distance = norm(&picture.design_points[0]);
    let gap = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| (x - y).powi(2)).sum::<f64>();
    // A remote design point may be the tip of a valley that comes nearer, so it shields nothing.
    let main = picture
        .design_points
        .iter()
        .filter(|point| norm(point) < SUSPECT_RADII.end * distance);
    let main = Vec::from_iter(main);
    let mut candidates = Vec::new();
    for _ in 0..SUSPECT_CANDIDATES {
        let direction = random_direction(known.dim(), rng);
        let point = scaled(&direction, distance * rng.random_range(SUSPECT_RADII));
        let mean = picture.model.mean(&point);
        if mean > 0.0 && main.iter().all(|other| cosine(other, &point) < ASIDE) {
            let nearest = known
                .iter()
                .map(|other| gap(other, &point))
                .fold(f64::INFINITY, f64::min);
            // Near a design point g is small for a known reason.
            let covered = main
                .iter()
                .map(|other| dot(other, &point) / dot(other, other));
            let uncovered = 1.0 - covered.fold(0.0, f64::max);
            candidates.push((point, mean / uncovered, nearest));
        }
    }
    let mut chosen = Points::zeros(known.dim(), 0);
    while chosen.len() < count {
        let slope = |(_, mean, nearest): &(_, f64, f64)| mean / nearest.sqrt();
        candidates.sort_by(|a, b| slope(b).total_cmp(&slope(a)));
        let Some((point, ..)) = candidates.pop() else {
            break;
        };
        for (other, _, nearest) in &mut candidates {
            *nearest = nearest.min(gap(other, &point));
        }
        chosen.push(&point);
    }
    chosen
}

/// Points deep behind the nearest design point.
pub(super) fn behind(picture: &Picture) -> Points {
    let nearest = &picture.design_points[0];
    let points = BEHIND.map(|depth| scaled(nearest, 1.0 + depth / norm(nearest)));
    gather(nearest.len(), points)
}
