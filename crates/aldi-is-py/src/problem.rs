//! Running a problem file.

use std::path::PathBuf;

use lsf_core::Progress;
use lsf_problem::Problem;
use lsf_study::Session;
use pyo3::prelude::*;

use crate::driver::{self, Ended};
use crate::error;
use crate::settings::Settings;

/// A path, and the definitions to override.
pub(crate) type File = (PathBuf, Vec<(String, f64)>);

pub(crate) fn load((path, values): File) -> PyResult<Problem> {
    let set = |problem: Problem, (name, value): &(String, f64)| problem.with_value(name, *value);
    (Problem::load(path).and_then(|problem| values.iter().try_fold(problem, set)))
        .map_err(error::of_problem)
}

/// Runs a problem file.
#[pyfunction]
pub(crate) fn run(
    py: Python<'_>,
    file: File,
    settings: &Settings,
    journal: Option<PathBuf>,
    retry_failed: bool,
    watcher: Option<Py<PyAny>>,
) -> PyResult<Ended> {
    driver::drive(py, watcher, |caller| {
        let problem = load(file)?;
        let mut session = Session::new(&problem).with_cancel(caller.cancel.clone());
        if let Some(path) = journal {
            session = (session.with_journal(path, settings.0.seed)).map_err(error::of_problem)?;
        }
        if let Some(journal) = session.journal().filter(|_| retry_failed) {
            journal.forget_failures();
        }
        let mut observer = |progress: &Progress| caller.observe(progress);
        (session.run(&settings.0, &mut observer)).map_err(error::of_problem)
    })
}
