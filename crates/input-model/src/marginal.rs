//! The distribution of one input.

use std::fmt;
use std::sync::Arc;

use lsf_core::{Error, normal};

use crate::columns::Columns;
use crate::family::Family;
use crate::law::{Format, Law, Texture, map_each};
use crate::tail::REACH;

/// The distribution of one input, as a map x(u) from a standard normal variable that never falls.
///
/// That holds for a discrete distribution and a mixture too, so a rare extreme state lies in a tail
/// of u. Only a [custom](Self::custom) marginal can fail once it is built.
#[derive(Clone)]
pub struct Marginal(Kind);

/// A plain family is mapped in place, without an indirect call.
#[derive(Clone)]
enum Kind {
    Family(Family),
    Other(Arc<dyn Law>),
}

impl Marginal {
    pub(crate) fn of_family(family: Family) -> Self {
        Self(Kind::Family(family))
    }

    pub(crate) fn of_law(law: impl Law + 'static) -> Self {
        Self(Kind::Other(Arc::new(law)))
    }

    /// N(0, 1), whose map is the identity and costs nothing.
    pub fn standard_normal() -> Self {
        Self::of_family(Family::STANDARD_NORMAL)
    }

    /// The distribution's name. Shifting, truncating and taking extremes keep it.
    pub fn name(&self) -> &str {
        self.law().name()
    }

    /// The native parameters of its family, from which [`new`](Self::new) builds that family again.
    /// They leave out lists, a shift, a truncation and an extreme: [`describe`](Self::describe) has
    /// those. A custom marginal has none.
    pub fn parameters(&self) -> Vec<(&'static str, f64)> {
        self.law().parameters()
    }

    /// All that defines it besides its name, as `shape = 2, scale = 0.6, maximum_of = 365`.
    pub fn describe(&self, number: &dyn Fn(f64) -> String) -> String {
        self.law().describe(number)
    }

    /// The mean, if it is finite and known.
    pub fn mean(&self) -> Option<f64> {
        Some(self.law().moments().0).filter(|mean| mean.is_finite())
    }

    /// The standard deviation, if it is finite and known.
    pub fn std(&self) -> Option<f64> {
        Some(self.law().moments().1).filter(|std| std.is_finite())
    }

    /// Whether some single value has a probability of its own. The map is flat there.
    pub fn has_atoms(&self) -> bool {
        self.law().texture() >= Texture::Mixed
    }

    /// The least x with P(X <= x) >= `p`. Far into the upper tail use
    /// [`to_physical`](Self::to_physical).
    ///
    /// # Errors
    /// If `p` is not strictly between 0 and 1, or a custom marginal fails.
    pub fn quantile(&self, p: f64) -> Result<f64, Error> {
        if !(p > 0.0 && p < 1.0) {
            let name = "the probability of a quantile";
            return Err(Error::setting(name, p, "between 0 and 1"));
        }
        self.to_physical(normal::quantile(p))
    }

    /// x(u): the least x with P(X <= x) >= Phi(u).
    ///
    /// Some marginals, such as gamma, beta and Student's, are constant beyond |u| = 37.5, where Phi
    /// underflows.
    ///
    /// # Errors
    /// If a custom marginal fails or gives NaN as a quantile.
    pub fn to_physical(&self, u: f64) -> Result<f64, Error> {
        let mut x = [u];
        self.law().map(&mut x, None)?;
        Ok(x[0])
    }

    /// dx/du, or NaN where a custom marginal gives no density.
    ///
    /// # Errors
    /// If a custom marginal fails or gives NaN as a quantile.
    pub fn derivative(&self, u: f64) -> Result<f64, Error> {
        Ok(self.value_and_slope(u)?.1)
    }

    /// The values between which the map is exact. Only a custom marginal has finite ones: see
    /// [`CustomMarginal::reach`](crate::CustomMarginal::reach).
    ///
    /// # Errors
    ///
    /// The custom marginal failed.
    pub fn exact_range(&self) -> Result<[f64; 2], Error> {
        self.law().exact_range()
    }

    pub(crate) fn value_and_slope(&self, u: f64) -> Result<(f64, f64), Error> {
        let (mut x, mut slope) = ([u], [0.0]);
        self.law().map(&mut x, Some(&mut slope))?;
        Ok((x[0], slope[0]))
    }

    pub(crate) fn is_discrete(&self) -> bool {
        self.law().texture() == Texture::Discrete
    }

    pub(crate) fn is_constant(&self) -> bool {
        let end = |u| self.to_physical(u).unwrap_or(f64::NAN);
        self.is_discrete() && !self.law().is_custom() && end(-REACH) == end(REACH)
    }

    pub(crate) fn law(&self) -> &dyn Law {
        match &self.0 {
            Kind::Family(family) => family,
            Kind::Other(law) => &**law,
        }
    }

    pub(crate) fn family(&self) -> Option<&Family> {
        match &self.0 {
            Kind::Family(family) => Some(family),
            Kind::Other(_) => None,
        }
    }

    /// Replaces u by x(u) in the given columns.
    pub(crate) fn map(&self, columns: &Columns, flat: &mut [f64]) -> Result<(), Error> {
        match &self.0 {
            Kind::Family(family) => family.map_columns(columns, flat),
            Kind::Other(law) => {
                let mut values = columns.gather(flat);
                law.map(&mut values, None)?;
                columns.scatter(values, flat);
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
    ) -> Result<(), Error> {
        match &self.0 {
            Kind::Family(family) => {
                for start in (0..flat.len()).step_by(columns.dim) {
                    for at in columns.range.clone().map(|column| start + column) {
                        (flat[at], slopes[at]) = family.value_and_slope(flat[at]);
                    }
                }
            }
            Kind::Other(law) => {
                let mut values = columns.gather(flat);
                let mut own = vec![0.0; values.len()];
                law.map(&mut values, Some(&mut own))?;
                columns.scatter(own, slopes);
                columns.scatter(values, flat);
            }
        }
        Ok(())
    }
}

impl Law for Family {
    fn name(&self) -> &str {
        Family::name(self)
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        Family::parameters(self)
    }

    fn describe(&self, number: Format<'_>) -> String {
        let pair = |(name, value)| format!("{name} = {}", number(value));
        Vec::from_iter(self.parameters().into_iter().map(pair)).join(", ")
    }

    fn map(&self, values: &mut [f64], slopes: Option<&mut [f64]>) -> Result<(), Error> {
        if slopes.is_none() {
            self.map_columns(
                &Columns {
                    dim: 1,
                    range: 0..1,
                },
                values,
            );
            return Ok(());
        }
        map_each(values, slopes, |u| Ok(self.value_and_slope(u)))
    }

    fn score(&self, x: f64) -> Result<f64, Error> {
        Ok(Family::score(self, x))
    }

    fn moments(&self) -> (f64, f64) {
        Family::moments(self)
    }

    fn texture(&self) -> Texture {
        match self {
            Self::Count(_) | Self::Constant { .. } => Texture::Discrete,
            _ => Texture::Smooth,
        }
    }

    fn atoms(&self) -> Vec<f64> {
        const MOST: usize = 10_000;
        match *self {
            Self::Constant { value } => vec![value],
            Self::Count(count) => {
                let [first, last] = [-REACH, REACH].map(|u| count.value(u) as u32);
                (first..=last).take(MOST).map(f64::from).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// Custom marginals are equal only to their own clones.
impl PartialEq for Marginal {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Kind::Family(a), Kind::Family(b)) => a == b,
            (Kind::Other(a), Kind::Other(b)) => {
                Arc::ptr_eq(a, b)
                    || !(a.is_custom() || b.is_custom()) && self.to_string() == other.to_string()
            }
            _ => false,
        }
    }
}

/// The name and the native parameters in full precision: `gumbel(location = 10.0, scale = 2.0)`.
impl fmt::Display for Marginal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.describe(&|value| format!("{value:?}")).as_str() {
            "" => f.write_str(self.name()),
            parameters => write!(f, "{}({parameters})", self.name()),
        }
    }
}

impl fmt::Debug for Marginal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
