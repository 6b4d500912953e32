//! The method and its options.

use lsf_core::ModelCost;
use pyo3::prelude::*;

use crate::error;

#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Settings(pub(crate) lsf_study::Settings);

#[pymethods]
impl Settings {
    #[new]
    #[pyo3(signature = (
        method, target_cov, no_gradient, dbscan, black_box, model_cost, *, max_calls, seed,
        particles, samples, jobs = None
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python keywords")]
    fn new(
        method: &str,
        target_cov: Option<f64>,
        no_gradient: bool,
        dbscan: bool,
        black_box: bool,
        model_cost: Option<&str>,
        max_calls: Option<u64>,
        seed: Option<u64>,
        particles: Option<usize>,
        samples: Option<usize>,
        jobs: Option<usize>,
    ) -> PyResult<Self> {
        let mut settings = lsf_study::Settings::default();
        settings.method = method.parse().map_err(error::refused)?;
        settings.target_cov = target_cov;
        settings.no_gradient = no_gradient;
        settings.dbscan = dbscan;
        settings.black_box = black_box;
        settings.model_cost = match model_cost {
            None => None,
            Some("cheap") => Some(ModelCost::Cheap),
            Some("expensive") => Some(ModelCost::Expensive),
            Some(other) => {
                let requirement = r#""cheap" or "expensive""#;
                let refusal =
                    lsf_core::Error::setting("model_cost", format!("{other:?}"), requirement);
                return Err(error::refused(refusal));
            }
        };
        settings.max_calls = max_calls;
        settings.seed = seed;
        settings.particles = particles;
        settings.samples = samples;
        settings.jobs = jobs;
        settings.validate().map_err(error::refused)?;
        Ok(Self(settings))
    }
}
