//! Standard output, standard error and signals.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::builder::styling::AnsiColor;
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::Error;
use crate::text::printable;

/// Writes to standard output. A reader that has gone, like `head`, is no error; after any other
/// failure the text goes to standard error, so that it is not lost.
pub(super) fn print(text: &str) -> Result<(), Error> {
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

pub(super) fn error(message: &str) {
    tell("error", AnsiColor::Red, message);
}

pub(super) fn warning(message: &str) {
    tell("warning", AnsiColor::Yellow, message);
}

pub(super) fn note(message: &str) {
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
pub(super) fn cancel_on_signals() -> Result<Arc<AtomicBool>, Error> {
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
