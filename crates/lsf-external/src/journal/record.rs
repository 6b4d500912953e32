//! The lines of a journal.

use std::io::Write;

use lsf_core::Calls;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::json;

/// How every journal begins, in every version.
pub(super) const MAGIC: &[u8] = br#"{"format":"aldi-is journal","#;
pub(super) const VERSION: u32 = 1;

/// What was asked of a model.
#[derive(Clone, Copy)]
pub(crate) enum Query<'a> {
    Outputs(&'a [f64]),
    /// The point, and the weights of the outputs.
    Gradient(&'a [f64], &'a [f64]),
    /// Answered by g, followed by its gradient.
    ValueAndGradient(&'a [f64]),
}

impl<'a> Query<'a> {
    pub(crate) fn point(self) -> &'a [f64] {
        match self {
            Self::Outputs(point) | Self::Gradient(point, _) | Self::ValueAndGradient(point) => {
                point
            }
        }
    }

    /// Equal only for the same kind of query with the same bits, in the same case.
    pub(super) fn key(self, case: Option<&Case>) -> Box<[u64]> {
        let (kind, weights) = match self {
            Self::Outputs(_) => (0, &[][..]),
            Self::Gradient(_, weights) => (1, weights),
            Self::ValueAndGradient(_) => (2, &[][..]),
        };
        let bits = self.point().iter().chain(weights).map(|x| x.to_bits());
        let case = case.into_iter().flat_map(|case| {
            let name = case.name.bytes().map(u64::from);
            name.chain([case.value.to_bits(), u64::MAX])
        });
        bits.chain([kind]).chain(case).collect()
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    format: String,
    version: u32,
    pub(super) fingerprint: String,
    pub(super) seed: u64,
    /// What identifies the model alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) model: Option<String>,
}

/// One value of a parameter, in a journal that serves several.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Case {
    pub(super) name: String,
    pub(super) value: f64,
    pub(super) model: String,
}

/// A record's case with its point, which is kept from readers that know of no cases.
#[derive(Serialize, Deserialize)]
struct Set {
    #[serde(flatten)]
    case: Case,
    x: Vec<Number>,
}

impl Header {
    pub(super) fn new(fingerprint: &str, model: Option<&str>, seed: u64) -> Self {
        Self {
            format: "aldi-is journal".to_owned(),
            version: VERSION,
            fingerprint: fingerprint.to_owned(),
            seed,
            model: model.map(str::to_owned),
        }
    }
}

/// A number that may not be finite, which JSON has to hold as a string.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Number {
    Finite(f64),
    Word(String),
}

fn encode(numbers: &[f64]) -> Vec<Number> {
    let one = |&x: &f64| match x.is_finite() {
        true => Number::Finite(x),
        false => Number::Word(x.to_string()),
    };
    numbers.iter().map(one).collect()
}

fn decode<'a>(numbers: impl IntoIterator<Item = &'a Number>) -> Option<Vec<f64>> {
    let one = |number: &Number| match number {
        Number::Finite(x) => Some(*x),
        Number::Word(word) => json::non_finite(word),
    };
    numbers.into_iter().map(one).collect()
}

/// One evaluation, as it is written.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    x: Vec<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    set: Option<Set>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    weights: Vec<Number>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    y: Vec<Number>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    gradient: Vec<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    retries: Option<Retries>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    /// What the margins are called that follow g in the other records.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) margin_names: Vec<String>,
    /// The failures on earlier lines are to be tried afresh.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) voids_failures: bool,
}

#[derive(Serialize, Deserialize)]
struct Retries {
    values: u64,
    gradients: u64,
}

/// One evaluation, as it is kept for replay.
pub(crate) struct Answer {
    pub(super) numbers: Box<[f64]>,
    pub(crate) retries: Calls,
    pub(crate) failed: bool,
}

impl Record {
    pub(crate) fn new(
        query: Query<'_>,
        answer: &[f64],
        retries: Calls,
        error: Option<String>,
    ) -> Self {
        let (weights, outputs) = match query {
            Query::Outputs(_) => (&[][..], answer.len()),
            Query::Gradient(_, weights) => (weights, 0),
            Query::ValueAndGradient(_) => (&[][..], 1),
        };
        Self {
            x: encode(query.point()),
            set: None,
            weights: encode(weights),
            y: encode(&answer[..outputs]),
            gradient: encode(&answer[outputs..]),
            retries: (retries.total() > 0).then_some(Retries {
                values: retries.values,
                gradients: retries.gradients,
            }),
            error,
            margin_names: Vec::new(),
            voids_failures: false,
        }
    }

    pub(super) fn set_case(&mut self, case: Option<&Case>) {
        self.set = case.cloned().map(|case| Set {
            case,
            x: std::mem::take(&mut self.x),
        });
    }

    pub(super) fn case(&self) -> Option<&Case> {
        self.set.as_ref().map(|set| &set.case)
    }

    pub(super) fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    fn point(&self) -> Option<Vec<f64>> {
        decode(self.set.as_ref().map_or(&self.x, |set| &set.x))
    }

    /// The point and what the model gave there, unless only a gradient was asked for.
    pub(super) fn outputs(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        (self.point().zip(decode(&self.y))).filter(|(_, outputs)| !outputs.is_empty())
    }

    pub(super) fn into_entry(self) -> Option<(Box<[u64]>, Answer)> {
        let (point, weights) = (self.point()?, decode(&self.weights)?);
        let query = match (self.y.is_empty(), self.gradient.is_empty()) {
            (false, true) => Query::Outputs(&point),
            (true, false) => Query::Gradient(&point, &weights),
            (false, false) => Query::ValueAndGradient(&point),
            (true, true) => return None,
        };
        let answer = Answer {
            numbers: decode(self.y.iter().chain(&self.gradient))?.into(),
            retries: (self.retries.as_ref())
                .map_or_else(Calls::default, |r| Calls::new(r.values, r.gradients)),
            failed: self.error.is_some(),
        };
        Some((query.key(self.case()), answer))
    }
}

/// Appends a JSON object as a line whose last member is the CRC-32 of the bytes before its comma.
pub(super) fn seal(object: &impl Serialize, lines: &mut Vec<u8>) -> std::io::Result<()> {
    let start = lines.len();
    serde_json::to_writer(&mut *lines, object)?;
    lines.pop();
    let ending = ending(&lines[start..]);
    writeln!(lines, "{ending}")
}

/// The object on a line, unless the line is damaged.
pub(super) fn unseal<T: DeserializeOwned>(line: &[u8]) -> Option<T> {
    let line = line.trim_ascii_end();
    let (body, end) = line.split_at(line.len().checked_sub(r#","crc":"00000000"}"#.len())?);
    (end == ending(body).as_bytes()).then(|| serde_json::from_slice(line).ok())?
}

fn ending(body: &[u8]) -> String {
    format!(r#","crc":"{:08x}"}}"#, crc32fast::hash(body))
}
