//! Several methods on one problem.

mod agreement;

use lsf_core::{Estimate, Observer, Status, Warning};
use serde::Serialize;

use self::agreement::{DISJOINT, Disagreement, can_confirm, disagreements};
use crate::settings::draw_seed;
use crate::text::{columns, one_line};
use crate::{MethodName, Outcome, Session, Settings, json, number, wording};

const FORMULA_BUDGET: u64 = 100_000;
const EXTERNAL_BUDGET: u64 = 10_000;

/// The results of several methods on one problem, and where they conflict.
#[derive(Clone, Debug)]
pub struct Comparison {
    name: String,
    seed: u64,
    max_calls: u64,
    outcomes: Vec<Outcome>,
    failures: Vec<Failure>,
    disagreements: Vec<Disagreement>,
    is_interrupted: bool,
}

#[derive(Clone, Debug, Serialize)]
struct Failure {
    method: &'static str,
    message: String,
}

#[derive(Serialize)]
struct Document<'a> {
    seed: u64,
    max_calls: u64,
    results: Vec<json::Document<'a>>,
    errors: &'a [Failure],
    disagreements: &'a [Disagreement],
}

impl Session<'_> {
    /// Runs each of `methods` with one seed, and with the budget of `settings` each: by default
    /// 100,000 calls, or 10,000 of an external model. `observer` makes the observer of each run.
    ///
    /// No methods means all, but without `mc` for an external model. A method that fails is listed
    /// in [`Comparison::errors`], and the others still run.
    pub fn compare<O: Observer>(
        &self,
        methods: &[MethodName],
        settings: &Settings,
        mut observer: impl FnMut(&Settings) -> O,
    ) -> Comparison {
        let is_external = self.problem().model_summary().is_some();
        let max_calls = settings.max_calls.unwrap_or(if is_external {
            EXTERNAL_BUDGET
        } else {
            FORMULA_BUDGET
        });
        let journal_seed = self.journal().map(|journal| journal.seed());
        let seed = settings.seed.or(journal_seed).unwrap_or_else(draw_seed);

        let (mut outcomes, mut failures) = (Vec::new(), Vec::new());
        for method in chosen(methods, is_external) {
            let settings = Settings {
                method,
                target_cov: settings.target_cov.filter(|_| method != MethodName::Form),
                max_calls: Some(max_calls),
                seed: Some(seed),
                ..settings.clone()
            };
            match self.run(&settings, &mut observer(&settings)) {
                Ok(outcome) => outcomes.push(outcome),
                Err(error) => failures.push(Failure {
                    method: method.as_str(),
                    message: error.to_string(),
                }),
            }
            if self.is_cancelled() {
                break;
            }
        }
        let estimates: Vec<&Estimate> = outcomes.iter().map(Outcome::estimate).collect();
        Comparison {
            name: self.problem().name().into(),
            seed,
            max_calls,
            disagreements: disagreements(&estimates),
            outcomes,
            failures,
            is_interrupted: self.is_cancelled(),
        }
    }
}

impl Comparison {
    /// The result of each method that gave one.
    pub fn outcomes(&self) -> &[Outcome] {
        &self.outcomes
    }

    /// The name of each method that failed, with the reason.
    pub fn errors(&self) -> impl Iterator<Item = (&str, &str)> {
        (self.failures.iter()).map(|failure| (failure.method, failure.message.as_str()))
    }

    /// The warnings that add to the [`summary`](Self::summary), each with its method's name.
    pub fn warnings(&self) -> impl Iterator<Item = (&str, &Warning)> {
        self.estimates().flat_map(|estimate| {
            (estimate.warnings.iter())
                .filter(|warning| !is_in_table(estimate, &warning.code))
                .map(|warning| (estimate.method.as_str(), warning))
        })
    }

    /// Whether two intervals conflict, no method converged, or the comparison was interrupted.
    pub fn is_doubtful(&self) -> bool {
        let any_converged = (self.estimates()).any(|found| found.status == Status::Converged);
        let any_conflict = (self.disagreements.iter()).any(|found| found.code == DISJOINT);
        any_conflict || !any_converged || self.is_interrupted
    }

    /// The text that `aldi-is compare` prints.
    pub fn summary(&self) -> String {
        let estimates: Vec<&Estimate> = self.estimates().collect();
        format!(
            "{}: at most {} for each method, seed {}\n{}\n{}",
            one_line(&self.name, 40),
            number::counted(self.max_calls, "call"),
            self.seed,
            table(&estimates, &self.failures),
            verdict(&estimates, &self.disagreements),
        )
    }

    /// The comparison as `aldi-is compare --json` prints it.
    pub fn to_json(&self) -> String {
        json::to_string(&Document {
            seed: self.seed,
            max_calls: self.max_calls,
            results: self.outcomes.iter().map(json::Document::new).collect(),
            errors: &self.failures,
            disagreements: &self.disagreements,
        })
    }

    fn estimates(&self) -> impl Iterator<Item = &Estimate> {
        self.outcomes.iter().map(Outcome::estimate)
    }
}

/// Whether a warning only repeats the status, or advises the cross-check that this is.
fn is_in_table(estimate: &Estimate, code: &str) -> bool {
    let repeats_status =
        estimate.status != Status::Unreliable && code == estimate.status.to_string();
    repeats_status || code == "approximation"
}

/// Each method once. Monte Carlo would spend its whole budget of solver runs to see no failure.
fn chosen(asked: &[MethodName], is_external: bool) -> Vec<MethodName> {
    if asked.is_empty() {
        let is_worthwhile = |&method: &MethodName| !is_external || method != MethodName::MonteCarlo;
        return MethodName::ALL
            .iter()
            .copied()
            .filter(is_worthwhile)
            .collect();
    }
    let is_first = |&(position, method): &(usize, &MethodName)| !asked[..position].contains(method);
    asked
        .iter()
        .enumerate()
        .filter(is_first)
        .map(|(_, &method)| method)
        .collect()
}

fn table(estimates: &[&Estimate], failures: &[Failure]) -> String {
    let mut rows = vec![
        [
            "method",
            "probability",
            "95% interval",
            "index",
            "calls",
            "status",
        ]
        .map(String::from),
    ];
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
    for estimate in estimates {
        let sorm = estimate
            .probability_sorm
            .map(|p| format!("(SORM {})", number::probability(p, None)));
        rows.push([
            estimate.method.clone(),
            or_dash(wording::probability(estimate)),
            or_dash(wording::interval(estimate).or(sorm)),
            or_dash(
                estimate
                    .reliability_index
                    .map(|index| number::index(index, 0.0)),
            ),
            number::count(estimate.calls.total()),
            wording::status(estimate).into(),
        ]);
    }
    rows.extend(
        failures
            .iter()
            .map(|failure| [failure.method, "-", "-", "-", "-", "failed"].map(String::from)),
    );
    columns(
        &rows.into_iter().map(Vec::from).collect::<Vec<_>>(),
        "<<<>><",
    )
}

fn verdict(estimates: &[&Estimate], disagreements: &[Disagreement]) -> String {
    let mut confirming = estimates.to_vec();
    confirming.retain(|estimate| can_confirm(estimate));
    let names: Vec<&str> = confirming
        .iter()
        .map(|estimate| &*estimate.method)
        .collect();
    let rough: String = confirming.iter().copied().filter_map(roughness).collect();
    let mut text = match names[..] {
        _ if disagreements.iter().any(|found| found.code == DISJOINT) => {
            "The methods disagree. A missed failure mode gives too low an estimate, so doubt the\n\
             lower one first. Another --seed or a smaller --target-cov shows whether it is chance."
                .to_owned()
        }
        [] => "No sampling method converged, so nothing is confirmed.".into(),
        [only] => format!("Only {only} gave a usable interval, so nothing confirms it."),
        _ if rough.is_empty() => format!("The converged intervals agree: {}.", names.join(", ")),
        _ => format!("The intervals agree: {}.{rough}", names.join(", ")),
    };
    for found in disagreements {
        text += &format!("\n  {}", found.message);
    }
    text + "\n"
}

/// A line on how little a method that missed its target can confirm.
fn roughness(estimate: &Estimate) -> Option<String> {
    let [low, high] = (estimate.interval).filter(|_| estimate.status != Status::Converged)?;
    let factor = (high / estimate.probability).max(estimate.probability / low);
    Some(format!(
        "\n  {} ended at its budget, so it checks only to within a factor of {}.",
        estimate.method,
        number::short(factor, 3)
    ))
}
