//! The ways to measure a correlation.

use std::fmt;
use std::str::FromStr;

use lsf_core::hint::nearest_term;

use crate::error::{Error, choices};

/// How a correlation is measured. It prints as its name in lower case, and parses in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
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
        (Self::ALL.into_iter().find(matches)).ok_or_else(|| {
            let names = Self::ALL.map(Self::name);
            let suggestion = nearest_term(text.trim(), names);
            Error::UnknownCorrelationKind {
                name: text.to_owned(),
                suggestion,
                remedy: choices(suggestion, names),
            }
        })
    }
}
