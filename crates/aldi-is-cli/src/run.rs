//! `aldi-is run`.

use lsf_core::Status;
use lsf_study::{Error, ReportFile};

use crate::arguments::{self, Run};
use crate::progress::Meter;
use crate::session::{note_replays, open_session};
use crate::terminal::{self, Exit};

pub(crate) fn run(arguments: &Run) -> Result<Exit, Error> {
    let (settings, shared) = (arguments.settings(), &arguments.shared);
    arguments::validate(&settings)?;
    let problem = shared.file.load()?;
    let report = (arguments.report.as_deref())
        .map(|path| ReportFile::reserve(path, problem.files(), shared.journal.as_deref()))
        .transpose()?;
    let session = open_session(&problem, shared)?.for_report(report.is_some());

    let is_slow = problem.model_summary().is_some();
    let outcome = session.run(&settings, &mut Meter::new(&settings, is_slow));
    note_replays(&session);
    let outcome = outcome?;

    // Neither output is lost because the other fails.
    let printed = terminal::print(&if shared.json {
        outcome.to_json() + "\n"
    } else {
        outcome.summary()
    });
    for warning in &outcome.estimate().warnings {
        terminal::warning(&warning.message);
    }
    if let Some(report) = report {
        report.write(&outcome)?;
    }
    printed?;
    Ok(match outcome.estimate().status {
        Status::Converged => Exit::Success,
        _ => Exit::Doubtful,
    })
}
