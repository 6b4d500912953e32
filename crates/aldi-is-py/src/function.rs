//! A Python function as a limit state.

use std::path::PathBuf;
use std::sync::Arc;

use lsf_core::{Error, OnError, Profile, Progress, System};
use lsf_external::Journal;
use pyo3::prelude::*;

use crate::driver::{self, Caller, Ended};
use crate::inputs::Inputs;
use crate::remote::Remote;
use crate::settings::Settings;
use crate::{buffer, error};

/// The user's model, behind the package's evaluator.
#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Function {
    evaluate: Arc<Py<PyAny>>,
    profile: Profile,
    name: String,
    /// For a model that returns margins: whether any one of them fails the system.
    is_series: Option<bool>,
}

#[pymethods]
impl Function {
    #[new]
    fn new(
        evaluate: Py<PyAny>,
        has_gradient: bool,
        on_error: &str,
        name: String,
        is_series: Option<bool>,
    ) -> Self {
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
            is_series,
        }
    }
}

impl Function {
    /// The evaluator for the run, and the system of a model that returns margins.
    ///
    /// What those are called is learnt from one evaluation at `point`, unless the journal has it.
    fn prepare(
        &self,
        caller: &Caller<'_>,
        journal: Option<&Journal>,
        point: &[f64],
    ) -> Result<(Arc<Py<PyAny>>, Option<System>), Error> {
        let Some(is_series) = self.is_series else {
            return Ok((self.evaluate.clone(), None));
        };
        let mut names = journal.map_or_else(Vec::new, |journal| journal.margin_names().to_vec());
        if names.is_empty() {
            let (evaluate, at) = (self.evaluate.clone(), point.to_vec());
            let value;
            (names, value) = caller.call(move |py| {
                let arguments = (buffer::to_python(py, &at),);
                evaluate
                    .call_method1(py, "name_margins", arguments)?
                    .extract::<(Vec<String>, f64)>(py)
            })?;
            if let Some(journal) = journal {
                journal.record_margin_names(point, value, &names)?;
            }
        }
        let system = match is_series {
            true => System::series(&names)?,
            false => System::parallel(&names)?,
        };
        let evaluate = self.evaluate.clone();
        let named = caller.call(move |py| evaluate.call_method1(py, "with_names", (names,)))?;
        Ok((Arc::new(named), Some(system)))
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
        let (evaluate, system) = (function.prepare(caller, journal.as_ref(), controls.point(0)))
            .map_err(|cause| error::of_run(cause, inputs))?;
        // Learning the margins' names took a call.
        let (spent, mut rest) = (u64::from(system.is_some()), settings.clone());
        rest.max_calls = settings.max_calls.map(|calls| calls.saturating_sub(spent));
        let physical = Remote::new(
            evaluate,
            function.profile,
            system,
            caller,
            journal,
            controls,
        );
        let mut observer = |progress: &Progress| caller.observe(progress);
        let outcome = (inputs.model().standardize(&physical))
            .and_then(|limit_state| rest.estimate(&limit_state, &mut observer))
            .and_then(|mut estimate| {
                estimate.calls.values += spent;
                lsf_study::Outcome::new(estimate, inputs, &settings)
            })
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
