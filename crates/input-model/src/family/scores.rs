//! The inverse maps: the normal score u(x), with Phi(u) = P(X <= x).

use std::f64::consts::LN_2;

use lsf_core::normal::{quantile, quantile_from_log};

use super::Family;
use crate::tail::{from_log_exponential, from_log_tails, from_tails};

impl Family {
    /// It is infinite outside the support.
    pub(crate) fn score(&self, x: f64) -> f64 {
        if x.is_infinite() {
            return x;
        }
        let log = |x: f64| x.max(0.0).ln();
        match *self {
            Self::Normal { mean, std } => (x - mean) / std,
            Self::Lognormal { mu, sigma } => (log(x) - mu) / sigma,
            Self::Uniform { lower, upper } => from_parts(x - lower, upper - x),
            Self::Loguniform { lower, upper } => {
                from_parts(log(x / lower), log(upper / x.max(lower)))
            }
            Self::Gumbel { location, scale } => -from_log_exponential((location - x) / scale),
            Self::GumbelMin { location, scale } => from_log_exponential((x - location) / scale),
            Self::Weibull { shape, scale } => from_log_exponential(shape * log(x / scale)),
            Self::Frechet { shape, scale } => -from_log_exponential(-shape * log(x / scale)),
            Self::Exponential { rate } => from_log_exponential(log(rate * x)),
            Self::Rayleigh { scale } => from_log_exponential(2.0 * log(x / scale) - LN_2),
            Self::Pareto { scale, shape } => from_log_exponential(log(shape * log(x / scale))),
            Self::Gev {
                location,
                scale,
                shape,
            } => -from_log_exponential(-unstretched(shape, (x - location) / scale)),
            Self::GeneralizedPareto {
                location,
                scale,
                shape,
            } => from_log_exponential(log(unstretched(shape, (x - location) / scale))),
            Self::Gamma { shape, scale } => {
                let z = (x / scale).max(0.0);
                from_tails(xsf::gammainc(shape, z), xsf::gammaincc(shape, z))
            }
            Self::Beta {
                alpha,
                beta,
                lower,
                upper,
            } => {
                let part = |length: f64| (length / (upper - lower)).clamp(0.0, 1.0);
                from_tails(
                    xsf::betainc(alpha, beta, part(x - lower)),
                    xsf::betainc(beta, alpha, part(upper - x)),
                )
            }
            Self::TruncatedNormal(truncated) => truncated.score(x),
            Self::Triangular { lower, mode, upper } if x < mode => {
                triangular(x - lower, mode - x, upper - mode)
            }
            Self::Triangular { lower, mode, upper } => {
                -triangular(upper - x, x - mode, mode - lower)
            }
            Self::StudentT {
                df,
                location,
                scale,
            } => {
                let t = (x - location) / scale;
                quantile(xsf::stdtr(df, -t.abs())).copysign(t)
            }
            Self::Logistic { location, scale } => {
                let z = (x - location) / scale;
                from_log_tails(-xsf::softplus(-z), -xsf::softplus(z))
            }
            Self::Laplace { location, scale } => {
                let z = (x - location) / scale;
                quantile_from_log(-z.abs() - LN_2).copysign(z)
            }
            Self::Count(count) => count.score(x),
            Self::Constant { value } if x < value => f64::NEG_INFINITY,
            Self::Constant { .. } => f64::INFINITY,
        }
    }
}

/// From any multiples of the two tail probabilities.
fn from_parts(below: f64, above: f64) -> f64 {
    let (below, above) = (below.max(0.0), above.max(0.0));
    from_tails(below / (below + above), above / (below + above))
}

/// On the rising side of a triangle, by the lengths from its foot to x, on to the mode, and beyond.
fn triangular(to_x: f64, to_mode: f64, fall: f64) -> f64 {
    if to_x <= 0.0 {
        return f64::NEG_INFINITY;
    }
    let height = to_x / (to_x + to_mode);
    from_parts(to_x * height, to_mode * (1.0 + height) + fall)
}

/// ln(1 + `shape` z) / `shape`, which is z at a shape of 0.
fn unstretched(shape: f64, z: f64) -> f64 {
    if (shape * z).abs() < f64::EPSILON {
        z
    } else {
        (shape * z).max(-1.0).ln_1p() / shape
    }
}
