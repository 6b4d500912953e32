//! The JSON result. Scripts depend on these names.

use lsf_core::{Calls, Part, Status, Warning};
use serde::Serialize;

use crate::sensitivity::ByVariable;
use crate::{Outcome, PhysicalMode, text};

#[derive(Serialize)]
pub(crate) struct Document<'a> {
    probability: f64,
    std_error: Option<f64>,
    cov: Option<f64>,
    interval: Option<[f64; 2]>,
    reliability_index: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    probability_errors_safe: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    probability_sorm: Option<f64>,
    status: Status,
    checked: Option<&'a str>,
    calls: Calls,
    batches: Option<u64>,
    method: &'a str,
    seed: u64,
    version: &'a str,
    modes: Vec<PhysicalMode<'a>>,
    parts: &'a [Part],
    sensitivities: ByVariable<'a>,
    warnings: &'a [Warning],
}

impl<'a> Document<'a> {
    pub(crate) fn new(outcome: &'a Outcome) -> Self {
        let estimate = &outcome.estimate;
        Self {
            probability: estimate.probability,
            std_error: estimate.std_error,
            cov: estimate.cov,
            interval: estimate.interval,
            reliability_index: estimate.reliability_index,
            probability_errors_safe: estimate.probability_errors_safe,
            probability_sorm: estimate.probability_sorm,
            status: estimate.status,
            checked: estimate.checked.as_deref(),
            calls: estimate.calls,
            batches: estimate.batches,
            method: &estimate.method,
            seed: estimate.seed,
            version: &estimate.version,
            modes: outcome.modes().collect(),
            parts: &estimate.parts,
            sensitivities: ByVariable(outcome.sensitivities()),
            warnings: &estimate.warnings,
        }
    }
}

impl Outcome {
    /// The result as `aldi-is run --json` prints it.
    pub fn to_json(&self) -> String {
        to_string(&Document::new(self))
    }
}

/// One line of JSON, so that results can be appended to a file and read back line by line.
pub(crate) fn to_string(document: &impl Serialize) -> String {
    text::printable_json(&serde_json::to_string(document).expect("every key is a string"))
}
