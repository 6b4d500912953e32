//! The rung for a smooth g with a few ways to fail: find the regions, fit a mixture, and sample it.

mod forecast;
mod learning;
mod placement;
mod scouts;
mod search;
mod slopes;

use std::sync::Arc;

use is_estimate::{Archive, StagedTally};
use lsf_core::{Error, Estimate, ModelCost, Points, Stage, Status};
use mixture_fit::BoundaryMixture;

use crate::lab::{BATCH_UNIT, Lab, gather};
use crate::record::Purpose;
use crate::rung::{Claim, Legacy, Rung, Step};
use crate::stopping::{Precision, horizon};
use crate::surrogate::Valley;
use learning::Learner;
use scouts::{News, Scouts};
use search::Search;
pub(crate) use search::Starts;
pub(crate) use slopes::{FINE_STEP, differences};

/// While this part of the inputs' own samples fails, no proposal would do much better.
const COMMON: f64 = 0.25;
/// Where at least this part fails, a mixture must be so many times as efficient as plain draws. One
/// that is not has heavy weights yet to come, and plain draws have none.
const FAIRLY_COMMON: (f64, f64) = (0.04, 2.5);
/// Whatever the target, a variance needs this many samples behind it.
const LEAST_SAMPLES: f64 = 60.0;
/// The least size of a stage: so many draws, and so many for each direction and each region.
const STAGE: (usize, usize, usize) = (20, 2, 4);
const MOST_DIRECTIONS: usize = 12;
/// A stage adds this part to the draws so far, or doubles them once the efficiency is this good.
const STAGE_GROWTH: f64 = 0.3;
const SETTLED_EFFICIENCY: f64 = 0.55;
/// The target is looked at each time the draws have grown by one part in so many.
const LOOKS: usize = 14;
/// After so many draws without a failure the search starts again, and then the rung hands over.
const PATIENCE: [usize; 4] = [120, 250, 450, 900];
/// Below this effective sample size for each draw, after so many draws, the mixture does not fit.
const POOR_EFFICIENCY: f64 = 0.03;
const TRIAL_DRAWS: usize = 900;
/// After so many draws, components that describe one region have merged.
const MERGED_DRAWS: usize = 120;
/// At this CoV the mixture has learnt what it will, and a failure out of its reach stays so.
const SETTLED_COV: f64 = 0.11;
/// So many effective failures, or draws, place a region well enough to look behind it. An island
/// needs the population anyway, so the rung then asks for this efficiency to go on.
const ISLAND_DRAWS: usize = 250;
const ISLAND_EFFICIENCY: f64 = 0.06;
const ISLAND_FAILURES: f64 = 8.0;
/// A weight that has not been drawn yet, over the mean: so much, and so much for each unit of
/// irregularity, up to a limit.
const UNSEEN_WEIGHT: (f64, f64, f64) = (2.5, 6.0, 30.0);
/// A few gradients by differences miss directions in which g bends, so its irregularity is then
/// taken as this many times what they show.
const UNSEEN_DIRECTIONS: f64 = 2.5;

enum Phase {
    Start,
    /// Plain sampling, for as long as failure looks common.
    Common(Starts),
    /// Whether the last look for more regions found none.
    Sampling {
        may_stop: bool,
    },
}

pub(crate) struct Regions {
    phase: Phase,
    search: Search,
    scouts: Scouts,
    learner: Learner,
    tally: StagedTally,
    drawn: usize,
    restarts: usize,
    /// Whether the mixture has been given up for plain draws.
    is_outdone: bool,
    /// Whether failure ends again behind the main region, once that has been looked at.
    has_island: Option<bool>,
    /// A failing point that no region accounts for.
    lead: Option<Vec<f64>>,
}

impl Rung for Regions {
    fn step(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        let step = match std::mem::replace(&mut self.phase, Phase::Sampling { may_stop: false }) {
            _ if self.is_outdone => self.sample(lab, self.drawn / 2, true)?,
            Phase::Start => self.start(lab)?,
            Phase::Common(starts) if self.is_common() => {
                self.phase = Phase::Common(starts);
                self.sample(lab, BATCH_UNIT.max(self.drawn / 2), true)?
            }
            Phase::Common(starts) => self.find_first(lab, starts)?,
            Phase::Sampling { may_stop } => self.sample_and_learn(lab, may_stop)?,
        };
        Ok(match self.search.slopes.is_starved {
            true => Step::HandOver("gradients by differences cost too many calls"),
            false => step,
        })
    }

    fn report(&self, _: &Lab<'_>, estimate: &mut Estimate) {
        self.tally.fill(estimate);
        let Archive {
            points, weights, ..
        } = self.tally.archive();
        estimate.modes = self
            .search
            .mixture
            .modes(points, weights)
            .unwrap_or_default();
        estimate
            .warnings
            .extend(self.precision().and_then(Precision::doubt));
        if estimate.status == Status::Converged {
            estimate.checked = Some(match self.is_plain() {
                true => "Failure is common, so the inputs were sampled as they are.".into(),
                false => self.scouts.checked(),
            });
        }
    }

    fn legacy(&self) -> Legacy {
        let mixture = &self.search.mixture;
        Legacy {
            claim: self.tally.pooled().map(|p| Claim {
                probability: p.probability,
                std_error: p.std_error,
                draws: p.samples,
            }),
            proposal: (mixture.component_count() > 0).then(|| Arc::new(mixture.clone()) as _),
            modes: mixture.component_count(),
            draws: Some((
                gather(
                    self.tally.archive().points.dim(),
                    self.failing().map(|draw| draw.0),
                ),
                self.failing().map(|draw| *draw.1).collect(),
            )),
            leads: self.lead.iter().cloned().collect(),
        }
    }
}

impl Regions {
    pub(crate) fn new(lab: &Lab<'_>) -> Result<Self, Error> {
        Ok(Self {
            phase: Phase::Start,
            search: Search::new(lab)?,
            scouts: Scouts::new(lab.dim),
            learner: Learner::default(),
            tally: StagedTally::new(lab.dim),
            drawn: 0,
            restarts: 0,
            is_outdone: false,
            has_island: None,
            lead: None,
        })
    }

    /// The particles' starting points are also the first stage of the estimate.
    fn start(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        let starts = Starts::draw(lab)?;
        self.tally.begin(Box::new(self.search.mixture.clone()))?;
        self.count(lab, &starts.points, &starts.values)?;
        self.phase = Phase::Common(starts);
        Ok(Step::Continue)
    }

    fn is_common(&self) -> bool {
        self.tally.pooled().is_some_and(|p| p.probability >= COMMON)
    }

    fn is_plain(&self) -> bool {
        self.is_outdone || self.search.mixture.component_count() == 0
    }

    /// Where no slope led to failure, scouts get one chance.
    fn find_first(&mut self, lab: &mut Lab<'_>, starts: Starts) -> Result<Step, Error> {
        if !self.search.begin(lab, starts)? {
            return Ok(Step::HandOver("g is noisy or in steps"));
        }
        if self.search.mixture.component_count() == 0 && !self.search.slopes.is_starved {
            self.scouts.send_blindly(lab, &mut self.search)?;
        }
        Ok(match self.search.mixture.component_count() {
            0 => Step::HandOver("no slope led to failure"),
            _ => Step::Continue,
        })
    }

    fn sample_and_learn(&mut self, lab: &mut Lab<'_>, may_stop: bool) -> Result<Step, Error> {
        if self.search.has_too_many_regions() {
            return Ok(Step::HandOver("g has many ways to fail"));
        }
        let mixture = &self.search.mixture;
        let directions = mixture.reduced_dim().min(MOST_DIRECTIONS);
        let least = STAGE.0 + STAGE.1 * directions + STAGE.2 * mixture.component_count();
        let is_settled = may_stop && self.efficiency() > SETTLED_EFFICIENCY;
        let growth = if is_settled { 1.0 } else { STAGE_GROWTH } * self.drawn as f64;
        let end = self.sample(lab, least.max(growth as usize), may_stop)?;
        if end != Step::Continue {
            return Ok(end);
        }
        learning::refit(lab, &mut self.search, &self.tally)?;
        let Some(pooled) = self.tally.pooled() else {
            match PATIENCE.get(self.restarts) {
                None => return Ok(Step::HandOver("the first regions caught no failure")),
                Some(&patience) if self.drawn >= patience => {
                    self.restarts += 1;
                    self.search.restart(lab)?;
                }
                Some(_) => {}
            }
            return Ok(Step::Continue);
        };

        let efficiency = self.efficiency();
        self.is_outdone = self.drawn >= MERGED_DRAWS
            && pooled.probability >= FAIRLY_COMMON.0
            && efficiency < FAIRLY_COMMON.1 * pooled.probability;
        if self.is_outdone {
            return Ok(Step::Continue);
        }
        let found =
            (self.learner).follow_up(lab, &mut self.search, &self.tally, self.drawn, efficiency)?;
        let news = (self.scouts).send(
            lab,
            &mut self.search,
            &self.tally,
            horizon(pooled.probability),
            self.drawn,
        )?;
        let mixture = &self.search.mixture;
        if let News::Unexplained(point) = news {
            self.lead = Some(point);
            return Ok(Step::HandOver("g jumps or switches"));
        }
        if self.drawn >= MERGED_DRAWS && self.search.is_continuum() {
            return Ok(Step::HandOver("g has a continuum of ways to fail"));
        }
        if self.drawn >= TRIAL_DRAWS && efficiency < POOR_EFFICIENCY {
            return Ok(Step::HandOver("no smooth boundary fits g"));
        }
        let irregularity = match lab.has_gradient || mixture.reduced_dim() == lab.dim {
            true => mixture.irregularity(),
            false => UNSEEN_DIRECTIONS * mixture.irregularity(),
        };
        let unseen = UNSEEN_WEIGHT.0 + UNSEEN_WEIGHT.1 * irregularity;
        self.tally.set_unseen_weight(unseen.min(UNSEEN_WEIGHT.2))?;
        self.lead = forecast::out_of_reach(lab, mixture, pooled.probability / efficiency)?;
        if let Some(lead) = &self.lead {
            if pooled.std_error < SETTLED_COV * pooled.probability {
                return Ok(Step::HandOver(
                    "the first regions left out a likely failure",
                ));
            }
            if lab.dim <= search::FEW_INPUTS {
                self.search.mixture.add_region_at(lead)?;
            }
        }
        let may_stop = !found
            && matches!(news, News::Nothing)
            && !self.search.has_too_many_regions()
            && self.lead.is_none();
        if self.has_island.is_none()
            && (pooled.effective_sample_size >= ISLAND_FAILURES || self.drawn >= ISLAND_DRAWS)
        {
            self.has_island = Some(forecast::is_island(lab, &self.search.mixture, &self.tally)?);
        }
        if self.has_island == Some(true)
            && self.drawn >= ISLAND_DRAWS
            && efficiency < ISLAND_EFFICIENCY
        {
            return Ok(Step::HandOver("the failure region is a small island"));
        }
        self.phase = Phase::Sampling { may_stop };
        self.verdict(lab, may_stop)
    }

    /// One stage from the current mixture, which ends early if it `may_stop` and meets the target.
    fn sample(&mut self, lab: &mut Lab<'_>, size: usize, may_stop: bool) -> Result<Step, Error> {
        lab.run.set_stage(Stage::Sampling);
        let mixture = match self.is_outdone {
            true => BoundaryMixture::new(lab.dim)?,
            false => self.search.mixture.clone(),
        };
        self.tally.begin(Box::new(mixture.clone()))?;
        let end = self.drawn + size.next_multiple_of(BATCH_UNIT);
        let mut points = Points::zeros(lab.dim, 0);
        while self.drawn < end {
            let wanted = if may_stop { self.drawn / LOOKS } else { size };
            let wanted = wanted
                .clamp(1, lab.largest_batch())
                .next_multiple_of(BATCH_UNIT);
            points.resize(
                wanted
                    .min(end - self.drawn)
                    .min(lab.run.affordable().max(1)),
            );
            mixture.sample_evenly(&mut lab.rng, &mut points)?;
            let values = lab.values(Purpose::Draw, points.batch())?;
            self.count(lab, &points, &values)?;
            let end = self.verdict(lab, may_stop)?;
            if end != Step::Continue {
                return Ok(end);
            }
        }
        Ok(Step::Continue)
    }

    fn count(&mut self, lab: &mut Lab<'_>, points: &Points, values: &[f64]) -> Result<(), Error> {
        self.tally.add(points.batch(), values)?;
        self.drawn += points.len();
        match self.tally.pooled() {
            Some(pooled) => lab.run.report(pooled.probability, pooled.std_error),
            None => Ok(()),
        }
    }

    /// The effective sample size for each draw.
    fn efficiency(&self) -> f64 {
        (self.tally.pooled()).map_or(0.0, |p| p.effective_sample_size / p.samples)
    }

    /// The draws that failed, with their weights.
    fn failing(&self) -> impl Iterator<Item = (&[f64], &f64)> {
        let Archive {
            points, weights, ..
        } = self.tally.archive();
        points.iter().zip(weights).filter(|draw| *draw.1 > 0.0)
    }

    fn precision(&self) -> Option<Precision> {
        self.tally.pooled().map(|pooled| Precision {
            cov: pooled.std_error / pooled.probability,
            failures: pooled.effective_sample_size,
        })
    }

    fn verdict(&self, lab: &Lab<'_>, may_stop: bool) -> Result<Step, Error> {
        let is_met = may_stop
            && self
                .precision()
                .is_some_and(|precision| precision.meets(lab.target_cov))
            && self
                .tally
                .pooled()
                .is_some_and(|pooled| pooled.samples >= LEAST_SAMPLES)
            && (self.is_plain() || self.efficiency() >= POOR_EFFICIENCY);
        let is_unknown = |valley: &Valley| !valley.explains(self.failing().map(|draw| draw.0));
        Ok(match is_met {
            false => Step::Continue,
            true if !self.is_plain() && lab.valley.as_ref().is_some_and(is_unknown) => {
                Step::HandOver("g has a narrow valley")
            }
            true if !self.is_plain()
                && (lab.model_cost == ModelCost::Cheap || self.has_island == Some(true)) =>
            {
                Step::Audit
            }
            true => Step::End(Status::Converged),
        })
    }
}
