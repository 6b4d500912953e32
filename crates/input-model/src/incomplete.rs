//! The maps that invert an incomplete gamma or beta function, for |u| up to 37.5.

use lsf_core::normal::cdf;

use crate::tail::{exp_if, log_phi};

/// The gamma variable of scale 1, and its slope.
pub(crate) fn gamma<const SLOPE: bool>(shape: f64, u: f64) -> (f64, f64) {
    let x = match u <= 0.0 {
        true => xsf::gammaincinv(shape, cdf(u)),
        false => xsf::gammainccinv(shape, cdf(-u)),
    };
    if x == 0.0 {
        return (0.0, 0.0);
    }
    let log_density = || (shape - 1.0) * x.ln() - x - xsf::gammaln(shape);
    (x, exp_if::<SLOPE>(|| log_phi(u) - log_density()))
}

/// The beta variable x on [0, 1], 1 - x with its own relative accuracy, and the slope.
pub(crate) fn beta<const SLOPE: bool>(a: f64, b: f64, u: f64) -> (f64, f64, f64) {
    if u > 0.0 {
        let (rest, x, slope) = beta::<SLOPE>(b, a, -u);
        return (x, rest, slope);
    }
    let p = cdf(u);
    let x = xsf::betaincinv(a, b, p);
    let rest = if x < 0.9 {
        1.0 - x
    } else {
        xsf::betainccinv(b, a, p)
    };
    if x == 0.0 || rest == 0.0 {
        return (x, rest, 0.0);
    }
    let log_density = || (a - 1.0) * x.ln() + (b - 1.0) * rest.ln() - xsf::betaln(a, b);
    (x, rest, exp_if::<SLOPE>(|| log_phi(u) - log_density()))
}

/// Student's t and its slope.
pub(crate) fn student<const SLOPE: bool>(df: f64, u: f64) -> (f64, f64) {
    let t = xsf::stdtri(df, cdf(-u.abs())).copysign(u);
    let log_density = || {
        let ratio = t.abs() / df.sqrt();
        let half_log = if ratio > 1e8 {
            ratio.ln()
        } else {
            0.5 * (ratio * ratio).ln_1p()
        };
        -(df + 1.0) * half_log - 0.5 * df.ln() - xsf::betaln(0.5 * df, 0.5)
    };
    (t, exp_if::<SLOPE>(|| log_phi(u) - log_density()))
}
