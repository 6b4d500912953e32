//! Numbers to and from NumPy, as bytes: the wheel depends on no version of its C API.

use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};

/// Bytes for `numpy.frombuffer`.
pub(crate) fn to_python<'py>(py: Python<'py>, numbers: &[f64]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, bytemuck::cast_slice(numbers))
}

/// The entries of an array of doubles, row by row. One that came over a network may be unaligned.
pub(crate) fn from_python(array: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    let bytes = array.call_method0("tobytes")?.cast_into::<PyBytes>()?;
    let (numbers, _) = bytes.as_bytes().as_chunks();
    Ok(numbers.iter().copied().map(f64::from_ne_bytes).collect())
}
