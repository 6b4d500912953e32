//! A marginal that is shifted, truncated, or the extreme of several copies.
//!
//! The last two change only the normal score that the parent is given, so they are as accurate in
//! the tails as the parent is.

use crate::given::Given;
use crate::law::{Format, Law, Texture, list};
use crate::tail::{REACH, from_log_exponential, log_exponential, log_phi};
use crate::truncated::TruncatedNormal;
use crate::{Error, Marginal};

/// How far into a tail a truncation may begin, in normal scores: for a parent that is constant
/// beyond `REACH`, and for any other.
const FARTHEST: [f64; 2] = [30.0, 1000.0];
/// Keeps a value that lies on a bound from being rounded to the other side.
const ROUNDING: f64 = 1e-12;

struct Derived {
    parent: Marginal,
    change: Change,
}

enum Change {
    Shift(f64),
    Truncation {
        bounds: [f64; 2],
        scores: TruncatedNormal,
    },
    /// `sign` is 1 for the maximum and -1 for the minimum.
    Extreme {
        count: f64,
        sign: f64,
    },
}

impl Marginal {
    /// X + `shift`.
    ///
    /// # Errors
    ///
    /// The shift is not finite.
    pub fn shifted(self, shift: f64) -> Result<Self, Error> {
        Given {
            owner: self.name(),
            values: &[("shift", shift)],
        }
        .finite("shift")?;
        Ok(self.changed(Change::Shift(shift)))
    }

    /// X given that `lower` <= X <= `upper`. Either bound may be infinite.
    ///
    /// # Errors
    ///
    /// The interval is empty, or holds no probability.
    pub fn truncated(self, lower: f64, upper: f64) -> Result<Self, Error> {
        let refuse = |fault: String| {
            Err(Error::in_parameter(
                "truncate",
                format!("the truncation to [{lower:?}, {upper:?}] {fault}"),
            ))
        };
        if lower.is_nan() || upper.is_nan() || lower >= upper {
            return refuse("is empty: give the lower bound first, and a greater upper one".into());
        }
        let margin = if self.has_atoms() { ROUNDING } else { 0.0 };
        let size = self.to_physical(0.0)?.abs();
        let score = |bound: f64, side: f64| match bound.is_finite() {
            true => {
                let x = bound + side * margin * bound.abs().max(size);
                let u = self.law().score(if side < 0.0 && margin > 0.0 {
                    x.next_down()
                } else {
                    x
                })?;
                Ok::<_, lsf_core::Error>(u - side * margin * u.abs().clamp(1.0, REACH))
            }
            false => Ok(bound),
        };
        let (from, to) = (score(lower, -1.0)?, score(upper, 1.0)?);
        let depth = from.max(-to);
        let is_near = depth <= FARTHEST[0]
            || depth <= FARTHEST[1] && {
                let side = from.signum();
                self.to_physical(side * REACH)? != self.to_physical(side * FARTHEST[1])?
            };
        if !(from < to && is_near) {
            let [low, high] = [self.quantile(0.001)?, self.quantile(0.999)?];
            return refuse(format!(
                "is empty: this {} distribution has no probability there, or too little to \
                 compute. It lies mostly from {low:.4e} to {high:.4e}: check the bounds and their unit",
                self.name()
            ));
        }
        Ok(self.changed(Change::Truncation {
            bounds: [lower, upper],
            scores: TruncatedNormal::new(0.0, 1.0, from, to),
        }))
    }

    /// The greatest of `count` independent copies: its distribution function is F^`count`. The count
    /// need not be whole, so a fraction leads from a long period to a short one.
    ///
    /// # Errors
    ///
    /// The count is not positive.
    pub fn maximum_of(self, count: f64) -> Result<Self, Error> {
        self.extreme("maximum_of", count, 1.0)
    }

    /// The least of `count` independent copies.
    ///
    /// # Errors
    ///
    /// The count is not positive.
    pub fn minimum_of(self, count: f64) -> Result<Self, Error> {
        self.extreme("minimum_of", count, -1.0)
    }

    fn extreme(self, key: &str, count: f64, sign: f64) -> Result<Self, Error> {
        /// Within these, the median of the extreme is well within the parent's reach.
        const COUNTS: [f64; 2] = [1e-2, 1e100];
        let given = Given {
            owner: self.name(),
            values: &[(key, count)],
        };
        given.positive(key)?;
        given.within(key, COUNTS)?;
        Ok(self.changed(Change::Extreme { count, sign }))
    }

    fn changed(self, change: Change) -> Self {
        Self::of_law(Derived {
            parent: self,
            change,
        })
    }
}

/// The score that one copy has where the maximum of `count` has the score u, and its slope.
fn of_one_copy<const SLOPE: bool>(u: f64, count: f64) -> (f64, f64) {
    let (log, slope) = log_exponential::<SLOPE>(-u);
    let z = -from_log_exponential(log - count.ln());
    (
        z,
        if SLOPE {
            slope / log_exponential::<true>(-z).1
        } else {
            0.0
        },
    )
}

impl Derived {
    /// The parent's score, and its slope.
    fn inner<const SLOPE: bool>(&self, u: f64) -> (f64, f64) {
        match self.change {
            _ if u.is_nan() => (u, u),
            Change::Shift(_) => (u, 1.0),
            Change::Truncation { scores, .. } => scores.evaluate::<SLOPE>(u),
            Change::Extreme { count, sign } => {
                let (z, slope) = of_one_copy::<SLOPE>(sign * u, count);
                (sign * z, slope)
            }
        }
    }

    fn outer(&self, x: f64) -> f64 {
        match self.change {
            Change::Shift(shift) => x + shift,
            Change::Truncation { bounds, .. } => x.clamp(bounds[0], bounds[1]),
            Change::Extreme { .. } => x,
        }
    }

    /// By the trapezoidal rule in u. A moment whose integrand has not died away does not exist.
    fn integrated_moments(&self) -> Result<(f64, f64), lsf_core::Error> {
        const NEGLIGIBLE: f64 = 1e-6;
        let (reach, per_unit) = if self.texture() == Texture::Smooth {
            (30, 16)
        } else {
            (12, 2048)
        };
        let nodes: Vec<f64> = (-reach * per_unit..=reach * per_unit)
            .map(|k| f64::from(k) / f64::from(per_unit))
            .collect();
        let mut values = nodes.clone();
        self.map(&mut values, None)?;
        let median = values[values.len() / 2];
        let moment = |power: i32| {
            let terms: Vec<f64> = (nodes.iter().zip(&values))
                .map(|(&u, x)| ((x - median) * (log_phi(u) / f64::from(power)).exp()).powi(power))
                .collect();
            let size: f64 = terms.iter().map(|term| term.abs()).sum();
            match terms[0].abs() + terms[terms.len() - 1].abs() <= NEGLIGIBLE * size {
                true => terms.iter().sum::<f64>() / f64::from(per_unit),
                false => f64::NAN,
            }
        };
        let offset = moment(1);
        Ok((median + offset, (moment(2) - offset * offset).sqrt()))
    }
}

impl Law for Derived {
    fn name(&self) -> &str {
        self.parent.name()
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        self.parent.parameters()
    }

    fn describe(&self, number: Format<'_>) -> String {
        let own = match self.change {
            Change::Shift(shift) => format!("shift = {}", number(shift)),
            Change::Truncation { bounds, .. } => format!("truncate = {}", list(&bounds, number)),
            Change::Extreme { count, sign: 1.0 } => format!("maximum_of = {}", number(count)),
            Change::Extreme { count, .. } => format!("minimum_of = {}", number(count)),
        };
        match self.parent.describe(number).as_str() {
            "" => own,
            parent => format!("{parent}, {own}"),
        }
    }

    fn map(&self, values: &mut [f64], slopes: Option<&mut [f64]>) -> Result<(), lsf_core::Error> {
        if let Some(slopes) = slopes {
            for (u, slope) in values.iter_mut().zip(&mut *slopes) {
                (*u, *slope) = self.inner::<true>(*u);
            }
            let mut outer = vec![0.0; values.len()];
            self.parent.law().map(values, Some(&mut outer))?;
            slopes
                .iter_mut()
                .zip(outer)
                .for_each(|(slope, outer)| *slope *= outer);
        } else {
            values
                .iter_mut()
                .for_each(|u| *u = self.inner::<false>(*u).0);
            self.parent.law().map(values, None)?;
        }
        values.iter_mut().for_each(|x| *x = self.outer(*x));
        Ok(())
    }

    fn score(&self, x: f64) -> Result<f64, lsf_core::Error> {
        let parent = |x| self.parent.law().score(x);
        Ok(match self.change {
            Change::Shift(shift) => parent(x - shift)?,
            Change::Truncation { scores, .. } => scores.score(parent(x)?),
            Change::Extreme { count, sign } => {
                sign * of_one_copy::<false>(sign * parent(x)?, 1.0 / count).0
            }
        })
    }

    fn moments(&self) -> (f64, f64) {
        if let Change::Shift(shift) = self.change {
            let (mean, std) = self.parent.law().moments();
            return (mean + shift, std);
        }
        self.integrated_moments().unwrap_or((f64::NAN, f64::NAN))
    }

    fn texture(&self) -> Texture {
        self.parent.law().texture()
    }

    fn atoms(&self) -> Vec<f64> {
        (self.parent.law().atoms().into_iter().map(|x| self.outer(x))).collect()
    }

    fn is_custom(&self) -> bool {
        self.parent.law().is_custom()
    }

    fn exact_range(&self) -> Result<[f64; 2], lsf_core::Error> {
        let range = self.parent.exact_range()?;
        Ok(match self.change {
            Change::Shift(shift) => range.map(|x| x + shift),
            _ => range,
        })
    }
}
