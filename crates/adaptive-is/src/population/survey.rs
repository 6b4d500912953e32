//! The first look around, by a climb and by scouts. For a cheap model it is also the audit of a result.

use lsf_core::vector::dot;
use lsf_core::{Error, ModelCost, Points, Stage, Status};

use super::blend::Family;
use super::{LEAST_STARTS, Population, descent};
use crate::lab::{Lab, gather};
use crate::rung::{Claim, Step};

/// How hard to look.
struct Effort {
    starts: usize,
    scouts: usize,
    /// The failing scouts that are let sink.
    sinkers: usize,
}

const EXPENSIVE: Effort = Effort {
    starts: LEAST_STARTS,
    scouts: 64,
    sinkers: 5,
};
const CHEAP: Effort = Effort {
    starts: 600,
    scouts: 2000,
    sinkers: 48,
};
/// A point takes time in proportion to its inputs. Beyond so many, a cheap model's effort falls in that
/// proportion, to no less than this part.
const CHEAP_INPUTS: f64 = 60.0;
const LEAST_CHEAP_EFFORT: f64 = 0.25;
/// The states that are learnt from each sinker, and from all together for each input.
const STATES: usize = 4;
const STATES_PER_INPUT: usize = 2;
/// About what one start of a climb, and one sinker, can cost. A small budget buys fewer of them.
const CALLS_PER_START: usize = 30;
const CALLS_PER_SINKER: usize = 600;
/// A climb of fewer particles than this is not worth making.
const FEWEST_STARTS: usize = 20;
/// The horizons tried while no failure is known. The largest is that of p = 1e-19.
const BLIND_HORIZONS: [f64; 4] = [3.0, 5.0, 7.0, 9.0];
const BLIND_ROUNDS: usize = 3;
/// In an audit, a point is out of the proposal's reach if its weight is this many times p, and one
/// draw of it would move the estimate by this part.
const OUT_OF_REACH: (f64, f64) = (30.0, 0.2);
/// An audit passes if the particles out of reach hold less than this part of a standard error.
const TOLERATED: f64 = 0.5;

pub(super) struct Survey {
    pub(super) is_done: bool,
    /// The estimate under audit.
    pub(super) claim: Option<Claim>,
    /// Why this rung took over.
    pub(super) reason: &'static str,
    /// Failing points that the rung before could not account for.
    leads: Points,
    pub(super) scouts: usize,
    /// Where the first scouts came to rest.
    sunk: Points,
}

impl Survey {
    pub(super) fn new(leads: Points, reason: &'static str) -> Self {
        Self {
            is_done: false,
            claim: None,
            reason,
            sunk: Points::zeros(leads.dim(), 0),
            leads,
            scouts: 0,
        }
    }
}

fn effort(lab: &Lab<'_>) -> Effort {
    let part = (CHEAP_INPUTS / lab.dim as f64).clamp(LEAST_CHEAP_EFFORT, 1.0);
    let scaled = |count: usize| (part * count as f64) as usize;
    let most = match lab.model_cost {
        ModelCost::Cheap => Effort {
            starts: scaled(CHEAP.starts),
            scouts: scaled(CHEAP.scouts),
            sinkers: scaled(CHEAP.sinkers),
        },
        _ => EXPENSIVE,
    };
    let calls = lab.run.affordable();
    Effort {
        starts: most
            .starts
            .min(calls / CALLS_PER_START)
            .min(lab.largest_batch()),
        scouts: most.scouts.min(calls / 4),
        sinkers: most
            .sinkers
            .min(calls / CALLS_PER_SINKER + 1)
            .min(lab.largest_batch()),
    }
}

impl Population {
    pub(super) fn survey(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        lab.run.set_stage(Stage::Search);
        self.survey.is_done = true;
        if let Some(claim) = self.survey.claim {
            return self.audit(lab, claim);
        }
        let effort = effort(lab);
        let leads = std::mem::replace(&mut self.survey.leads, Points::zeros(lab.dim, 0));
        let climbs_first =
            self.horizon().is_none() || lab.model_cost == ModelCost::Cheap || self.planes.may_buy();
        if climbs_first {
            self.pilot(lab, &effort)?;
        }
        if let Some(aimed) = self.strays.aim_at(&leads, self.horizon().unwrap_or(0.0))? {
            self.blend.set_afresh(Family::Strays, aimed);
        }
        let followed = self.sink(lab, &leads)?.len();
        self.survey.sunk = self.scout(lab, &effort)?;
        let found = followed + self.survey.sunk.len();
        if found == 0 && !climbs_first {
            self.pilot(lab, &effort)?;
        }
        let is_lost = found == 0 && self.tally.climbed() == 0.0 && self.blend.is_empty();
        Ok(if is_lost {
            Step::End(Status::NoFailureFound)
        } else {
            Step::Continue
        })
    }

    /// The first scouts are witnesses of the first round if its planes, which were not fitted to them, carry it.
    pub(super) fn credit_survey(&mut self) -> Result<(), Error> {
        let mut unfitted = self.blend.clone();
        if unfitted.is_useful(Family::Planes) {
            unfitted.remove(Family::Gaussians);
            unfitted.remove(Family::Lean);
            unfitted.remove(Family::Strays);
            self.tally
                .recall_scouts(unfitted.weights(self.survey.sunk.batch())?);
        }
        self.survey.sunk.resize(0);
        Ok(())
    }

    fn pilot(&mut self, lab: &mut Lab<'_>, effort: &Effort) -> Result<(), Error> {
        self.climb(lab, effort.starts.max(FEWEST_STARTS))?;
        self.tally.scale = self.tally.scale.max(self.tally.climbed());
        Ok(())
    }

    /// Confirms the claim if neither the particles nor the scouts end out of its proposal's reach.
    fn audit(&mut self, lab: &mut Lab<'_>, claim: Claim) -> Result<Step, Error> {
        let effort = effort(lab);
        let reach = claim.probability * OUT_OF_REACH.0.max(OUT_OF_REACH.1 * claim.draws);
        let unreached = |population: &Self, points: &Points| -> Result<f64, Error> {
            let weights = population.blend.weights(points.batch())?;
            Ok(
                weights.iter().filter(|weight| **weight > reach).count() as f64
                    / weights.len().max(1) as f64,
            )
        };
        let mut has_found_more = false;
        let mut search = || -> Result<(), Error> {
            if effort.starts >= FEWEST_STARTS {
                let particles = self.climb(lab, effort.starts)?;
                let missed =
                    unreached(self, &particles)? * self.tally.climbed().max(claim.probability);
                has_found_more = missed > TOLERATED * claim.std_error;
            }
            // Whatever the climb has found, the scouts may find something else.
            let sunk = self.scout(lab, &effort)?;
            has_found_more |= unreached(self, &sunk)? > 0.0;
            Ok(())
        };
        let was_cut_short = match search() {
            Ok(()) => false,
            Err(Error::BudgetExhausted) => true,
            Err(error) => return Err(error),
        };
        if has_found_more {
            self.tally.scale = self.tally.scale.max(self.tally.climbed());
            return Ok(Step::Continue);
        }
        let (starts, scouts) = (self.tally.starts(), self.survey.scouts);
        let cut = if was_cut_short {
            ", which the limit on calls cut short,"
        } else {
            ""
        };
        Ok(Step::Confirm(format!(
            "A second search{cut} with {starts} climbing particles and {scouts} far points found nothing more{}.",
            super::report::passed_over(lab)
        )))
    }

    /// Sends scouts, and lets those sink that the proposal explains worst.
    fn scout(&mut self, lab: &mut Lab<'_>, effort: &Effort) -> Result<Points, Error> {
        match self.horizon() {
            Some(horizon) => self.scout_within(lab, effort, horizon),
            None => self.scout_blindly(lab, effort),
        }
    }

    fn scout_blindly(&mut self, lab: &mut Lab<'_>, effort: &Effort) -> Result<Points, Error> {
        for horizon in BLIND_HORIZONS.repeat(BLIND_ROUNDS) {
            let found = self.scout_within(lab, effort, horizon)?;
            if !found.is_empty() {
                return Ok(found);
            }
        }
        Ok(Points::zeros(lab.dim, 0))
    }

    fn scout_within(
        &mut self,
        lab: &mut Lab<'_>,
        effort: &Effort,
        horizon: f64,
    ) -> Result<Points, Error> {
        let failing = descent::scout(lab, effort.scouts, horizon)?;
        self.survey.scouts += effort.scouts.min(lab.largest_batch());
        let mut ranked: Vec<(f64, &[f64])> = self
            .blend
            .weights(failing.batch())?
            .into_iter()
            .zip(failing.iter())
            .collect();
        ranked.sort_by(|a, b| {
            b.0.total_cmp(&a.0)
                .then(dot(a.1, a.1).total_cmp(&dot(b.1, b.1)))
        });
        let chosen = gather(
            lab.dim,
            ranked.into_iter().take(effort.sinkers).map(|scout| scout.1),
        );
        let sunk = self.sink(lab, &chosen)?;
        self.tally.add_scouts(&self.weights_in_rounds(&sunk)?);
        Ok(sunk)
    }

    /// Learns from failing points where they come to rest, and returns the last state of each.
    fn sink(&mut self, lab: &mut Lab<'_>, points: &Points) -> Result<Points, Error> {
        // Where they are the only teachers, a mean takes states in proportion to the dimension.
        let teaches = self.horizon().is_none() || self.tally.lacks_teachers();
        let kept = STATES
            + if teaches {
                STATES_PER_INPUT * lab.dim / points.len().max(EXPENSIVE.sinkers)
            } else {
                0
            };
        let sunk = descent::sink(lab, points, self.horizon(), kept)?;
        for states in &sunk {
            self.lessons.add_family(states);
            let points = gather(lab.dim, states.iter().map(|state| &state.point));
            let proposal = &self.rounds[self.rounds.len() - 1];
            self.strays.note(points, proposal, self.tally.scale)?;
        }
        Ok(gather(
            lab.dim,
            sunk.iter().filter_map(|states| Some(&states.last()?.point)),
        ))
    }

    /// Where climbs are blind, tests the proposals with fresh scouts. Says whether any came to rest.
    pub(super) fn test_with_scouts(&mut self, lab: &mut Lab<'_>) -> Result<bool, Error> {
        Ok(!self.scout(lab, &effort(lab))?.is_empty())
    }
}
