//! Where the results of several methods conflict.

use lsf_core::{Estimate, Status};
use serde::Serialize;

use crate::{MethodName, number};

/// An approximation is pointed out when it misses the interval and is off by this factor or more.
const NOTABLE_FACTOR: f64 = 1.25;
/// A rougher estimate rests on fewer than four independent failures.
const ROUGHEST_COV: f64 = 0.5;

#[derive(Clone, Debug, Serialize)]
pub(super) struct Disagreement {
    pub(super) code: &'static str,
    methods: [String; 2],
    pub(super) message: String,
}

/// The code of two intervals that cannot both be right.
pub(super) const DISJOINT: &str = "intervals_disjoint";

/// The interval, if it can be held against another. That of Monte Carlo holds however few points
/// it saw.
fn trusted_interval(estimate: &Estimate) -> Option<[f64; 2]> {
    let is_exact = estimate.method == MethodName::MonteCarlo.as_str();
    estimate
        .interval
        .filter(|_| is_exact || can_confirm(estimate))
}

/// Whether the interval holds, and is narrow enough for agreement with it to mean something.
///
/// Subset simulation that ends at its budget is only less precise. An importance sampler that does
/// may still have a poor proposal, and then too narrow an interval.
pub(super) fn can_confirm(estimate: &Estimate) -> bool {
    let holds_early = [MethodName::Subset, MethodName::MonteCarlo]
        .iter()
        .any(|method| estimate.method == method.as_str());
    let is_sharp = estimate.cov.is_some_and(|cov| cov <= ROUGHEST_COV);
    match estimate.status {
        Status::Converged => estimate.interval.is_some(),
        Status::BudgetExhausted => estimate.interval.is_some() && holds_early && is_sharp,
        _ => false,
    }
}

pub(super) fn disagreements(estimates: &[&Estimate]) -> Vec<Disagreement> {
    let trusted: Vec<(&Estimate, [f64; 2])> = (estimates.iter())
        .filter_map(|&estimate| Some((estimate, trusted_interval(estimate)?)))
        .collect();
    let mut found = Vec::new();
    for &(higher, [low, _]) in &trusted {
        for &(lower, _) in trusted.iter().filter(|(_, [_, high])| *high < low) {
            let message = format!(
                "{}: their 95% intervals do not overlap.",
                compared(lower, higher)
            );
            found.push(Disagreement {
                code: DISJOINT,
                methods: [lower.method.clone(), higher.method.clone()],
                message,
            });
        }
    }

    let cov = |estimate: &Estimate| estimate.cov.unwrap_or(f64::INFINITY);
    let sharpest = (trusted.iter().filter(|(estimate, _)| can_confirm(estimate)))
        .min_by(|a, b| cov(a.0).total_cmp(&cov(b.0)));
    if let Some(&(reference, [low, high])) = sharpest {
        for &approximation in estimates {
            let (p, is_approximation) =
                (approximation.probability, approximation.interval.is_none());
            let is_off = !(low..=high).contains(&p)
                && (p / reference.probability).ln().abs() >= NOTABLE_FACTOR.ln();
            if approximation.status == Status::Converged && is_approximation && is_off {
                found.push(Disagreement {
                    code: "approximation_off",
                    methods: [approximation.method.clone(), reference.method.clone()],
                    message: format!(
                        "{}: the first-order approximation is poor here.",
                        compared(approximation, reference)
                    ),
                });
            }
        }
    }
    found
}

fn compared(first: &Estimate, second: &Estimate) -> String {
    let ratio = first.probability / second.probability;
    let (first, second) = (&first.method, &second.method);
    match ratio {
        _ if ratio.is_normal() => format!(
            "{first} gives {} times the estimate of {second}",
            number::short(ratio, 3)
        ),
        _ => format!("{first} is below {second}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(method: &str, status: Status, probability: f64, cov: f64) -> Estimate {
        let mut estimate = Estimate::new(method, status);
        estimate.probability = probability;
        estimate.cov = Some(cov);
        estimate.interval = Some([-2.0, 2.0].map(|z| probability * (1.0 + z * cov)));
        estimate
    }

    fn found(estimates: &[&Estimate]) -> Vec<String> {
        disagreements(estimates)
            .iter()
            .map(|d| format!("{} {}", d.code, d.methods.join(" ")))
            .collect()
    }

    #[test]
    fn only_intervals_that_are_vouched_for_can_conflict() {
        let auto = sampled("auto", Status::Converged, 1e-4, 0.1);
        assert!(found(&[&auto, &sampled("ice", Status::Converged, 0.7e-4, 0.1)]).is_empty());
        assert!(found(&[&auto, &sampled("ice", Status::Unreliable, 0.5e-4, 0.1)]).is_empty());
        let low = sampled("ice", Status::Converged, 0.5e-4, 0.1);
        assert_eq!(found(&[&auto, &low]), ["intervals_disjoint ice auto"]);

        let mut nothing_seen = sampled("mc", Status::NoFailureFound, 0.0, 0.0);
        nothing_seen.interval = Some([0.0, 3.7e-5]);
        assert_eq!(
            found(&[&auto, &nothing_seen]),
            ["intervals_disjoint mc auto"]
        );
    }

    #[test]
    fn subset_simulation_counts_at_its_budget_unless_it_is_too_rough() {
        let auto = sampled("auto", Status::Converged, 1e-4, 0.1);
        let high = |method, cov| sampled(method, Status::BudgetExhausted, 1e-3, cov);
        assert_eq!(
            found(&[&auto, &high("subset", 0.3)]),
            ["intervals_disjoint auto subset"]
        );
        assert!(found(&[&auto, &high("ice", 0.3)]).is_empty());
        assert!(!can_confirm(&high("subset", 0.6)));
    }

    #[test]
    fn an_approximation_is_held_against_the_sharpest_interval() {
        let rough = sampled("subset", Status::Converged, 1e-4, 0.3);
        let sharp = sampled("auto", Status::Converged, 1e-4, 0.01);
        let mut form = Estimate::new("form", Status::Converged);
        form.probability = 0.9e-4;
        assert!(found(&[&rough, &sharp, &form]).is_empty());
        form.probability = 0.6e-4;
        assert_eq!(
            found(&[&rough, &sharp, &form]),
            ["approximation_off form auto"]
        );
    }
}
