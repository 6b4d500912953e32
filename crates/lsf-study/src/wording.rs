//! The phrases that the summary, the comparison and the report share.

use lsf_core::{Estimate, Part, Status, normal};

use crate::physical::largest;
use crate::{MethodName, number};

/// The status in words.
pub(crate) fn status(estimate: &Estimate) -> &'static str {
    status_name(estimate.status)
}

pub(crate) fn status_name(status: Status) -> &'static str {
    match status {
        Status::Converged => "converged",
        Status::BudgetExhausted => "budget exhausted",
        Status::NoFailureFound => "no failure found",
        Status::Interrupted => "interrupted",
        _ => "unreliable",
    }
}

/// What the status means for the numbers.
pub(crate) fn meaning(estimate: &Estimate) -> &'static str {
    match estimate.status {
        Status::Converged if estimate.interval.is_none() => {
            "an approximation, with no error estimate"
        }
        Status::Converged if estimate.probability_errors_safe.is_some() => {
            "only two bounds are known, since points without a value may be failed or safe"
        }
        Status::Converged => "the target was met",
        Status::NoFailureFound => "this does not show that failure is impossible",
        _ if estimate.probability.is_nan() => "the run ended without an estimate",
        Status::BudgetExhausted | Status::Interrupted => "this is only the result so far",
        _ => "do not rely on these numbers",
    }
}

/// The probability. A zero would read as a finding, so a run that saw no failure has none.
pub(crate) fn probability(estimate: &Estimate) -> Option<String> {
    (estimate.probability > 0.0).then(|| like_probability(estimate, estimate.probability))
}

/// Another probability, with digits that suit the estimate's error.
pub(crate) fn like_probability(estimate: &Estimate, value: f64) -> String {
    number::probability(value, estimate.std_error)
}

/// Whether the interval means 95%. That of plain Monte Carlo does at any status.
pub(crate) fn is_confirmed(estimate: &Estimate) -> bool {
    estimate.status == Status::Converged
        || estimate
            .method
            .parse()
            .is_ok_and(|method: MethodName| method == MethodName::MonteCarlo)
}

/// What to call the interval.
pub(crate) fn interval_name(estimate: &Estimate) -> &'static str {
    match is_confirmed(estimate) {
        true => "95% interval",
        false => "Unconfirmed interval",
    }
}

pub(crate) fn interval(estimate: &Estimate) -> Option<String> {
    let [low, high] = estimate
        .interval?
        .map(|end| like_probability(estimate, end));
    Some(format!("{low} to {high}"))
}

/// The reliability index, and its interval where that is confirmed and finite.
pub(crate) fn index(estimate: &Estimate) -> Option<(String, Option<String>)> {
    let index = estimate.reliability_index?;
    let ends = (estimate
        .interval
        .map(|ends| ends.map(|p| -normal::quantile(p))))
    .filter(|ends| ends.iter().all(|end| end.is_finite()));
    let show = |value| number::index(value, ends.map_or(0.0, |[high, low]| high - low));
    let ends = ends.filter(|_| is_confirmed(estimate));
    Some((
        show(index),
        ends.map(|[high, low]| format!("{} to {}", show(low), show(high))),
    ))
}

/// What the calls were, if there were two kinds.
pub(crate) fn call_kinds(estimate: &Estimate) -> Option<String> {
    let values = number::counted(estimate.calls.values, "value");
    let gradients = number::counted(estimate.calls.gradients, "gradient");
    (estimate.calls.gradients > 0).then(|| format!("{values}, {gradients}"))
}

pub(crate) fn method(estimate: &Estimate) -> String {
    match estimate.method.parse::<MethodName>() {
        Ok(method) => format!("{method} ({})", method.description()),
        Err(_) => estimate.method.clone(),
    }
}

/// The name, share and probability of at most `count` parts, largest share first, then the rest as one.
pub(crate) fn parts(parts: &[Part], count: usize) -> Vec<[String; 3]> {
    let shares: Vec<f64> = parts.iter().map(|part| part.share).collect();
    let order = largest(&shares, parts.len());
    let (shown, rest) = order.split_at(count.min(parts.len()));
    let row = |part: &Part| {
        let probability = part
            .probability
            .map(|p| number::probability(p, Some(0.1 * p)));
        [
            part.name.clone(),
            number::percent(part.share),
            probability.unwrap_or("-".into()),
        ]
    };
    let rest = (!rest.is_empty()).then(|| {
        let share = number::percent(rest.iter().map(|&k| shares[k]).sum());
        [
            number::counted(rest.len() as u64, "more part"),
            share,
            String::new(),
        ]
    });
    shown.iter().map(|&k| row(&parts[k])).chain(rest).collect()
}

/// The result as names and values, without those that it does not have.
pub(crate) fn facts(estimate: &Estimate) -> Vec<[String; 2]> {
    let with_aside = |main: String, aside: Option<String>| match aside {
        Some(aside) => format!("{main} ({aside})"),
        None => main,
    };
    let show = |p| like_probability(estimate, p);
    let cov = estimate.cov.map(|cov| format!("CoV {}", number::cov(cov)));
    let probability = probability(estimate).unwrap_or_else(|| "no estimate".into());
    let calls = number::count(estimate.calls.total());
    [
        ("Failure probability", Some(with_aside(probability, cov))),
        (
            "With errors as safe",
            estimate.probability_errors_safe.map(show),
        ),
        ("With SORM correction", estimate.probability_sorm.map(show)),
        (interval_name(estimate), interval(estimate)),
        (
            "Reliability index",
            index(estimate).map(|(index, ends)| with_aside(index, ends)),
        ),
        (
            "Status",
            Some(format!("{}: {}", status(estimate), meaning(estimate))),
        ),
        ("Checked", estimate.checked.clone()),
        ("Model calls", Some(with_aside(calls, call_kinds(estimate)))),
        ("Method", Some(method(estimate))),
        ("Seed", Some(estimate.seed.to_string())),
    ]
    .into_iter()
    .filter_map(|(name, value)| Some([name.into(), value?]))
    .collect()
}
