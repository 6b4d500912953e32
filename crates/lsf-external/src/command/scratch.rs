//! A folder for each evaluation.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use tempfile::TempDir;

use super::inside_folder;
use super::process::Finished;
use super::template::Template;
use crate::Error;
use crate::wait::lock;

/// The most folders of failed evaluations that stay. Each may hold gigabytes.
const MAX_KEPT: usize = 10;
/// How much of each input file is searched for the names of others.
const SEARCHED_BYTES: u64 = 16 << 20;
const SEARCHED_WORDS: usize = 10_000;

/// What goes into each scratch folder, by its name there.
#[derive(Clone, Debug)]
pub(super) struct Scratch {
    root: PathBuf,
    entries: Vec<(PathBuf, Content)>,
    kept: Arc<Mutex<Vec<PathBuf>>>,
}

#[derive(Clone, Debug)]
enum Content {
    Template(Template),
    CopyOf(PathBuf),
}

impl Scratch {
    pub(super) fn new(root: Option<PathBuf>) -> Self {
        Self {
            root: root.unwrap_or_else(tempfile::env::temp_dir),
            entries: Vec::new(),
            kept: Arc::default(),
        }
    }

    pub(super) fn add_template(&mut self, name: PathBuf, template: Template) {
        self.entries.push((name, Content::Template(template)));
    }

    pub(super) fn add_copy(&mut self, name: PathBuf, source: PathBuf) {
        self.entries.push((name, Content::CopyOf(source)));
    }

    pub(super) fn holds(&self, name: &Path) -> bool {
        self.entries.iter().any(|(other, _)| other == name)
    }

    pub(super) fn templates(&self) -> impl Iterator<Item = &Template> {
        (self.entries.iter()).filter_map(|(_, content)| match content {
            Content::Template(template) => Some(template),
            Content::CopyOf(_) => None,
        })
    }

    /// A new folder with the files for `point`. It is removed when dropped.
    pub(super) fn prepare(&self, point: &[f64]) -> Result<TempDir, lsf_core::Error> {
        let folder = fs::create_dir_all(&self.root)
            .and_then(|()| TempDir::with_prefix_in("aldi-is-", &self.root))
            .map_err(Error::io("make a scratch folder in", &self.root))?;
        for (name, content) in &self.entries {
            let path = folder.path().join(name);
            if let Some(parent) = path.parent() {
                fs::create_dir_all(parent).map_err(Error::io("make the folder", parent))?;
            }
            match content {
                Content::Template(template) => {
                    let text = template.fill(point).map_err(lsf_core::Error::other)?;
                    fs::write(&path, text).map_err(Error::io("write", &path))?;
                }
                Content::CopyOf(source) => {
                    fs::copy(source, &path).map_err(Error::io("copy", source))?;
                }
            }
        }
        Ok(folder)
    }

    /// Keeps the folder of a failed evaluation with the program's output, and says where.
    pub(super) fn keep(&self, folder: TempDir, finished: &Finished) -> Result<String, Error> {
        for (name, stream) in finished.streams() {
            let path = folder.path().join(format!("aldi-is.{name}"));
            match fs::write(&path, &stream.text) {
                // The solver has most likely failed for the same reason, and not for the point.
                Err(cause) if is_full(&cause) => return Err(Error::io("write", &path)(cause)),
                _ => {}
            }
        }
        let mut kept = lock(&self.kept);
        if let Some(latest) = kept.get(MAX_KEPT - 1) {
            return Ok(format!(
                "only the files of the first {MAX_KEPT} failures are kept, the last in {}",
                latest.display()
            ));
        }
        let place = format!("its files are kept in {}", folder.path().display());
        kept.push(folder.keep());
        Ok(place)
    }

    /// Files in `directory` that `folder` lacks, although its input files or `said` name them.
    pub(super) fn left_behind(&self, folder: &Path, directory: &Path, said: &str) -> Vec<String> {
        let mut bytes = said.as_bytes().to_vec();
        for (name, _) in &self.entries {
            bytes.push(b'\n');
            let _ = File::open(folder.join(name))
                .and_then(|file| file.take(SEARCHED_BYTES).read_to_end(&mut bytes));
        }
        let text = String::from_utf8_lossy(&bytes);
        let words = (text.split(|c: char| !c.is_alphanumeric() && !"._-+/\\".contains(c)))
            .filter(|word| word.contains(char::is_alphabetic) && word.parse::<f64>().is_err());
        let is_left =
            |name: PathBuf| directory.join(&name).is_file() && !folder.join(name).exists();
        (words
            .collect::<BTreeSet<_>>()
            .into_iter()
            .take(SEARCHED_WORDS))
        .filter(|word| inside_folder(Path::new(word)).is_some_and(is_left))
        .map(str::to_owned)
        .collect()
    }
}

fn is_full(cause: &io::Error) -> bool {
    use io::ErrorKind::{QuotaExceeded, StorageFull};
    matches!(cause.kind(), StorageFull | QuotaExceeded)
}
