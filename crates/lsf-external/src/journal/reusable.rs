//! The evaluations in a journal, for another problem with the same model.

use std::fs::File;
use std::path::Path;

use super::record::Record;
use super::{is_same_problem, read, refusal};
use crate::Error;

/// What models have given at physical points, read from journals that stay as they are.
#[derive(Clone, Debug, Default)]
pub struct Reusable {
    runs: Vec<Run>,
}

#[derive(Clone, Debug)]
struct Run {
    model: Option<String>,
    point: Vec<f64>,
    outputs: Vec<f64>,
    has_failed: bool,
}

impl Reusable {
    /// Adds the evaluations in a journal. `fingerprint` and `model` are those of the problem that
    /// wants them, as for [`Journal::open_for_model`](crate::Journal::open_for_model).
    ///
    /// # Errors
    /// If the file cannot be read, is damaged or is no journal, or has no evaluation of that model.
    pub fn add(
        &mut self,
        path: impl AsRef<Path>,
        fingerprint: &str,
        model: &str,
    ) -> Result<(), Error> {
        let path = path.as_ref();
        if !path.is_file() {
            return Err(refusal(
                path,
                "is not a file: name the journal of an earlier run",
            ));
        }
        let file = File::open(path).map_err(Error::io("open the journal", path))?;
        let mut runs: Vec<Run> = Vec::new();
        let contents = read::read(&file, path, &mut |record: &Record| {
            if record.voids_failures {
                runs.retain(|run| !run.has_failed);
            }
            runs.extend(record.outputs().map(|(point, outputs)| Run {
                model: record.case().map(|case| case.model.clone()),
                has_failed: record.has_failed(),
                point,
                outputs,
            }));
        })?;
        let Some(header) = contents.header.filter(|_| !runs.is_empty()) else {
            return Err(refusal(
                path,
                "holds no evaluation: name the journal of an earlier run",
            ));
        };
        let own = match header.model {
            Some(own) => own,
            None if is_same_problem(&header.fingerprint, fingerprint) => model.to_owned(),
            None => {
                let message = "comes from a release that did not note the model apart from the \
                               problem, so it cannot be shown to belong to this model: run without it";
                return Err(refusal(path, message));
            }
        };
        runs.iter_mut()
            .for_each(|run| _ = run.model.get_or_insert_with(|| own.clone()));
        if own != model && runs.iter().all(|run| run.model.as_deref() != Some(model)) {
            let message = "was written for a different model: its inputs, its outputs, its code or a \
                           number that it is given has changed. Undo the change, or run without it";
            return Err(refusal(path, message));
        }
        self.runs.append(&mut runs);
        Ok(())
    }

    /// Whether no journal has been added.
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Each point at which `model` was evaluated, with its outputs. They are NaN where it failed.
    pub fn of_model(&self, model: &str) -> impl Iterator<Item = (&[f64], &[f64])> {
        (self.runs.iter())
            .filter(move |run| run.model.as_deref() == Some(model))
            .map(|run| (&*run.point, &*run.outputs))
    }
}
