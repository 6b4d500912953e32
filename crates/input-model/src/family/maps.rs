//! x(u) and its slope.

use std::f64::consts::{LN_2, SQRT_2};

use lsf_core::normal::{cdf, log_cdf};

use super::Family;
use crate::columns::Columns;
use crate::incomplete;
use crate::tail::{exp_if, log_exponential, log_phi, within_reach};

impl Family {
    /// Replaces u by x(u) in the given columns.
    pub(crate) fn map_columns(&self, columns: &Columns, flat: &mut [f64]) {
        match *self {
            Self::STANDARD_NORMAL => {}
            Self::Normal { mean, std } => columns.for_each(flat, |u| *u = mean + std * *u),
            Self::Lognormal { mu, sigma } => {
                columns.for_each(flat, |u| *u = (mu + sigma * *u).exp())
            }
            _ => columns.for_each(flat, |u| *u = self.evaluate::<false>(*u).0),
        }
    }

    pub(crate) fn value_and_slope(&self, u: f64) -> (f64, f64) {
        self.evaluate::<true>(u)
    }

    /// x(u) and, if `SLOPE`, dx/du.
    #[inline]
    fn evaluate<const SLOPE: bool>(&self, u: f64) -> (f64, f64) {
        if u.is_nan() {
            return (u, u);
        }
        match *self {
            Self::Normal { mean, std } => (mean + std * u, std),
            Self::Lognormal { mu, sigma } => {
                let x = (mu + sigma * u).exp();
                (x, sigma * x)
            }
            Self::Uniform { lower, upper } => {
                let inset = (upper - lower) * cdf(-u.abs());
                let x = if u <= 0.0 {
                    lower + inset
                } else {
                    upper - inset
                };
                (x, (upper - lower) * exp_if::<SLOPE>(|| log_phi(u)))
            }
            Self::Gumbel { location, scale } => {
                let (log, slope) = log_exponential::<SLOPE>(-u);
                (location - scale * log, scale * slope)
            }
            Self::GumbelMin { location, scale } => {
                let (log, slope) = log_exponential::<SLOPE>(u);
                (location + scale * log, scale * slope)
            }
            Self::Weibull { shape, scale } => {
                let (log, slope) = log_exponential::<SLOPE>(u);
                let x = scale * (log / shape).exp();
                (x, x * slope / shape)
            }
            Self::Frechet { shape, scale } => {
                let (log, slope) = log_exponential::<SLOPE>(-u);
                let x = scale * (-log / shape).exp();
                (x, x * slope / shape)
            }
            Self::Exponential { rate } => {
                let x = -log_cdf(-u);
                (x / rate, exp_if::<SLOPE>(|| log_phi(u) + x) / rate)
            }
            Self::Gamma { shape, scale } => {
                let (x, slope) = within_reach(u, |u| incomplete::gamma::<SLOPE>(shape, u));
                (scale * x, scale * slope)
            }
            Self::Beta {
                alpha,
                beta,
                lower,
                upper,
            } => within_reach(u, |u| {
                let (x, rest, slope) = incomplete::beta::<SLOPE>(alpha, beta, u);
                let width = upper - lower;
                let x = if x < rest {
                    lower + width * x
                } else {
                    upper - width * rest
                };
                (x, width * slope)
            }),
            Self::TruncatedNormal(truncated) => truncated.evaluate::<SLOPE>(u),
            Self::Triangular { lower, mode, upper } if u <= 0.0 => {
                triangular(lower, mode, upper, u)
            }
            Self::Triangular { lower, mode, upper } => {
                let (x, slope) = triangular(-upper, -mode, -lower, -u);
                (-x, slope)
            }
            Self::StudentT {
                df,
                location,
                scale,
            } => {
                let (t, slope) = within_reach(u, |u| incomplete::student::<SLOPE>(df, u));
                (location + scale * t, scale * slope)
            }
            Self::Gev {
                location,
                scale,
                shape,
            } => {
                let (log, slope) = log_exponential::<SLOPE>(-u);
                let growth = exp_if::<SLOPE>(|| -shape * log);
                (
                    stretched(location, scale, shape, -log),
                    scale * growth * slope,
                )
            }
            Self::GeneralizedPareto {
                location,
                scale,
                shape,
            } => {
                let y = -log_cdf(-u);
                let slope = exp_if::<SLOPE>(|| log_phi(u) + y + shape * y);
                (stretched(location, scale, shape, y), scale * slope)
            }
            Self::Pareto { scale, shape } => {
                let y = -log_cdf(-u);
                let slope = exp_if::<SLOPE>(|| log_phi(u) + y + y / shape);
                (scale * (y / shape).exp(), scale * slope / shape)
            }
            Self::Rayleigh { scale } => {
                let (log, slope) = log_exponential::<SLOPE>(u);
                let x = scale * (SQRT_2 * (0.5 * log).exp());
                (x, 0.5 * x * slope)
            }
            Self::Logistic { location, scale } => {
                let (below, above) = (log_cdf(u), log_cdf(-u));
                let slope = exp_if::<SLOPE>(|| log_phi(u) - below - above);
                (location + scale * (below - above), scale * slope)
            }
            Self::Laplace { location, scale } => {
                let tail = log_cdf(-u.abs());
                let slope = exp_if::<SLOPE>(|| log_phi(u) - tail);
                (location + scale * (tail + LN_2).copysign(u), scale * slope)
            }
            Self::Loguniform { lower, upper } => {
                let width = upper.ln() - lower.ln();
                let factor = (width * cdf(-u.abs())).exp();
                let x = if u <= 0.0 {
                    lower * factor
                } else {
                    upper / factor
                };
                (x, x * width * exp_if::<SLOPE>(|| log_phi(u)))
            }
            Self::Count(count) => (count.value(u), 0.0),
            Self::Constant { value } => (value, 0.0),
        }
    }
}

/// The lower half of the triangular map, u <= 0.
fn triangular(lower: f64, mode: f64, upper: f64, u: f64) -> (f64, f64) {
    let (p, density) = (cdf(u), log_phi(u).exp());
    let (rise, fall, width) = (mode - lower, upper - mode, upper - lower);
    let (before, after) = (rise / width, fall / width);
    if p == 0.0 {
        (lower, 0.0)
    } else if p <= before {
        let inset = rise * (p / before).sqrt();
        (lower + inset, 0.5 * inset * (density / p))
    } else {
        // upper - fall * root, written so that nothing cancels next to the mode.
        let root = ((1.0 - p) / after).sqrt();
        (
            mode + width * (p - before) / (1.0 + root),
            0.5 * width * density / root,
        )
    }
}

/// `location` + `scale` (e^(`shape` y) - 1) / `shape`, also at a shape of 0 and next to the end of
/// the range.
fn stretched(location: f64, scale: f64, shape: f64, y: f64) -> f64 {
    match shape * y {
        power if power < -1.0 => (location - scale / shape) + scale * power.exp() / shape,
        power if power.abs() < f64::EPSILON => location + scale * y,
        power => location + scale * power.exp_m1() / shape,
    }
}
