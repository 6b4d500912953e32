//! Standard output, standard error, signals and the exit code.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::builder::styling::AnsiColor;
use lsf_study::Error;
use lsf_study::text::printable;
use signal_hook::consts::{SIGINT, SIGTERM};

/// How the command ends; the value is its exit code.
#[derive(Clone, Copy)]
pub(crate) enum Exit {
    Success = 0,
    Failed = 1,
    Refused = 2,
    Doubtful = 3,
}

/// Writes to standard output. A reader that has gone, like `head`, is no error; after any other
/// failure the text goes to standard error, so that it is not lost.
pub(crate) fn print(text: &str) -> Result<(), Error> {
    let text = printable(text);
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let _ = io::stderr().write_all(text.as_bytes());
            Err(Error::failed(format!(
                "cannot write to standard output: {error}"
            )))
        }
        _ => Ok(()),
    }
}

pub(crate) fn error(message: &str) {
    tell("error", AnsiColor::Red, message);
}

pub(crate) fn warning(message: &str) {
    tell("warning", AnsiColor::Yellow, message);
}

pub(crate) fn note(message: &str) {
    tell("note", AnsiColor::Cyan, message);
}

fn tell(label: &str, colour: AnsiColor, message: &str) {
    let style = colour.on_default().bold();
    let line = format!(
        "{style}{label}:{style:#} {}\n",
        printable(message.trim_end())
    );
    let _ = anstream::stderr().write_all(line.as_bytes());
}

/// A flag that Ctrl-C, SIGTERM and the closing of the terminal set.
pub(crate) fn cancel_on_signals() -> Result<Arc<AtomicBool>, Error> {
    let cancel = Arc::new(AtomicBool::new(false));
    // Under nohup neither stream is a terminal, and SIGHUP must stay ignored.
    let on_terminal = io::stdout().is_terminal() || io::stderr().is_terminal();
    for signal in [SIGINT, SIGTERM]
        .into_iter()
        .chain(HANG_UP.filter(|_| on_terminal))
    {
        signal_hook::flag::register(signal, cancel.clone())
            .map_err(|error| Error::failed(format!("cannot catch signals: {error}")))?;
    }
    Ok(cancel)
}

#[cfg(unix)]
const HANG_UP: Option<std::ffi::c_int> = Some(signal_hook::consts::SIGHUP);
#[cfg(not(unix))]
const HANG_UP: Option<std::ffi::c_int> = None;
