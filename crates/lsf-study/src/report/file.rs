//! Where the report goes.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::overwrite::{is_same_file, refuse_to_overwrite};
use crate::{Error, Outcome};

/// A path that can take a report. Reserve it before a long run, to learn of a bad path at once.
#[derive(Debug)]
pub struct ReportFile<'a>(&'a Path);

impl<'a> ReportFile<'a> {
    /// Tries `path`, and leaves no trace. `inputs` and `journal` are the files of the run.
    ///
    /// # Errors
    /// [`Error::Refused`] if the path cannot be written, is a file of the run, holds something
    /// other than an HTML page, or has the extension of another format.
    pub fn reserve(
        path: &'a Path,
        inputs: &[PathBuf],
        journal: Option<&Path>,
    ) -> Result<Self, Error> {
        let refuse = |reason: &str| {
            Error::refused(format!(
                "cannot write the report {}: {reason}: choose another path",
                path.display()
            ))
        };
        refuse_to_overwrite("report", path, inputs)?;
        if path.is_dir() {
            return Err(refuse("it is a folder"));
        }
        if is_stream(path) {
            return Ok(Self(path));
        }
        // Only a file that exists can be compared with the journal through links and letter case.
        let existed = path.exists();
        (File::options().append(true).create(true).open(path))
            .map_err(|error| refuse(&error.to_string()))?;
        let is_journal = journal.is_some_and(|journal| is_same_file(path, journal));
        let can_replace = draft_beside(path).map(drop);
        if !existed {
            let _ = fs::canonicalize(path).and_then(fs::remove_file);
        }
        if is_journal {
            return Err(refuse("it is also the journal"));
        }
        if existed && !may_be_replaced(path) {
            return Err(refuse("it would overwrite a file that is not an HTML page"));
        }
        if names_another_format(path) {
            return Err(Error::refused(format!(
                "the report is an HTML page, which {} would not open as: name it {}, and print it \
                 from a browser for a PDF",
                path.display(),
                path.with_extension("html").display()
            )));
        }
        can_replace.map_err(|error| refuse(&error.to_string()))?;
        Ok(Self(path))
    }

    /// Writes the report of `outcome`.
    ///
    /// # Errors
    /// [`Error::Failed`] if that fails. The page is then saved among the temporary files, and the
    /// message says where.
    pub fn write(&self, outcome: &Outcome) -> Result<(), Error> {
        self.write_page(&outcome.report_html())
    }

    /// Writes any page, such as the report of a [`Curve`](crate::Curve) or a [`Design`](crate::Design).
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn write_page(&self, page: &str) -> Result<(), Error> {
        replace(self.0, page).map_err(|error| {
            let rescued = match rescue(page) {
                Ok(path) => format!("; it was saved as {} instead", path.display()),
                Err(_) => String::new(),
            };
            Error::failed(format!(
                "cannot write the report {}: {error}{rescued}",
                self.0.display()
            ))
        })
    }
}

/// A pipe or a device, which is written to and not replaced.
fn is_stream(path: &Path) -> bool {
    path.exists() && !path.is_file()
}

fn names_another_format(path: &Path) -> bool {
    const OTHERS: [&str; 9] = [
        "pdf", "doc", "docx", "odt", "xlsx", "csv", "json", "png", "svg",
    ];
    let extension = path.extension().unwrap_or_default();
    OTHERS
        .iter()
        .any(|other| extension.eq_ignore_ascii_case(other))
}

fn may_be_replaced(path: &Path) -> bool {
    const START: &[u8] = b"<!DOCTYPE html";
    let extension = path.extension().unwrap_or_default();
    let mut start = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(START.len() as u64).read_to_end(&mut start));
    ["html", "htm"]
        .iter()
        .any(|html| extension.eq_ignore_ascii_case(html))
        || (read.is_ok() && (start.is_empty() || start.eq_ignore_ascii_case(START)))
}

/// An earlier report stays whole until the new one is complete.
fn replace(path: &Path, page: &str) -> io::Result<()> {
    if !path.is_file() {
        return fs::write(path, page);
    }
    let (mut draft, target) = draft_beside(path)?;
    draft.write_all(page.as_bytes())?;
    draft
        .as_file()
        .set_permissions(fs::metadata(&target)?.permissions())?;
    draft.persist(target)?;
    Ok(())
}

/// A temporary file in the folder of the file that `path` leads to, and that file.
fn draft_beside(path: &Path) -> io::Result<(NamedTempFile, PathBuf)> {
    let target = fs::canonicalize(path)?;
    Ok((
        NamedTempFile::new_in(target.parent().unwrap_or(&target))?,
        target,
    ))
}

fn rescue(page: &str) -> io::Result<PathBuf> {
    let mut file = tempfile::Builder::new()
        .prefix("aldi-is-")
        .suffix(".html")
        .tempfile()?;
    file.write_all(page.as_bytes())?;
    Ok(file.keep()?.1)
}
