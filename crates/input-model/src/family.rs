//! The built-in distributions in their native parameters: maps, slopes and moments.

use std::f64::consts::{EULER_GAMMA, PI};

use lsf_core::normal::{cdf, log_cdf};

use crate::columns::Columns;
use crate::incomplete;
use crate::tail::{exp_if, log_exponential, log_phi, within_reach};
use crate::truncated::TruncatedNormal;

/// The standard deviation of a Gumbel variable of scale 1.
pub(crate) const GUMBEL_STD: f64 = 1.282_549_830_161_864;

#[derive(Clone, Copy, Debug, PartialEq)]
#[rustfmt::skip]
pub(crate) enum Family {
    Normal { mean: f64, std: f64 },
    Lognormal { mu: f64, sigma: f64 },
    Uniform { lower: f64, upper: f64 },
    Gumbel { location: f64, scale: f64 },
    GumbelMin { location: f64, scale: f64 },
    Weibull { shape: f64, scale: f64 },
    Frechet { shape: f64, scale: f64 },
    Gamma { shape: f64, scale: f64 },
    Exponential { rate: f64 },
    Beta { alpha: f64, beta: f64, lower: f64, upper: f64 },
    TruncatedNormal(TruncatedNormal),
    Triangular { lower: f64, mode: f64, upper: f64 },
    StudentT { df: f64, location: f64, scale: f64 },
}

impl Family {
    pub(crate) const STANDARD_NORMAL: Self = Self::Normal {
        mean: 0.0,
        std: 1.0,
    };

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Normal { .. } => "normal",
            Self::Lognormal { .. } => "lognormal",
            Self::Uniform { .. } => "uniform",
            Self::Gumbel { .. } => "gumbel",
            Self::GumbelMin { .. } => "gumbel_min",
            Self::Weibull { .. } => "weibull",
            Self::Frechet { .. } => "frechet",
            Self::Gamma { .. } => "gamma",
            Self::Exponential { .. } => "exponential",
            Self::Beta { .. } => "beta",
            Self::TruncatedNormal(_) => "truncated_normal",
            Self::Triangular { .. } => "triangular",
            Self::StudentT { .. } => "student_t",
        }
    }

    #[rustfmt::skip]
    pub(crate) fn parameters(&self) -> Vec<(&'static str, f64)> {
        match *self {
            Self::Normal { mean, std } => vec![("mean", mean), ("std", std)],
            Self::Lognormal { mu, sigma } => vec![("mu_log", mu), ("sigma_log", sigma)],
            Self::Uniform { lower, upper } => vec![("lower", lower), ("upper", upper)],
            Self::Gumbel { location, scale }
            | Self::GumbelMin { location, scale } => vec![("location", location), ("scale", scale)],
            Self::Weibull { shape, scale }
            | Self::Frechet { shape, scale }
            | Self::Gamma { shape, scale } => vec![("shape", shape), ("scale", scale)],
            Self::Exponential { rate } => vec![("rate", rate)],
            Self::Beta { alpha, beta, lower, upper } => {
                vec![("alpha", alpha), ("beta", beta), ("lower", lower), ("upper", upper)]
            }
            Self::TruncatedNormal(truncated) => truncated.parameters(),
            Self::Triangular { lower, mode, upper } => {
                vec![("lower", lower), ("mode", mode), ("upper", upper)]
            }
            Self::StudentT { df, location, scale } => {
                vec![("df", df), ("location", location), ("scale", scale)]
            }
        }
    }

    /// Replaces u by x(u) in the given columns.
    pub(crate) fn map(&self, columns: &Columns, flat: &mut [f64]) {
        match *self {
            Self::STANDARD_NORMAL => {}
            Self::Normal { mean, std } => columns.for_each(flat, |u| *u = mean + std * *u),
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
        }
    }

    /// The mean and the standard deviation; not finite where they do not exist.
    pub(crate) fn moments(&self) -> (f64, f64) {
        match *self {
            Self::Normal { mean, std } => (mean, std),
            Self::Lognormal { mu, sigma } => {
                let mean = (mu + 0.5 * sigma * sigma).exp();
                (mean, mean * (sigma * sigma).exp_m1().sqrt())
            }
            Self::Uniform { lower, upper } => {
                (lower.midpoint(upper), (upper - lower) / 12f64.sqrt())
            }
            Self::Gumbel { location, scale } => {
                (location + EULER_GAMMA * scale, GUMBEL_STD * scale)
            }
            Self::GumbelMin { location, scale } => {
                (location - EULER_GAMMA * scale, GUMBEL_STD * scale)
            }
            Self::Weibull { shape, scale } => power_moments(1.0 / shape, scale),
            Self::Frechet { shape, scale } => power_moments(-1.0 / shape, scale),
            Self::Gamma { shape, scale } => (shape * scale, shape.sqrt() * scale),
            Self::Exponential { rate } => (1.0 / rate, 1.0 / rate),
            Self::Beta {
                alpha,
                beta,
                lower,
                upper,
            } => {
                let (sum, width) = (alpha + beta, upper - lower);
                let std = (alpha * beta / (sum + 1.0)).sqrt() / sum;
                (lower + width * alpha / sum, width * std)
            }
            Self::TruncatedNormal(truncated) => truncated.moments(),
            Self::Triangular { lower, mode, upper } => {
                let width = upper - lower;
                let peak = (mode - lower) / width;
                let std = ((1.0 - peak + peak * peak) / 18.0).sqrt();
                ((lower + mode + upper) / 3.0, width * std)
            }
            Self::StudentT {
                df,
                location,
                scale,
            } => {
                let mean = if df > 1.0 { location } else { f64::NAN };
                (mean, scale * (df / (df - 2.0)).sqrt())
            }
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

/// The moments of `scale * E^power` for a standard exponential E: Weibull, or Frechet if `power < 0`.
fn power_moments(power: f64, scale: f64) -> (f64, f64) {
    let mean = if power > -1.0 {
        scale * xsf::gamma(1.0 + power)
    } else {
        f64::NAN
    };
    let cov = if power > -0.5 {
        log_moment_ratio(power).exp_m1().sqrt()
    } else {
        f64::NAN
    };
    (mean, mean * cov)
}

/// ln(1 + cov^2) of E^s, which is ln Gamma(1 + 2s) - 2 ln Gamma(1 + s).
pub(crate) fn log_moment_ratio(s: f64) -> f64 {
    if s.abs() > 1e-4 {
        return xsf::lgam1p(2.0 * s) - 2.0 * xsf::lgam1p(s);
    }
    // The linear terms cancel, so the series starts after them.
    const ZETA_3: f64 = 1.202_056_903_159_594_2;
    s * s * (PI * PI / 6.0 - s * (2.0 * ZETA_3 - s * 3.5 * PI.powi(4) / 90.0))
}
