//! One margin of one part: its model, and what samples have shown of that model's error.

use lsf_core::vector::{add_scaled, dot, norm};

use crate::quadratic::{FARTHEST, Quadratic};

/// A model that errs by less than this, in standard deviations, is exact.
const EXACT: f64 = 0.01;
/// The blur of an exact model. It keeps a part whose margins contradict each other computable.
const LEAST_BLUR: f64 = 1e-7;
/// The blur of any other model before it has been tested, and the least after.
const UNTESTED_BLUR: f64 = 0.15;
const LEAST_INEXACT_BLUR: f64 = 0.02;
/// A sample tests the model of a boundary if it lies within about this distance of it.
const NEAR: f64 = 0.4;
/// A margin may grow as it likes on the safe side, so no error in that direction counts for more.
const MOST_SLACK: f64 = 0.5;
/// What other models' errors count for, in samples: for a model's offset, and for its blur.
const OFFSET_PRIOR: f64 = 1.0;
const BLUR_PRIOR: f64 = 3.0;

#[derive(Clone, Debug)]
pub(crate) struct Face {
    pub(crate) margin: usize,
    pub(crate) model: Quadratic,
    /// Where the boundary matters most.
    pub(crate) anchor: Vec<f64>,
    /// The length of the gradient there: it turns margins into distances in standard deviations.
    pub(crate) slope: f64,
    /// The scatter of the true boundary around the model's.
    pub(crate) blur: f64,
    /// The error that the model showed far from the origin, if that was next to none.
    exact_to: Option<f64>,
    /// What samples have added to the model's constant.
    correction: f64,
    errors: Errors,
}

/// Weighted sums of the amounts by which the truth exceeded a prediction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Errors {
    weight: f64,
    sum: f64,
    squares: f64,
}

impl Errors {
    /// The mean and the variance over all inexact models, which stand in for one with few samples.
    pub(crate) fn pooled<'a>(faces: impl Iterator<Item = &'a Face>) -> (f64, f64) {
        let all = (faces.filter(|face| !face.is_exact())).fold(Self::default(), |all, face| Self {
            weight: all.weight + face.errors.weight,
            sum: all.sum + face.errors.sum,
            squares: all.squares + face.errors.squares,
        });
        all.shrunk_to((0.0, UNTESTED_BLUR * UNTESTED_BLUR))
    }

    pub(crate) fn add(&mut self, weight: f64, error: f64) {
        self.weight += weight;
        self.sum += weight * error;
        self.squares += weight * error * error;
    }

    pub(crate) fn fade(&mut self) {
        /// What an error counts for after one more correction.
        const KEPT: f64 = 0.7;
        (self.weight, self.sum, self.squares) =
            (KEPT * self.weight, KEPT * self.sum, KEPT * self.squares);
    }

    /// The mean and the variance, given what to expect without samples.
    pub(crate) fn shrunk_to(self, (mean, variance): (f64, f64)) -> (f64, f64) {
        let mean = (self.sum + OFFSET_PRIOR * mean) / (self.weight + OFFSET_PRIOR);
        let scatter = self.squares - 2.0 * mean * self.sum + mean * mean * self.weight;
        (
            mean,
            (scatter.max(0.0) + BLUR_PRIOR * variance) / (self.weight + BLUR_PRIOR),
        )
    }
}

impl Face {
    pub(crate) fn new(margin: usize, model: Quadratic, dim: usize) -> Self {
        let mut face = Self {
            margin,
            anchor: vec![0.0; dim],
            slope: model.spread(),
            blur: LEAST_BLUR,
            exact_to: Some(0.0),
            correction: 0.0,
            errors: Errors::default(),
            model,
        };
        face.anchor_at(face.saddle());
        face
    }

    /// The middle of the margin's own boundary.
    pub(crate) fn saddle(&self) -> Vec<f64> {
        let mut saddle = vec![0.0; self.anchor.len()];
        self.model.place(self.model.tilt().rate, &mut saddle);
        within(FARTHEST, saddle)
    }

    /// Whether the model fails on the other side of an input's parabola too, no farther out than `reach`.
    pub(crate) fn has_mirror_image(&self, reach: f64) -> bool {
        /// The two sides are one region unless the parabola rises this far between them.
        const LEAST_RIDGE: f64 = 0.25;
        let square = dot(&self.anchor, &self.anchor);
        self.model.inputs().iter().any(|&input| {
            let ((slope, bend), u) = (self.model.term(input), self.anchor[input]);
            let vertex = -0.5 * slope / bend;
            -bend * (u - vertex).powi(2) > LEAST_RIDGE * self.slope
                && square - u * u + (2.0 * vertex - u).powi(2) < reach * reach
        })
    }

    pub(crate) fn anchor_at(&mut self, anchor: Vec<f64>) {
        /// A model is flat at the bottom of a bowl, where its gradient gives no scale.
        const LEAST_SLOPE: f64 = 1e-6;
        self.slope = norm(&self.model.gradient(&anchor)).max(LEAST_SLOPE * self.model.spread());
        self.anchor = anchor;
    }

    /// The tangent half-space at the anchor: it holds the points u with normal . u >= distance.
    pub(crate) fn plane(&self) -> (Vec<f64>, f64) {
        let mut normal = self.model.gradient(&self.anchor);
        normal.iter_mut().for_each(|x| *x /= -self.slope);
        let distance = dot(&normal, &self.anchor) + self.model.value(&self.anchor) / self.slope;
        (normal, distance)
    }

    /// The point of the tangent plane that is nearest to `point`.
    pub(crate) fn foot(&self, point: &[f64]) -> Vec<f64> {
        let ((normal, distance), mut foot) = (self.plane(), point.to_vec());
        add_scaled(&mut foot, distance - dot(&normal, point), &normal);
        within(FARTHEST, foot)
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.exact_to.is_some()
    }

    /// Takes the root mean square error of the model at points that it was not fitted to.
    pub(crate) fn set_error(&mut self, error: f64) {
        let error = (error / self.slope).max(LEAST_BLUR);
        self.exact_to = (error < EXACT).then_some(error);
        self.blur = self.exact_to.unwrap_or(UNTESTED_BLUR);
    }

    /// Notes the true margin at a point for which the model gave `predicted`.
    pub(crate) fn observe(&mut self, predicted: f64, margin: f64) {
        let error = (self.model.link.apply(margin) - predicted + self.correction) / self.slope;
        if error.is_finite() {
            let weight = (-0.5 * (predicted / self.slope / NEAR).powi(2)).exp();
            self.errors.add(weight, error.min(MOST_SLACK));
        }
    }

    /// Moves and blurs the boundary by what has been observed. Says whether it moved.
    pub(crate) fn correct(&mut self, pooled: (f64, f64)) -> bool {
        if self.errors.squares > EXACT * EXACT * (self.errors.weight + BLUR_PRIOR) {
            self.exact_to = None;
        }
        if self.is_exact() {
            return false;
        }
        let (offset, variance) = self.errors.shrunk_to(pooled);
        self.model.constant += offset * self.slope - self.correction;
        self.correction = offset * self.slope;
        self.blur = variance.sqrt().max(LEAST_INEXACT_BLUR);
        true
    }

    /// Drops the bends, which leaves the tangent plane, without blur.
    pub(crate) fn flatten(&mut self) {
        if !self.model.bends().is_empty() {
            self.model = self.model.tangent(&self.anchor);
            self.exact_to = None;
        }
        self.blur = LEAST_BLUR;
    }
}

/// The point, pulled in to this distance from the origin if it lies farther.
pub(crate) fn within(radius: f64, mut point: Vec<f64>) -> Vec<f64> {
    let factor = (radius / norm(&point)).min(1.0);
    point.iter_mut().for_each(|x| *x *= factor);
    point
}
