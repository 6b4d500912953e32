//! A Python function as a limit state.

use std::path::PathBuf;
use std::sync::Arc;

use lsf_core::{Batch, Error, LimitState, OnError, Points, Profile, Progress};
use lsf_external::Journal;
use pyo3::prelude::*;

use crate::driver::{self, Caller, Ended};
use crate::inputs::Inputs;
use crate::settings::Settings;
use crate::{buffer, error};

/// The user's model, behind the package's evaluator.
#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Function {
    /// Takes points and whether gradients are wanted. Yields, in any order, the index of a piece's
    /// first point with its values and gradients.
    evaluate: Arc<Py<PyAny>>,
    profile: Profile,
    name: String,
}

#[pymethods]
impl Function {
    #[new]
    fn new(evaluate: Py<PyAny>, has_gradient: bool, bounded: bool, name: String) -> Self {
        let mut profile = if has_gradient {
            Profile::analytic()
        } else {
            Profile::default()
        };
        profile.on_error = if bounded {
            OnError::Bound
        } else {
            OnError::Stop
        };
        Self {
            evaluate: Arc::new(evaluate),
            profile,
            name,
        }
    }
}

/// Runs a method on a function. `journal` is a path with the problem's fingerprint.
#[pyfunction]
pub(crate) fn estimate(
    py: Python<'_>,
    function: &Function,
    inputs: &Inputs,
    settings: &Settings,
    journal: Option<(PathBuf, String)>,
    name: Option<String>,
    watcher: Option<Py<PyAny>>,
) -> PyResult<Ended> {
    let (inputs, mut settings) = (&inputs.0, settings.0.clone());
    driver::drive(py, watcher, move |caller| {
        let journal = (journal.map(|(path, print)| Journal::open(path, &print, settings.seed)))
            .transpose()
            .map_err(error::of_problem)?;
        settings.seed = journal.as_ref().map(Journal::seed).or(settings.seed);
        let physical = Remote {
            function,
            caller,
            dim: inputs.dim(),
            journal: journal.map(Arc::new),
        };
        let mut observer = |progress: &Progress| caller.observe(progress);
        let outcome = (inputs.model().standardize(physical))
            .and_then(|limit_state| settings.estimate(&limit_state, &mut observer))
            .and_then(|estimate| lsf_study::Outcome::new(estimate, inputs, &settings))
            .map_err(|cause| error::of_run(cause, inputs))?
            .with_model(format!("Python function {}", function.name));
        Ok(match name {
            Some(name) => outcome.with_name(name),
            None => outcome,
        })
    })
}

/// The function as the engine's thread sees it, on physical points.
struct Remote<'a> {
    function: &'a Function,
    caller: &'a Caller<'a>,
    dim: usize,
    journal: Option<Arc<Journal>>,
}

struct Piece {
    start: usize,
    values: Vec<f64>,
    gradients: Option<Vec<f64>>,
}

impl Remote<'_> {
    fn evaluate(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        mut gradients: Option<&mut [f64]>,
    ) -> Result<(), Error> {
        points.check(self.dim, values, gradients.as_deref())?;
        let (dim, on_error) = (self.dim, self.function.profile.on_error);
        let row = |index: usize| index * dim..(index + 1) * dim;

        let (mut missing, mut places) = (Points::zeros(dim, 0), Vec::new());
        for (index, point) in points.iter().enumerate() {
            let gradient = gradients.as_deref_mut().map(|all| &mut all[row(index)]);
            match (self.journal.as_ref())
                .and_then(|journal| journal.replay(point, gradient, on_error))
            {
                Some(value) => values[index] = value,
                None => {
                    missing.push(point);
                    places.push(index);
                }
            }
        }
        if missing.is_empty() {
            return Ok(());
        }

        for piece in self.ask(missing, gradients.is_some())? {
            for (offset, (&index, value)) in
                places[piece.start..].iter().zip(piece.values).enumerate()
            {
                values[index] = value;
                if let (Some(all), Some(found)) = (&mut gradients, &piece.gradients) {
                    all[row(index)].copy_from_slice(&found[row(offset)]);
                }
            }
        }
        Ok(())
    }

    /// Each piece goes to the journal as soon as it is finished.
    fn ask(&self, points: Points, with_gradients: bool) -> Result<Vec<Piece>, Error> {
        let (evaluate, journal) = (self.function.evaluate.clone(), self.journal.clone());
        let (dim, on_error) = (self.dim, self.function.profile.on_error);
        self.caller.call(move |py| {
            let arguments = (buffer::to_python(py, points.as_flat()), with_gradients);
            let mut pieces = Vec::new();
            for item in evaluate.bind(py).call1(arguments)?.try_iter()? {
                let (start, values, gradients): (
                    usize,
                    Bound<'_, PyAny>,
                    Option<Bound<'_, PyAny>>,
                ) = item?.extract()?;
                let piece = Piece {
                    start,
                    values: buffer::from_python(&values)?,
                    gradients: gradients.as_ref().map(buffer::from_python).transpose()?,
                };
                if let Some(journal) = &journal {
                    let flat = &points.as_flat()[start * dim..][..piece.values.len() * dim];
                    let batch = Batch::new(dim, flat).map_err(error::failed)?;
                    py.detach(|| {
                        journal.record(batch, &piece.values, piece.gradients.as_deref(), on_error)
                    })
                    .map_err(error::failed)?;
                }
                pieces.push(piece);
            }
            Ok(pieces)
        })
    }
}

impl LimitState for Remote<'_> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.evaluate(points, values, None)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        self.profile().gradient_cost.ok_or(Error::NoGradient)?;
        self.evaluate(points, values, Some(gradients))
    }

    fn profile(&self) -> Profile {
        self.function.profile
    }
}
