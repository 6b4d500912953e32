//! Failure modes in the names and units of the inputs.

use std::fmt;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::subject::Subject;

/// One way of failing, in physical units. It serialises as in the JSON result.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct PhysicalMode<'a> {
    /// Its part of the failure probability.
    pub share: f64,
    /// A representative point.
    pub point: ByName<'a>,
    /// The importance factors, which sum to 1.
    pub importance: ByName<'a>,
    /// The signed roots of the importance factors: positive for a resistance, as in EN 1990.
    pub alpha: ByName<'a>,
    /// The point along the mode's direction at the mode's own reliability index.
    pub design_values: ByName<'a>,
    /// Characteristic over design value for a resistance, and the inverse for a load. NaN for an
    /// input without a characteristic value.
    pub partial_factors: ByName<'a>,
}

/// One number for each coordinate of the inputs, found by the input's name.
#[derive(Clone, Copy)]
pub struct ByName<'a> {
    subject: &'a Subject,
    values: &'a [f64],
}

impl<'a> ByName<'a> {
    pub(crate) fn new(subject: &'a Subject, values: &'a [f64]) -> Self {
        Self { subject, values }
    }

    /// The numbers of an input: one for a scalar. `None` if no input has this name.
    pub fn get(self, name: &str) -> Option<&'a [f64]> {
        (self.iter()).find_map(|(own, values)| (own == name).then_some(values))
    }

    /// The number of an input that has just one, else `None`.
    pub fn scalar(self, name: &str) -> Option<f64> {
        match self.get(name)? {
            &[value] => Some(value),
            _ => None,
        }
    }

    /// Each input's name with its numbers, in the order of the problem.
    pub fn iter(self) -> impl Iterator<Item = (&'a str, &'a [f64])> {
        (self.subject.ranges())
            .filter_map(move |(input, range)| Some((input.name.as_str(), self.values.get(range)?)))
    }

    /// All numbers, in the order of a point's coordinates.
    pub fn as_slice(self) -> &'a [f64] {
        self.values
    }
}

impl fmt::Debug for ByName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

/// An object, with a scalar as a number and a vector as an array.
impl Serialize for ByName<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { subject, values } = self;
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
