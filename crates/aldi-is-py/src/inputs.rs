//! Marginals and named inputs.

use input_model::{Copula, CustomMarginal};
use lsf_core::Cause;
use lsf_problem::{Correlation, CorrelationKind, Parameter, Variable};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};

use crate::{buffer, error};

#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Marginal(input_model::Marginal);

#[pymethods]
impl Marginal {
    /// `None` if it depends on other inputs or differs among the elements of a vector.
    #[staticmethod]
    fn built_in(distribution: &str, keys: &Bound<'_, PyDict>) -> PyResult<Option<Self>> {
        let variable = with_keys(Variable::declared("", distribution), keys)?;
        Ok(variable.standalone().map_err(error::refused)?.map(Self))
    }

    /// `functions` give the lower quantiles, the upper quantiles and the log-density. A
    /// discrete distribution has no density.
    #[staticmethod]
    fn custom(
        name: String,
        functions: (Py<PyAny>, Py<PyAny>, Option<Py<PyAny>>),
        mean: Option<f64>,
        std: Option<f64>,
        reach: [f64; 2],
        support: [f64; 2],
    ) -> Self {
        let (lower, upper, log_density) = functions;
        Self(input_model::Marginal::custom(Foreign {
            name,
            lower,
            upper,
            log_density,
            mean,
            std,
            reach,
            support,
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
    log_density: Option<Py<PyAny>>,
    mean: Option<f64>,
    std: Option<f64>,
    reach: [f64; 2],
    support: [f64; 2],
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
        apply(
            self.log_density.as_ref().ok_or("there is no density")?,
            x,
            out,
        )
    }

    fn mean(&self) -> Option<f64> {
        self.mean
    }

    fn std(&self) -> Option<f64> {
        self.std
    }

    fn is_discrete(&self) -> bool {
        self.log_density.is_none()
    }

    fn reach(&self) -> [f64; 2] {
        self.reach
    }

    fn support(&self) -> [f64; 2] {
        self.support
    }
}

#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Inputs(pub(crate) lsf_problem::Inputs);

#[pymethods]
impl Inputs {
    #[new]
    fn new(
        py: Python<'_>,
        variables: Vec<(String, Distribution, Option<usize>, Bound<'_, PyDict>)>,
        correlations: Vec<(String, String, f64)>,
        kind: &str,
        copulas: Vec<(String, String, String, f64, Option<f64>)>,
    ) -> PyResult<Self> {
        let kind: CorrelationKind = kind.parse().map_err(error::refused)?;
        let variables = (variables.into_iter())
            .map(|(name, distribution, size, keys)| {
                let variable = match distribution {
                    Distribution::Named(distribution) => Variable::declared(name, distribution),
                    Distribution::Foreign(marginal) => {
                        Variable::new(name, marginal.get().0.clone())
                    }
                };
                with_keys(size.into_iter().fold(variable, Variable::with_size), &keys)
            })
            .collect::<PyResult<_>>()?;
        let correlations = (correlations.into_iter())
            .map(|(first, second, value)| Correlation::new(first, second, value).with_kind(kind));
        let mut builder = lsf_problem::Inputs::builder(variables).with_correlations(correlations);
        for (first, second, family, tau, df) in copulas {
            let copula = Copula::new(&family, tau, df).map_err(error::refused)?;
            builder = builder.with_copula(first, second, copula);
        }
        let inputs = py.detach(|| builder.build());
        inputs.map(Self).map_err(error::refused)
    }

    fn variables(&self) -> Vec<(&str, Option<usize>)> {
        (self.0.variables().iter())
            .map(|variable| (variable.name(), variable.size()))
            .collect()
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
            parts.extend(beyond_quantiles(variable));
            for u in [-3.0, -1.0, 0.0, 1.0, 3.0] {
                let x = variable.marginal().to_physical(u);
                parts.push(format!(
                    "{:.6e}",
                    x.map_err(|cause| error::of_run(cause, &self.0))?
                ));
            }
        }
        for ([first, second], copula) in self.0.copulas() {
            let given = copula
                .parameters()
                .into_iter()
                .filter(|(key, _)| matches!(*key, "tau" | "df"));
            parts.push(format!(
                "{first:?} {second:?} {} {:?}",
                copula.family(),
                Vec::from_iter(given)
            ));
        }
        for correlation in self.0.correlations() {
            let (between, kind) = (correlation.between(), correlation.kind());
            parts.push(format!("{between:?} {kind} {:?}", correlation.value()));
        }
        Ok(parts.join("\n"))
    }
}

#[derive(FromPyObject)]
enum Distribution {
    Named(String),
    Foreign(Py<Marginal>),
}

fn with_keys(variable: Variable, keys: &Bound<'_, PyDict>) -> PyResult<Variable> {
    Ok((table(keys)?.into_iter())
        .fold(variable, |variable, (key, value)| variable.with(key, value)))
}

fn table(keys: &Bound<'_, PyDict>) -> PyResult<Vec<(String, Parameter)>> {
    (keys
        .iter()
        .map(|(key, value)| Ok((key.extract()?, parameter(&value)?))))
    .collect()
}

/// The package has already limited the depth.
fn parameter(value: &Bound<'_, PyAny>) -> PyResult<Parameter> {
    Ok(if let Ok(keys) = value.cast::<PyDict>() {
        Parameter::Table(table(keys)?)
    } else if let Ok(items) = value.cast::<PyList>() {
        Parameter::List(
            items
                .iter()
                .map(|item| parameter(&item))
                .collect::<PyResult<_>>()?,
        )
    } else if value.is_instance_of::<PyString>() {
        Parameter::Text(value.extract()?)
    } else {
        Parameter::Number(value.extract()?)
    })
}

/// What a few central quantiles do not show: rare states, far bounds, other elements, dependence.
/// Stored journals rely on there being nothing for a plain continuous family.
fn beyond_quantiles(variable: &Variable) -> Vec<String> {
    let marginal = variable.marginal();
    let mut parts = Vec::new();
    if marginal.has_atoms() {
        parts.push(format!("{:.12e}", marginal.mean().unwrap_or_default()));
    }
    let keys = variable
        .keys()
        .iter()
        .filter(|(key, _)| key != "characteristic");
    let mut keys: Vec<_> = keys.collect();
    if keys
        .iter()
        .any(|(_, value)| !matches!(value, Parameter::Number(_)))
    {
        keys.sort_by_key(|(key, _)| key);
        parts.extend(keys.iter().map(|(key, value)| format!("{key} {value:?}")));
    }
    parts
}
