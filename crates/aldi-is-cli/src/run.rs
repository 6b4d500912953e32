//! `aldi-is run`.

use lsf_core::{Status, Warning};
use lsf_study::{Error, ReportFile, Session, Settings};

use crate::arguments::{self, Run};
use crate::progress::Meter;
use crate::session::{note_replays, open_session};
use crate::terminal::{self, Exit};

/// What a command has to show.
pub(crate) struct Answer {
    pub(crate) text: String,
    pub(crate) page: Box<dyn FnOnce() -> String>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) status: Status,
}

pub(crate) fn run(arguments: &Run) -> Result<Exit, Error> {
    answer(arguments, |session, settings, meter| {
        let outcome = session.run(settings, meter)?;
        Ok(Answer {
            text: match arguments.shared.json {
                true => outcome.to_json() + "\n",
                false => outcome.summary(),
            },
            warnings: outcome.estimate().warnings.clone(),
            status: outcome.estimate().status,
            page: Box::new(move || outcome.report_html()),
        })
    })
}

/// Does the `work` of any command that takes the flags of `run`, and shows its answer.
pub(crate) fn answer(
    arguments: &Run,
    work: impl FnOnce(&Session, &Settings, &mut Meter) -> Result<Answer, Error>,
) -> Result<Exit, Error> {
    let (settings, shared) = (arguments.settings(), &arguments.shared);
    arguments::validate(&settings)?;
    let problem = shared.file.load()?;
    let inputs = [problem.files(), &arguments.reuse].concat();
    let report = (arguments.report.as_deref())
        .map(|path| ReportFile::reserve(path, &inputs, shared.journal.as_deref()))
        .transpose()?;
    let session = open_session(&problem, shared, &arguments.reuse)?.for_report(report.is_some());

    let is_slow = problem.model_summary().is_some();
    let answer = work(&session, &settings, &mut Meter::new(&settings, is_slow));
    note_replays(&session);
    let answer = answer?;

    // Neither output is lost because the other fails.
    let printed = terminal::print(&answer.text);
    for warning in &answer.warnings {
        terminal::warning(&warning.message);
    }
    if let Some(report) = report {
        report.write_page(&(answer.page)())?;
    }
    printed?;
    Ok(match answer.status {
        Status::Converged => Exit::Success,
        _ => Exit::Doubtful,
    })
}
