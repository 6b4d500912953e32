//! From arguments to an exit code.

use std::ffi::OsString;
use std::path::Path;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use lsf_study::Error;

use crate::arguments::Command;
use crate::terminal::{self, Exit};
use crate::{check, compare, run, studies};

/// Runs the `aldi-is` command and returns its exit code. The first argument is the program's name.
///
/// It prints, and it catches SIGINT and SIGTERM for the rest of the process's life.
pub fn main(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    dispatch(arguments.into_iter().map(Into::into).collect()) as u8
}

fn dispatch(arguments: Vec<OsString>) -> Exit {
    let file_first = (arguments.get(1).map(Path::new)).filter(|first| first.is_file());
    let outcome = match Command::try_parse_from(&arguments) {
        Ok(Command::Run(arguments)) => run::run(&arguments),
        Ok(Command::Check(file)) => check::run(&file),
        Ok(Command::Compare(arguments)) => compare::run(&arguments),
        Ok(Command::Curve(arguments)) => studies::curve(&arguments),
        Ok(Command::Design(arguments)) => studies::design(&arguments),
        Ok(Command::Completions { shell }) => completions(shell),
        Err(error)
            if let (ErrorKind::InvalidSubcommand, Some(file)) = (error.kind(), file_first) =>
        {
            Err(Error::refused(format!(
                "a command must come before the file, as in `aldi-is run {}`",
                file.display()
            )))
        }
        Err(help_or_error) => {
            let _ = help_or_error.print();
            Ok(if help_or_error.use_stderr() {
                Exit::Refused
            } else {
                Exit::Success
            })
        }
    };
    outcome.unwrap_or_else(|error| {
        terminal::error(&error.to_string());
        match error {
            Error::Refused { .. } => Exit::Refused,
            _ => Exit::Failed,
        }
    })
}

fn completions(shell: clap_complete::Shell) -> Result<Exit, Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "aldi-is", &mut script);
    terminal::print(&String::from_utf8_lossy(&script))?;
    Ok(Exit::Success)
}
