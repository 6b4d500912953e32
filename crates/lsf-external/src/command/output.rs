//! Finding the outputs in what a program wrote.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use regex_lite::{Regex, RegexBuilder};
use serde_json::Value;

use super::process::Stream;
use super::{inside_folder, number};
use crate::error::excerpt;
use crate::{Error, Field, json};

/// The most that is searched, of a file or a stream.
pub(super) const MAX_BYTES: usize = 1 << 30;

/// Which matches to take when a pattern has more than the output needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Occurrence {
    /// The first ones.
    First,
    /// The last ones, such as those of the final load step.
    Last,
}

/// An output of a [`Command`](crate::Command), and where to find it.
#[derive(Clone, Debug)]
pub struct Output {
    pub(super) field: Field,
    pub(super) file: Option<PathBuf>,
    pattern: Option<Regex>,
    occurrence: Option<Occurrence>,
}

/// Why an output has no value.
pub(super) enum Unread {
    /// The evaluation failed.
    Missing(String),
    /// The output's description is at fault, so the run cannot go on.
    Ambiguous(String),
}

impl From<String> for Unread {
    fn from(cause: String) -> Self {
        Self::Missing(cause)
    }
}

impl Output {
    /// A member of the JSON object on the last line of stdout.
    pub fn new(field: Field) -> Self {
        Self {
            field,
            file: None,
            pattern: None,
            occurrence: None,
        }
    }

    /// Finds the output by a regular expression whose one group is the number; a vector takes one
    /// match for each entry. `^` and `$` match at line ends.
    ///
    /// # Errors
    /// If `pattern` is invalid, or does not have exactly one group.
    pub fn with_pattern(mut self, pattern: &str) -> Result<Self, Error> {
        let regex = compile(pattern)
            .map_err(|cause| self.refusal(&format!("has an invalid pattern: {cause}")))?;
        if regex.captures_len() != 2 {
            return Err(self.refusal(
                r"needs a pattern with exactly one group, as in 'tip = (\S+)'; (?:...) is no group",
            ));
        }
        self.pattern = Some(regex);
        Ok(self)
    }

    /// Searches this file of the scratch folder for the pattern, in place of stdout.
    ///
    /// # Errors
    /// If `file` is not a relative path inside the scratch folder.
    pub fn with_file(mut self, file: impl AsRef<Path>) -> Result<Self, Error> {
        self.file = Some(inside_folder(file.as_ref()).ok_or_else(|| {
            self.refusal("needs a file inside the scratch folder: give a relative path without ..")
        })?);
        Ok(self)
    }

    /// Chooses among the matches. Without this, surplus matches that differ are an error.
    #[must_use]
    pub fn with_occurrence(mut self, occurrence: Occurrence) -> Self {
        self.occurrence = Some(occurrence);
        self
    }

    pub(super) fn refusal(&self, fault: &str) -> Error {
        let message = format!("the output {:?} {fault}", self.field.name());
        Error::setting("outputs", message)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if self.pattern.is_none() && (self.file.is_some() || self.occurrence.is_some()) {
            return Err(self.refusal(r"needs a pattern that finds the number, such as '(\S+)'"));
        }
        Ok(())
    }

    /// Whether the end of stdout is not enough.
    pub(super) fn needs_all_stdout(&self) -> bool {
        self.pattern.is_some() && self.file.is_none() && self.occurrence != Some(Occurrence::Last)
    }

    pub(super) fn read(&self, stdout: &Stream, folder: &Path) -> Result<Vec<f64>, Unread> {
        if stdout.is_cut && self.needs_all_stdout() {
            return Err(too_long(
                "stdout",
                &format!("the pattern of {:?}", self.field.name()),
            ));
        }
        let numbers = match (&self.pattern, &self.file) {
            (None, _) => self.read_json(&stdout.text)?,
            (Some(pattern), None) => self.search(pattern, &stdout.text, "stdout")?,
            (Some(pattern), Some(file)) => {
                let bytes = read_file(&folder.join(file))
                    .map_err(|cause| format!("{} cannot be read: {cause}", file.display()))?;
                let text = String::from_utf8_lossy(&bytes);
                self.search(pattern, &text, &file.to_string_lossy())?
            }
        };
        if numbers.iter().any(|number| number.is_nan()) {
            return Err(format!("the output {:?} is NaN", self.field.name()).into());
        }
        Ok(numbers)
    }

    fn read_json(&self, stdout: &str) -> Result<Vec<f64>, String> {
        let name = self.field.name();
        let line = stdout.trim_end().lines().next_back().unwrap_or_default();
        let object = json::parse(line.trim_start_matches('\u{feff}')).unwrap_or(Value::Null);
        let numbers = object.get(name).and_then(|value| match self.field.size() {
            None => json::number(value).map(|number| vec![number]),
            Some(size) => json::numbers(value, size),
        });
        numbers.ok_or_else(|| {
            let expected = match self.field.size() {
                None => "a number".to_owned(),
                Some(size) => format!("an array of {size} numbers"),
            };
            let found = match line {
                "" => "nothing was printed".to_owned(),
                line => format!("it is `{}`", excerpt(line)),
            };
            format!("the last line of stdout must be a JSON object with {expected} for {name:?}, but {found}")
        })
    }

    fn search(&self, pattern: &Regex, text: &str, place: &str) -> Result<Vec<f64>, Unread> {
        let (name, needed) = (self.field.name(), self.field.len());
        let limit = match self.occurrence {
            Some(Occurrence::First) => needed,
            _ => usize::MAX,
        };
        let matches: Vec<&str> = (pattern.captures_iter(text).take(limit))
            .map(|groups| groups.get(1).map_or("", |group| group.as_str()))
            .collect();
        let count = || {
            let found = matches.len();
            format!("the pattern of {name:?} matches {found} times in {place}, not {needed}")
        };
        let surplus = matches.len().checked_sub(needed).ok_or_else(count)?;
        let chosen = &matches[surplus..];
        if self.occurrence.is_none() && matches.chunks(needed).any(|other| other != chosen) {
            return Err(Unread::Ambiguous(format!(
                "{}: narrow it, or set occurrence = \"first\" or \"last\"",
                count()
            )));
        }
        let parse = |text: &&str| {
            number::parse(text).ok_or_else(|| {
                let text = excerpt(text);
                format!("the pattern of {name:?} found `{text}` in {place}, which is no number")
            })
        };
        Ok(chosen.iter().map(parse).collect::<Result<_, _>>()?)
    }
}

/// `^` and `$` match at line ends.
pub(super) fn compile(pattern: &str) -> Result<Regex, regex_lite::Error> {
    RegexBuilder::new(pattern)
        .multi_line(true)
        .crlf(true)
        .build()
}

pub(super) fn too_long(stream: &str, seeker: &str) -> Unread {
    Unread::Ambiguous(format!(
        "{stream} has 1 GiB or more, which is too much for {seeker}: make the program print less"
    ))
}

/// Reads a regular file of at most 1 GiB.
pub(super) fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    let metadata = path.metadata()?;
    if !metadata.is_file() || metadata.len() > MAX_BYTES as u64 {
        let cause = "it must be a regular file of at most 1 GiB";
        return Err(std::io::Error::other(cause));
    }
    let mut bytes = Vec::new();
    (File::open(path)?.take(MAX_BYTES as u64)).read_to_end(&mut bytes)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_match_is_read_from_a_stream_without_its_beginning() {
        let stream = Stream {
            text: "u=2".into(),
            is_cut: true,
        };
        let output = Output::new(Field::scalar("u"))
            .with_pattern("u=(.)")
            .unwrap();
        let read = |output: Output| output.read(&stream, Path::new(""));
        let with = |occurrence| output.clone().with_occurrence(occurrence);
        assert!(matches!(read(with(Occurrence::Last)), Ok(u) if u == [2.0]));
        assert!(matches!(
            read(with(Occurrence::First)),
            Err(Unread::Ambiguous(_))
        ));
        assert!(matches!(read(output), Err(Unread::Ambiguous(_))));
    }
}
