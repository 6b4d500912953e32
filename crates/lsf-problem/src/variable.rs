//! Variables and correlations, by name.

use input_model::{CorrelationKind, Marginal};

/// A named input: one random number, or a vector of copies of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    name: String,
    marginal: Marginal,
    size: Option<usize>,
    unit: Option<String>,
    description: Option<String>,
}

impl Variable {
    /// A single number with this distribution.
    pub fn new(name: impl Into<String>, marginal: Marginal) -> Self {
        Self {
            name: name.into(),
            marginal,
            size: None,
            unit: None,
            description: None,
        }
    }

    /// Makes it a vector, whose elements are independent unless correlations name them.
    #[must_use]
    pub fn with_size(mut self, size: usize) -> Self {
        self.size = Some(size);
        self
    }

    /// Sets a unit to show beside its values. Nothing is converted.
    #[must_use]
    pub fn with_unit(mut self, unit: impl Into<String>) -> Self {
        self.unit = Some(unit.into());
        self
    }

    /// Sets a description for reports.
    #[must_use]
    pub fn with_description(mut self, description: impl Into<String>) -> Self {
        self.description = Some(description.into());
        self
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The distribution of each element.
    pub fn marginal(&self) -> &Marginal {
        &self.marginal
    }

    /// The number of elements of a vector, or `None` for a single number.
    pub fn size(&self) -> Option<usize> {
        self.size
    }

    /// Its unit.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// Its description.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    pub(crate) fn dim(&self) -> usize {
        self.size.unwrap_or(1)
    }
}

/// The correlation between two inputs, each named like `R` or `F[2]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Correlation {
    between: [String; 2],
    value: f64,
    kind: CorrelationKind,
}

impl Correlation {
    /// A Pearson correlation.
    pub fn new(first: impl Into<String>, second: impl Into<String>, value: f64) -> Self {
        Self {
            between: [first.into(), second.into()],
            value,
            kind: CorrelationKind::default(),
        }
    }

    /// Sets how the value is measured.
    #[must_use]
    pub fn with_kind(mut self, kind: CorrelationKind) -> Self {
        self.kind = kind;
        self
    }

    /// The two inputs.
    pub fn between(&self) -> [&str; 2] {
        [&self.between[0], &self.between[1]]
    }

    /// The value as given.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How the value is measured.
    pub fn kind(&self) -> CorrelationKind {
        self.kind
    }
}
