//! The rung for an expensive, smooth g: learn a surrogate, and believe it only after a test.
//!
//! `docs/surrogate.md` gives the formulas and defines the words.

mod design_points;
mod exam;
mod far;
mod finding;
mod notebook;
mod picture;
mod sampler;
mod study;
mod survey;
mod valley;

use lsf_core::{Error, Estimate, ModelCost, Stage, Stream, is_failure};
use lsf_surrogate::Subspace;

use crate::lab::Lab;
use crate::regions::Starts;
use crate::rung::{Fault, Legacy, MOST_LEADS, Rung, Step};
use notebook::Notebook;
use study::Study;
pub(crate) use valley::Valley;

/// The streams of the rung and of its report. The other rungs draw the same whether or not it ran.
const STREAM: u64 = 2 << 32;
const REPORT_STREAM: u64 = STREAM + 1;
/// The most inputs to model as they are, and the most directions that gradients may span instead.
pub(crate) const MOST_INPUTS: usize = 12;
const MOST_DIRECTIONS: usize = 6;
/// Up to this dimension, far points lie so near the horizon that a region they meet can be learnt.
const FEW_INPUTS: usize = 3;
/// Where this part of the starts fail, plain sampling is cheaper.
const COMMON: f64 = 0.25;
/// So many starts with the same value lie on a plateau. Two may be mirror images.
const PLATEAU: usize = 3;

pub(crate) struct Surrogate {
    rng: Stream,
    /// There is one after the starts, and until a fault shows.
    study: Option<Study>,
    leads: Vec<Vec<f64>>,
}

impl Surrogate {
    /// `None` unless calls are dear and the directions may be few. What is known of a model's
    /// parts, or of failures that an earlier rung could not explain, would be lost on a surrogate.
    pub(crate) fn new(lab: &Lab<'_>) -> Option<Self> {
        let suits = lab.model_cost == ModelCost::Expensive
            && (lab.dim <= MOST_INPUTS || lab.has_gradient)
            && lab.witness.is_none()
            && !lab.record.has_failure();
        suits.then(|| Self {
            rng: lab.stream(STREAM),
            study: None,
            leads: Vec::new(),
        })
    }
}

impl Rung for Surrogate {
    fn step(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        let outcome = match &mut self.study {
            Some(study) => study.step(lab, &mut self.rng)?,
            None => {
                let starts = Starts::draw(lab)?;
                let notebook = open_notebook(lab.starts.insert(starts));
                notebook.map(|notebook| {
                    self.study = Some(Study::new(notebook));
                    Step::Continue
                })
            }
        };
        let step = outcome.unwrap_or_else(|fault| {
            if let Some(valley) = self.study.take().and_then(|study| study.valley) {
                // Each lead sinks by its own way, so even copies help.
                self.leads =
                    Vec::from_iter(valley.failing.iter().cycle().take(MOST_LEADS).cloned());
                lab.valley = Some(valley);
            }
            Step::HandOver(fault)
        });
        if let Step::HandOver(_) = step {
            lab.run.set_stage(Stage::Search);
        }
        Ok(step)
    }

    fn report(&self, lab: &Lab<'_>, estimate: &mut Estimate) {
        if let Some(study) = &self.study {
            study.report(&mut lab.stream(REPORT_STREAM), estimate);
        }
    }

    /// The starts wait in the lab, and every other call is on its record.
    fn legacy(&self) -> Legacy {
        Legacy {
            leads: self.leads.clone(),
            ..Legacy::default()
        }
    }
}

/// Chooses the surrogate's coordinates, unless the starts already show that it will not pay.
fn open_notebook(starts: &Starts) -> Result<Notebook, Fault> {
    let (dim, values) = (starts.points.dim(), &starts.values);
    let failures = values.iter().filter(|value| is_failure(**value)).count();
    if failures as f64 >= COMMON * values.len() as f64 {
        return Err("failure is common");
    }
    let is_shared = |value: &f64| values.iter().filter(|other| *other == value).count() >= PLATEAU;
    if values
        .iter()
        .any(|value| !value.is_finite() || is_shared(value))
    {
        return Err("g is in steps, or lacks values");
    }
    let most = match dim <= FEW_INPUTS {
        true => 0,
        false => MOST_DIRECTIONS.min(dim - 1),
    };
    let subspace = Subspace::of_gradients(starts.gradients.batch(), most)
        .or_else(|| (dim <= MOST_INPUTS).then(|| Subspace::whole(dim)))
        .ok_or("g varies in too many directions")?;
    Ok(Notebook::new(subspace, starts.points.batch(), values))
}
