//! Importance sampling in which the models choose which draws are worth a call.
//!
//! Each call goes to one of a group of G free draws, chosen with a probability c that follows its
//! weight w times its promise. It counts as w / (G c) if it fails. That has the mean p whatever the
//! models are, and next to no variance where they are right.
//!
//! For a cheap model G is 1. A draw then takes as long as a call, and an audit can tell from the
//! regions' density alone what the samples reach.

use std::ops::Range;

use is_estimate::Tally;
use lsf_core::{Error, Estimate, ModelCost, Points, Sample, Stage, Stream, is_failure};
use lsf_parts::{Draws, Regions};
use rand::RngExt;

use crate::lab::{BATCH_UNIT, Lab, gather};
use crate::rung::Claim;
use crate::stopping::Precision;

/// This part of the calls goes to a draw chosen blindly, where the models may be wrong.
const BLIND_SHARE: f64 = 0.05;
/// Draws from which the size of a group is set.
const PILOT_DRAWS: usize = 256;
/// A pilot must hold a draw with more promise than this.
const LEAST_PROMISE: f64 = 0.5;
/// A group holds about this many draws that are worth a call, in effect.
const USEFUL_DRAWS: f64 = 12.0;
const MAX_GROUP: usize = 400;
const MAX_BATCH: usize = 256;
/// A batch adds one part in so many to the samples so far.
const GROWTH: usize = 16;
/// The fewest samples that test the models enough to stop, for an expensive and a cheap model.
const LEAST_SAMPLES: usize = 48;
const LEAST_CHEAP_SAMPLES: usize = 1024;
/// The error allows for one more sample as heavy as the heaviest, and at least this many times the
/// mean: for exact models, and for others.
const UNSEEN_WEIGHT: f64 = 2.0;
const UNSEEN_INEXACT_WEIGHT: f64 = 4.0;
/// With more variance than this in one sample, over the squared mean, the models do not predict.
const MOST_VARIANCE: f64 = 2.5;
/// Each input makes a black box dearer, and so allows this much more.
const VARIANCE_PER_INPUT: f64 = 0.15;
/// One heavy sample shows no pattern. Outweighing it takes as many calls as a variance of this part
/// of its weight does, so it counts as that.
const LONE_WEIGHT: f64 = 0.14;
/// The samples that it takes to judge that.
const JUDGED_SAMPLES: usize = 96;
/// The standard errors in a 95% interval: the tally's, and ours. Skewed weights, and stopping once
/// the error looks small, each leave the normal quantile a little short.
const QUANTILES: (f64, f64) = (1.96, 2.15);

pub(super) struct Sampler {
    pub(super) regions: Regions,
    group: usize,
    /// The calls that it takes to meet one useful draw, if the models are right.
    calls_per_useful: f64,
    least_samples: usize,
    least_batch: usize,
    tally: Tally,
    log_heaviest: f64,
    /// The first samples. Their weights have the scale of p.
    samples: Vec<Sample>,
}

impl Sampler {
    /// `None` if the regions' density hardly ever meets what their own models call failure.
    pub(super) fn new(regions: &Regions, cost: ModelCost, rng: &mut Stream) -> Option<Self> {
        let pilot = regions.draw(PILOT_DRAWS, rng);
        let worths = worths(&pilot, 0..PILOT_DRAWS);
        let draws_per_useful = lsf_core::vector::dot(&worths, &worths) * PILOT_DRAWS as f64;
        let (group, least_samples, least_batch) = match cost {
            ModelCost::Cheap => (1, LEAST_CHEAP_SAMPLES, MAX_BATCH),
            _ => {
                let group = (USEFUL_DRAWS * draws_per_useful) as usize;
                (group.min(MAX_GROUP), LEAST_SAMPLES, BATCH_UNIT)
            }
        };
        (pilot.promise.iter().any(|promise| *promise > LEAST_PROMISE)).then(|| Self {
            regions: regions.clone(),
            calls_per_useful: (draws_per_useful / group as f64).max(1.0),
            tally: Tally::new(),
            log_heaviest: f64::NEG_INFINITY,
            samples: Vec::new(),
            group,
            least_samples,
            least_batch,
        })
    }

    pub(super) fn count(&self) -> usize {
        self.tally.count() as usize
    }

    pub(super) fn has_failure(&self) -> bool {
        self.tally.failures() > 0
    }

    /// Evaluates one batch, counts it, and corrects the models by it.
    pub(super) fn sample(&mut self, lab: &mut Lab<'_>, rng: &mut Stream) -> Result<(), Error> {
        lab.run.set_stage(Stage::Sampling);
        let size = (self.count() / GROWTH)
            .clamp(self.least_batch, MAX_BATCH)
            .next_multiple_of(BATCH_UNIT)
            .min(lab.largest_batch())
            .min(lab.run.affordable().max(1));
        let (points, log_weights) = self.choose_points(lab, size, rng);
        let (values, margins) = lab.run.values_and_margins(points.batch())?;
        for ((point, value), log_weight) in points.iter().zip(values).zip(log_weights) {
            self.tally.add(value, log_weight)?;
            if is_failure(value) {
                self.log_heaviest = self.log_heaviest.max(log_weight);
            }
            if self.samples.len() < Sample::capacity(lab.dim) {
                (self.samples).push(Sample::new(point, is_failure(value), log_weight.exp()));
            }
        }
        self.regions.learn(points.batch(), margins.batch())?;
        let probability = self.tally.probability();
        lab.run.report(probability, probability * self.cov())
    }

    /// One draw from each of `size` groups, and the logarithm of what it counts as.
    fn choose_points(&self, lab: &Lab<'_>, size: usize, rng: &mut Stream) -> (Points, Vec<f64>) {
        let (mut points, mut log_weights) = (Points::zeros(lab.dim, 0), Vec::new());
        while points.len() < size {
            let groups = (lab.largest_batch() / self.group).clamp(1, size - points.len());
            let draws = self.regions.draw(groups * self.group, rng);
            for first in (0..groups).map(|group| group * self.group) {
                let (chosen, chance) = choose(&draws, first..first + self.group, rng);
                points.push(draws.points.point(chosen));
                log_weights.push(draws.log_weights[chosen] - (self.group as f64 * chance).ln());
            }
        }
        (points, log_weights)
    }

    /// Whether the samples vary so much more than the models foretell that a black box is cheaper.
    pub(super) fn is_poor(&self, dim: usize) -> bool {
        let (count, heaviest) = (self.count() as f64, self.heaviest());
        // All in units of the mean. The others are the samples without the heaviest.
        let squares = count * (1.0 + count * self.tally.cov().unwrap_or(f64::INFINITY).powi(2));
        let mean_of_others = ((count - heaviest) / count).max(f64::EPSILON);
        let of_others = (squares - heaviest * heaviest).max(0.0) / count / mean_of_others.powi(2);
        let variance = of_others - 1.0 + LONE_WEIGHT * heaviest / mean_of_others;
        let allowed = (MOST_VARIANCE + VARIANCE_PER_INPUT * dim as f64) * self.calls_per_useful;
        self.count() >= JUDGED_SAMPLES.max(self.least_samples) && variance > allowed
    }

    pub(super) fn meets(&self, target_cov: f64) -> bool {
        self.count() >= self.least_samples && self.precision().meets(target_cov)
    }

    fn precision(&self) -> Precision {
        Precision {
            cov: self.cov(),
            failures: self.tally.effective_sample_size(),
        }
    }

    fn cov(&self) -> f64 {
        let seen = self.tally.cov().unwrap_or(f64::INFINITY);
        let least = match self.regions.is_exact() {
            true => UNSEEN_WEIGHT,
            false => UNSEEN_INEXACT_WEIGHT,
        };
        seen.hypot(self.heaviest().max(least) / self.count() as f64)
    }

    /// The heaviest sample over the mean, or zero if none has failed.
    fn heaviest(&self) -> f64 {
        ((self.log_heaviest - self.tally.log_probability()).exp()).max(0.0)
    }

    pub(super) fn fill(&self, estimate: &mut Estimate) {
        self.tally.fill(estimate);
        estimate.samples.clone_from(&self.samples);
        estimate.warnings.extend(self.precision().doubt());
        if let Some(seen) = self.tally.cov() {
            let widening = (QUANTILES.1 * self.cov() - QUANTILES.0 * seen).exp();
            estimate.std_error = Some(self.cov() * estimate.probability);
            estimate.interval =
                (estimate.interval).map(|[low, high]| [low / widening, high * widening]);
        }
    }

    pub(super) fn claim(&self) -> Option<Claim> {
        self.tally.cov().map(|_| Claim {
            probability: self.tally.probability(),
            std_error: self.cov() * self.tally.probability(),
            draws: self.count() as f64,
        })
    }

    /// The failing samples, and each one's part of their weight.
    pub(super) fn failures(&self) -> Option<(Points, Vec<f64>)> {
        let failing = || self.samples.iter().filter(|sample| sample.weight > 0.0);
        let total: f64 = failing().map(|sample| sample.weight).sum();
        let dim = failing().next()?.point.len();
        Some((
            gather(dim, failing().map(|sample| &sample.point)),
            failing().map(|sample| sample.weight / total).collect(),
        ))
    }
}

/// Each draw's weight times its promise, as a part of the group's sum; equal parts if none has any.
fn worths(draws: &Draws, group: Range<usize>) -> Vec<f64> {
    let log_worth =
        |draw: usize| (draws.log_weights[draw] + draws.promise[draw].ln()).max(f64::MIN);
    let logs: Vec<f64> = group.map(log_worth).collect();
    let largest = logs.iter().copied().fold(f64::MIN, f64::max);
    let total: f64 = logs.iter().map(|log| (log - largest).exp()).sum();
    logs.iter()
        .map(|log| (log - largest).exp() / total)
        .collect()
}

/// One draw of a group, and the probability with which it was chosen.
fn choose(draws: &Draws, group: Range<usize>, rng: &mut Stream) -> (usize, f64) {
    let blind = BLIND_SHARE / group.len() as f64;
    let (mut left, mut chosen) = (rng.random::<f64>(), (group.start, 1.0));
    for (draw, worth) in group.clone().zip(worths(draws, group)) {
        chosen = (draw, blind + (1.0 - BLIND_SHARE) * worth);
        left -= chosen.1;
        if left < 0.0 {
            break;
        }
    }
    chosen
}
