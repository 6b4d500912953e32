//! The last rung: a population of particles tests the proposal, and measures what it misses.

mod blend;
mod census;
mod climb;
mod descent;
mod gallery;
mod lessons;
mod moves;
mod planes;
mod report;
mod rounds;
mod sampling;
mod strays;
mod subspace;
mod survey;
mod tally;

use lsf_core::{Error, Estimate, Points, Status};

use crate::lab::{BATCH_UNIT, Lab, gather};
use crate::rung::{Legacy, Rung, Step};
use crate::stopping::horizon;
use blend::Blend;
use census::Census;
use gallery::Gallery;
use lessons::Lessons;
use planes::Planes;
use rounds::Schedule;
use strays::Strays;
use survey::Survey;
use tally::{Need, Tally};

/// The particles of the smallest climb: with fewer, one family is all that reaches failure. With
/// the ample number, a climb varies as little for each call as a larger one.
const LEAST_STARTS: usize = 150;
const AMPLE_STARTS: f64 = 700.0;
/// Each purchase adds this part to the starts so far, or to the round's draws.
const CLIMB_GROWTH: f64 = 0.08;
const DRAW_GROWTH: f64 = 0.25;
const LEAST_DRAWS: usize = 64;
/// Differences are worth a trial once the rung before has found so many modes.
const SEVERAL_MODES: usize = 3;
/// The run gives up after so many tests in a row that met no failure.
const PATIENCE: usize = 10;

pub(crate) struct Population {
    survey: Survey,
    lessons: Lessons,
    strays: Strays,
    planes: Planes,
    /// The proposal for the next round, and those of all rounds so far.
    blend: Blend,
    rounds: Vec<Blend>,
    gaussian_means: Points,
    census: Option<Census>,
    inherited_modes: usize,
    tally: Tally,
    gallery: Gallery,
    route: Vec<moves::Moves>,
    /// Failing particles that the current proposal does not reach.
    leads: Points,
    schedule: Schedule,
    /// The calls for all climbs, and for the climbs and scouts of the current round.
    climb_calls: usize,
    test_calls: usize,
    /// The latest tests that met no failure.
    fruitless: usize,
    scouting_pays: bool,
}

impl Rung for Population {
    fn step(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        if !self.survey.is_done {
            return self.survey(lab);
        }
        if self.wants_new_proposal(lab) {
            self.begin_round(lab)?;
        } else {
            self.buy(lab)?;
        }
        let pooled = self.tally.update();
        if let Some(pooled) = &pooled {
            lab.run.report(
                pooled.probability,
                pooled.probability * pooled.precision.cov,
            )?;
        }
        Ok(match pooled {
            _ if self.strays.has_news() => Step::Continue,
            Some(pooled) if pooled.precision.meets(lab.target_cov) => Step::End(Status::Converged),
            _ if self.fruitless >= PATIENCE => Step::End(Status::Unreliable),
            _ => Step::Continue,
        })
    }

    fn report(&self, lab: &Lab<'_>, estimate: &mut Estimate) {
        self.fill(lab, estimate);
    }

    fn legacy(&self) -> Legacy {
        Legacy::default()
    }
}

impl Population {
    /// Takes over from a rung that could not vouch for its result, for this `reason`.
    pub(crate) fn new(lab: &Lab<'_>, legacy: Legacy, reason: &'static str) -> Self {
        let mut lessons = Lessons::new(lab.dim);
        if let (Some((points, shares)), Some(claim)) = (&legacy.draws, legacy.claim) {
            let weights = Vec::from_iter(
                shares
                    .iter()
                    .map(|share| share * claim.probability * claim.draws),
            );
            lessons.add_draws(points, &weights, (claim.draws as usize).max(weights.len()));
        }
        let has_differences = !lab.has_gradient && !lab.is_noisy && legacy.modes >= SEVERAL_MODES;
        Self {
            survey: Survey::new(gather(lab.dim, &legacy.leads), reason),
            planes: Planes::new(lab.dim, has_differences),
            blend: Blend::new(legacy.proposal),
            rounds: vec![Blend::new(None)],
            inherited_modes: legacy.modes,
            gaussian_means: Points::zeros(lab.dim, 0),
            census: None,
            tally: Tally::new(
                legacy.claim.map_or(0.0, |claim| claim.probability),
                lab.is_noisy,
            ),
            gallery: Gallery::default(),
            strays: Strays::default(),
            route: Vec::new(),
            leads: Points::zeros(lab.dim, 0),
            schedule: Schedule::new(lab.calls()),
            climb_calls: 0,
            test_calls: 0,
            fruitless: 0,
            scouting_pays: true,
            lessons,
        }
    }

    /// Cross-examines a result that has converged, and takes over only if it has missed something.
    pub(crate) fn auditing(lab: &Lab<'_>, legacy: Legacy) -> Self {
        let claim = legacy.claim;
        let mut population = Self::new(lab, legacy, "a wider search found more ways to fail");
        population.survey.claim = claim;
        population
    }

    fn horizon(&self) -> Option<f64> {
        (self.tally.scale > 0.0).then(|| horizon(self.tally.scale))
    }

    /// Draws or tests, whichever removes more variance for each call.
    fn buy(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        // Where the climbs carry the estimate, they soon grow to a size at which they vary least.
        let started = self.tally.starts();
        let starts = ((1.0 - self.tally.covered()) * started)
            .min(AMPLE_STARTS)
            .max(CLIMB_GROWTH * started);
        let starts = (starts as usize).min(lab.largest_batch()).max(LEAST_STARTS);
        let climb_fits =
            starts as f64 * self.climb_calls as f64 <= started * lab.run.affordable() as f64;
        let need = match self.tally.need(self.test_calls as f64) {
            Need::Scouts if self.scouting_pays || self.tally.is_blind() => Need::Scouts,
            Need::Climb | Need::Scouts if climb_fits || self.tally.pooled().is_none() => {
                Need::Climb
            }
            _ => Need::Draws,
        };
        let before = lab.calls();
        let met_failure = match need {
            Need::Draws => {
                let count = ((DRAW_GROWTH * self.tally.draws()) as usize).max(LEAST_DRAWS);
                return self.sample(lab, count.next_multiple_of(BATCH_UNIT));
            }
            Need::Scouts => self.test_with_scouts(lab)?,
            Need::Climb => !self.climb(lab, starts)?.is_empty(),
        };
        self.test_calls += lab.calls() - before;
        self.scouting_pays &= met_failure || need != Need::Scouts;
        self.fruitless = if met_failure { 0 } else { self.fruitless + 1 };
        Ok(())
    }
}
