//! Reading and checking an existing journal.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use serde::Deserialize;

use super::record::{Answer, Header, MAGIC, Record, VERSION, unseal};
use super::refusal;
use crate::Error;

/// The answers to each query, in the order in which they were given.
pub(super) type Answers = HashMap<Box<[u64]>, VecDeque<Answer>>;

#[derive(Default)]
pub(super) struct Contents {
    /// `None` if the file is empty or ends within its header.
    pub(super) header: Option<Header>,
    pub(super) answers: Answers,
    pub(super) records: u64,
    pub(super) margin_names: Vec<String>,
    /// Those among `answers`.
    pub(super) failures: u64,
    /// The length of the file without a torn last line.
    pub(super) intact_len: u64,
    /// Whether the last record is whole except for its line feed.
    pub(super) lacks_line_feed: bool,
}

/// `visit` is shown each record.
pub(super) fn read(
    file: &File,
    path: &Path,
    visit: &mut dyn FnMut(&Record),
) -> Result<Contents, Error> {
    let unreadable = || Error::io("read the journal", path);
    let mut reader = BufReader::new(file);
    let mut line = Vec::new();
    let mut start = (&mut reader).take(MAGIC.len() as u64);
    start.read_to_end(&mut line).map_err(unreadable())?;
    if !MAGIC.starts_with(&line) {
        let message = "is some other kind of file: name a new file for the journal";
        return Err(refusal(path, message));
    }

    let mut contents = Contents::default();
    for number in 1.. {
        reader.read_until(b'\n', &mut line).map_err(unreadable())?;
        let whole = line.ends_with(b"\n");
        if number == 1 {
            check_version(&line, path)?;
            contents.header = unseal(&line);
        }
        let intact = match number {
            1 => contents.header.is_some(),
            _ => contents.add(&line, visit).is_some(),
        };
        if intact {
            contents.intact_len += line.len() as u64;
            contents.lacks_line_feed = !whole;
        } else if whole {
            return Err(damaged(path, number));
        }
        if !whole {
            break;
        }
        line.clear();
    }
    Ok(contents)
}

impl Contents {
    fn add(&mut self, line: &[u8], visit: &mut dyn FnMut(&Record)) -> Option<()> {
        let mut record = unseal::<Record>(line)?;
        visit(&record);
        self.margin_names.append(&mut record.margin_names);
        let voids_failures = record.voids_failures;
        let (key, answer) = record.into_entry()?;
        if voids_failures {
            drop_failures(&mut self.answers);
            self.failures = 0;
        }
        self.failures += u64::from(answer.failed);
        let answers = self.answers.entry(key);
        (answers.or_insert_with(|| VecDeque::with_capacity(1))).push_back(answer);
        self.records += 1;
        Some(())
    }
}

pub(super) fn drop_failures(answers: &mut Answers) {
    for queue in answers.values_mut() {
        queue.retain(|answer| !answer.failed);
    }
}

/// Comes before the checksum, which a later version may define differently.
fn check_version(header: &[u8], path: &Path) -> Result<(), Error> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    match serde_json::from_slice(header) {
        Ok(Versioned { version }) if version > VERSION => {
            let message = format!(
                "has format version {version}, and this release reads up to {VERSION}: \
                 install a later release"
            );
            Err(refusal(path, message))
        }
        _ => Ok(()),
    }
}

fn damaged(path: &Path, line: u64) -> Error {
    let remedy = match line {
        1 => "restore it from a copy, or name a new file",
        _ => "delete that line to repeat its evaluation, or name a new file",
    };
    refusal(path, format!("is damaged on line {line}: {remedy}"))
}
