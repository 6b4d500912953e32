//! The session of a command: its journal and its signals.

use std::path::PathBuf;

use lsf_core::OnError;
use lsf_study::text::counted;
use lsf_study::{Error, Problem, Session};

use crate::arguments::Shared;
use crate::terminal;

/// A session that signals cancel, with the journal if there is one.
pub(crate) fn open_session<'a>(
    problem: &'a Problem,
    arguments: &Shared,
    reused: &[PathBuf],
) -> Result<Session<'a>, Error> {
    let mut session = Session::new(problem).for_report(false);
    for path in reused {
        session = session.with_reuse(path)?;
    }
    if let Some(path) = &arguments.journal {
        session = session.with_journal(path, arguments.seed)?;
    }
    if let Some(journal) = session.journal().filter(|journal| journal.stored() > 0) {
        let stored = counted(journal.stored(), "evaluation");
        terminal::note(&format!(
            "resuming from {} with {stored}",
            journal.path().display()
        ));
        if arguments.retry_failed {
            journal.forget_failures();
        } else if journal.failures() > 0 && problem.on_error() != OnError::Stop {
            terminal::note(&format!(
                "{} of them failed: if the cause was an outage, or is mended, add --retry-failed",
                journal.failures()
            ));
        }
    }
    Ok(session.with_cancel(terminal::cancel_on_signals()?))
}

pub(crate) fn note_replays(session: &Session) {
    if let Some(journal) = session.journal().filter(|journal| journal.replayed() > 0) {
        let replayed = counted(journal.replayed(), "evaluation");
        terminal::note(&format!("{replayed} replayed from the journal"));
    }
}
