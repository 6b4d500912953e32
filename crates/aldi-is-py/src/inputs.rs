//! Marginals and named inputs.

use input_model::CustomMarginal;
use lsf_core::Cause;
use lsf_problem::{Correlation, CorrelationKind, Variable};
use pyo3::prelude::*;

use crate::{buffer, error};

#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Marginal(input_model::Marginal);

#[pymethods]
impl Marginal {
    #[staticmethod]
    fn built_in(distribution: &str, parameters: Vec<(String, f64)>) -> PyResult<Self> {
        let parameters: Vec<_> = parameters
            .iter()
            .map(|(name, x)| (name.as_str(), *x))
            .collect();
        let marginal = input_model::Marginal::new(distribution, &parameters);
        marginal.map(Self).map_err(error::refused)
    }

    /// `functions` give the lower quantiles, the upper quantiles and the log-density.
    #[staticmethod]
    fn custom(
        name: String,
        functions: [Py<PyAny>; 3],
        mean: Option<f64>,
        std: Option<f64>,
    ) -> Self {
        let [lower, upper, log_density] = functions;
        Self(input_model::Marginal::custom(Foreign {
            name,
            lower,
            upper,
            log_density,
            mean,
            std,
        }))
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        self.0.parameters()
    }

    fn mean(&self) -> Option<f64> {
        self.0.mean()
    }

    fn std(&self) -> Option<f64> {
        self.0.std()
    }

    fn quantile(&self, probability: f64) -> PyResult<f64> {
        self.0.quantile(probability).map_err(error::refused)
    }
}

/// A distribution written in Python.
struct Foreign {
    name: String,
    lower: Py<PyAny>,
    upper: Py<PyAny>,
    log_density: Py<PyAny>,
    mean: Option<f64>,
    std: Option<f64>,
}

fn apply(function: &Py<PyAny>, input: &[f64], out: &mut [f64]) -> Result<(), Cause> {
    let results = Python::attach(|py| {
        buffer::from_python(&function.bind(py).call1((buffer::to_python(py, input),))?)
    })?;
    lsf_core::Error::check_length("the distribution's result", out.len(), results.len())?;
    out.copy_from_slice(&results);
    Ok(())
}

impl CustomMarginal for Foreign {
    fn name(&self) -> &str {
        &self.name
    }

    fn lower_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause> {
        apply(&self.lower, p, x)
    }

    fn upper_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause> {
        apply(&self.upper, p, x)
    }

    fn log_density(&self, x: &[f64], out: &mut [f64]) -> Result<(), Cause> {
        apply(&self.log_density, x, out)
    }

    fn mean(&self) -> Option<f64> {
        self.mean
    }

    fn std(&self) -> Option<f64> {
        self.std
    }
}

#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Inputs(pub(crate) lsf_problem::Inputs);

#[pymethods]
impl Inputs {
    #[new]
    fn new(
        py: Python<'_>,
        variables: Vec<(String, Py<Marginal>, Option<usize>)>,
        correlations: Vec<(String, String, f64)>,
        kind: &str,
    ) -> PyResult<Self> {
        let kind: CorrelationKind = kind.parse().map_err(error::refused)?;
        let variables = (variables.into_iter())
            .map(|(name, marginal, size)| {
                let variable = Variable::new(name, marginal.get().0.clone());
                size.into_iter().fold(variable, Variable::with_size)
            })
            .collect();
        let correlations = (correlations.into_iter())
            .map(|(first, second, value)| Correlation::new(first, second, value).with_kind(kind))
            .collect();
        let inputs = py.detach(|| lsf_problem::Inputs::new(variables, correlations));
        inputs.map(Self).map_err(error::refused)
    }

    fn labels(&self) -> Vec<String> {
        self.0.labels().to_vec()
    }

    /// Text that changes when the inputs do. Quantiles stand in for the parameters of foreign ones.
    fn fingerprint(&self) -> PyResult<String> {
        let mut parts = Vec::new();
        for variable in self.0.variables() {
            parts.push(format!(
                "{:?} {}",
                variable.name(),
                variable.size().unwrap_or(0)
            ));
            for u in [-3.0, -1.0, 0.0, 1.0, 3.0] {
                let x = variable.marginal().to_physical(u);
                parts.push(format!(
                    "{:.6e}",
                    x.map_err(|cause| error::of_run(cause, &self.0))?
                ));
            }
        }
        for correlation in self.0.correlations() {
            let (between, kind) = (correlation.between(), correlation.kind());
            parts.push(format!("{between:?} {kind} {:?}", correlation.value()));
        }
        Ok(parts.join("\n"))
    }
}
