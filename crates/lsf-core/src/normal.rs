//! The standard normal distribution, accurate far into both tails.

use std::f64::consts::TAU;

/// Phi(x). For an upper tail use `cdf(-x)`, never `1 - cdf(x)`.
pub fn cdf(x: f64) -> f64 {
    xsf::ndtr(x)
}

/// ln Phi(x), finite long after Phi(x) underflows.
pub fn log_cdf(x: f64) -> f64 {
    xsf::log_ndtr(x)
}

/// The x with Phi(x) = p.
pub fn quantile(p: f64) -> f64 {
    xsf::ndtri(p)
}

/// The x with ln Phi(x) = `log_p`.
pub fn quantile_from_log(log_p: f64) -> f64 {
    xsf::ndtri_exp(log_p)
}

/// The log-density of independent standard normal coordinates.
pub fn log_density(point: &[f64]) -> f64 {
    -0.5 * (crate::vector::dot(point, point) + point.len() as f64 * TAU.ln())
}
