//! The engine's errors as Python exceptions.

use lsf_problem::Inputs;
use pyo3::prelude::*;

use crate::buffer;

pyo3::import_exception!(aldi_is._errors, InputError);
pyo3::import_exception!(aldi_is._errors, ModelError);

pub(crate) fn refused(error: impl ToString) -> PyErr {
    InputError::new_err(error.to_string())
}

pub(crate) fn failed(error: impl ToString) -> PyErr {
    ModelError::new_err(error.to_string())
}

pub(crate) fn of_problem(error: impl Into<lsf_study::Error>) -> PyErr {
    match error.into() {
        lsf_study::Error::Refused { message, .. } => refused(message),
        other => failed(other),
    }
}

/// An exception from a SciPy distribution comes back as itself. A point is attached as bytes, for
/// the package to put in the form that the model takes.
pub(crate) fn of_run(error: lsf_core::Error, inputs: &Inputs) -> PyErr {
    let message = inputs.explain(&error);
    match error {
        lsf_core::Error::Setting { .. } => refused(message),
        _ if inputs.is_at_fault(&error) => refused(message),
        lsf_core::Error::Other(cause) => {
            (cause.downcast()).map_or_else(|_| ModelError::new_err(message), |own| *own)
        }
        lsf_core::Error::Undefined { point, .. } => at_point(message, &point),
        _ => ModelError::new_err(message),
    }
}

/// A NaN from a model that has given nothing else. Going on would not help.
pub(crate) fn never_worked(point: &[f64], inputs: &Inputs) -> PyErr {
    let message = format!(
        "the limit state has no value (NaN) at {}\nIt has not had one at any point yet: mend the model.",
        inputs.describe(point)
    );
    at_point(message, point)
}

fn at_point(message: String, point: &[f64]) -> PyErr {
    Python::attach(|py| {
        let exception = ModelError::new_err(message);
        let attached = (exception.value(py)).setattr("point", buffer::to_python(py, point));
        attached.err().unwrap_or(exception)
    })
}
