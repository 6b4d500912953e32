//! A Python function as a limit state.

use std::path::PathBuf;
use std::sync::Arc;

use lsf_core::{Error, OnError, Profile, Progress};
use lsf_external::Journal;
use pyo3::prelude::*;

use crate::driver::{self, Ended};
use crate::error;
use crate::inputs::Inputs;
use crate::remote::Remote;
use crate::settings::Settings;

/// The user's model, behind the package's evaluator.
#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Function {
    evaluate: Arc<Py<PyAny>>,
    profile: Profile,
    name: String,
}

#[pymethods]
impl Function {
    #[new]
    fn new(evaluate: Py<PyAny>, has_gradient: bool, on_error: &str, name: String) -> Self {
        let mut profile = if has_gradient {
            Profile::analytic()
        } else {
            Profile::default()
        };
        profile.on_error = match on_error {
            "bound" => OnError::Bound,
            "fail" => OnError::Fail,
            _ => OnError::Stop,
        };
        Self {
            evaluate: Arc::new(evaluate),
            profile,
            name,
        }
    }
}

/// Runs a method on a function. `journal` is a path with the problem's fingerprint, and whether to
/// retry its failures.
#[pyfunction]
pub(crate) fn estimate(
    py: Python<'_>,
    function: &Function,
    inputs: &Inputs,
    settings: &Settings,
    journal: Option<(PathBuf, String, bool)>,
    name: Option<String>,
    watcher: Option<Py<PyAny>>,
) -> PyResult<Ended> {
    let (inputs, mut settings) = (&inputs.0, settings.0.clone());
    driver::drive(py, watcher, move |caller| {
        let retry_failed = matches!(journal, Some((.., true)));
        let journal = (journal.map(|(path, print, _)| Journal::open(path, &print, settings.seed)))
            .transpose()
            .map_err(error::of_problem)?;
        settings.seed = journal.as_ref().map(Journal::seed).or(settings.seed);
        if let Some(journal) = journal.as_ref().filter(|_| retry_failed) {
            journal.forget_failures();
        }
        let controls = inputs
            .controls()
            .map_err(|cause| error::of_run(cause, inputs))?;
        let evaluate = function.evaluate.clone();
        let physical = Remote::new(evaluate, function.profile, caller, journal, controls);
        let mut observer = |progress: &Progress| caller.observe(progress);
        let outcome = (inputs.model().standardize(&physical))
            .and_then(|limit_state| settings.estimate(&limit_state, &mut observer))
            .and_then(|estimate| lsf_study::Outcome::new(estimate, inputs, &settings))
            .map_err(|cause| match cause {
                Error::Undefined { point, .. } if !physical.has_worked() => {
                    error::never_worked(&point, inputs)
                }
                other => error::of_run(other, inputs),
            })?
            .with_model(format!("Python function {}", function.name));
        Ok(match name {
            Some(name) => outcome.with_name(name),
            None => outcome,
        })
    })
}
