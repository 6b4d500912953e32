//! Running a problem file.

use std::path::PathBuf;

use lsf_core::Progress;
use lsf_problem::Problem;
use lsf_study::Session;
use pyo3::prelude::*;

use crate::driver::{self, Ended};
use crate::error;
use crate::question::{Answer, Question};
use crate::settings::Settings;

/// A path, and the definitions to override.
pub(crate) type File = (PathBuf, Vec<(String, f64)>);

fn load((path, values): File) -> PyResult<Problem> {
    let set = |problem: Problem, (name, value): &(String, f64)| problem.with_value(name, *value);
    (Problem::load(path).and_then(|problem| values.iter().try_fold(problem, set)))
        .map_err(error::of_problem)
}

/// Runs a problem file, or answers a question about it. `journal` comes with whether to retry its
/// failures.
#[pyfunction]
pub(crate) fn run(
    py: Python<'_>,
    file: File,
    question: Option<Question>,
    settings: &Settings,
    journal: Option<(PathBuf, bool)>,
    reuse: Vec<PathBuf>,
    watcher: Option<Py<PyAny>>,
) -> PyResult<Ended<Answer>> {
    let settings = &settings.0;
    driver::drive(py, watcher, |caller| {
        let problem = load(file)?;
        let session = Session::new(&problem).with_cancel(caller.cancel.clone());
        let mut session =
            (reuse.iter().try_fold(session, Session::with_reuse)).map_err(error::of_problem)?;
        if let Some((path, retry_failed)) = journal {
            session = (session.with_journal(path, settings.seed)).map_err(error::of_problem)?;
            if let Some(journal) = session.journal().filter(|_| retry_failed) {
                journal.forget_failures();
            }
        }
        let observer = &mut |progress: &Progress| caller.observe(progress);
        let answer = match &question {
            None => session.run(settings, observer).map(Answer::from),
            Some(asked) => match (asked.parameter(), asked.design()) {
                (name, Some((ends, target))) => {
                    (session.design(name, ends, target, settings, observer)).map(Answer::from)
                }
                (name, None) => {
                    (session.curve(name, &asked.values()?, settings, observer)).map(Answer::from)
                }
            },
        };
        answer.map_err(error::of_problem)
    })
}
