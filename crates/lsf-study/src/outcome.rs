//! A result in physical units.

use lsf_core::{Batch, Error, Estimate, LimitState, Points, Warning};
use lsf_problem::{Inputs, Problem};
use serde::{Deserialize, Deserializer, Serialize};

use crate::factors::Factors;
use crate::physical::{StoredMode, StoredSample, largest};
use crate::subject::Subject;
use crate::view::View;
use crate::{ByName, PhysicalMode, Sensitivity, Settings, sensitivity};

/// Raise it when a stored field changes its meaning or goes. A new field needs only a default.
const FORMAT: u32 = 1;

/// A result in physical units, with all that its summary, its JSON and its report need.
///
/// It holds neither the model nor the marginals. Serde stores it whole, samples included, so that a
/// report can be written later; the documented JSON result is [`to_json`](Self::to_json). What is
/// stored has a format number: later releases read it, and earlier ones refuse a newer format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome {
    /// First, so that a newer format is refused before any other field can be misread.
    #[serde(deserialize_with = "known_format")]
    format: u32,
    pub(crate) estimate: Estimate,
    pub(crate) subject: Subject,
    pub(crate) modes: Vec<StoredMode>,
    pub(crate) samples: Vec<StoredSample>,
    #[serde(default)]
    sensitivities: Vec<Sensitivity>,
    pub(crate) view: Option<View>,
    /// The settings that bear on the result, as names and values.
    pub(crate) settings: Vec<[String; 2]>,
}

impl Outcome {
    /// Puts `estimate`, from a run with these `settings`, in the names and units of `inputs`.
    ///
    /// # Errors
    /// If the estimate has another dimension than `inputs`, or a custom marginal fails.
    pub fn new(estimate: Estimate, inputs: &Inputs, settings: &Settings) -> Result<Self, Error> {
        Self::build(estimate, inputs, settings, true)
    }

    pub(crate) fn build(
        mut estimate: Estimate,
        inputs: &Inputs,
        settings: &Settings,
        keeps_samples: bool,
    ) -> Result<Self, Error> {
        if estimate.probability > 0.5 {
            let message = "Failure is more likely than not. If that is a surprise, check the sign \
                           (failure is g <= 0), the units, and that a cov of 10% is written 0.1.";
            (estimate.warnings).push(Warning::new("failure_not_rare", message));
        }
        inputs.review(&mut estimate)?;
        let model = inputs.model();
        let modes: Vec<_> = (estimate.modes.iter())
            .map(|mode| {
                Ok(StoredMode {
                    share: mode.share,
                    point: model
                        .to_physical(Batch::single(&mode.point))?
                        .as_flat()
                        .to_vec(),
                    importance: model.importance(&mode.direction)?,
                    factors: Factors::new(mode, estimate.probability, inputs)?,
                })
            })
            .collect::<Result<_, Error>>()?;

        let sensitivities = sensitivity::of(&estimate, inputs);
        if !keeps_samples {
            estimate.samples.clear();
        }
        let standard = std::mem::take(&mut estimate.samples);
        let mut samples = Vec::new();
        if !standard.is_empty() {
            let flat = standard
                .iter()
                .flat_map(|sample| &sample.point)
                .copied()
                .collect();
            let physical =
                model.to_physical(Points::from_flat(model.standard_dim(), flat)?.batch())?;
            samples.extend(standard.iter().zip(physical.iter()).map(|(sample, point)| {
                StoredSample {
                    point: point.to_vec(),
                    failed: sample.failed,
                    weight: sample.weight,
                }
            }));
        }

        let view = View::new(model, (&estimate.modes, &standard), (&modes, &samples))?;
        Ok(Self {
            format: FORMAT,
            estimate,
            subject: Subject::new(inputs)?,
            modes,
            samples,
            sensitivities,
            view,
            settings: settings.listed(),
        })
    }

    /// Sets the title of the summary and the report.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.subject.name = Some(name.into());
        self
    }

    /// Sets the line of the report that says what model was run.
    #[must_use]
    pub fn with_model(mut self, description: impl Into<String>) -> Self {
        self.subject.model = Some(description.into());
        self
    }

    pub(crate) fn with_problem(mut self, problem: &Problem) -> Self {
        self.subject.add_problem(problem);
        self
    }

    /// Finds the failure boundary in the plane that the report shows. `physical` is g on physical
    /// points; it is evaluated thousands of times.
    pub(crate) fn trace_boundary(&mut self, physical: &dyn LimitState) -> Result<(), Error> {
        let anchor = self.anchor();
        (self.view.as_mut()).map_or(Ok(()), |view| view.trace(physical, &anchor))
    }

    /// Where the inputs that are not drawn are held: at the first mode, else at their medians.
    fn anchor(&self) -> Vec<f64> {
        match self.modes.first() {
            Some(mode) => mode.point.clone(),
            None => (self.subject.coordinates().iter())
                .map(|coordinate| coordinate.median())
                .collect(),
        }
    }

    /// The numbers of the result. Its modes are in standard normal space, and it holds no samples.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The failure modes in physical units, largest share first.
    pub fn modes(&self) -> impl ExactSizeIterator<Item = PhysicalMode<'_>> {
        self.modes.iter().map(|mode| PhysicalMode {
            share: mode.share,
            point: ByName::new(&self.subject, &mode.point),
            importance: ByName::new(&self.subject, &mode.importance),
            alpha: ByName::new(&self.subject, &mode.factors.alpha),
            design_values: ByName::new(&self.subject, &mode.factors.design),
            partial_factors: ByName::new(&self.subject, &mode.factors.partial),
        })
    }

    /// The derivative of the reliability index by each parameter of each distribution. A method
    /// without samples has none.
    pub fn sensitivities(&self) -> &[Sensitivity] {
        &self.sensitivities
    }

    /// Each input's name with its size, or `None` for a scalar, in the order of a point's coordinates.
    pub fn variables(&self) -> impl Iterator<Item = (&str, Option<usize>)> {
        self.subject
            .inputs
            .iter()
            .map(|input| (input.name.as_str(), input.size))
    }

    /// Failed points in physical units, with weights that sum to 1. So weighted, they follow the
    /// inputs' distribution given failure.
    pub fn failure_samples(&self) -> impl Iterator<Item = (&[f64], f64)> {
        (self
            .samples
            .iter()
            .filter(|sample| sample.failed && sample.weight > 0.0))
        .map(|sample| (sample.point.as_slice(), sample.weight))
    }

    /// The `count` coordinates that matter most in any of `modes`, most important first.
    pub(crate) fn leading_in(&self, modes: &[StoredMode], count: usize) -> Vec<usize> {
        // The root lets a minor mode show its own inputs without crowding out those of a major one.
        let score = |mode: &StoredMode, k: usize| mode.share.sqrt() * mode.importance[k];
        let peak = |k: usize| modes.iter().map(|mode| score(mode, k)).fold(0.0, f64::max);
        largest(
            &(0..self.subject.dim()).map(peak).collect::<Vec<_>>(),
            count,
        )
    }
}

fn known_format<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    match u32::deserialize(input)? {
        ..=FORMAT => Ok(FORMAT),
        newer => Err(serde::de::Error::custom(format!(
            "this result was stored in format {newer}, but this release reads only up to format \
             {FORMAT}: upgrade ALDI-IS to open it"
        ))),
    }
}
