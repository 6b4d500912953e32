//! When to try a new proposal, and how it is built.

use lsf_core::{Error, ModelCost, Points, Stage};
use mixture_fit::Gaussians;

use super::Population;
use super::blend::{Blend, Family};
use super::census::Census;
use super::sampling::Draws;
use super::subspace::Subspace;
use crate::lab::Lab;

/// A new proposal is tried once the calls have grown by this part, times the part of p that the
/// current one covers, but at least this much of it. After one that was no better, the wait is so many
/// times longer.
const ROUND_GROWTH: f64 = 0.7;
const LEAST_WAIT: f64 = 0.35;
const BACK_OFF: f64 = 3.0;
/// A proposal gets a round if its draws find this part of p more than the current one's, or this part in all.
const BETTER: f64 = 0.15;
const GOOD_ENOUGH: f64 = 0.4;
/// One heavy draw can feign that, so what draws worth n failures find counts as n / (n + this).
const LUCKY_FAILURES: f64 = 2.0;
/// A rehearsal has so many draws for each input, within these limits.
const DRAWS_PER_INPUT: usize = 2;
const REHEARSAL_DRAWS: (usize, usize) = (128, 320);
/// A cheap model gets this many, so that a round soon has a cap that loses little.
const CHEAP_REHEARSAL_DRAWS: usize = 640;
/// The Gaussians are refitted to their own draws at most so often, while the effective number is under
/// this part of the draws and one fails for so many inputs.
const REHEARSALS: usize = 4;
const GOOD_EFFICIENCY: f64 = 0.12;
const INPUTS_PER_HIT: usize = 12;
/// The calls for planes in the first round. Later rounds may add this part to the calls so far.
const PLANE_CALLS: usize = 4000;
const PLANE_GROWTH: f64 = 0.1;
/// Times (ln p)^2, the calls in which climbs alone reach a CoV of 0.1. Differences must save more than they cost.
const CLIMBING_CALLS: f64 = 500.0;

pub(super) struct Schedule {
    /// The calls before this rung, and before the latest try.
    first_call: usize,
    last_try: usize,
    /// The next try comes once the calls have grown by this part.
    wait: f64,
}

impl Schedule {
    pub(super) fn new(calls: usize) -> Self {
        Self {
            first_call: calls,
            last_try: calls,
            wait: ROUND_GROWTH,
        }
    }

    /// The less a proposal covers, the less there is to lose by replacing it.
    fn is_due(&self, calls: usize, covered: f64) -> bool {
        let before = (self.last_try - self.first_call) as f64;
        (calls - self.last_try) as f64 >= self.wait * covered.max(LEAST_WAIT) * before
    }
}

impl Population {
    pub(super) fn wants_new_proposal(&self, lab: &Lab<'_>) -> bool {
        self.rounds.len() == 1
            || self.strays.has_news()
            || (self.schedule.is_due(lab.calls(), self.tally.covered())
                && self.tally.is_tested()
                && self.tally.could_improve(self.test_calls as f64))
    }

    /// Builds a proposal from all that is known, and begins a round with it if its first draws do well.
    pub(super) fn begin_round(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let is_first = self.rounds.len() == 1;
        self.add_planes(lab, is_first)?;
        lab.run.set_stage(Stage::Sampling);
        let (proposal, draws) = self.rehearse(lab)?;
        self.schedule.last_try = lab.calls();
        self.schedule.wait *= BACK_OFF;
        let found = (draws.estimate() / self.tally.scale).min(1.0) * draws.worth
            / (draws.worth + LUCKY_FAILURES);
        if is_first
            || self.tally.is_spoilt()
            || found > (self.tally.covered() + BETTER).min(GOOD_ENOUGH)
        {
            (self.schedule.wait, self.test_calls) = (ROUND_GROWTH, 0);
            self.rounds.push(proposal);
            self.tally.begin_round();
            self.begin_census();
            self.credit_survey()?;
            self.count(draws);
        }
        Ok(())
    }

    fn add_planes(&mut self, lab: &mut Lab<'_>, is_first: bool) -> Result<(), Error> {
        let leads = std::mem::replace(&mut self.leads, Points::zeros(lab.dim, 0));
        let Some(horizon) = self.horizon() else {
            return Ok(());
        };
        if lab.has_gradient && (is_first || self.blend.is_useful(Family::Planes)) {
            let calls = if is_first {
                PLANE_CALLS
            } else {
                (PLANE_GROWTH * lab.calls() as f64) as usize
            };
            self.planes
                .grow(lab, &leads, horizon, calls.min(lab.run.affordable() / 3))?;
        } else if self.planes.may_buy() {
            let climbing = (CLIMBING_CALLS * self.tally.scale.ln().powi(2)).max(lab.calls() as f64);
            self.planes.buy(lab, self.tally.scale, climbing.recip())?;
        } else {
            return Ok(());
        }
        let union = self.planes.proposal(&self.lessons.latest_states())?;
        self.blend.set(Family::Planes, union);
        Ok(())
    }

    /// Fits and draws in turn. Returns the last proposal, and its draws.
    fn rehearse(&mut self, lab: &mut Lab<'_>) -> Result<(Blend, Draws), Error> {
        let wanted = if self.blend.is_useful(Family::Planes) {
            0
        } else {
            DRAWS_PER_INPUT * lab.dim
        };
        let size = match lab.model_cost {
            ModelCost::Cheap => CHEAP_REHEARSAL_DRAWS.min(lab.run.affordable() / REHEARSALS / 2),
            _ => 0,
        };
        let size = size
            .max(wanted.clamp(REHEARSAL_DRAWS.0, REHEARSAL_DRAWS.1))
            .min(lab.largest_batch());
        let mut count = 0;
        loop {
            self.refit(lab)?;
            if let Some(strays) = self.strays.fit(&self.blend, self.tally.scale)? {
                self.blend.set_afresh(Family::Strays, strays);
            }
            let proposal = self.blend.clone();
            let draws = self.draw(lab, &proposal, size)?;
            count += 1;
            let can_learn = draws.weights.len() > lab.dim / INPUTS_PER_HIT
                && (count == 1 || self.blend.fits_are_useful());
            if count == REHEARSALS || !can_learn || draws.worth >= GOOD_EFFICIENCY * size as f64 {
                return Ok((proposal, draws));
            }
        }
    }

    fn refit(&mut self, lab: &Lab<'_>) -> Result<(), Error> {
        let for_noise = |fit: Gaussians| if lab.is_noisy { fit.tempered() } else { fit };
        let Some(mixture) = self.lessons.fit()?.map(for_noise) else {
            return Ok(());
        };
        self.gaussian_means = mixture.means().clone();
        self.blend.set(Family::Gaussians, Some(mixture));
        match Subspace::of_gradients(lab) {
            Some(subspace) => self
                .blend
                .set(Family::Lean, self.lessons.fit_within(subspace)?),
            None if self.gaussian_means.len() > 1 => self
                .blend
                .set(Family::Lean, self.lessons.fit_one()?.map(for_noise)),
            None => self.blend.remove(Family::Lean),
        }
        Ok(())
    }

    /// Begins to count the modes that only witnesses have shown. Planes are collected by a search of their own.
    fn begin_census(&mut self) {
        self.census = None;
        let mut families = [Family::Planes, Family::Inherited, Family::Gaussians].into_iter();
        match families.find(|family| self.blend.is_useful(*family)) {
            Some(Family::Inherited) => {
                let share = (self.inherited_modes as f64).recip();
                self.tally.set_modes(vec![share; self.inherited_modes]);
            }
            Some(Family::Gaussians) => self.census = Some(Census::new(self.gaussian_means.clone())),
            _ => {}
        }
    }
}
