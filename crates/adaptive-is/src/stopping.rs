//! When a run has met its target, and what to say when it has no estimate.

use lsf_core::{Estimate, Status, Warning, normal};

/// Whatever the target, a variance needs this many equally weighted failures behind it.
pub(crate) const LEAST_FAILURES: f64 = 30.0;
/// Times 1 / CoV^2, the default limit on calls: about thrice what splitting alone needs at 1e-6.
const CALLS_PER_PRECISION: f64 = 3000.0;
const DEFAULT_LIMITS: (f64, f64) = (3e5, 1e9);
const CALLS_PER_INPUT: f64 = 100.0;
/// A half-space this much further out than the reliability index holds a few percent of p.
const MARGIN: f64 = 0.8;
/// Solvers crash on absurd inputs, and no likely region needs one this far beyond the horizon.
pub(crate) const INPUT_MARGIN: f64 = 0.8;
/// A failing point need only come this near to the horizon: draws will find the rest of the way.
pub(crate) const NEAR: f64 = 1.2;
/// The range of reliability indices that searches are scaled to.
const INDICES: (f64, f64) = (0.5, 12.0);

pub(crate) fn default_max_calls(target_cov: f64, dim: usize) -> u64 {
    let calls =
        (CALLS_PER_PRECISION / target_cov.powi(2)).clamp(DEFAULT_LIMITS.0, DEFAULT_LIMITS.1);
    (calls + CALLS_PER_INPUT * dim as f64) as u64
}

/// The distance from the origin beyond which a region adds little to this probability.
pub(crate) fn horizon(probability: f64) -> f64 {
    (-normal::quantile(probability.min(1.0))).clamp(INDICES.0, INDICES.1) + MARGIN
}

/// How well an estimate is known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    pub(crate) cov: f64,
    /// The number of equally weighted failures that the estimate is worth.
    pub(crate) failures: f64,
}

impl Precision {
    pub(crate) fn meets(self, target_cov: f64) -> bool {
        self.failures >= LEAST_FAILURES && self.cov <= target_cov
    }

    pub(crate) fn doubt(self) -> Option<Warning> {
        (self.failures < LEAST_FAILURES).then(|| {
            let message = format!(
                "The estimate rests on the equivalent of only {:.0} failing samples, so it may be \
                 far too low and its interval too narrow. Allow more calls.",
                self.failures
            );
            Warning::new("few_effective_samples", message)
        })
    }
}

pub(crate) fn search_cut_short() -> Warning {
    Warning::new(
        "search_cut_short",
        "The limit on calls left too few for the search, whose gradients take one call for each \
         input, so a failure region may have been missed. Allow more calls.",
    )
}

/// Tells a run that saw no failure from one that saw some and could not measure them.
pub(crate) fn explain_missing_estimate(estimate: &mut Estimate, failure_seen: bool) {
    if failure_seen && estimate.probability.is_nan() {
        estimate.warnings.push(Warning::new(
            "failure_not_sampled",
            "The search found points that fail, but no sample did, so there is no estimate. \
             Allow more calls if they ran out; otherwise the failure region is very thin, as \
             when g only touches zero.",
        ));
    }
    match estimate.status {
        Status::NoFailureFound if failure_seen => estimate.status = Status::Unreliable,
        Status::NoFailureFound => estimate.probability = 0.0,
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_error_from_few_failures_is_doubted() {
        let precision = |failures| Precision {
            cov: 0.05,
            failures,
        };
        assert!(precision(30.0).meets(0.05) && precision(30.0).doubt().is_none());
        assert!(!precision(29.0).meets(0.1) && precision(29.0).doubt().is_some());
        assert!(!precision(1e3).meets(0.049));
    }

    #[test]
    fn a_failure_that_was_seen_is_never_called_none() {
        let mut estimate = Estimate::new("auto", Status::NoFailureFound);
        explain_missing_estimate(&mut estimate, true);
        assert!(estimate.status == Status::Unreliable && estimate.probability.is_nan());
        assert_eq!(estimate.warnings[0].code, "failure_not_sampled");
    }
}
