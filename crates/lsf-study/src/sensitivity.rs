//! Derivatives of the reliability index by the distributions' parameters, from a run's failures.
//!
//! d ln p is the mean score of the failures, plus their density at each bound times its speed.

use lsf_core::{Batch, Estimate, normal};
use lsf_problem::{Effect, Inputs};
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

/// Fewer equally weighted failures give no standard error worth the name.
const LEAST_FAILURES: f64 = 10.0;
const TOO_FEW: &str = "the run has too few failed samples";
/// The coordinates of all samples that are used, which bounds the time.
const MAX_NUMBERS: usize = 50_000;
const LEAST_KEPT: usize = 100;
/// The kernel at a bound spans half of so many effective failures. Of more it spans a part that
/// falls as their fifth root, which keeps its bias in step with its scatter.
const KERNEL_FAILURES: f64 = 80.0;
/// The bias grows with the square of the width, so halving that shows only this part of it.
const SHOWN_BIAS: f64 = 0.75;

/// The derivative of the reliability index by one parameter of a distribution.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The variable's name.
    pub variable: String,
    /// The parameter as it was given, such as `mean`, `truncate[1]` or `quantile.value`.
    pub parameter: String,
    /// The derivative, unless the run's samples cannot give it.
    pub value: Option<f64>,
    /// Its standard error.
    pub std_error: Option<f64>,
    /// Why there is no value.
    pub reason: Option<String>,
    /// The parameter's own value.
    pub(crate) given: Option<f64>,
}

pub(crate) fn of(estimate: &Estimate, inputs: &Inputs) -> Vec<Sensitivity> {
    let dim = inputs.model().standard_dim();
    let failures = Vec::from_iter(
        estimate
            .samples
            .iter()
            .filter(|s| s.failed && s.weight > 0.0),
    );
    let stride = failures.len().div_ceil((MAX_NUMBERS / dim).max(LEAST_KEPT));
    let kept = || failures.iter().step_by(stride.max(1));
    let flat = Vec::from_iter(kept().flat_map(|sample| sample.point.iter().copied()));
    let (Some(index), Some(cov), Ok(points)) = (
        estimate.reliability_index,
        estimate.cov,
        Batch::new(dim, &flat),
    ) else {
        return Vec::new();
    };
    let total: f64 = kept().map(|sample| sample.weight).sum();
    let failures = Failures {
        weights: kept().map(|sample| sample.weight / total).collect(),
        cov,
    };
    let squares: f64 = failures.weights.iter().map(|w| w * w).sum();
    let are_enough = total > 0.0 && squares * LEAST_FAILURES <= 1.0;
    // d beta = -ratio d ln p, and the ratio itself is a little uncertain.
    let ratio = (normal::log_cdf(-index) - normal::log_density(&[index])).exp();
    let ratio_cov = cov * (1.0 - index * ratio);

    let derivative = |effect: Effect| {
        let (mean, variance) = failures.log_derivative(effect);
        let (value, error) = (
            -ratio * mean,
            ratio * variance.sqrt().hypot(mean * ratio_cov),
        );
        (are_enough && error.is_finite())
            .then_some((value, error))
            .ok_or(TOO_FEW)
    };
    (inputs.scores(points).into_iter())
        .map(|scores| {
            let found = scores.effect.and_then(derivative);
            let (value, std_error) = found.ok().unzip();
            Sensitivity {
                variable: scores.variable,
                parameter: scores.parameter,
                given: scores.given,
                value,
                std_error,
                reason: found.err().map(String::from),
            }
        })
        .collect()
}

struct Failures {
    weights: Vec<f64>,
    /// That of the probability.
    cov: f64,
}

impl Failures {
    /// A mean and its variance. Samples may be related, so they count as no more than the 1/cov^2
    /// independent ones that the probability is worth.
    fn mean(&self, values: &[f64]) -> (f64, f64) {
        let pairs = || self.weights.iter().zip(values);
        let mean: f64 = pairs().map(|(w, x)| w * x).sum();
        let own: f64 = pairs().map(|(w, x)| (w * (x - mean)).powi(2)).sum();
        let spread: f64 = pairs().map(|(w, x)| w * (x - mean).powi(2)).sum();
        (mean, own.max(spread * self.cov * self.cov))
    }

    fn log_derivative(&self, Effect { mut scores, bounds }: Effect) -> (f64, f64) {
        let noise = lsf_core::vector::dot(&self.weights, &self.weights).max(self.cov * self.cov);
        let spanned = 0.5 * (KERNEL_FAILURES * noise).powf(0.2).min(1.0);
        let mut bias = 0.0;
        for (speed, distances) in bounds {
            // A kernel without a linear bias at the bound. Half its width shows what bias is left.
            let kernel = |width: f64| {
                let at = |&d: &f64| {
                    if d < width {
                        (4.0 - 6.0 * d / width) / width
                    } else {
                        0.0
                    }
                };
                Vec::from_iter(distances.iter().map(at))
            };
            let width = self.quantile(&distances, spanned);
            let [wide, narrow] = [width, 0.5 * width].map(|w| self.mean(&kernel(w)).0.max(0.0));
            bias += speed * (wide - narrow) / SHOWN_BIAS;
            if wide > 0.0 {
                lsf_core::vector::add_scaled(&mut scores, speed, &kernel(width));
            } else {
                // Failures keep away from this bound, as far as so many can tell.
                bias += speed * self.mean(&kernel(width)).1.sqrt();
            }
        }
        let (mean, variance) = self.mean(&scores);
        (mean, variance + bias * bias)
    }

    fn quantile(&self, values: &[f64], part: f64) -> f64 {
        let mut pairs = Vec::from_iter(values.iter().zip(&self.weights));
        pairs.sort_by(|a, b| a.0.total_cmp(b.0));
        let mut below = 0.0;
        let found = pairs.into_iter().find(|(_, weight)| {
            below += *weight;
            below >= part
        });
        found.map_or(f64::NAN, |(value, _)| *value)
    }
}

/// As in the JSON result: by variable, then by parameter.
pub(crate) struct ByVariable<'a>(pub(crate) &'a [Sensitivity]);

struct ByParameter<'a>(&'a [Sensitivity]);

#[derive(Serialize)]
struct Entry<'a> {
    value: Option<f64>,
    std_error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
}

impl Serialize for ByVariable<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let variables = self.0.chunk_by(|a, b| a.variable == b.variable);
        serializer.collect_map(variables.map(|own| (&own[0].variable, ByParameter(own))))
    }
}

impl Serialize for ByParameter<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        for one in self.0 {
            let entry = Entry {
                value: one.value,
                std_error: one.std_error,
                reason: one.reason.as_deref(),
            };
            map.serialize_entry(&one.parameter, &entry)?;
        }
        map.end()
    }
}
