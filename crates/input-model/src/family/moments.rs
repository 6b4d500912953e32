//! Means and standard deviations.

use std::f64::consts::{EULER_GAMMA, FRAC_PI_2, PI, SQRT_2};

use super::{Family, GUMBEL_STD};

/// Below this shape, the moments of a GEV are Gumbel's to the last bit.
const GUMBEL_LIKE: f64 = 1e-17;

impl Family {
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
            Self::Gev {
                location,
                scale,
                shape,
            } if shape.abs() < GUMBEL_LIKE => Self::Gumbel { location, scale }.moments(),
            Self::Gev {
                location,
                scale,
                shape,
            } => {
                let excess = if shape < 1.0 {
                    xsf::lgam1p(-shape).exp_m1()
                } else {
                    f64::NAN
                };
                (
                    location + scale * excess / shape,
                    power_moments(-shape, scale / shape.abs()).1,
                )
            }
            Self::GeneralizedPareto {
                location,
                scale,
                shape,
            } => {
                let excess = if shape < 1.0 {
                    scale / (1.0 - shape)
                } else {
                    f64::NAN
                };
                (location + excess, excess / (1.0 - 2.0 * shape).sqrt())
            }
            Self::Pareto { scale, shape } => Self::GeneralizedPareto {
                location: scale,
                scale: scale / shape,
                shape: 1.0 / shape,
            }
            .moments(),
            Self::Rayleigh { scale } => {
                (scale * FRAC_PI_2.sqrt(), scale * (2.0 - FRAC_PI_2).sqrt())
            }
            Self::Logistic { location, scale } => (location, SQRT_2 * GUMBEL_STD * scale),
            Self::Laplace { location, scale } => (location, SQRT_2 * scale),
            Self::Loguniform { lower, upper } => {
                let half = 0.5 * (upper.ln() - lower.ln());
                let mean = 0.5 * (upper - lower) / half;
                // half / tanh(half) - 1, whose terms cancel in a narrow range.
                let cov_squared = if half < 1e-4 {
                    half * half / 3.0
                } else {
                    half / half.tanh() - 1.0
                };
                (mean, mean * cov_squared.sqrt())
            }
            Self::Count(count) => count.moments(),
            Self::Constant { value } => (value, 0.0),
        }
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
