//! The methods by name.

use std::fmt;
use std::str::FromStr;

use lsf_core::Error;

/// An estimation method, as `--method` names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MethodName {
    /// `auto`, the default, which needs no tuning.
    #[default]
    Auto,
    /// `paper`: Algorithm 1 of the ALDI-IS paper.
    Paper,
    /// `ice`: improved cross-entropy.
    Ice,
    /// `subset`: subset simulation.
    Subset,
    /// `form`: the first-order reliability method.
    Form,
    /// `mc`: crude Monte Carlo.
    MonteCarlo,
}

impl MethodName {
    /// Every method, the default first.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Paper,
        Self::Ice,
        Self::Subset,
        Self::Form,
        Self::MonteCarlo,
    ];

    /// The name that `--method` and results use.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Paper => "paper",
            Self::Ice => "ice",
            Self::Subset => "subset",
            Self::Form => "form",
            Self::MonteCarlo => "mc",
        }
    }

    /// What the method is, in a few words.
    pub fn description(self) -> &'static str {
        match self {
            Self::Auto => "a tested surrogate, or particles and importance sampling",
            Self::Paper => "Algorithm 1 of the ALDI-IS paper",
            Self::Ice => "improved cross-entropy importance sampling",
            Self::Subset => "subset simulation",
            Self::Form => "first-order reliability method",
            Self::MonteCarlo => "crude Monte Carlo",
        }
    }
}

impl FromStr for MethodName {
    type Err = Error;

    /// Letter case does not matter.
    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL
            .iter()
            .copied()
            .find(|method| method.as_str().eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|method| method.as_str()).collect();
            let names = names.join(", ");
            Error::setting("method", format!("{name:?}"), format!("one of {names}"))
        })
    }
}

impl fmt::Display for MethodName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
