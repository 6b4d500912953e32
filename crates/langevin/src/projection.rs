//! A particle that crosses to a constraint set in a few long steps.
//!
//! As the smoothing of a wall potential goes to zero, a Langevin particle needs ever more steps to
//! get through the wall. This is the limit of that walk: the particle jumps to the nearest point of
//! the set {c <= 0}, as seen from where it started (randomise, then optimise).

use lsf_core::vector::{add_scaled, dot, norm};

use crate::Error;
use crate::planes::Planes;

/// Lengths are in standard deviations of the Gaussian that the anchors come from.
const LONGEST_MOVE: f64 = 3.5;
const LONGEST_JOURNEY: f64 = 24.0;
/// Aiming this far beyond a tangent plane makes a linear constraint hold at the first trial.
const OVERSHOOT: f64 = 0.15;
const ARRIVAL_DISTANCE: f64 = 0.7;
const MAX_TRIALS: usize = 7;
const MAX_GRADIENTS: usize = 12;
const MAX_SETBACKS: usize = 3;

/// What a [`Projection`] needs next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// The constraint's value at [`Projection::point`].
    Value,
    /// Its value and gradient there.
    Gradient,
    /// Nothing: the particle has arrived or given up.
    Nothing,
}

/// One particle on its way from an anchor to the nearest point where a constraint c is at most zero.
///
/// It uses only ratios of values, so the units of c do not matter. NaN counts as inside the set.
/// It ends after at most 100 requests.
///
/// ```
/// use langevin::{Arrival, Need, Projection};
///
/// let c = |x: &[f64]| 5.0 - x[0];
/// let mut particle = Projection::new(&[0.3, -1.0]);
/// while particle.need() != Need::Nothing {
///     let gradient = (particle.need() == Need::Gradient).then_some([-1.0, 0.0].as_slice());
///     particle.step(c(particle.point()), gradient)?;
/// }
/// let Arrival { point, normal, .. } = particle.arrival().unwrap();
/// assert!(point[0] >= 5.0 && point[1] == -1.0 && *normal == [1.0, 0.0]);
/// # Ok::<(), langevin::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Projection {
    anchor: Vec<f64>,
    point: Vec<f64>,
    value: Option<f64>,
    planes: Planes,
    line: Option<Line>,
    best: Option<Arrival>,
    gradients: usize,
    setbacks: usize,
    overshoot: f64,
    done: bool,
}

/// Where a [`Projection`] has met the set.
#[derive(Clone, Debug, PartialEq)]
pub struct Arrival {
    /// A point of the set, near its boundary.
    pub point: Vec<f64>,
    /// The unit normal there, pointing inwards.
    pub normal: Vec<f64>,
    /// The normal of the face that the point lies behind; at a corner there are others.
    face: Vec<f64>,
    distance: f64,
}

/// A search by values alone along `origin + length * heading`.
#[derive(Clone, Debug)]
struct Line {
    origin: Vec<f64>,
    heading: Vec<f64>,
    length: f64,
    /// The best point outside the set, as length and value.
    outside: (f64, f64),
    inside: Option<(f64, f64)>,
    trials: usize,
}

fn is_inside(value: f64) -> bool {
    value <= 0.0 || value.is_nan()
}

fn towards(from: &[f64], to: &[f64]) -> (Vec<f64>, f64) {
    let mut heading: Vec<f64> = to.iter().zip(from).map(|(to, from)| to - from).collect();
    let length = norm(&heading);
    if length > 0.0 {
        heading.iter_mut().for_each(|x| *x /= length);
    }
    (heading, length)
}

impl Projection {
    /// A particle that starts at its anchor.
    pub fn new(anchor: &[f64]) -> Self {
        Self {
            anchor: anchor.to_vec(),
            point: anchor.to_vec(),
            value: None,
            planes: Planes::default(),
            line: None,
            best: None,
            gradients: 0,
            setbacks: 0,
            overshoot: OVERSHOOT,
            done: false,
        }
    }

    /// A particle that starts at `point`, away from its anchor.
    ///
    /// # Errors
    /// If `point` and `anchor` differ in length.
    pub fn from_point(anchor: &[f64], point: &[f64]) -> Result<Self, Error> {
        Error::check_shape("the length of the point", anchor.len(), point.len())?;
        Ok(Self {
            point: point.to_vec(),
            ..Self::new(anchor)
        })
    }

    /// A particle that knows a point of the set, and first bisects the way back from it to its anchor.
    ///
    /// # Errors
    /// If `inside` and `anchor` differ in length.
    pub fn from_inside(anchor: &[f64], inside: &[f64]) -> Result<Self, Error> {
        Error::check_shape("the length of the point", anchor.len(), inside.len())?;
        let mut particle = Self::new(anchor);
        particle.try_along(Line::bisecting(anchor, inside));
        Ok(particle)
    }

    /// What to evaluate next.
    pub fn need(&self) -> Need {
        match (self.done, &self.line) {
            (true, _) => Need::Nothing,
            (false, Some(_)) => Need::Value,
            (false, None) => Need::Gradient,
        }
    }

    /// Where to evaluate it.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The value at [`point`](Self::point), if the particle has been told it before.
    pub fn known_value(&self) -> Option<f64> {
        self.value
    }

    /// The point of the set nearest to the anchor so far.
    pub fn arrival(&self) -> Option<&Arrival> {
        self.best.as_ref()
    }

    /// Takes what was asked for and moves. A missing, zero or non-finite gradient means a plateau.
    ///
    /// # Errors
    /// If `gradient` has another length than the point.
    pub fn step(&mut self, value: f64, gradient: Option<&[f64]>) -> Result<(), Error> {
        if let Some(gradient) = gradient {
            Error::check_shape("the length of a gradient", self.point.len(), gradient.len())?;
        }
        match self.line.take() {
            _ if self.done => {}
            Some(line) => self.continue_along(line, value),
            None => self.turn(value, gradient.unwrap_or_default()),
        }
        Ok(())
    }

    /// Adds the tangent plane here and heads for the anchor's projection on all planes still valid.
    fn turn(&mut self, value: f64, gradient: &[f64]) {
        self.gradients += 1;
        let (outward, distance) = towards(&self.anchor, &self.point);
        let slope = norm(gradient);
        let gap = value / slope;
        if !(slope.is_finite() && gap.is_finite()) {
            if is_inside(value) {
                let normal = match distance > 0.0 {
                    true => outward,
                    false => towards(&vec![0.0; outward.len()], &self.point).0,
                };
                self.record(normal.clone(), normal, distance);
            }
            self.done = true;
            return;
        }

        let normal: Vec<f64> = gradient.iter().map(|x| -x / slope).collect();
        if let Some(best) = &self.best
            && gap > 0.7
            && dot(&normal, &best.face) > 0.95
            && self.setbacks == 0
        {
            // The plane that led here has moved without turning: c jumps somewhere on the way.
            self.setbacks = MAX_SETBACKS;
            let line = Line::bisecting(&self.point, &best.point);
            return self.try_along(line);
        }
        if self.planes.opposes_latest(&normal) {
            // The particle has jumped over something thin.
            self.overshoot *= 0.25;
        }
        self.planes.add(&self.point, normal.clone(), gap);
        let target = self
            .planes
            .project(&self.anchor, self.overshoot, LONGEST_JOURNEY);
        let (heading, length) = towards(&self.point, &target);
        if is_inside(value) {
            // At a corner the way from the anchor is the mean of the faces' normals.
            let (pull, pull_length) = towards(&self.anchor, &target);
            let trusted = pull_length > 0.5 && dot(&pull, &normal) > 0.0;
            self.record(
                if trusted { pull } else { normal.clone() },
                normal,
                distance,
            );
            self.done = length < ARRIVAL_DISTANCE;
        }
        self.done |= self.gradients == MAX_GRADIENTS
            || self.setbacks >= MAX_SETBACKS
            || distance > LONGEST_JOURNEY
            || !(length > 0.0 && length.is_finite());
        if self.done {
            return;
        }

        if is_inside(value) {
            add_scaled(&mut self.point, length.min(LONGEST_MOVE), &heading);
            self.value = None;
        } else {
            self.try_along(Line {
                origin: self.point.clone(),
                heading,
                length: length.min(LONGEST_MOVE),
                outside: (0.0, value),
                inside: None,
                trials: 0,
            });
        }
    }

    fn record(&mut self, normal: Vec<f64>, face: Vec<f64>, distance: f64) {
        match &self.best {
            Some(best) if best.distance < distance - OVERSHOOT => self.setbacks += 1,
            _ => {
                self.best = Some(Arrival {
                    point: self.point.clone(),
                    normal,
                    face,
                    distance,
                });
            }
        }
    }

    fn continue_along(&mut self, mut line: Line, value: f64) {
        line.trials += 1;
        let (here, (before, earlier_value)) = ((line.length, value), line.outside);
        let next = if is_inside(value) || line.inside.is_some() {
            match is_inside(value) {
                true => line.inside = Some(here),
                false => line.outside = here,
            }
            line.narrowed()
        } else if value < earlier_value {
            line.outside = here;
            let moved = line.length - before;
            let to_root = moved * value / (earlier_value - value);
            // A power law takes a fixed fraction off the value for each Newton step: speed up.
            let least = if value > 0.2 * earlier_value {
                moved
            } else {
                0.0
            };
            let stalled = value > 0.9 * earlier_value && to_root > 4.0 * LONGEST_MOVE;
            (!stalled)
                .then(|| line.length + (to_root + self.overshoot).max(least).min(LONGEST_MOVE))
        } else if before == 0.0 && line.trials < 3 {
            Some(line.length / 3.0)
        } else {
            if before == 0.0 {
                // No trial was better, but the plane at the last one still cuts off a wrong way.
                self.setbacks += 1;
                line.outside = here;
            }
            None
        };

        match next.filter(|_| line.trials < MAX_TRIALS) {
            Some(length) => self.try_along(Line { length, ..line }),
            None => {
                let (length, value) = line.inside.unwrap_or(line.outside);
                self.point = line.at(length);
                self.value = Some(value).filter(|value| !value.is_nan());
            }
        }
    }

    fn try_along(&mut self, line: Line) {
        self.point = line.at(line.length);
        self.value = None;
        self.line = Some(line);
    }
}

impl Line {
    fn bisecting(outside: &[f64], inside: &[f64]) -> Self {
        let (heading, length) = towards(outside, inside);
        Self {
            origin: outside.to_vec(),
            heading,
            length: 0.6 * length,
            outside: (0.0, f64::NAN),
            inside: Some((length, f64::NAN)),
            trials: 3,
        }
    }

    fn at(&self, length: f64) -> Vec<f64> {
        let mut point = self.origin.clone();
        add_scaled(&mut point, length, &self.heading);
        point
    }

    /// The next trial within the bracket, unless its inner end is already near the boundary.
    fn narrowed(&self) -> Option<f64> {
        let ((near, above), (far, below)) = (self.outside, self.inside?);
        let width = far - near;
        let fraction = below / (below - above);
        // A value of exactly zero may be a floor under c, and then says nothing about the depth.
        let informed = fraction.is_finite() && below < 0.0;
        let depth = width * if informed { fraction } else { 0.5 };
        (depth > 0.35).then(|| far - (depth - OVERSHOOT).clamp(0.1 * width, 0.8 * width))
    }
}
