//! `aldi-is check`.

use std::sync::atomic::Ordering;

use lsf_core::OnError;
use lsf_problem::Execution;
use lsf_study::Error;
use lsf_study::check::{describe, describe_probe};

use crate::arguments::ProblemFile;
use crate::terminal::{self, Exit};

pub(crate) fn run(file: &ProblemFile) -> Result<Exit, Error> {
    let problem = file.load()?;
    let inputs = describe(&problem)?;
    let median = (problem.inputs().median()).map_err(|error| Error::of_run(&error, &problem))?;
    // The model may take an hour, so the rest is shown first.
    terminal::print(&inputs)?;

    let cancel = terminal::cancel_on_signals()?;
    let execution = Execution::default().with_cancel(cancel.clone());
    let probe = match problem.probe(&median, &execution) {
        Err(_) if cancel.load(Ordering::Relaxed) => {
            terminal::warning("Interrupted before the model gave a value.");
            return Ok(Exit::Doubtful);
        }
        probe => probe?,
    };
    let table = describe_probe(&probe);
    terminal::print(&format!("\nAt the median of every input\n{table}"))?;

    if !probe.error_lines.is_empty() {
        terminal::warning(&format!(
            "The model gave values, but it also printed `{}`. If that is an error, the values may \
             be stale: mend it, and set `fail_if` so that no such evaluation counts.",
            probe.error_lines.join("`, `")
        ));
    }
    if probe.value.is_nan() {
        let message =
            "g is NaN at the median: look for a root or logarithm of a negative number, or 0/0";
        if problem.on_error() == OnError::Stop {
            return Err(Error::failed(message.into()));
        }
        terminal::warning(message);
    } else if probe.value <= 0.0 {
        terminal::warning(
            "The median fails, so failure is not rare. Failure is g <= 0: check the sign and the units.",
        );
    }
    Ok(Exit::Success)
}
