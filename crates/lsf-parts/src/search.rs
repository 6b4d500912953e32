//! From a limit state with parts to tested models of where they fail.

use lsf_core::vector::{add_scaled, norm};
use lsf_core::{Error, Points, Run, Stream, System, normal};
use rand::RngExt;

use crate::face::{Face, within};
use crate::refine::{Refined, Refinement};
use crate::region::{Region, Shape};
use crate::regions::{Regions, cumulative, log_mass, pick};
use crate::scouts::{PAIRS_IN_A_ROUND, Scouts};
use crate::survey::{DEAR_DIM, Survey, margins_at};
use crate::{log_sum, normal_points};

/// The most margins, summed over the parts, times inputs. Each takes about 60 bytes.
const MAX_COEFFICIENTS: usize = 10_000_000;
/// A corner of k margins takes time in k^4. This bounds the sum of k^2 over the corners.
const MAX_CORNER_WORK: usize = 4096;
/// Scouts and searches go this far beyond the reliability index, where the density is a 3000th.
const BEYOND: f64 = 1.6;
/// They go at least and at most this far, whatever the models say.
const REACH: [f64; 2] = [4.0, 12.0];
/// Where g is undefined so far out, they try again this much nearer. What lies beyond that is a few
/// percent of the probability.
const RETREAT: f64 = 0.8;
/// A margin whose tilt widens the inputs by more than this has no single region.
const MOST_WIDENING: f64 = 0.8;
/// An inexact model may not confine an input to less variance than this. The true region could be
/// a ridge that runs across the axes, and samples would never follow it.
const LEAST_VARIANCE: f64 = 0.4;
/// Rounds of points on the boundaries of inexact models, and the points in each.
const TRIAL_ROUNDS: usize = 2;
const TRIALS: usize = 12;
/// Trials go to the regions by this power of their mass, so that light ones are tested too.
const TRIAL_TEMPERING: f64 = 0.2;
/// With more blur than this, the models are too rough to say where failure is not.
const MOST_BLUR: f64 = 0.3;

/// For sampling, a wide step passes over a solver's noise, and samples correct what is left.
const FOR_SAMPLING: Refinement = Refinement {
    step: 0.05,
    tolerance: 0.2,
    allowance: 240,
};
/// Tangent planes are the result itself, so they are found closely.
const FOR_TANGENTS: Refinement = Refinement {
    step: 1e-3,
    tolerance: 0.01,
    allowance: 20_000,
};
/// The calls for refinement, and the rounds of scouts, where calls cost nothing.
const THOROUGH_ALLOWANCE: usize = 10_000;
const THOROUGH_ROUNDS: usize = 16;

/// How to model the parts of a system.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    refinement: Refinement,
    scout_rounds: usize,
    is_flat: bool,
}

/// What a [`Search`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// Where the models have the parts fail.
    pub regions: Regions,
    /// Whether the models passed every test. If not, the system may fail elsewhere too.
    pub is_trusted: bool,
    /// The number of points, not used to fit them, on which the models were tested.
    pub tests: usize,
    /// Whether the tests had to stay nearer to the origin, because g is undefined farther out.
    pub has_retreated: bool,
}

/// The distance from the origin out to which a region could matter.
pub(crate) fn reach(regions: &[Region]) -> f64 {
    (BEYOND - normal::quantile_from_log(log_mass(regions).min(0.0))).clamp(REACH[0], REACH[1])
}

impl Search {
    /// Models good enough to sample from, for few calls.
    pub fn for_sampling() -> Self {
        Self {
            refinement: FOR_SAMPLING,
            scout_rounds: 1,
            is_flat: false,
        }
    }

    /// Models to sample from, refined and tested as if calls cost nothing.
    pub fn thorough() -> Self {
        let refinement = Refinement {
            allowance: THOROUGH_ALLOWANCE,
            ..FOR_SAMPLING
        };
        Self {
            refinement,
            scout_rounds: THOROUGH_ROUNDS,
            is_flat: false,
        }
    }

    /// The tangent plane of each margin at its design point, as the first-order method takes them.
    pub fn for_tangents() -> Self {
        Self {
            refinement: FOR_TANGENTS,
            scout_rounds: 1,
            is_flat: true,
        }
    }

    /// Models the parts of the run's limit state. `None` if it has none or too many, if the budget
    /// is too small, or if no model of them says anything.
    ///
    /// # Errors
    /// Those of the run: a failed model, a spent budget or a cancellation. After a far point without a
    /// value, the tests are tried once more, nearer to the origin.
    pub fn run(mut self, run: &mut Run<'_>, rng: &mut Stream) -> Result<Option<Found>, Error> {
        let dim = run.limit_state().dim();
        // Beside the axes of many inputs, another round costs little.
        self.scout_rounds += usize::from(dim > DEAR_DIM);
        let needed = 2 * (dim + self.scout_rounds * PAIRS_IN_A_ROUND) + TRIAL_ROUNDS * TRIALS;
        let system = run
            .limit_state()
            .system()
            .filter(|system| fits(system, dim));
        // Half of the budget is left for whatever comes next.
        let (Some(system), Some(spare)) =
            (system.cloned(), (run.affordable() / 2).checked_sub(needed))
        else {
            return Ok(None);
        };
        self.refinement.allowance = self.refinement.allowance.min(spare);
        let Some(survey) = Survey::take(run, rng)? else {
            return Ok(None);
        };
        match self.test(run, &system, &survey, 0.0, rng) {
            Err(Error::Undefined { .. }) => self.test(run, &system, &survey, RETREAT, rng),
            found => found,
        }
    }

    /// Tests and refines the survey's models, staying `retreat` short of the usual reach.
    fn test(
        self,
        run: &mut Run<'_>,
        system: &System,
        survey: &Survey,
        retreat: f64,
        rng: &mut Stream,
    ) -> Result<Option<Found>, Error> {
        let Some(mut regions) = regions_of(system, survey, run.limit_state().dim()) else {
            return Ok(None);
        };
        let Some(scouts) = Scouts::send(run, self.scout_rounds, reach(&regions) - retreat, rng)?
        else {
            return Ok(None);
        };
        let mut tests = scouts.len();
        let mut is_trusted = self.improve(run, survey, &scouts, &mut regions, retreat)?;
        if is_trusted && !self.is_flat {
            is_trusted =
                stay_safe_far_out(run, system, &regions, reach(&regions) - retreat, &mut tests)?;
        }
        let Some(mut regions) = Regions::new(regions) else {
            return Ok(None);
        };
        for _ in 0..TRIAL_ROUNDS {
            if is_trusted && !self.is_flat && !regions.is_exact() {
                let trials = trials(&regions.regions, rng);
                let (_, margins) = run.values_and_margins(trials.batch())?;
                regions.learn(trials.batch(), margins.batch())?;
                is_trusted = regions.blur() <= MOST_BLUR;
                tests += trials.len();
            }
        }
        Ok(Some(Found {
            regions,
            is_trusted,
            tests,
            has_retreated: retreat > 0.0,
        }))
    }

    /// Refines the models that the scouts showed to be inexact. Says whether all then stand.
    fn improve(
        self,
        run: &mut Run<'_>,
        survey: &Survey,
        scouts: &Scouts,
        regions: &mut [Region],
        retreat: f64,
    ) -> Result<bool, Error> {
        let errors =
            (survey.models.iter().enumerate()).map(|(margin, model)| scouts.error(margin, model));
        let Some(errors) = errors.collect::<Option<Vec<f64>>>() else {
            return Ok(false);
        };
        if !each_is_one_region(regions) {
            return Ok(false);
        }
        for region in &mut *regions {
            for face in &mut region.faces {
                face.set_error(errors[face.margin]);
                if self.is_flat {
                    face.flatten();
                }
            }
            region.fit();
        }
        let refined = self.refinement.apply(run, regions, retreat)?;
        let is_refuted = |face: &Face| {
            let surveyed = &survey.models[face.margin];
            // A margin of one input can only be a threshold, which refinement has found.
            let may_jump = surveyed.inputs().len() > 1 || surveyed.bends().is_empty();
            scouts.surprise(face, surveyed.constant)
                || (may_jump && scouts.met_jump(face.margin, surveyed, face.slope))
        };
        Ok(
            (refined == Refined::Settled || (refined == Refined::TooDear && !self.is_flat))
                && !regions
                    .iter()
                    .flat_map(|region| &region.faces)
                    .any(is_refuted)
                && each_is_one_region(regions),
        )
    }
}

fn fits(system: &System, dim: usize) -> bool {
    let sizes = || system.parts().iter().map(Vec::len);
    let corner_work: usize = sizes()
        .filter(|size| *size > 1)
        .map(|size| size * size)
        .sum();
    let margins = sizes().sum::<usize>().max(system.margin_names().len());
    margins.saturating_mul(dim) <= MAX_COEFFICIENTS && corner_work <= MAX_CORNER_WORK
}

/// A part that is one constant margin cannot fail. One in a corner is a switch that the axes did not
/// throw, or did not undo, so there is no model of that part.
fn regions_of(system: &System, survey: &Survey, dim: usize) -> Option<Vec<Region>> {
    let is_constant = |&margin: &usize| survey.models[margin].spread() == 0.0;
    let face = |&margin: &usize| Face::new(margin, survey.models[margin].clone(), dim);
    let mut regions = Vec::new();
    for (part, margins) in system.parts().iter().enumerate() {
        if !margins.iter().any(is_constant) {
            regions.push(Region::new(part, margins.iter().map(face).collect()));
        } else if margins.len() > 1 {
            return None;
        }
    }
    (!regions.is_empty()).then_some(regions)
}

/// Whether no margin fails on two sides, all around, or on a ridge that it does not know, within reach.
fn each_is_one_region(regions: &[Region]) -> bool {
    let reach = reach(regions);
    let is_one_region = |face: &Face| {
        let tilt = face.model.tilt();
        face.model.widening(tilt) <= MOST_WIDENING
            && (face.is_exact() || face.model.narrowest(tilt) >= LEAST_VARIANCE)
            && !face.has_mirror_image(reach)
    };
    // No part is likelier than its least likely margin.
    let is_far = |face: &Face| face.model.index(face.model.tilt()) > reach;
    (regions.iter())
        .all(|region| region.faces.iter().any(is_far) || region.faces.iter().all(is_one_region))
}

/// Whether the likeliest of the inexact parts that lie out of reach are indeed safe at its edge.
fn stay_safe_far_out(
    run: &mut Run<'_>,
    system: &System,
    regions: &[Region],
    reach: f64,
    tests: &mut usize,
) -> Result<bool, Error> {
    /// How far a model may misplace such a part.
    const LEEWAY: f64 = 1.0;
    let mut far: Vec<&Region> = (regions.iter())
        .filter(|region| !region.is_exact() && norm(&region.centre()) > reach + LEEWAY)
        .collect();
    far.sort_by(|a, b| b.log_mass.total_cmp(&a.log_mass));
    far.truncate(TRIALS);
    let mut points = Points::zeros(run.limit_state().dim(), 0);
    far.iter()
        .for_each(|region| points.push(&within(reach, region.centre())));
    if points.is_empty() {
        return Ok(true);
    }
    *tests += points.len();
    let is_safe = |(region, margins): (&&Region, &[f64])| {
        system.parts()[region.part]
            .iter()
            .any(|&margin| margins[margin] > 0.0)
    };
    Ok(margins_at(run, points.batch())?
        .is_some_and(|margins| far.iter().zip(margins.iter()).all(is_safe)))
}

/// Points on the boundaries of the inexact models.
fn trials(regions: &[Region], rng: &mut Stream) -> Points {
    /// Newton's steps from a sample of a tilt to the boundary.
    const STEPS: usize = 3;
    /// In standard deviations.
    const LONGEST_STEP: f64 = 1.0;
    let inexact: Vec<&Region> = regions.iter().filter(|region| !region.is_exact()).collect();
    let heaviest = log_sum(inexact.iter().map(|region| region.log_mass));
    let ends = cumulative(
        inexact
            .iter()
            .map(|region| (TRIAL_TEMPERING * (region.log_mass - heaviest)).exp()),
    );
    let mut points = normal_points(regions[0].faces[0].anchor.len(), TRIALS, rng);
    let start: f64 = rng.random();
    for (trial, point) in points.iter_mut().enumerate() {
        let region = inexact[pick(&ends, (start + trial as f64) / TRIALS as f64)];
        region.place(point, rng);
        if let Shape::Tilted(_) = region.shape {
            let (face, (normal, _)) = (&region.faces[0], region.faces[0].plane());
            for _ in 0..STEPS {
                add_scaled(
                    point,
                    (face.model.value(point) / face.slope).clamp(-LONGEST_STEP, LONGEST_STEP),
                    &normal,
                );
            }
        }
    }
    points
}
