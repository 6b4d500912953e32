//! Marginals that the user supplies.

use lsf_core::{Cause, Error, normal};

use crate::tail::{REACH, log_phi};

/// A continuous distribution given by its quantiles, for [`Marginal::custom`](crate::Marginal::custom).
///
/// Each function gets a whole batch and writes one result for each entry. An error comes back to
/// the caller inside [`lsf_core::Error::Other`].
pub trait CustomMarginal: Send + Sync {
    /// What to call it in reports and messages.
    fn name(&self) -> &str;

    /// Writes the x with P(X <= x) = p, for each p in (0, 0.5].
    fn lower_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause>;

    /// Writes the x with P(X > x) = p, for each p in (0, 0.5). Forming 1 - p would lose the tail.
    fn upper_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause>;

    /// Writes the log-density at each x. Only gradients need it.
    fn log_density(&self, x: &[f64], out: &mut [f64]) -> Result<(), Cause>;

    /// The mean, if it is known.
    fn mean(&self) -> Option<f64> {
        None
    }

    /// The standard deviation, if it is known.
    fn std(&self) -> Option<f64> {
        None
    }
}

/// x(u) for each u.
pub(crate) fn values(marginal: &dyn CustomMarginal, u: &[f64]) -> Result<Vec<f64>, Error> {
    let mut x = vec![f64::NAN; u.len()];
    for upper in [false, true] {
        let side: Vec<usize> = (0..u.len())
            .filter(|&i| if upper { u[i] > 0.0 } else { u[i] <= 0.0 })
            .collect();
        if side.is_empty() {
            continue;
        }
        let tail = |&i: &usize| normal::cdf(-u[i].abs().min(REACH));
        let p: Vec<f64> = side.iter().map(tail).collect();
        let mut quantiles = vec![f64::NAN; p.len()];
        match upper {
            true => marginal.upper_quantiles(&p, &mut quantiles),
            false => marginal.lower_quantiles(&p, &mut quantiles),
        }
        .map_err(Error::Other)?;
        for ((i, quantile), p) in side.into_iter().zip(quantiles).zip(p) {
            if quantile.is_nan() {
                return Err(Error::other(format!(
                    "the distribution {} gives NaN as the quantile of {} tail probability {p:.3e}: \
                     check its parameters",
                    marginal.name(),
                    if upper { "upper" } else { "lower" },
                )));
            }
            x[i] = quantile;
        }
    }
    Ok(x)
}

/// dx/du = phi(u) / f(x).
pub(crate) fn slopes(
    marginal: &dyn CustomMarginal,
    u: &[f64],
    x: &[f64],
) -> Result<Vec<f64>, Error> {
    let mut slopes = vec![f64::NAN; u.len()];
    (marginal.log_density(x, &mut slopes)).map_err(Error::Other)?;
    for (slope, &u) in slopes.iter_mut().zip(u) {
        // The density is zero only where x has been rounded to an end of its range, and stays there.
        let stuck = *slope == f64::NEG_INFINITY || u.abs() > REACH;
        *slope = if stuck {
            0.0
        } else {
            (log_phi(u) - *slope).exp()
        };
    }
    Ok(slopes)
}
