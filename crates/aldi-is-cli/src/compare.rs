//! `aldi-is compare`.

use lsf_study::{Error, MethodName};

use crate::arguments::{self, Compare};
use crate::progress::Meter;
use crate::session::{note_replays, open_session};
use crate::terminal::{self, Exit};

pub(crate) fn run(arguments: &Compare) -> Result<Exit, Error> {
    let (methods, shared) = (&arguments.methods, &arguments.shared);
    let mut settings = shared.settings();
    settings.max_calls = arguments.max_calls;
    if !methods.is_empty() && methods.iter().all(|&method| method == MethodName::Form) {
        settings.method = MethodName::Form;
    }
    arguments::validate(&settings)?;
    let problem = shared.file.load()?;
    let session = open_session(&problem, shared, &[])?;

    let is_slow = problem.model_summary().is_some();
    let comparison = session.compare(methods, &settings, |run| Meter::new(run, is_slow));
    note_replays(&session);

    terminal::print(&if shared.json {
        comparison.to_json() + "\n"
    } else {
        comparison.summary()
    })?;
    for (method, warning) in comparison.warnings() {
        terminal::warning(&format!("{method}: {}", warning.message));
    }
    for (method, message) in comparison.errors() {
        terminal::error(&format!("{method}: {message}"));
    }
    Ok(if comparison.errors().next().is_some() {
        Exit::Failed
    } else if comparison.is_doubtful() {
        Exit::Doubtful
    } else {
        Exit::Success
    })
}
