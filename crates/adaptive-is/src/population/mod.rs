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
mod subspace;
mod survey;
mod tally;

use lsf_core::{Error, Estimate, Points, Stage, Status, is_failure};
use mixture_fit::Gaussians;

use crate::lab::{BATCH_UNIT, Lab, gather};
use crate::record::Purpose;
use crate::rung::{Legacy, Rung, Step};
use crate::stopping::horizon;
use blend::{Blend, Family};
use census::Census;
use gallery::{Gallery, Origin};
use lessons::Lessons;
use planes::Planes;
use subspace::Subspace;
use survey::Survey;
use tally::{Hit, Need, Tally};

/// The particles of the smallest climb. With fewer, one family is all that reaches failure.
const LEAST_STARTS: usize = 150;
const AMPLE_STARTS: f64 = 700.0;
/// Each purchase adds this part to the starts so far, or to the round's draws.
const CLIMB_GROWTH: f64 = 0.08;
const DRAW_GROWTH: f64 = 0.25;
/// A rehearsal has so many draws for each input, within these limits.
const DRAWS_PER_INPUT: usize = 2;
const FIRST_DRAWS: usize = 128;
const MOST_FIRST_DRAWS: usize = 320;
/// A proposal gets a round of its own if its draws find this part of p more than the current one's, or this part in all.
const USELESS: f64 = 0.15;
const USEFUL: f64 = 0.4;
/// A climb ends at a level this much less likely than p, or at this probability while p is unknown.
const NEGLIGIBLE: f64 = 1e-3;
const LEAST_PROBABILITY: f64 = 1e-20;
/// Before a round, the Gaussians are refitted to their own draws at most so often, while the
/// effective number is under this part of the draws and one fails for so many inputs.
const REHEARSALS: usize = 4;
const GOOD_EFFICIENCY: f64 = 0.12;
const INPUTS_PER_HIT: usize = 12;
/// Times (ln p)^2, the calls in which climbs alone reach a CoV of 0.1. Differences must save more than they cost.
const CLIMBING_CALLS: f64 = 500.0;
/// Differences are worth a trial once the rung before has found so many modes.
const SEVERAL_MODES: usize = 3;
/// The calls for planes in the first round. Later rounds may add this part to the calls so far, if planes have
/// this share of the draws.
const PLANE_CALLS: usize = 4000;
const PLANE_GROWTH: f64 = 0.1;
const USEFUL_SHARE: f64 = 0.3;
/// A new proposal is tried once the calls have grown by this part, or by thrice as much as last time
/// if that one was no better.
const ROUND_GROWTH: f64 = 0.7;
const LEAST_PATIENCE: f64 = 0.35;
/// The run gives up after so many tests in a row that met no failure.
const PATIENCE: usize = 10;

pub(crate) struct Population {
    survey: Survey,
    lessons: Lessons,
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
    /// The calls before this rung, before the current round, and in all climbs.
    first_call: usize,
    round_call: usize,
    climb_calls: usize,
    /// The calls for climbs and scouts in the current round.
    test_calls: usize,
    /// The next proposal is tried once the calls have grown by this part.
    patience: f64,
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
            route: Vec::new(),
            leads: Points::zeros(lab.dim, 0),
            first_call: lab.calls(),
            round_call: lab.calls(),
            climb_calls: 0,
            test_calls: 0,
            patience: ROUND_GROWTH,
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

    /// Begins to count the modes that only witnesses have shown. Planes are collected by a search of their own.
    fn begin_census(&mut self) {
        let is_useful = |family| self.blend.share(family) >= USEFUL_SHARE;
        let is_learnt = is_useful(Family::Gaussians)
            && !is_useful(Family::Planes)
            && !is_useful(Family::Inherited);
        self.census = is_learnt.then(|| Census::new(self.gaussian_means.clone()));
        if is_useful(Family::Inherited) && !is_useful(Family::Planes) {
            self.tally.set_modes(vec![
                (self.inherited_modes as f64).recip();
                self.inherited_modes
            ]);
        }
    }

    fn wants_new_proposal(&self, lab: &Lab<'_>) -> bool {
        let (spent, before) = (
            lab.calls() - self.round_call,
            self.round_call - self.first_call,
        );
        // The less a proposal covers, the less there is to lose by replacing it.
        let patience = self.patience * self.tally.covered().max(LEAST_PATIENCE);
        let has_grown = spent as f64 >= patience * before as f64 && self.tally.is_tested();
        self.rounds.len() == 1 || (has_grown && self.tally.could_improve(self.test_calls as f64))
    }

    /// Builds a new proposal from all that is known, and makes its first draws.
    fn begin_round(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let is_first = self.rounds.len() == 1;
        let wants_planes = is_first || self.blend.share(Family::Planes) >= USEFUL_SHARE;
        if let Some(horizon) = self.horizon().filter(|_| lab.has_gradient && wants_planes) {
            let calls = if is_first {
                PLANE_CALLS
            } else {
                (PLANE_GROWTH * lab.calls() as f64) as usize
            };
            self.planes.grow(
                lab,
                &self.leads,
                horizon,
                calls.min(lab.run.affordable() / 3),
            )?;
        } else if self.planes.may_buy() && self.tally.scale > 0.0 {
            let alternative =
                (CLIMBING_CALLS * self.tally.scale.ln().powi(2)).max(lab.calls() as f64);
            self.planes
                .buy(lab, self.tally.scale, alternative.recip())?;
        }
        if wants_planes || !lab.has_gradient {
            self.blend.set(
                Family::Planes,
                self.planes.proposal(&self.lessons.latest_states())?,
            );
        }
        self.leads.resize(0);
        lab.run.set_stage(Stage::Sampling);
        let size = (DRAWS_PER_INPUT * lab.dim)
            .clamp(FIRST_DRAWS, MOST_FIRST_DRAWS)
            .min(lab.largest_batch());
        let size = if self.blend.share(Family::Planes) >= USEFUL_SHARE {
            FIRST_DRAWS
        } else {
            size
        };
        for left in (0..REHEARSALS).rev() {
            let temper = |fit: Option<Gaussians>| {
                fit.map(|fit| if lab.is_noisy { fit.tempered() } else { fit })
            };
            let gaussians = temper(self.lessons.fit()?);
            match Subspace::of_gradients(lab) {
                Some(subspace) => self
                    .blend
                    .set(Family::Lean, self.lessons.fit_within(subspace)?),
                None if gaussians
                    .as_ref()
                    .is_some_and(|mixture| mixture.means().len() > 1) =>
                {
                    self.blend
                        .set(Family::Lean, temper(self.lessons.fit_one()?))
                }
                None => self.blend.set(Family::Lean, None::<Gaussians>),
            }
            if let Some(gaussians) = &gaussians {
                self.gaussian_means = gaussians.means().clone();
            }
            self.blend.set(Family::Gaussians, gaussians);
            let proposal = self.blend.clone();
            let draws = self.draw(lab, &proposal, size)?;
            let is_good = draws.worth >= GOOD_EFFICIENCY * size as f64;
            let is_settled = self.blend.share(Family::Gaussians) + self.blend.share(Family::Lean)
                < USEFUL_SHARE
                && left + 1 < REHEARSALS;
            if left == 0 || is_good || is_settled || draws.weights.len() <= lab.dim / INPUTS_PER_HIT
            {
                self.round_call = lab.calls();
                self.patience *= 3.0;
                let found = draws.weights.iter().sum::<f64>() / (self.tally.scale * size as f64);
                if is_first || found > (self.tally.covered() + USELESS).min(USEFUL) {
                    (self.patience, self.test_calls) = (ROUND_GROWTH, 0);
                    self.rounds.push(proposal);
                    self.tally.begin_round();
                    self.begin_census();
                    self.credit_survey()?;
                    self.count(draws);
                }
                break;
            }
        }
        Ok(())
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
            Need::Climb | Need::Scouts if climb_fits || self.tally.pooled(false).is_none() => {
                Need::Climb
            }
            _ => Need::Draws,
        };
        let before = lab.calls();
        let met_failure = match need {
            Need::Draws => {
                let count = ((DRAW_GROWTH * self.tally.draws()) as usize).max(FIRST_DRAWS / 2);
                let proposal = self.rounds[self.rounds.len() - 1].clone();
                let draws = self.draw(lab, &proposal, count.next_multiple_of(BATCH_UNIT))?;
                self.count(draws);
                return Ok(());
            }
            Need::Scouts => self.test_with_scouts(lab)?,
            Need::Climb => !self.climb(lab, starts)?.is_empty(),
        };
        self.test_calls += lab.calls() - before;
        self.scouting_pays &= met_failure || need != Need::Scouts;
        self.fruitless = if met_failure { 0 } else { self.fruitless + 1 };
        Ok(())
    }

    fn draw(&mut self, lab: &mut Lab<'_>, proposal: &Blend, count: usize) -> Result<Draws, Error> {
        let count = count
            .min(lab.largest_batch())
            .min(lab.run.affordable().max(1));
        let points = proposal.sample(lab.dim, count, &mut lab.rng)?;
        let values = lab.values(Purpose::Draw, points.batch())?;
        let failing = points
            .iter()
            .zip(&values)
            .filter(|(_, value)| is_failure(**value));
        let failing = gather(lab.dim, failing.map(|(point, _)| point));
        let ratios = proposal.ratios(failing.batch())?;
        let weights = proposal.weights_from(&ratios);
        self.lessons.add_draws(&failing, &weights, count);
        let worth = lessons::effective_size(&weights);
        self.blend.reshare(&ratios, &weights);
        Ok(Draws {
            points,
            values,
            weights,
            worth,
        })
    }

    fn count(&mut self, draws: Draws) {
        let (round, mut weights, mut hits) =
            (self.rounds.len() - 1, draws.weights.into_iter(), Vec::new());
        for (point, value) in draws.points.iter().zip(&draws.values) {
            let weight = is_failure(*value).then(|| weights.next()).flatten();
            self.gallery
                .add(round, point, weight.map_or(Origin::Safe, Origin::Draw));
            hits.extend(weight.map(|mass| Hit {
                mass,
                is_undefined: value.is_nan(),
            }));
            if let (Some(census), Some(weight)) = (&mut self.census, weight) {
                census.add(point, weight);
            }
        }
        if let Some(census) = &self.census {
            self.tally
                .set_modes(census.modes().iter().map(|mode| mode.share).collect());
        }
        self.tally.add_draws(draws.values.len(), hits);
    }

    /// Makes one climb, counts it and learns from it. Returns the failing particles.
    fn climb(&mut self, lab: &mut Lab<'_>, starts: usize) -> Result<Points, Error> {
        let before = lab.calls();
        let least = if self.tally.scale > 0.0 {
            NEGLIGIBLE * self.tally.scale
        } else {
            LEAST_PROBABILITY
        };
        let mut climb = climb::climb(lab, starts, least, &mut self.route)?;
        self.climb_calls += lab.calls() - before;
        climb.arrivals.sort_by_key(|walker| walker.family);
        let points = gather(
            lab.dim,
            climb.arrivals.iter().map(|walker| &walker.state.point),
        );
        let weights = self.weights_in_rounds(&points)?;
        let (round, mut families, mut index) = (self.rounds.len() - 1, Vec::new(), 0);
        for family in climb.arrivals.chunk_by(|a, b| a.family == b.family) {
            self.lessons
                .add_family(family.iter().map(|walker| &walker.state));
            let hit = |walker: &moves::Walker| Hit {
                mass: climb.probability,
                is_undefined: walker.state.value.is_nan(),
            };
            families.push(family.iter().map(hit).collect());
            let members = index..index + family.len();
            let worst = members.max_by(|&a, &b| weights[round][a].total_cmp(&weights[round][b]));
            if let Some(worst) = worst.filter(|_| self.leads.len() < LEAST_STARTS) {
                self.leads.push(points.point(worst));
            }
            index += family.len();
        }
        for (point, &weight) in points.iter().zip(&weights[round]) {
            self.gallery
                .add(round, point, Origin::Particle(weight, climb.probability));
        }
        self.tally.add_climb(climb.starts, families, &weights);
        Ok(points)
    }

    fn weights_in_rounds(&self, points: &Points) -> Result<Vec<Vec<f64>>, Error> {
        self.rounds
            .iter()
            .map(|round| round.weights(points.batch()))
            .collect()
    }
}

/// A batch of evaluated draws.
struct Draws {
    points: Points,
    values: Vec<f64>,
    /// Of those that fail.
    weights: Vec<f64>,
    /// Their effective number.
    worth: f64,
}
