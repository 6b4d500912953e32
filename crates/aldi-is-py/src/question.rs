//! What is asked beyond one probability, and its answer.

use lsf_study::{Curve, Design, Target};
use pyo3::prelude::*;

use crate::error;
use crate::outcome::Outcome;

/// Each begins with the parameter's name.
#[derive(FromPyObject)]
pub(crate) enum Question {
    Curve(String, Vec<f64>),
    /// The ends, and how many points.
    EvenCurve(String, [f64; 2], Option<usize>),
    /// The ends, the target, and whether that is a reliability index.
    Design(String, [f64; 2], f64, bool),
}

impl Question {
    pub(crate) fn parameter(&self) -> &str {
        let (Self::Curve(name, _) | Self::EvenCurve(name, ..) | Self::Design(name, ..)) = self;
        name
    }

    /// The values of a curve, or the ends of a design.
    pub(crate) fn values(&self) -> PyResult<Vec<f64>> {
        match self {
            Self::Curve(_, values) => Ok(values.clone()),
            Self::EvenCurve(_, ends, count) => {
                Curve::evenly(*ends, *count).map_err(error::of_problem)
            }
            Self::Design(_, ends, ..) => Ok(ends.to_vec()),
        }
    }

    pub(crate) fn design(&self) -> Option<([f64; 2], Target)> {
        match *self {
            Self::Design(_, ends, index, true) => Some((ends, Target::ReliabilityIndex(index))),
            Self::Design(_, ends, p, false) => Some((ends, Target::Probability(p))),
            _ => None,
        }
    }
}

/// Reaches Python as a dict.
#[derive(Default, IntoPyObject)]
pub(crate) struct Answer {
    json: String,
    text: String,
    page: String,
    csv: String,
    /// Of a run its own. Of a design those at the ends, and at the value if there is one.
    outcomes: Vec<Outcome>,
}

impl From<lsf_study::Outcome> for Answer {
    fn from(outcome: lsf_study::Outcome) -> Self {
        Self {
            outcomes: vec![Outcome(outcome)],
            ..Self::default()
        }
    }
}

impl From<Curve> for Answer {
    fn from(curve: Curve) -> Self {
        Self {
            json: curve.to_json(),
            text: curve.summary(),
            page: curve.report_html(),
            csv: curve.to_csv(),
            outcomes: Vec::new(),
        }
    }
}

impl From<Design> for Answer {
    fn from(design: Design) -> Self {
        let outcomes = design
            .ends()
            .map(|(_, outcome)| outcome)
            .into_iter()
            .chain(design.result());
        Self {
            json: design.to_json(),
            text: design.summary(),
            page: design.report_html(),
            csv: String::new(),
            outcomes: outcomes.cloned().map(Outcome).collect(),
        }
    }
}
