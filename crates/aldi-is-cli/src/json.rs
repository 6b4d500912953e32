//! The JSON result. Scripts depend on these names.

use lsf_core::{Calls, Status, Warning};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::subject::Subject;
use crate::{Outcome, text};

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
    calls: Calls,
    method: &'a str,
    seed: u64,
    version: &'a str,
    modes: Vec<Mode<'a>>,
    warnings: &'a [Warning],
}

#[derive(Serialize)]
struct Mode<'a> {
    share: f64,
    point: ByName<'a>,
    importance: ByName<'a>,
}

/// One number for each coordinate, as an object: a scalar under its name, a vector as an array.
struct ByName<'a>(&'a Subject, &'a [f64]);

impl<'a> Document<'a> {
    pub(crate) fn new(outcome: &'a Outcome) -> Self {
        let Outcome {
            estimate, subject, ..
        } = outcome;
        Self {
            probability: estimate.probability,
            std_error: estimate.std_error,
            cov: estimate.cov,
            interval: estimate.interval,
            reliability_index: estimate.reliability_index,
            probability_errors_safe: estimate.probability_errors_safe,
            probability_sorm: estimate.probability_sorm,
            status: estimate.status,
            calls: estimate.calls,
            method: &estimate.method,
            seed: estimate.seed,
            version: &estimate.version,
            modes: (outcome.modes.iter())
                .map(|mode| Mode {
                    share: mode.share,
                    point: ByName(subject, &mode.point),
                    importance: ByName(subject, &mode.importance),
                })
                .collect(),
            warnings: &estimate.warnings,
        }
    }
}

impl Serialize for ByName<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(subject, values) = self;
        let mut map = serializer.serialize_map(Some(subject.inputs.len()))?;
        for (input, range) in subject.ranges() {
            match input.size {
                Some(_) => map.serialize_entry(&input.name, &values.get(range))?,
                None => map.serialize_entry(&input.name, &values.get(range.start))?,
            }
        }
        map.end()
    }
}

/// One line of JSON, so that results can be appended to a file and read back line by line.
pub(crate) fn to_string(document: &impl Serialize) -> String {
    text::printable_json(&serde_json::to_string(document).expect("every key is a string"))
}
