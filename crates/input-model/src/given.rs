//! Named parameters, read with their ranges.

use std::fmt::Display;

use crate::Error;

pub(crate) struct Given<'a> {
    /// What they are the parameters of.
    pub(crate) owner: &'a str,
    pub(crate) values: &'a [(&'a str, f64)],
}

impl Given<'_> {
    pub(crate) fn get(&self, name: &str) -> Option<f64> {
        let entry = self.values.iter().find(|(other, _)| *other == name);
        entry.map(|(_, value)| *value)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// A parameter that is finite and passes `test`. `requirement` completes "it must be".
    pub(crate) fn checked(
        &self,
        name: &str,
        requirement: impl Display,
        test: impl Fn(f64) -> bool,
    ) -> Result<f64, Error> {
        let value = self.get(name).unwrap_or(f64::NAN);
        if value.is_finite() && test(value) {
            return Ok(value);
        }
        let requirement: &dyn Display = if value.is_finite() {
            &requirement
        } else {
            &"a finite number"
        };
        let distribution = self.owner;
        let message =
            format!("`{name}` is {value:?}, but for {distribution} it must be {requirement}");
        Err(Error::in_parameter(name, message))
    }

    pub(crate) fn finite(&self, name: &str) -> Result<f64, Error> {
        self.checked(name, "", |_| true)
    }

    pub(crate) fn positive(&self, name: &str) -> Result<f64, Error> {
        self.checked(name, "positive", |x| x > 0.0)
    }

    pub(crate) fn within(&self, name: &str, [low, high]: [f64; 2]) -> Result<f64, Error> {
        self.checked(name, format_args!("from {low:?} to {high:?}"), |x| {
            (low..=high).contains(&x)
        })
    }

    /// Whichever of `std` and `cov` was given.
    pub(crate) fn spread_name(&self) -> &'static str {
        if self.has("cov") { "cov" } else { "std" }
    }

    pub(crate) fn moments(&self) -> Result<(f64, f64), Error> {
        let (mean, spread) = (self.finite("mean")?, self.positive(self.spread_name())?);
        let std = if self.has("cov") {
            spread * mean.abs()
        } else {
            spread
        };
        if std == 0.0 {
            let message = "`cov` gives no spread when the mean is 0: give `std` instead";
            return Err(Error::in_parameter("cov", message));
        }
        Ok((mean, std))
    }

    /// The mean and the coefficient of variation of a positive variable.
    pub(crate) fn mean_and_cov(&self, [low, high]: [f64; 2]) -> Result<(f64, f64), Error> {
        let mean = self.positive("mean")?;
        let unit = if self.has("cov") { 1.0 } else { mean };
        self.positive(self.spread_name())?;
        Ok((
            mean,
            self.within(self.spread_name(), [low * unit, high * unit])? / unit,
        ))
    }

    pub(crate) fn bounds(&self) -> Result<(f64, f64), Error> {
        let lower = self.finite("lower")?;
        let above = format_args!("above `lower`, which is {lower:?}");
        Ok((lower, self.checked("upper", above, |x| x > lower)?))
    }
}

/// Probabilities that sum to 1, rid of the rounding in their sum.
pub(crate) fn normalized(
    parameter: &str,
    what: &str,
    probabilities: &[f64],
) -> Result<Vec<f64>, Error> {
    /// Any more could be a rare state that was left out.
    const ROUNDING: f64 = 1e-9;
    let refuse = |message: String| Err(Error::in_parameter(parameter, message));
    if let Some(odd) = probabilities.iter().find(|p| !(0.0..=1.0).contains(*p)) {
        return refuse(format!(
            "one of the {what} is {odd:?}, but each must be from 0 to 1"
        ));
    }
    let sum: f64 = probabilities.iter().sum();
    if (sum - 1.0).abs() > ROUNDING {
        let shown = (sum * 1e12).round() / 1e12;
        return refuse(format!(
            "the {what} sum to {shown}, but they must sum to 1: add what is missing, or give more digits"
        ));
    }
    Ok(probabilities.iter().map(|p| p / sum).collect())
}
