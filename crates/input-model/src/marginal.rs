//! The distribution of one input.

use std::fmt;
use std::sync::Arc;

use lsf_core::normal;

use crate::columns::Columns;
use crate::family::Family;
use crate::{CustomMarginal, Error, custom, parameters};

/// The distribution of one input, as a rising map x(u) from a standard normal variable.
///
/// Only a [custom](Self::custom) marginal can fail once it is built.
#[derive(Clone)]
pub struct Marginal(Kind);

#[derive(Clone)]
enum Kind {
    BuiltIn(Family),
    Custom(Arc<dyn CustomMarginal>),
}

impl Marginal {
    /// The distribution of this name, from one of its sets of parameters; the crate's front page
    /// lists them. Letter case, hyphens, spaces and underscores in `distribution` do not matter.
    pub fn new(distribution: &str, parameters: &[(&str, f64)]) -> Result<Self, Error> {
        parameters::family(distribution, parameters).map(|family| Self(Kind::BuiltIn(family)))
    }

    /// N(0, 1), whose map is the identity and costs nothing.
    pub fn standard_normal() -> Self {
        Self(Kind::BuiltIn(Family::STANDARD_NORMAL))
    }

    /// Any continuous distribution, from its quantiles.
    pub fn custom(distribution: impl CustomMarginal + 'static) -> Self {
        Self(Kind::Custom(Arc::new(distribution)))
    }

    /// The names that [`new`](Self::new) knows.
    pub fn distributions() -> impl Iterator<Item = &'static str> {
        parameters::distributions()
    }

    /// The distribution's name, spelt as in [`distributions`](Self::distributions).
    pub fn name(&self) -> &str {
        match &self.0 {
            Kind::BuiltIn(family) => family.name(),
            Kind::Custom(custom) => custom.name(),
        }
    }

    /// The native parameters, from which [`new`](Self::new) builds the same marginal again. A custom
    /// marginal has none.
    pub fn parameters(&self) -> Vec<(&'static str, f64)> {
        self.family().map(Family::parameters).unwrap_or_default()
    }

    /// The mean, if it is finite and known.
    pub fn mean(&self) -> Option<f64> {
        match &self.0 {
            Kind::BuiltIn(family) => Some(family.moments().0),
            Kind::Custom(custom) => custom.mean(),
        }
        .filter(|mean| mean.is_finite())
    }

    /// The standard deviation, if it is finite and known.
    pub fn std(&self) -> Option<f64> {
        match &self.0 {
            Kind::BuiltIn(family) => Some(family.moments().1),
            Kind::Custom(custom) => custom.std(),
        }
        .filter(|std| std.is_finite())
    }

    /// The x with P(X <= x) = `p`. Far into the upper tail use [`to_physical`](Self::to_physical).
    pub fn quantile(&self, p: f64) -> Result<f64, lsf_core::Error> {
        if !(p > 0.0 && p < 1.0) {
            let name = "the probability of a quantile";
            return Err(lsf_core::Error::setting(name, p, "between 0 and 1"));
        }
        self.to_physical(normal::quantile(p))
    }

    /// x(u): the x with P(X <= x) = Phi(u).
    ///
    /// Gamma, beta, Student and custom marginals are constant beyond |u| = 37.5, where Phi underflows.
    pub fn to_physical(&self, u: f64) -> Result<f64, lsf_core::Error> {
        let mut x = [u];
        self.map_all(&mut x)?;
        Ok(x[0])
    }

    /// dx/du.
    pub fn derivative(&self, u: f64) -> Result<f64, lsf_core::Error> {
        let mut slope = [0.0];
        self.map_with_slopes(&ONE_COLUMN, &mut [u], &mut slope)?;
        Ok(slope[0])
    }

    pub(crate) fn family(&self) -> Option<&Family> {
        match &self.0 {
            Kind::BuiltIn(family) => Some(family),
            Kind::Custom(_) => None,
        }
    }

    pub(crate) fn map_all(&self, values: &mut [f64]) -> Result<(), lsf_core::Error> {
        self.map(&ONE_COLUMN, values)
    }

    /// Replaces u by x(u) in the given columns.
    pub(crate) fn map(&self, columns: &Columns, flat: &mut [f64]) -> Result<(), lsf_core::Error> {
        match &self.0 {
            Kind::BuiltIn(family) => family.map(columns, flat),
            Kind::Custom(custom) => {
                columns.scatter(custom::values(&**custom, &columns.gather(flat))?, flat);
            }
        }
        Ok(())
    }

    /// Like [`map`](Self::map), and writes dx/du to the same columns of `slopes`.
    pub(crate) fn map_with_slopes(
        &self,
        columns: &Columns,
        flat: &mut [f64],
        slopes: &mut [f64],
    ) -> Result<(), lsf_core::Error> {
        match &self.0 {
            Kind::BuiltIn(family) => {
                for start in (0..flat.len()).step_by(columns.dim) {
                    for at in columns.range.clone().map(|column| start + column) {
                        (flat[at], slopes[at]) = family.value_and_slope(flat[at]);
                    }
                }
            }
            Kind::Custom(custom) => {
                let u = columns.gather(flat);
                let x = custom::values(&**custom, &u)?;
                columns.scatter(custom::slopes(&**custom, &u, &x)?, slopes);
                columns.scatter(x, flat);
            }
        }
        Ok(())
    }
}

const ONE_COLUMN: Columns = Columns {
    dim: 1,
    range: 0..1,
};

/// Custom marginals are equal only to their own clones.
impl PartialEq for Marginal {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Kind::BuiltIn(a), Kind::BuiltIn(b)) => a == b,
            (Kind::Custom(a), Kind::Custom(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

/// The name and the native parameters in full precision: `gumbel(location = 10.0, scale = 2.0)`.
impl fmt::Display for Marginal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters: Vec<_> = (self.parameters().iter())
            .map(|(name, value)| format!("{name} = {value:?}"))
            .collect();
        match self.0 {
            Kind::BuiltIn(_) => write!(f, "{}({})", self.name(), parameters.join(", ")),
            Kind::Custom(_) => f.write_str(self.name()),
        }
    }
}

impl fmt::Debug for Marginal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
