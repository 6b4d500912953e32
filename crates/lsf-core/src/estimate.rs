//! What every estimation method returns.

use std::fmt;

use crate::{Calls, Part, normal};

/// How a run ended. Only [`Status::Converged`] vouches for the interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Status {
    /// The target was met, and the checks in [`Estimate::checked`] found nothing amiss.
    Converged,
    /// The limit on model calls came first.
    BudgetExhausted,
    /// There is reason to doubt the estimate; the warnings give it.
    Unreliable,
    /// The method ended by itself, or Monte Carlo at its limit, and no evaluated point failed.
    NoFailureFound,
    /// The user cancelled the run.
    Interrupted,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::BudgetExhausted => "budget_exhausted",
            Self::Unreliable => "unreliable",
            Self::NoFailureFound => "no_failure_found",
            Self::Interrupted => "interrupted",
        })
    }
}

/// Something that the user should know about a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Warning {
    /// A stable name in snake case, for programs.
    pub code: String,
    /// The reason and the remedy, for people.
    pub message: String,
}

impl Warning {
    /// A warning with this code and message.
    pub fn new(code: impl Into<String>, message: impl Into<String>) -> Self {
        Self {
            code: code.into(),
            message: message.into(),
        }
    }
}

/// One way of failing, in standard normal space.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Mode {
    /// Its part of the failure probability.
    pub share: f64,
    /// A representative point.
    pub point: Vec<f64>,
    /// The unit vector along which this mode is reached. Its squared entries are the importance
    /// factors of the standard normal inputs.
    pub direction: Vec<f64>,
}

impl Mode {
    /// A mode; `direction` is scaled to length 1 unless it is zero.
    pub fn new(share: f64, point: Vec<f64>, mut direction: Vec<f64>) -> Self {
        let length = crate::vector::norm(&direction);
        if length > 0.0 {
            direction.iter_mut().for_each(|x| *x /= length);
        }
        Self {
            share,
            point,
            direction,
        }
    }

    /// The importance factor of each standard normal input; they sum to 1.
    pub fn importance(&self) -> Vec<f64> {
        self.direction.iter().map(|x| x * x).collect()
    }
}

/// The estimate at one moment of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Checkpoint {
    /// Values and gradients spent until then.
    pub calls: u64,
    /// The estimate.
    pub probability: f64,
    /// Its standard error.
    pub std_error: f64,
}

/// A point in standard normal space, and whether it fails.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Sample {
    /// Where.
    pub point: Vec<f64>,
    /// Whether it failed.
    pub failed: bool,
    /// Zero for a safe point. In an [`Estimate`] the weights sum to 1, and the weighted points
    /// follow the inputs' distribution given failure.
    pub weight: f64,
}

impl Sample {
    /// A sample; `weight` may have any scale, and is ignored for a safe point.
    pub fn new(point: &[f64], failed: bool, weight: f64) -> Self {
        Self {
            point: point.to_vec(),
            failed,
            weight: if failed { weight } else { 0.0 },
        }
    }

    /// The most samples that a result holds in `dim` dimensions: 2000, or fewer to stay within 8 MB.
    pub fn capacity(dim: usize) -> usize {
        (1_000_000 / dim.max(1)).clamp(1, 2000)
    }
}

/// The result of a run. Check [`status`](Self::status) before using the numbers.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Estimate {
    /// The failure probability. It is NaN, `null` in JSON, only if the run ended without any
    /// estimate; the status and a warning then say why.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "null_as_nan"))]
    pub probability: f64,
    /// The standard error, for a method that has one.
    pub std_error: Option<f64>,
    /// The standard error over the probability.
    pub cov: Option<f64>,
    /// The 95% confidence interval.
    pub interval: Option<[f64; 2]>,
    /// -Phi^-1(probability), where that is finite.
    pub reliability_index: Option<f64>,
    /// Under [`OnError::Bound`](crate::OnError::Bound), the probability with undefined points
    /// counted as safe. `probability` counts them as failed, and `interval` spans both.
    pub probability_errors_safe: Option<f64>,
    /// FORM's probability with Breitung's curvature correction, where that is defined.
    pub probability_sorm: Option<f64>,
    /// How the run ended.
    pub status: Status,
    /// What it cost.
    pub calls: Calls,
    /// The rounds of evaluation that had to wait for one another. A result stored by release 0.1.0
    /// has no count.
    #[cfg_attr(feature = "serde", serde(default))]
    pub batches: Option<u64>,
    /// One sentence on what the method did to test its own result, if it did anything.
    #[cfg_attr(feature = "serde", serde(default))]
    pub checked: Option<String>,
    /// The method's name.
    pub method: String,
    /// The seed.
    pub seed: u64,
    /// The version of this library.
    pub version: String,
    /// The failure modes found, largest share first.
    pub modes: Vec<Mode>,
    /// Every part of a [`System`](crate::System) with several, in its order, if the method measured them.
    #[cfg_attr(feature = "serde", serde(default))]
    pub parts: Vec<Part>,
    /// What the user should know.
    pub warnings: Vec<Warning>,
    /// The estimate as the run went on.
    pub history: Vec<Checkpoint>,
    /// Some of the evaluated points, at most [`Sample::capacity`]. Where the estimate rests on a
    /// tested surrogate, the failing ones are draws on the surrogate, which the model has not seen.
    pub samples: Vec<Sample>,
}

impl Estimate {
    /// A result without numbers, for a method to fill in and hand to [`Run::finish`](crate::Run::finish).
    pub fn new(method: &str, status: Status) -> Self {
        Self {
            probability: f64::NAN,
            std_error: None,
            cov: None,
            interval: None,
            reliability_index: None,
            probability_errors_safe: None,
            probability_sorm: None,
            status,
            calls: Calls::default(),
            batches: None,
            checked: None,
            method: method.to_owned(),
            seed: 0,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            modes: Vec::new(),
            parts: Vec::new(),
            warnings: Vec::new(),
            history: Vec::new(),
            samples: Vec::new(),
        }
    }

    /// Brings the numbers into range and derives those that follow from the others.
    pub(crate) fn normalise(&mut self) {
        let finite = |x: f64| x.is_finite().then_some(x);
        self.probability = self.probability.clamp(0.0, 1.0);
        self.probability_errors_safe = self.probability_errors_safe.map(|p| p.clamp(0.0, 1.0));
        self.std_error = self.std_error.and_then(finite);
        self.cov = (self.std_error).and_then(|error| finite(error / self.probability));
        self.interval = (self.interval)
            .filter(|ends| !ends.iter().any(|end| end.is_nan()))
            .map(|ends| ends.map(|end| end.clamp(0.0, 1.0)));
        self.reliability_index = finite(-normal::quantile(self.probability));
        self.modes.sort_by(|a, b| b.share.total_cmp(&a.share));
        let total: f64 = self.samples.iter().map(|sample| sample.weight).sum();
        if total > 0.0 {
            self.samples.iter_mut().for_each(|s| s.weight /= total);
        }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.probability.is_nan() {
            write!(f, "no estimate")?;
        } else {
            write!(f, "p = {:.2e}", self.probability)?;
        }
        if let Some([low, high]) = self.interval {
            write!(f, ", 95% interval [{low:.2e}, {high:.2e}]")?;
        }
        write!(f, ", {} after {} calls", self.status, self.calls.total())
    }
}

#[cfg(feature = "serde")]
fn null_as_nan<'de, D: serde::Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    serde::Deserialize::deserialize(input).map(|value: Option<f64>| value.unwrap_or(f64::NAN))
}
