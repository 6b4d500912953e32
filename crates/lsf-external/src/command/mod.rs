//! A program as a model.

mod builder;
mod evidence;
mod group;
mod number;
mod output;
mod process;
mod program;
mod scratch;
mod template;

use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lsf_core::Error;
use regex_lite::Regex;
use serde_json::Value;

pub use self::builder::CommandBuilder;
use self::output::Unread;
pub use self::output::{Occurrence, Output};
use self::process::{Ending, Finished, Kept};
use self::scratch::Scratch;
use self::template::Template;
use crate::field::layout;
use crate::model::check_point;
use crate::{Field, Model};

/// What is kept of streams whose ends are all that matters.
const ENDS: Kept = Kept {
    stdout: 16 << 20,
    stderr: 1 << 20,
};

/// A program that runs once for each evaluation.
///
/// It gets the inputs as a JSON object on stdin, and through placeholders in its arguments and
/// templates. With templates or files, each evaluation has its own scratch folder. Those of the
/// first ten failures are kept and named.
///
/// On Unix the program runs in a process group of its own. The whole group is ended when the program
/// exits, times out or is cancelled, and when this process dies, even by SIGKILL.
#[derive(Clone, Debug)]
pub struct Command {
    program: PathBuf,
    arguments: Vec<Template>,
    inputs: Vec<Field>,
    constants: Vec<(String, f64)>,
    outputs: Vec<Output>,
    directory: PathBuf,
    scratch: Option<Scratch>,
    sources: Vec<PathBuf>,
    further_sources: Vec<PathBuf>,
    timeout: Duration,
    exit_codes: Vec<i32>,
    fail_if: Option<Regex>,
    has_worked: Arc<AtomicBool>,
}

/// One evaluation in detail, from [`Command::inspect`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inspection {
    /// What was read.
    pub outputs: Vec<f64>,
    /// The first lines of stdout and stderr that seem to report an error, although the evaluation
    /// counts as a success.
    pub error_lines: Vec<String>,
}

impl Command {
    /// The [constants](CommandBuilder::with_constants) that a placeholder names.
    pub fn constants(&self) -> &[(String, f64)] {
        &self.constants
    }

    /// The files that the model is known to depend on: templates, copied files, a program given by a
    /// relative path, and scripts among the arguments.
    pub fn sources(&self) -> &[PathBuf] {
        &self.sources
    }

    /// More [`sources`](Self::sources): `.cmd` scripts among the arguments, and a relative program
    /// found through `PATHEXT`. They stand apart because older journals do not cover them; see
    /// [`Journal::refine`](crate::Journal::refine).
    pub fn further_sources(&self) -> &[PathBuf] {
        &self.further_sources
    }

    /// Evaluates the model, and looks through all that it prints for errors.
    ///
    /// # Errors
    ///
    /// As [`Model::evaluate`].
    pub fn inspect(&self, point: &[f64], cancel: &AtomicBool) -> Result<Inspection, Error> {
        let (outputs, finished) = self.attempt(point, self.kept(true), cancel)?;
        Ok(Inspection {
            outputs,
            error_lines: evidence::error_lines(&finished),
        })
    }

    fn kept(&self, everything: bool) -> Kept {
        let mut kept = ENDS;
        if everything || self.outputs.iter().any(Output::needs_all_stdout) {
            kept.stdout = output::MAX_BYTES;
        }
        if everything {
            kept.stderr = output::MAX_BYTES;
        }
        kept
    }

    fn attempt(
        &self,
        point: &[f64],
        kept: Kept,
        cancel: &AtomicBool,
    ) -> Result<(Vec<f64>, Finished), Error> {
        check_point(self.dim(), point)?;
        let own = (self.scratch.as_ref().map(|s| s.prepare(point))).transpose()?;
        let folder = own.as_ref().map_or(&*self.directory, |own| own.path());
        let finished = self.run(point, folder, kept, cancel)?;
        if matches!(finished.ending, Ending::Cancelled) {
            return Err(Error::Interrupted);
        }
        let unread = match self.read(&finished, folder) {
            Ok(numbers) => {
                self.has_worked.store(true, Ordering::Relaxed);
                return Ok((numbers, finished));
            }
            Err(unread) => unread,
        };
        let mut evidence = evidence::last_words(&finished);
        if let Some((scratch, own)) = self.scratch.as_ref().zip(own) {
            // A model that has worked lacks no file.
            if !self.has_worked.load(Ordering::Relaxed)
                && let left @ [_, ..] =
                    &scratch.left_behind(own.path(), &self.directory, &evidence)[..]
            {
                evidence += &format!(
                    "\nthe scratch folder lacks files that are named in it or by the program: if \
                     it needs them, add them to `files`: {}",
                    crate::error::excerpt(&format!("{left:?}"))
                );
            }
            evidence += &format!("\n{}", scratch.keep(own, &finished)?);
        }
        Err(match unread {
            Unread::Missing(cause) => Error::model(point, cause + &evidence),
            Unread::Ambiguous(cause) => Error::other(cause + &evidence),
        })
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

    fn run(
        &self,
        point: &[f64],
        folder: &Path,
        kept: Kept,
        cancel: &AtomicBool,
    ) -> Result<Finished, Error> {
        let mut command = std::process::Command::new(&self.program);
        command.current_dir(folder).env("PWD", folder);
        for argument in &self.arguments {
            let filled = argument.fill(point).map_err(Error::other)?;
            command.arg(&*String::from_utf8_lossy(&filled));
        }
        process::run(
            &mut command,
            self.input_line(point),
            self.timeout,
            kept,
            cancel,
        )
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
        let is_success = |code| self.exit_codes.contains(&code);
        let status = match finished.ending {
            Ending::Exited(status) if status.code().is_some_and(is_success) => status,
            Ending::Exited(status) => return Err(format!("{program} ended with {status}").into()),
            Ending::TimedOut | Ending::Cancelled => {
                let seconds = self.timeout.as_secs_f64();
                return Err(format!("{program} timed out after {seconds} s").into());
            }
        };
        if let Some(pattern) = &self.fail_if {
            for (name, stream) in finished.streams() {
                if let Some(found) = pattern.find(&stream.text) {
                    let line = evidence::line_at(&stream.text, found.start());
                    return Err(format!("{program} printed `{line}`, which matches fail_if").into());
                } else if stream.is_cut {
                    return Err(output::too_long(name, "fail_if"));
                }
            }
        }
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
        Ok(self
            .attempt(point, self.kept(self.fail_if.is_some()), cancel)?
            .0)
    }
}

/// The plain form of a relative path that stays within its folder.
fn inside_folder(path: &Path) -> Option<PathBuf> {
    let parts = || path.components().filter(|part| *part != Component::CurDir);
    let is_plain = parts().all(|part| matches!(part, Component::Normal(_)));
    (is_plain && parts().next().is_some()).then(|| parts().collect())
}
