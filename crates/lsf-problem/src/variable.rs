//! Variables and correlations, by name.

use std::fmt;
use std::str::FromStr;

use input_model::Marginal;

use crate::Error;
use crate::error::suggestion;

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

/// How a correlation is measured. It prints and parses as its name in a problem file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CorrelationKind {
    /// The linear correlation of the physical variables.
    #[default]
    Pearson,
    /// The rank correlation.
    Spearman,
    /// The correlation of the underlying normal variables.
    Normal,
}

impl CorrelationKind {
    const ALL: [Self; 3] = [Self::Pearson, Self::Spearman, Self::Normal];

    fn name(self) -> &'static str {
        match self {
            Self::Pearson => "pearson",
            Self::Spearman => "spearman",
            Self::Normal => "normal",
        }
    }
}

impl fmt::Display for CorrelationKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for CorrelationKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let matches = |kind: &Self| kind.name().eq_ignore_ascii_case(text.trim());
        Self::ALL.into_iter().find(matches).ok_or_else(|| {
            let remedy = suggestion(text, &Self::ALL.map(Self::name));
            Error::refusal(format!("unknown kind of correlation `{text}`: {remedy}"))
        })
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
