//! The built-in distributions in their native parameters.

mod maps;
mod moments;
mod scores;

pub(crate) use moments::log_moment_ratio;

use crate::count::Count;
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
    Gev { location: f64, scale: f64, shape: f64 },
    GeneralizedPareto { location: f64, scale: f64, shape: f64 },
    Pareto { scale: f64, shape: f64 },
    Rayleigh { scale: f64 },
    Logistic { location: f64, scale: f64 },
    Laplace { location: f64, scale: f64 },
    Loguniform { lower: f64, upper: f64 },
    Count(Count),
    Constant { value: f64 },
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
            Self::Gev { .. } => "gev",
            Self::GeneralizedPareto { .. } => "generalized_pareto",
            Self::Pareto { .. } => "pareto",
            Self::Rayleigh { .. } => "rayleigh",
            Self::Logistic { .. } => "logistic",
            Self::Laplace { .. } => "laplace",
            Self::Loguniform { .. } => "loguniform",
            Self::Count(Count::Bernoulli { .. }) => "bernoulli",
            Self::Count(Count::Binomial { .. }) => "binomial",
            Self::Count(Count::Poisson { .. }) => "poisson",
            Self::Constant { .. } => "constant",
        }
    }

    #[rustfmt::skip]
    pub(crate) fn parameters(&self) -> Vec<(&'static str, f64)> {
        match *self {
            Self::Normal { mean, std } => vec![("mean", mean), ("std", std)],
            Self::Lognormal { mu, sigma } => vec![("mu_log", mu), ("sigma_log", sigma)],
            Self::Uniform { lower, upper }
            | Self::Loguniform { lower, upper } => vec![("lower", lower), ("upper", upper)],
            Self::Gumbel { location, scale }
            | Self::Logistic { location, scale }
            | Self::Laplace { location, scale }
            | Self::GumbelMin { location, scale } => vec![("location", location), ("scale", scale)],
            Self::Weibull { shape, scale }
            | Self::Frechet { shape, scale }
            | Self::Pareto { shape, scale }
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
            Self::Gev { location, scale, shape }
            | Self::GeneralizedPareto { location, scale, shape } => {
                vec![("location", location), ("scale", scale), ("shape", shape)]
            }
            Self::Rayleigh { scale } => vec![("scale", scale)],
            Self::Count(Count::Bernoulli { p }) => vec![("p", p)],
            Self::Count(Count::Binomial { n, p }) => vec![("n", n), ("p", p)],
            Self::Count(Count::Poisson { mean }) => vec![("mean", mean)],
            Self::Constant { value } => vec![("value", value)],
        }
    }
}
