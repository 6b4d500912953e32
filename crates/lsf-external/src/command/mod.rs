//! A program as a model.

mod builder;
mod group;
mod number;
mod output;
mod process;
mod scratch;
mod template;

use std::path::{Component, Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::time::Duration;
use std::{fs, io};

use lsf_core::Error;
use serde_json::Value;

pub use self::builder::CommandBuilder;
use self::output::Unread;
pub use self::output::{Occurrence, Output};
use self::process::{Ending, Finished};
use self::scratch::Scratch;
use self::template::Template;
use crate::error::excerpt;
use crate::field::layout;
use crate::model::check_point;
use crate::{Field, Model};

/// Lines of a stream that a failure shows.
const LINES_SHOWN: usize = 10;

/// A program that runs once for each evaluation.
///
/// It gets the inputs as a JSON object on stdin, and through placeholders in its arguments and
/// templates. With templates or files, each evaluation has its own scratch folder, which is kept and
/// named if the evaluation fails.
///
/// On Unix the program runs in a process group of its own. The whole group is ended when the program
/// exits, times out or is cancelled, and when this process dies, even by SIGKILL.
#[derive(Clone, Debug)]
pub struct Command {
    program: PathBuf,
    arguments: Vec<Template>,
    inputs: Vec<Field>,
    outputs: Vec<Output>,
    directory: PathBuf,
    scratch: Option<Scratch>,
    sources: Vec<PathBuf>,
    timeout: Duration,
}

impl Command {
    /// The files that the model is known to depend on: templates, copied files, a program given by a
    /// relative path, and scripts among the arguments.
    pub fn sources(&self) -> &[PathBuf] {
        &self.sources
    }

    fn input_line(&self, point: &[f64]) -> Vec<u8> {
        let member = |(field, places): (&Field, std::ops::Range<usize>)| {
            let value = match field.size() {
                None => Value::from(point[places.start]),
                Some(_) => Value::from(&point[places]),
            };
            format!("{}: {value}", Value::from(field.name()))
        };
        let members: Vec<_> = layout(&self.inputs).map(member).collect();
        format!("{{{}}}\n", members.join(", ")).into_bytes()
    }

    fn run(&self, point: &[f64], folder: &Path, cancel: &AtomicBool) -> Result<Finished, Error> {
        let mut command = std::process::Command::new(&self.program);
        command.current_dir(folder).env("PWD", folder);
        for argument in &self.arguments {
            let filled = argument.fill(point).map_err(Error::other)?;
            command.arg(&*String::from_utf8_lossy(&filled));
        }
        process::run(&mut command, self.input_line(point), self.timeout, cancel)
            .map_err(|cause| crate::Error::io("run", &self.program)(self.advise(cause)).into())
    }

    fn advise(&self, cause: io::Error) -> io::Error {
        let name = self.program.to_string_lossy();
        if cause.kind() != io::ErrorKind::NotFound || self.program.is_absolute() {
            return cause;
        }
        io::Error::other(if self.directory.join(&self.program).is_file() {
            format!("it is not on the PATH; write \"./{name}\" for the file of that name")
        } else if name.contains(' ') {
            "there is no such program; no shell is used, so list each word by itself".to_owned()
        } else {
            "it is not on the PATH; install it, or give its full path".to_owned()
        })
    }

    fn read(&self, finished: &Finished, folder: &Path) -> Result<Vec<f64>, Unread> {
        let program = self.program.display();
        let status = match finished.ending {
            Ending::Exited(status) if status.success() => status,
            Ending::Exited(status) => return Err(format!("{program} ended with {status}").into()),
            Ending::TimedOut | Ending::Cancelled => {
                let seconds = self.timeout.as_secs_f64();
                return Err(format!("{program} timed out after {seconds} s").into());
            }
        };
        let mut numbers = Vec::new();
        for output in &self.outputs {
            match output.read(&finished.stdout, folder) {
                Ok(read) => numbers.extend(read),
                Err(Unread::Missing(cause)) => {
                    return Err(format!("{program} ended with {status}, but {cause}").into());
                }
                Err(ambiguous) => return Err(ambiguous),
            }
        }
        Ok(numbers)
    }
}

impl Model for Command {
    fn dim(&self) -> usize {
        self.inputs.iter().map(Field::len).sum()
    }

    fn output_len(&self) -> usize {
        self.outputs.iter().map(|output| output.field.len()).sum()
    }

    fn evaluate(&self, point: &[f64], cancel: &AtomicBool) -> Result<Vec<f64>, Error> {
        check_point(self.dim(), point)?;
        let scratch = self
            .scratch
            .as_ref()
            .map(|s| s.prepare(point))
            .transpose()?;
        let folder = scratch.as_ref().map_or(&*self.directory, |own| own.path());
        let finished = self.run(point, folder, cancel)?;
        if matches!(finished.ending, Ending::Cancelled) {
            return Err(Error::Interrupted);
        }
        let unread = match self.read(&finished, folder) {
            Ok(numbers) => return Ok(numbers),
            Err(unread) => unread,
        };
        let mut evidence = last_words(&finished);
        if let Some(folder) = scratch.map(tempfile::TempDir::keep) {
            for (name, text) in [("stdout", &finished.stdout), ("stderr", &finished.stderr)] {
                let path = folder.join(format!("aldi-is.{name}"));
                match fs::write(&path, text) {
                    // The solver has most likely failed for the same reason, and not for the point.
                    Err(cause) if is_full(&cause) => {
                        return Err(crate::Error::io("write", &path)(cause).into());
                    }
                    _ => {}
                }
            }
            evidence += &format!("\nits files are kept in {}", folder.display());
        }
        Err(match unread {
            Unread::Missing(cause) => Error::model(point, cause + &evidence),
            Unread::Ambiguous(cause) => Error::other(cause + &evidence),
        })
    }
}

fn is_full(cause: &io::Error) -> bool {
    use io::ErrorKind::{QuotaExceeded, StorageFull};
    matches!(cause.kind(), StorageFull | QuotaExceeded)
}

/// The end of stderr, or of stdout for the many solvers that report their errors there.
fn last_words(finished: &Finished) -> String {
    let streams = [("stderr", &finished.stderr), ("stdout", &finished.stdout)];
    let Some((name, text)) = streams.iter().find(|(_, text)| !text.trim().is_empty()) else {
        return String::new();
    };
    let lines = text.lines().rev().filter(|line| !line.trim().is_empty());
    let mut lines: Vec<_> = lines.take(LINES_SHOWN).map(end_of_line).collect();
    lines.reverse();
    format!("\nend of {name}:\n  | {}", lines.join("\n  | "))
}

fn end_of_line(line: &str) -> String {
    match line.char_indices().nth_back(250) {
        Some((start, _)) => format!("...{}", excerpt(&line[start..])),
        None => excerpt(line),
    }
}

/// The plain form of a relative path that stays within its folder.
fn inside_folder(path: &Path) -> Option<PathBuf> {
    let parts = || path.components().filter(|part| *part != Component::CurDir);
    let is_plain = parts().all(|part| matches!(part, Component::Normal(_)));
    (is_plain && parts().next().is_some()).then(|| parts().collect())
}
