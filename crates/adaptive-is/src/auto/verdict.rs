//! When an estimate can be vouched for, and what to say when it cannot.

use is_estimate::{Pooled, StagedTally, tail_index};
use lsf_core::{Estimate, Status, Warning};
use mixture_fit::BoundaryMixture;

use super::MAX_REGIONS;

/// Whatever the target, a variance needs this many samples and equally weighted failures behind it.
const LEAST_SAMPLES: f64 = 60.0;
const LEAST_FAILURES: f64 = 30.0;
/// Below this effective sample size for each sample, the tail of the weights is looked at.
const POOR_EFFICIENCY: f64 = 0.08;
const HEAVY_TAIL: f64 = 0.7;
const ENOUGH_GRADIENTS: usize = 16;
/// The samples after which a run gives up if none has failed, or if too few carry the estimate.
const PATIENCE_WITHOUT_FAILURE: usize = 5_000;
const PATIENCE: usize = 30_000;
const PATIENCE_WITH_TOO_MANY_MODES: usize = 2_000;

/// The size, over the mean, of a weight that the run may not have drawn yet.
pub(super) fn unseen_weight(mixture: &BoundaryMixture, dim: usize, gradients: usize) -> f64 {
    // A few gradients cannot show all the directions in which a boundary bends.
    let unexplored = mixture.reduced_dim() < dim && gradients < ENOUGH_GRADIENTS;
    let (factor, most) = if unexplored {
        (24.0, 80.0)
    } else {
        (6.0, 30.0)
    };
    (4.0 + factor * mixture.irregularity()).min(most)
}

fn has_heavy_tail(tally: &StagedTally, pooled: &Pooled) -> bool {
    pooled.effective_sample_size < POOR_EFFICIENCY * pooled.samples
        && tail_index(tally.archive().weights).is_none_or(|index| index > HEAVY_TAIL)
}

pub(super) fn meets_target(tally: &StagedTally, target_cov: f64) -> bool {
    tally.pooled().is_some_and(|pooled| {
        pooled.samples >= LEAST_SAMPLES
            && pooled.effective_sample_size >= LEAST_FAILURES
            && pooled.cautious_std_error <= target_cov * pooled.probability
            && !has_heavy_tail(tally, &pooled)
    })
}

pub(super) fn is_hopeless(tally: &StagedTally, drawn: usize, overwhelmed: bool) -> bool {
    match tally.pooled() {
        _ if overwhelmed => drawn > PATIENCE_WITH_TOO_MANY_MODES,
        None => drawn > PATIENCE_WITHOUT_FAILURE,
        Some(pooled) => {
            let thin = pooled.effective_sample_size < LEAST_FAILURES;
            drawn > PATIENCE && (thin || has_heavy_tail(tally, &pooled))
        }
    }
}

/// How the search went.
#[derive(Clone, Copy)]
pub(super) struct Search {
    pub(super) failure_seen: bool,
    pub(super) overwhelmed: bool,
    pub(super) starved: bool,
}

/// Adds the reasons for doubt to a result, and withdraws `converged` if there is one.
pub(super) fn qualify(estimate: &mut Estimate, tally: &StagedTally, search: Search) {
    let Search {
        failure_seen,
        overwhelmed,
        starved,
    } = search;
    let mut warn =
        |code: &str, message: String| estimate.warnings.push(Warning::new(code, message));
    match tally.pooled() {
        None if failure_seen => warn(
            "failure_not_sampled",
            "The search found points that fail, but no sample did, so there is no estimate. \
             Allow more calls if they ran out; otherwise the failure region is very thin, as \
             when g only touches zero."
                .into(),
        ),
        None => {}
        Some(pooled) if pooled.effective_sample_size < LEAST_FAILURES => warn(
            "few_effective_samples",
            format!(
                "The estimate rests on the equivalent of only {:.0} failing samples, so it may be \
                 far too low and its interval too narrow. Allow more calls, or cross-check with \
                 subset simulation.",
                pooled.effective_sample_size
            ),
        ),
        Some(pooled) if has_heavy_tail(tally, &pooled) => warn(
            "heavy_tailed_weights",
            "A few samples weigh far more than the rest, so part of the failure region is \
             poorly covered and the estimate may be too low. Cross-check with subset \
             simulation."
                .into(),
        ),
        Some(_) => {}
    }
    if overwhelmed {
        warn(
            "too_many_modes",
            format!(
                "The search found {MAX_REGIONS} separate ways to fail and was still finding more, \
                 so the estimate may be too low. Cross-check with subset simulation."
            ),
        );
    }

    if starved {
        warn(
            "search_cut_short",
            "The limit on calls left too few for the search, whose gradients take one call for \
             each input, so a failure region may have been missed. Allow more calls."
                .into(),
        );
    }

    match estimate.status {
        Status::Converged | Status::NoFailureFound if starved => {
            estimate.status = Status::BudgetExhausted
        }
        Status::Converged if !estimate.warnings.is_empty() => estimate.status = Status::Unreliable,
        Status::NoFailureFound if failure_seen => estimate.status = Status::Unreliable,
        Status::NoFailureFound => estimate.probability = 0.0,
        _ => {}
    }
}
