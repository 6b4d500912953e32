//! The improved Hasofer-Lind-Rackwitz-Fiessler (HL-RF) search for design points.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Error, Points, Run, is_failure};

/// Phi underflows beyond this distance.
const MAX_DISTANCE: f64 = 38.0;
/// The longest move. A nearly flat g would otherwise send the model absurd inputs.
const MAX_MOVE: f64 = 8.0;
const MAX_HALVINGS: usize = 10;
/// The distance from g = 0 at which a search may end.
const SURFACE_TOLERANCE: f64 = 1e-3;
/// The angle between a point and its gradient at which a search ends. The index errs by its square.
const ANGLE_TOLERANCE: f64 = 2e-3;
/// The same once no move helps, as when the model prints few digits.
const STALLED_ANGLE_TOLERANCE: f64 = 0.05;
/// Design points closer than this part of their distance are the same.
const SAME_POINT: f64 = 0.15;

/// A point with the plane on which its linearised g is zero.
#[derive(Clone)]
pub(super) struct Tangent {
    pub(super) point: Vec<f64>,
    pub(super) value: f64,
    /// The length of the gradient.
    pub(super) slope: f64,
    /// The unit vector along which g falls.
    pub(super) direction: Vec<f64>,
    /// The plane's signed distance from the origin.
    pub(super) index: f64,
}

impl Tangent {
    fn new(point: &[f64], value: f64, gradient: &[f64]) -> Option<Self> {
        let slope = norm(gradient);
        let direction: Vec<f64> = gradient.iter().map(|x| -x / slope).collect();
        let index = dot(&direction, point) + value / slope;
        index.is_finite().then(|| Self {
            point: point.to_vec(),
            value,
            slope,
            direction,
            index,
        })
    }

    /// The plane's nearest point to the origin.
    pub(super) fn foot(&self) -> Vec<f64> {
        self.direction.iter().map(|x| self.index * x).collect()
    }

    /// The part of the point that lies across the gradient.
    fn across(&self) -> Vec<f64> {
        let mut across = self.point.clone();
        add_scaled(
            &mut across,
            -dot(&self.direction, &self.point),
            &self.direction,
        );
        across
    }

    fn is_design_point(&self, angle: f64) -> bool {
        (self.value / self.slope).abs() <= SURFACE_TOLERANCE
            && norm(&self.across()) <= angle * self.index.abs().max(1.0)
    }

    fn is_near(&self, point: &[f64]) -> bool {
        norm(&difference(&self.foot(), point)) <= SAME_POINT * self.index.abs().max(1.0)
    }
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// A move from a tangent, halved until it lowers the merit |u|^2 / 2 + c |g|.
struct Move {
    from: Tangent,
    step: Vec<f64>,
}

impl Move {
    /// HL-RF moves to the foot of the plane. On a curved surface that overshoots sideways, so the
    /// sideways part is scaled by the curvature seen along the last move (Barzilai and Borwein).
    fn new(from: Tangent, before: Option<&Tangent>) -> Self {
        let across = from.across();
        let scale = before.map_or(1.0, |before| {
            let mut moved = difference(&from.point, &before.point);
            let along = dot(&moved, &from.direction);
            add_scaled(&mut moved, -along, &from.direction);
            let turned = -from.index * dot(&moved, &difference(&from.direction, &before.direction));
            let stiffness = 1.0 + turned / dot(&moved, &moved);
            let is_sideways = norm(&moved) > along.abs();
            if is_sideways {
                stiffness.clamp(0.25, 1e3).recip()
            } else {
                1.0
            }
        });
        let mut step: Vec<f64> = across.iter().map(|x| -scale * x).collect();
        add_scaled(&mut step, from.value / from.slope, &from.direction);
        let shortening = (MAX_MOVE / norm(&step)).min(1.0);
        step.iter_mut().for_each(|x| *x *= shortening);
        Self { from, step }
    }

    fn end(&self) -> Vec<f64> {
        (self.from.point.iter().zip(&self.step))
            .map(|(x, step)| x + step)
            .collect()
    }

    fn improves(&self, end: &[f64], value: f64) -> bool {
        let from = &self.from;
        let penalty = 2.0 * norm(&from.point).max(from.index.abs());
        let merit =
            |point, value: f64| 0.5 * dot(point, point) + penalty * (value / from.slope).abs();
        merit(end, value) < merit(&from.point, from.value)
    }
}

/// What the searches have found.
pub(super) struct Searches {
    pub(super) design_points: Vec<Tangent>,
    /// Whether the origin fails. Design points then bound the safe region.
    origin_fails: bool,
    /// The distance of the nearest evaluated point on the other side of g = 0 from the origin.
    pub(super) nearest_crossing: f64,
    /// Searches that ended short of any design point although g had a slope.
    pub(super) unfinished: usize,
    max_iterations: usize,
}

impl Searches {
    pub(super) fn new(max_iterations: usize) -> Self {
        Self {
            design_points: Vec::new(),
            origin_fails: false,
            nearest_crossing: f64::INFINITY,
            unfinished: 0,
            max_iterations,
        }
    }

    /// The failure probability, given the probability of lying beyond the design points.
    pub(super) fn failure_probability(&self, beyond: f64) -> f64 {
        if self.origin_fails {
            1.0 - beyond
        } else {
            beyond
        }
    }

    /// Searches from all of `points` side by side, so that their calls share batches.
    /// The first search must start at the origin.
    pub(super) fn run(&mut self, run: &mut Run<'_>, mut points: Points) -> Result<(), Error> {
        let mut previous: Vec<Option<Tangent>> = vec![None; points.len()];
        for iteration in 1..=self.max_iterations {
            if points.is_empty() {
                break;
            }
            let (values, gradients) = run.values_and_gradients(points.batch())?;
            let mut moves = Vec::new();
            for (index, (point, before)) in points.iter().zip(&previous).enumerate() {
                self.note(point, values[index]);
                let Some(tangent) = Tangent::new(point, values[index], gradients.point(index))
                else {
                    continue;
                };
                if tangent.is_design_point(ANGLE_TOLERANCE) || iteration == self.max_iterations {
                    self.end_at(tangent);
                } else if !self.is_known(&tangent.foot()) && norm(point) < MAX_DISTANCE {
                    moves.push(Move::new(tangent, before.as_ref()));
                }
            }
            let moves = self.shorten(run, moves)?;
            points.resize(0);
            moves.iter().for_each(|step| points.push(&step.end()));
            previous = moves.into_iter().map(|step| Some(step.from)).collect();
        }
        Ok(())
    }

    /// The line search. It returns the moves that improve, and ends the other searches.
    fn shorten(&mut self, run: &mut Run<'_>, mut pending: Vec<Move>) -> Result<Vec<Move>, Error> {
        let mut accepted = Vec::new();
        let mut ends = Points::zeros(run.limit_state().dim(), 0);
        for _ in 0..=MAX_HALVINGS {
            if pending.is_empty() {
                break;
            }
            ends.resize(0);
            pending.iter().for_each(|step| ends.push(&step.end()));
            let values = run.values(ends.batch())?;
            for ((mut step, end), value) in std::mem::take(&mut pending)
                .into_iter()
                .zip(ends.iter())
                .zip(values)
            {
                self.note(end, value);
                if step.improves(end, value) {
                    accepted.push(step);
                } else {
                    step.step.iter_mut().for_each(|x| *x *= 0.5);
                    pending.push(step);
                }
            }
        }
        pending.into_iter().for_each(|step| self.end_at(step.from));
        Ok(accepted)
    }

    fn note(&mut self, point: &[f64], value: f64) {
        let distance = norm(point);
        if distance == 0.0 {
            self.origin_fails = is_failure(value);
        } else if is_failure(value) != self.origin_fails {
            self.nearest_crossing = self.nearest_crossing.min(distance);
        }
    }

    fn is_known(&self, point: &[f64]) -> bool {
        self.design_points.iter().any(|known| known.is_near(point))
    }

    /// Keeps the end of a search if it is a new design point, and not the far side of an island.
    fn end_at(&mut self, tangent: Tangent) {
        if !tangent.is_design_point(STALLED_ANGLE_TOLERANCE) {
            self.unfinished += 1;
        } else if (tangent.index <= 0.0) == self.origin_fails
            && tangent.index.abs() < MAX_DISTANCE
            && !self.is_known(&tangent.foot())
        {
            self.design_points.push(tangent);
        }
    }
}
