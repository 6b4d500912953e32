//! Probabilities in forms that keep their digits far into the tails.

use lsf_core::normal::{log_cdf, quantile, quantile_from_log};

/// Phi(-u) is a normal floating-point number up to here.
pub(crate) const REACH: f64 = 37.5;

/// ln phi(u).
pub(crate) fn log_phi(u: f64) -> f64 {
    -0.5 * u * u - 0.918_938_533_204_672_8
}

/// The exponential of a log-slope, which is not worked out unless it is wanted.
#[inline]
pub(crate) fn exp_if<const WANTED: bool>(log: impl FnOnce() -> f64) -> f64 {
    if WANTED { log().exp() } else { 0.0 }
}

pub(crate) fn within_reach(u: f64, map: impl Fn(f64) -> (f64, f64)) -> (f64, f64) {
    let (x, slope) = map(u.clamp(-REACH, REACH));
    (x, if u.abs() > REACH { 0.0 } else { slope })
}

/// ln E(u) and its slope, where E = -ln Phi(-u) is standard exponential.
#[inline]
pub(crate) fn log_exponential<const SLOPE: bool>(u: f64) -> (f64, f64) {
    // Below -9, E equals Phi(u) to the last bit, and its logarithm outlasts it.
    let (exponential, log) = if u < -9.0 {
        (0.0, log_cdf(u))
    } else {
        let exponential = -log_cdf(-u);
        (exponential, exponential.ln())
    };
    (log, exp_if::<SLOPE>(|| log_phi(u) + exponential - log))
}

/// ln(e^a + e^b).
pub(crate) fn log_add(a: f64, b: f64) -> f64 {
    let (small, large) = (a.min(b), a.max(b));
    if small == f64::NEG_INFINITY {
        return large;
    }
    large + (small - large).exp().ln_1p()
}

/// The inverse of [`log_exponential`].
pub(crate) fn from_log_exponential(log: f64) -> f64 {
    if log < -40.0 {
        quantile_from_log(log)
    } else {
        -quantile_from_log(-log.exp())
    }
}

/// The u with Phi(u) = `below` and Phi(-u) = `above`, from whichever has more digits.
pub(crate) fn from_tails(below: f64, above: f64) -> f64 {
    if below < above {
        quantile(below.max(0.0))
    } else {
        -quantile(above.max(0.0))
    }
}

/// The same from their logarithms.
pub(crate) fn from_log_tails(below: f64, above: f64) -> f64 {
    if below < above {
        quantile_from_log(below)
    } else {
        -quantile_from_log(above)
    }
}

/// ln(e^x - 1).
pub(crate) fn log_expm1(x: f64) -> f64 {
    x + (-(-x).exp_m1()).ln()
}
