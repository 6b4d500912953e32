//! Marginals from names and numbers, as a file gives them.

use lsf_core::normal;

use crate::catalogue::{self, DISTRIBUTIONS};
use crate::given::Given;
use crate::root::bisect;
use crate::{Error, Marginal};

const SHIFT: &str = "shift";

impl Marginal {
    /// The distribution of this name, from one of its sets of parameters; the crate's front page
    /// lists them. Letter case, hyphens, spaces and underscores in `distribution` do not matter.
    ///
    /// Any set may have a `shift` too. `mean`, `std` and `cov` are then those of the shifted variable.
    ///
    /// # Errors
    ///
    /// The name is unknown, or a parameter is unknown, missing or out of range.
    pub fn new(distribution: &str, parameters: &[(&str, f64)]) -> Result<Self, Error> {
        let names: Vec<&str> = parameters.iter().map(|(name, _)| *name).collect();
        let owner = Self::check_parameters(distribution, &names)?;
        let given = Given {
            owner,
            values: parameters,
        };
        if !given.has(SHIFT) {
            return build(&given);
        }
        let shift = given.finite(SHIFT)?;
        let mut values = parameters.to_vec();
        for (name, value) in &mut values {
            match *name {
                "mean" => *value -= shift,
                "cov" => (*name, *value) = ("std", given.moments()?.1),
                _ => {}
            }
        }
        let parent = build(&Given { owner, values: &values }).map_err(|error| match error.parameter() {
            Some("mean") => Error::in_parameter("mean", format!(
                "`mean` is that of the shifted variable, and with the `shift` of {shift:?} taken off, {error}"
            )),
            _ => error,
        })?;
        parent.shifted(shift)
    }

    /// Like [`new`](Self::new), with the mean left out of `parameters` and chosen so that
    /// P(X <= `value`) = `probability`.
    ///
    /// # Errors
    ///
    /// As for `new`; or no mean gives that quantile.
    pub fn from_quantile(
        distribution: &str,
        parameters: &[(&str, f64)],
        probability: f64,
        value: f64,
    ) -> Result<Self, Error> {
        /// Enough to double or halve a step across the range of a mean.
        const MAX_STEPS: usize = 200;
        let values = &[("probability", probability), ("value", value)];
        let quantile = Given {
            owner: "a quantile",
            values,
        };
        (quantile.checked("probability", "between 0 and 1, such as 0.05", |p| {
            p > 0.0 && p < 1.0
        }))
        .and_then(|_| quantile.finite("value"))
        .map_err(|error| Error::in_parameter("quantile", error.to_string()))?;

        let with_mean =
            |mean: f64| Self::new(distribution, &[parameters, &[("mean", mean)]].concat());
        let u = normal::quantile(probability);
        let excess = |mean: f64| Some(with_mean(mean).ok()?.to_physical(u).ok()? - value);
        let given = Given {
            owner: distribution,
            values: parameters,
        };
        let spread = given
            .get("std")
            .unwrap_or(value.abs() * given.get("cov").unwrap_or(1.0));
        // Near a bound, the value itself may be no possible mean.
        let start = [value, value - u * spread]
            .into_iter()
            .find(|&mean| excess(mean).is_some());
        let mut near = start.unwrap_or(value);
        let first = with_mean(near)?;
        let is_high = first.to_physical(u)? > value;
        let mut step = if is_high { -spread } else { spread };
        for _ in 0..MAX_STEPS {
            match excess(near + step) {
                _ if first.is_discrete() => break,
                None => step /= 2.0,
                Some(excess) if (excess > 0.0) == is_high => {
                    (near, step) = (near + step, 2.0 * step)
                }
                Some(_) => {
                    let (low, high) = (near.min(near + step), near.max(near + step));
                    return with_mean(bisect(low, high, |mean| excess(mean).unwrap_or(0.0)));
                }
            }
        }
        Err(Error::in_parameter(
            "quantile",
            format!(
                "no mean gives this {} distribution the value {value:?} at probability {probability:?}: \
             check the value and the spread, or give `mean`",
                first.name()
            ),
        ))
    }

    /// Checks the names alone, for callers that learn the numbers later. It gives the
    /// distribution's own spelling, and also knows `discrete`, `histogram` and `mixture`.
    ///
    /// # Errors
    ///
    /// The distribution is unknown, or the names are not one of its sets.
    pub fn check_parameters(distribution: &str, names: &[&str]) -> Result<&'static str, Error> {
        let distribution = catalogue::find(distribution)?;
        let mut names = names.to_vec();
        if let Some(shift) = names.iter().position(|name| *name == SHIFT) {
            names.remove(shift);
        }
        distribution.check_names(&names)?;
        Ok(distribution.name)
    }

    /// The names that [`new`](Self::new) knows.
    pub fn distributions() -> impl Iterator<Item = &'static str> {
        (DISTRIBUTIONS.iter().filter(|d| d.build.is_some())).map(|d| d.name)
    }
}

fn build(given: &Given<'_>) -> Result<Marginal, Error> {
    let (name, first) = (given.owner, given.values[0].0);
    let build = catalogue::find(name)?.build.ok_or_else(|| {
        Error::in_parameter(first, format!("{name} takes lists: use `Marginal::{name}`"))
    })?;
    let family = build(given)?;
    let (median, slope) = family.value_and_slope(0.0);
    let finite = family.parameters().iter().all(|(_, x)| x.is_finite());
    if !(finite && median.is_finite() && slope.is_finite()) {
        return Err(Error::in_parameter(
            first,
            format!(
                "these parameters take the {} distribution beyond the range of floating-point \
             numbers: check them, or change the units",
                family.name()
            ),
        ));
    }
    Ok(Marginal::of_family(family))
}
