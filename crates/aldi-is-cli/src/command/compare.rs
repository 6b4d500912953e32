//! `aldi-is compare`.

use lsf_core::{Estimate, Status};
use lsf_problem::Problem;
use serde::Serialize;

use super::agreement::{DISJOINT, Disagreement, disagreements, trusted_interval};
use super::arguments::{self, Compare};
use super::progress::Meter;
use super::{Exit, note_replays, open_session, terminal};
use crate::settings::draw_seed;
use crate::text::{columns, one_line};
use crate::{Error, MethodName, Settings, json, number, wording};

const FORMULA_BUDGET: u64 = 100_000;
const EXTERNAL_BUDGET: u64 = 10_000;

#[derive(Serialize)]
struct Comparison<'a> {
    seed: u64,
    max_calls: u64,
    results: Vec<json::Document<'a>>,
    errors: &'a [Failure],
    disagreements: &'a [Disagreement<'a>],
}

#[derive(Serialize)]
struct Failure {
    method: &'static str,
    message: String,
}

pub(super) fn run(arguments: &Compare) -> Result<Exit, Error> {
    let shared = &arguments.shared;
    let mut settings = Settings {
        max_calls: arguments.max_calls,
        ..shared.settings()
    };
    if !arguments.methods.is_empty()
        && arguments
            .methods
            .iter()
            .all(|&method| method == MethodName::Form)
    {
        settings.method = MethodName::Form;
    }
    arguments::validate(&settings)?;
    let problem = Problem::load(&shared.file)?;
    let is_external = problem.model_summary().is_some();
    let session = open_session(&problem, shared)?;
    let budget = *settings.max_calls.get_or_insert(if is_external {
        EXTERNAL_BUDGET
    } else {
        FORMULA_BUDGET
    });
    let journal_seed = session.journal().map(|journal| journal.seed());
    let seed = *settings
        .seed
        .get_or_insert(journal_seed.unwrap_or_else(draw_seed));

    let (mut outcomes, mut failures) = (Vec::new(), Vec::new());
    for method in chosen(&arguments.methods, is_external) {
        let target_cov = settings.target_cov.filter(|_| method != MethodName::Form);
        let settings = Settings {
            method,
            target_cov,
            ..settings.clone()
        };
        match session.run(&settings, &mut Meter::new(&settings, is_external)) {
            Ok(outcome) => outcomes.push(outcome),
            Err(error) => failures.push(Failure {
                method: method.as_str(),
                message: error.to_string(),
            }),
        }
        if session.is_cancelled() {
            break;
        }
    }
    note_replays(&session);

    let estimates: Vec<&Estimate> = outcomes.iter().map(|outcome| outcome.estimate()).collect();
    let disagreements = disagreements(&estimates);
    let text = if shared.json {
        let results = outcomes.iter().map(json::Document::new).collect();
        let (errors, disagreements) = (&failures, &disagreements);
        json::to_string(&Comparison {
            seed,
            max_calls: budget,
            results,
            errors,
            disagreements,
        }) + "\n"
    } else {
        let (name, budget) = (
            one_line(problem.name(), 40),
            number::counted(budget, "call"),
        );
        let (table, verdict) = (
            table(&estimates, &failures),
            verdict(&estimates, &disagreements),
        );
        format!("{name}: at most {budget} for each method, seed {seed}\n{table}\n{verdict}")
    };
    terminal::print(&text)?;
    for estimate in &estimates {
        for warning in estimate
            .warnings
            .iter()
            .filter(|warning| !is_in_table(estimate, &warning.code))
        {
            terminal::warning(&format!("{}: {}", estimate.method, warning.message));
        }
    }
    for Failure { method, message } in &failures {
        terminal::error(&format!("{method}: {message}"));
    }

    let any_converged = estimates
        .iter()
        .any(|estimate| estimate.status == Status::Converged);
    let any_conflict = disagreements.iter().any(|found| found.code == DISJOINT);
    Ok(if !failures.is_empty() {
        Exit::Failed
    } else if any_conflict || !any_converged || session.is_cancelled() {
        Exit::Doubtful
    } else {
        Exit::Success
    })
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
        return MethodName::ALL.into_iter().filter(is_worthwhile).collect();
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
    let converged: Vec<&str> = (estimates.iter())
        .filter(|estimate| {
            estimate.status == Status::Converged && trusted_interval(estimate).is_some()
        })
        .map(|estimate| estimate.method.as_str())
        .collect();
    let mut text = match converged[..] {
        _ if disagreements.iter().any(|found| found.code == DISJOINT) => {
            "The methods disagree. A missed failure mode gives too low an estimate, so doubt the\n\
             lower one first. Another --seed or a smaller --target-cov shows whether it is chance."
                .to_owned()
        }
        [] => "No sampling method converged, so nothing is confirmed.".into(),
        [only] => format!("Of the sampling methods only {only} converged, so nothing confirms it."),
        _ => format!("The converged intervals agree: {}.", converged.join(", ")),
    };
    for found in disagreements {
        text += &format!("\n  {}", found.message);
    }
    text + "\n"
}
