//! The normal tail beyond a blurred edge: a density proportional to phi(t) Phi((t - edge) / blur).

use lsf_core::{Stream, normal};
use rand::RngExt;

/// This many blurs inside the edge, Phi is 1 to a float's precision.
const DEEP: f64 = 8.0;

/// E[T | T > b] for standard normal T.
pub(crate) fn tail_mean(b: f64) -> f64 {
    (normal::log_density(&[b]) - normal::log_cdf(-b)).exp()
}

/// The logarithm of the integral of phi(t) Phi((t - edge) / blur).
pub(crate) fn log_tail_mass(edge: f64, blur: f64) -> f64 {
    normal::log_cdf(-edge / (1.0 + blur * blur).sqrt())
}

/// ln Phi((along - edge) / blur).
pub(crate) fn log_inside(along: f64, edge: f64, blur: f64) -> f64 {
    let depth = (along - edge) / blur;
    if depth > DEEP {
        0.0
    } else {
        normal::log_cdf(depth)
    }
}

/// The logarithm of the blurred tail's density over the standard normal one.
pub(crate) fn log_tail_ratio(along: f64, edge: f64, blur: f64) -> f64 {
    log_inside(along, edge, blur) - log_tail_mass(edge, blur)
}

/// A draw of t given t + blur * noise > edge: that sum from its tail, then t given the sum.
/// `standard` is a standard normal draw.
pub(crate) fn draw_tail(edge: f64, blur: f64, standard: f64, rng: &mut Stream) -> f64 {
    let scale = blur.hypot(1.0);
    let uniform: f64 = rng.sample(rand::distr::Open01);
    let sum = -normal::quantile_from_log(normal::log_cdf(-edge / scale) + uniform.ln());
    (sum + blur * standard) / scale
}
