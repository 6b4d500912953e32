//! The logarithm of the modified Bessel function of the first kind.

use std::f64::consts::{LN_2, TAU};

/// From this value of hypot(nu, x) on, Debye's expansion is exact to rounding.
const DEBYE_FROM: f64 = 40.0;
const DEBYE_TERMS: usize = 12;

/// Row k holds Debye's polynomial u_k(t) / t^k in powers of t^2, from the recurrence
/// u_{k+1} = t^2 (1 - t^2) u_k' / 2 + int_0^t (1 - 5 s^2) u_k / 8.
const DEBYE: [[f64; DEBYE_TERMS]; DEBYE_TERMS] = {
    let mut rows = [[0.0; DEBYE_TERMS]; DEBYE_TERMS];
    rows[0][0] = 1.0;
    let mut k = 0;
    while k + 1 < DEBYE_TERMS {
        let mut j = 0;
        while j <= k {
            let power = (k + 2 * j) as f64;
            rows[k + 1][j] += rows[k][j] * (0.5 * power + 0.125 / (power + 1.0));
            rows[k + 1][j + 1] -= rows[k][j] * (0.5 * power + 0.625 / (power + 3.0));
            j += 1;
        }
        k += 1;
    }
    rows
};

/// ln I_nu(x) for finite nu > -1 and finite x >= 0; NaN elsewhere.
///
/// It stays finite where I_nu(x) and its scaled form exp(-x) I_nu(x) overflow or underflow.
///
/// ```
/// let tiny = mixture_fit::log_bessel_i(499.0, 50.0);
/// assert!(tiny < -990.0 && tiny.is_finite());
/// ```
pub fn log_bessel_i(nu: f64, x: f64) -> f64 {
    if !(nu > -1.0 && nu.is_finite() && x >= 0.0 && x.is_finite()) {
        return f64::NAN;
    }
    let log_power = if nu == 0.0 { 0.0 } else { nu * x.ln() };
    log_reduced_bessel_i(nu, x) + log_power + x
}

/// ln(I_nu(x) exp(-x) / x^nu), which is finite at x = 0 and loses no digits at large x.
pub(crate) fn log_reduced_bessel_i(nu: f64, x: f64) -> f64 {
    let radius = nu.hypot(x);
    if radius < DEBYE_FROM {
        return power_series(nu, x).ln() - nu * LN_2 - special::Gamma::ln_gamma(nu + 1.0).0 - x;
    }
    let t_squared = (nu / radius).powi(2);
    let polynomial = |row: &[f64]| row.iter().rfold(0.0, |sum, c| sum * t_squared + c);
    let series = (DEBYE.iter()).rfold(0.0, |sum, row| sum / radius + polynomial(row));
    nu * (nu / (radius + x) - (nu + radius).ln()) - 0.5 * (TAU.ln() + radius.ln()) + series.ln()
}

/// The sum over k of (x/2)^2k / (k! (nu + 1)_k). All terms are positive.
fn power_series(nu: f64, x: f64) -> f64 {
    let (mut term, mut sum, mut k) = (1.0, 1.0, 0.0);
    while term > 0.1 * f64::EPSILON * sum {
        k += 1.0;
        term *= 0.25 * x * x / (k * (nu + k));
        sum += term;
    }
    sum
}
