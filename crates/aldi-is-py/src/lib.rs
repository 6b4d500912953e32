//! `aldi_is._core`, the private extension module behind the Python package.
//!
//! Arguments are checked and arrays are shaped in Python; this crate only carries them to the engine.

#![cfg(feature = "python")]

mod buffer;
mod driver;
mod error;
mod function;
mod inputs;
mod outcome;
mod problem;
mod question;
mod remote;
mod settings;

#[pyo3::pymodule(name = "_core")]
mod module {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        function::{Function, estimate, study},
        inputs::{Inputs, Marginal},
        outcome::{Outcome, write_page},
        problem::run,
        settings::Settings,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }

    /// Runs the `aldi-is` command.
    #[pyfunction]
    #[pyo3(name = "main")]
    fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| aldi_is_cli::main(arguments))
    }
}
