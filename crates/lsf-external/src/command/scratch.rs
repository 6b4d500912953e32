//! A folder for each evaluation.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::template::Template;
use crate::Error;

/// What goes into each scratch folder, by its name there.
#[derive(Clone, Debug)]
pub(super) struct Scratch {
    root: PathBuf,
    entries: Vec<(PathBuf, Content)>,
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
}
