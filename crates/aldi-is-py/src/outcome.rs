//! A result in physical units.

use std::path::PathBuf;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::{buffer, error};

#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Outcome(pub(crate) lsf_study::Outcome);

#[pymethods]
impl Outcome {
    #[staticmethod]
    fn load(stored: &str) -> PyResult<Self> {
        serde_json::from_str(stored)
            .map(Self)
            .map_err(error::refused)
    }

    fn dump(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).map_err(error::refused)
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn summary_html(&self) -> String {
        self.0.summary_html()
    }

    fn write_report(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.write_report(path)).map_err(of_report)
    }

    fn variables(&self) -> Vec<(&str, Option<usize>)> {
        self.0.variables().collect()
    }

    /// The points, one after another, and their weights.
    fn failure_samples<'py>(
        &self,
        py: Python<'py>,
    ) -> (Bound<'py, PyByteArray>, Bound<'py, PyByteArray>) {
        let (points, weights): (Vec<&[f64]>, Vec<f64>) = self.0.failure_samples().unzip();
        (
            buffer::to_python(py, &points.concat()),
            buffer::to_python(py, &weights),
        )
    }
}

/// Writes the report of a curve or a design.
#[pyfunction]
pub(crate) fn write_page(py: Python<'_>, path: PathBuf, page: &str) -> PyResult<()> {
    py.detach(|| lsf_study::ReportFile::reserve(&path, &[], None)?.write_page(page))
        .map_err(of_report)
}

fn of_report(cause: lsf_study::Error) -> PyErr {
    match cause {
        lsf_study::Error::Refused { message, .. } => error::refused(message),
        other => PyOSError::new_err(other.to_string()),
    }
}
