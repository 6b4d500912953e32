//! Where one part fails, as the models of its margins have it.

use lsf_core::vector::{add_scaled, norm};
use lsf_core::{Stream, normal};

use crate::corner::{Corner, HalfSpace};
use crate::face::Face;
use crate::quadratic::Tilt;

/// The corner of bent margins is found from their tangents, in so many steps of this stride.
const TANGENT_STEPS: usize = 8;
const TANGENT_STRIDE: f64 = 0.5;

#[derive(Clone, Debug)]
pub(crate) struct Region {
    /// Its place among the system's parts.
    pub(crate) part: usize,
    pub(crate) faces: Vec<Face>,
    pub(crate) shape: Shape,
    /// The logarithm of the probability that the models fail together.
    pub(crate) log_mass: f64,
}

/// A density that covers the region.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Empty,
    /// For one margin.
    Tilted(Tilt),
    Corner(Corner),
}

impl Region {
    pub(crate) fn new(part: usize, faces: Vec<Face>) -> Self {
        let mut region = Self {
            part,
            faces,
            shape: Shape::Empty,
            log_mass: f64::NEG_INFINITY,
        };
        region.fit();
        if region.faces.len() > 1 {
            let is_bent = region
                .faces
                .iter()
                .any(|face| !face.model.bends().is_empty());
            let (steps, stride) = if is_bent {
                (TANGENT_STEPS, TANGENT_STRIDE)
            } else {
                (1, 1.0)
            };
            for _ in 0..steps {
                for face in 0..region.faces.len() {
                    region.move_anchor(face, stride, &region.step(face));
                }
                region.fit();
            }
        }
        region
    }

    /// Brings the shape and the mass up to date with the faces.
    pub(crate) fn fit(&mut self) {
        if let [face] = &self.faces[..] {
            let tilt = face.model.tilt();
            let index = face.model.index(tilt) / face.blur.hypot(1.0);
            (self.shape, self.log_mass) = (Shape::Tilted(tilt), normal::log_cdf(-index));
            return;
        }
        let side = |face: &Face| {
            let (normal, distance) = face.plane();
            HalfSpace {
                normal,
                distance,
                blur: face.blur,
            }
        };
        let corner = Corner::of(&self.faces.iter().map(side).collect::<Vec<_>>());
        self.log_mass = corner
            .as_ref()
            .map_or(f64::NEG_INFINITY, |corner| corner.log_mass);
        self.shape = corner.map_or(Shape::Empty, Shape::Corner);
    }

    /// The design point of one margin, or the mean of a corner.
    pub(crate) fn centre(&self) -> Vec<f64> {
        match &self.shape {
            Shape::Corner(corner) => corner.centre(),
            _ => self.faces[0].saddle(),
        }
    }

    /// The way from a face's anchor to where its boundary now matters most.
    pub(crate) fn step(&self, face: usize) -> Vec<f64> {
        let face = &self.faces[face];
        let mut step = match &self.shape {
            Shape::Corner(corner) => face.foot(&corner.centre()),
            _ => face.saddle(),
        };
        add_scaled(&mut step, -1.0, &face.anchor);
        step
    }

    pub(crate) fn move_anchor(&mut self, face: usize, stride: f64, step: &[f64]) {
        /// No model is believed farther than this from its anchor.
        const LONGEST_MOVE: f64 = 3.0;
        let face = &mut self.faces[face];
        let longest = if face.model.bends().is_empty() && face.is_exact() {
            f64::INFINITY
        } else {
            LONGEST_MOVE
        };
        let mut anchor = face.anchor.clone();
        add_scaled(&mut anchor, stride.min(longest / norm(step)), step);
        face.anchor_at(anchor);
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.faces.iter().all(Face::is_exact)
    }

    /// Turns a standard normal point into a sample of the shape.
    pub(crate) fn place(&self, point: &mut [f64], rng: &mut Stream) {
        match &self.shape {
            Shape::Empty => {}
            Shape::Tilted(tilt) => self.faces[0].model.place(tilt.rate, point),
            Shape::Corner(corner) => corner.place(point, rng),
        }
    }

    /// The logarithm of the shape's density over the inputs', given the models' values at `point`.
    pub(crate) fn log_ratio(&self, point: &[f64], predicted: &[f64]) -> f64 {
        match &self.shape {
            Shape::Empty => 0.0,
            Shape::Tilted(tilt) => -tilt.rate * predicted[0] - tilt.log_scale,
            Shape::Corner(corner) => corner.log_ratio(point),
        }
    }

    /// How many blurs deep inside the region a point with these values of the models lies.
    pub(crate) fn depth(&self, predicted: &[f64]) -> f64 {
        (self.faces.iter().zip(predicted))
            .map(|(face, value)| -value / (face.slope * face.blur))
            .fold(f64::INFINITY, f64::min)
    }
}
