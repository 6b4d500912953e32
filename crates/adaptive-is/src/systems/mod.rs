//! The rung for a limit state with parts: model every margin, test the models, and sample by them.

mod sampler;
mod witness;

use std::sync::Arc;

use lsf_core::{Error, Estimate, ModelCost, Stage, Status, Stream, is_failure};
use lsf_parts::{Regions, Search};

use crate::lab::{BATCH_UNIT, Lab};
use crate::record::Purpose;
use crate::rung::{Legacy, MOST_LEADS, Rung, Step};
use sampler::Sampler;
pub(crate) use witness::Witness;

/// The streams of the rung and of its report. The other rungs draw the same whether or not it ran.
const STREAM: u64 = 1 << 32;
const REPORT_STREAM: u64 = STREAM + 1;
/// With gradients, a black box takes about this many calls, and so many more for each margin. The
/// parts are left alone if their axes would take more.
const BLACK_BOX_CALLS: usize = 100;
const BLACK_BOX_CALLS_PER_MARGIN: usize = 8;
/// No boundary is said to be known better than this, in standard deviations.
const LEAST_STATED_BLUR: f64 = 0.01;

pub(crate) struct Parts {
    search: Search,
    rng: Stream,
    /// The fresh points on which the search tested the models.
    tests: usize,
    has_retreated: bool,
    /// There is one once the models have passed those tests.
    sampler: Option<Sampler>,
    leads: Vec<Vec<f64>>,
}

impl Rung for Parts {
    fn step(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        let step = match self.advance(lab) {
            // The tests go far out. If g is undefined where it matters, the next rung meets that too.
            Err(Error::Undefined { .. }) => {
                lab.passed_over += 1;
                Step::HandOver("g is undefined far out")
            }
            step => step?,
        };
        if let Step::HandOver(_) = step {
            lab.run.set_stage(Stage::Search);
        }
        Ok(step)
    }

    fn report(&self, lab: &Lab<'_>, estimate: &mut Estimate) {
        let sampler = self
            .sampler
            .as_ref()
            .filter(|sampler| sampler.has_failure());
        let (Some(sampler), Some(system)) = (sampler, lab.run.limit_state().system()) else {
            return;
        };
        sampler.fill(estimate);
        let shares = sampler.regions.shares(&mut lab.stream(REPORT_STREAM));
        estimate.parts = shares.parts(system, estimate.probability);
        estimate.modes = shares.modes();
        if estimate.status == Status::Converged {
            let (margins, points) = (system.margin_names().len(), self.tests + sampler.count());
            estimate.checked = Some(checked(
                margins,
                points,
                &sampler.regions,
                self.has_retreated,
            ));
        }
    }

    fn legacy(&self) -> Legacy {
        let sampler = self.sampler.as_ref();
        Legacy {
            claim: sampler.and_then(Sampler::claim),
            proposal: sampler.map(|sampler| Arc::new(sampler.regions.clone()) as _),
            draws: sampler.and_then(Sampler::failures),
            leads: self.leads.clone(),
            ..Legacy::default()
        }
    }
}

impl Parts {
    /// `None` if the model has no parts, or is cheaper as a black box.
    pub(crate) fn new(lab: &Lab<'_>) -> Option<Self> {
        let margins = lab.run.limit_state().system()?.margin_names().len();
        let black_box_calls = BLACK_BOX_CALLS + BLACK_BOX_CALLS_PER_MARGIN * margins;
        let search = match lab.model_cost {
            ModelCost::Cheap => Search::thorough(),
            _ if lab.has_gradient && lab.dim > black_box_calls => return None,
            _ => Search::for_sampling(),
        };
        Some(Self {
            search,
            rng: lab.stream(STREAM),
            tests: 0,
            has_retreated: false,
            sampler: None,
            leads: Vec::new(),
        })
    }

    fn advance(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        let Some(sampler) = &mut self.sampler else {
            return self.model_margins(lab);
        };
        sampler.sample(lab, &mut self.rng)?;
        if sampler.is_poor(lab.dim) {
            self.leads = leave_leads(lab, &sampler.regions, &mut self.rng)?;
            return Ok(Step::HandOver("the models of the parts do not predict g"));
        }
        Ok(match sampler.meets(lab.target_cov) {
            false => Step::Continue,
            // The models say nothing of an island inside one margin.
            true if lab.model_cost == ModelCost::Cheap => Step::Audit,
            true => Step::End(Status::Converged),
        })
    }

    fn model_margins(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        let Some(found) = self.search.run(&mut lab.run, &mut self.rng)? else {
            return Ok(Step::HandOver("the parts could not be modelled"));
        };
        let regions = &found.regions;
        (self.tests, self.has_retreated) = (found.tests, found.has_retreated);
        if found.is_trusted {
            self.sampler = Sampler::new(regions, lab.model_cost, &mut self.rng);
        }
        if self.sampler.is_some() {
            return Ok(Step::Continue);
        }
        self.leads = leave_leads(lab, regions, &mut self.rng)?;
        Ok(Step::HandOver("the models of the parts failed their tests"))
    }
}

/// Tries points where the models have the likeliest parts fail, and returns the first that do.
///
/// One poor model spoils the rung, but the others may be right about a part that g hides behind its
/// units. The record keeps these failures, and no later rung may stop without reaching them.
fn leave_leads(
    lab: &mut Lab<'_>,
    regions: &Regions,
    rng: &mut Stream,
) -> Result<Vec<Vec<f64>>, Error> {
    let points = regions.examples(BATCH_UNIT.min(lab.run.affordable()), rng);
    let values = lab.values(Purpose::Probe, points.batch())?;
    let failing = (points.iter().zip(values)).filter(|(_, value)| is_failure(*value));
    Ok(Vec::from_iter(
        failing.take(MOST_LEADS).map(|(point, _)| point.to_vec()),
    ))
}

fn checked(margins: usize, points: usize, regions: &Regions, has_retreated: bool) -> String {
    let models = match margins {
        1 => "A model of the one margin".into(),
        2 => "Models of both margins".into(),
        _ => format!("Models of all {margins} margins"),
    };
    let precision = regions.blur().max(LEAST_STATED_BLUR);
    let ending = match has_retreated {
        true => "; g was undefined farther out, which was passed over",
        false => "",
    };
    format!(
        "{models} held at {points} fresh points, some far out in every input, and placed the \
         boundary of failure to {precision:.2} standard deviations{ending}."
    )
}
