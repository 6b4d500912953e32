//! The truncated normal distribution, for intervals anywhere in the parent's tails.

use std::f64::consts::LN_2;

use lsf_core::normal::{log_cdf, quantile_from_log};

use crate::tail::{exp_if, from_log_tails, log_add, log_phi};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TruncatedNormal {
    mu: f64,
    sigma: f64,
    lower: f64,
    upper: f64,
    /// ln of the parent's probability between the bounds.
    log_mass: f64,
}

impl TruncatedNormal {
    /// A bound that is absent is infinite.
    pub(crate) fn new(mu: f64, sigma: f64, lower: f64, upper: f64) -> Self {
        let (a, b) = ((lower - mu) / sigma, (upper - mu) / sigma);
        let (width, middle) = ((upper - lower) / sigma, a.midpoint(b));
        let log_mass = if width * middle.abs().max(1.0) < 0.01 {
            // The two probabilities would cancel: integrate the density's Taylor series.
            let (w2, m2) = (width * width, middle * middle);
            let excess = w2 * (m2 - 1.0) / 24.0 + w2 * w2 * (m2 * m2 - 6.0 * m2 + 3.0) / 1920.0;
            log_phi(middle) + width.ln() + excess.ln_1p()
        } else {
            let (a, b) = if middle > 0.0 { (-b, -a) } else { (a, b) };
            log_cdf(b) + xsf::log1mexp(log_cdf(a) - log_cdf(b))
        };
        Self {
            mu,
            sigma,
            lower,
            upper,
            log_mass,
        }
    }

    pub(crate) fn parameters(&self) -> Vec<(&'static str, f64)> {
        let all = [
            ("mu", self.mu),
            ("sigma", self.sigma),
            ("lower", self.lower),
            ("upper", self.upper),
        ];
        all.into_iter().filter(|(_, x)| x.is_finite()).collect()
    }

    /// x(u) and, if `SLOPE`, dx/du.
    pub(crate) fn evaluate<const SLOPE: bool>(&self, u: f64) -> (f64, f64) {
        let x = if u <= 0.0 {
            self.lower_half(u)
        } else {
            let mirrored = Self {
                mu: -self.mu,
                lower: -self.upper,
                upper: -self.lower,
                ..*self
            };
            -mirrored.lower_half(-u)
        };
        let z = (x - self.mu) / self.sigma;
        let slope = exp_if::<SLOPE>(|| log_phi(u) + self.log_mass - log_phi(z));
        (x, self.sigma * slope)
    }

    /// The u with x(u) = `x`.
    pub(crate) fn score(&self, x: f64) -> f64 {
        let part = |from: f64, to: f64| match from < to {
            true => Self::new(self.mu, self.sigma, from, to).log_mass - self.log_mass,
            false => f64::NEG_INFINITY,
        };
        from_log_tails(part(self.lower, x), part(x, self.upper))
    }

    fn lower_half(&self, u: f64) -> f64 {
        let [a, b] = [self.lower, self.upper].map(|bound| (bound - self.mu) / self.sigma);
        let (log_p, log_q) = (log_cdf(u), log_cdf(-u));

        // Next to the bound, the Taylor series of the inverse keeps x - lower to full precision.
        let s = (log_p + self.log_mass - log_phi(a)).exp();
        if s * a.abs().max(1.0) < 2e-3 {
            let a2 = a * a;
            let fourth = a * (7.0 + 6.0 * a2) / 24.0;
            let fifth = (7.0 + a2 * (46.0 + 24.0 * a2)) / 120.0;
            let series = a / 2.0 + s * ((1.0 + 2.0 * a2) / 6.0 + s * (fourth + s * fifth));
            return self.lower + self.sigma * s * (1.0 + s * series);
        }

        // Phi(z) = q Phi(a) + p Phi(b), and likewise for -z: sums of positive terms only.
        let below = log_add(log_q + log_cdf(a), log_p + log_cdf(b));
        let z = if below < -LN_2 {
            quantile_from_log(below)
        } else {
            -quantile_from_log(log_add(log_q + log_cdf(-a), log_p + log_cdf(-b)))
        };
        (self.mu + self.sigma * z).clamp(self.lower, self.upper)
    }

    /// By the trapezoidal rule in u, since the closed forms cancel far from the parent's mean.
    pub(crate) fn moments(&self) -> (f64, f64) {
        const STEP: f64 = 0.125;
        let median = self.evaluate::<false>(0.0).0;
        let (mut first, mut second) = (0.0, 0.0);
        for u in (-80..=80).map(|node| f64::from(node) * STEP) {
            let offset = (self.evaluate::<false>(u).0 - median) / self.sigma;
            let weight = STEP * log_phi(u).exp();
            first += weight * offset;
            second += weight * offset * offset;
        }
        let std = (second - first * first).sqrt();
        (median + self.sigma * first, self.sigma * std)
    }
}
