//! The error of sampling from the smoothed optimal density.

use lsf_core::Error;

/// Bounds the root mean square error, over p, of importance sampling from the density proportional
/// to F(x) rho(x), where F(x) = 1 / (1 + exp((g(x) - mu) / sigma)) is the smoothed indicator.
///
/// These are Theorem 3.1 of the ALDI-IS paper and its corollary. They suppose exact draws from that
/// density, so they leave out the errors of the Langevin steps and of the mixture fit.
///
/// ```
/// let bound = is_estimate::SmoothingBound::new(1e-3, 0.02, 1e-2, 1e-3)?;
/// assert!(bound.nrmse(10_000, 0.5)? < 0.2);
/// # Ok::<(), is_estimate::lsf_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SmoothingBound {
    sigma: f64,
    mu: f64,
    probability: f64,
    band_probability: f64,
}

impl SmoothingBound {
    /// The bound for a smoothing width `sigma` and shift `mu`, the failure probability p, and
    /// `band_probability` = P(0 < g(X) < 2 mu).
    ///
    /// # Errors
    /// If `sigma` or `mu` is not positive and finite, `probability` is not in (0, 1], or
    /// `band_probability` is not from 0 to 1.
    pub fn new(
        sigma: f64,
        mu: f64,
        probability: f64,
        band_probability: f64,
    ) -> Result<Self, Error> {
        for (name, value) in [("sigma", sigma), ("mu", mu)] {
            if !(value > 0.0 && value.is_finite()) {
                return Err(Error::setting(name, value, "positive and finite"));
            }
        }
        if !(probability > 0.0 && probability <= 1.0) {
            let requirement = "above 0 and at most 1";
            return Err(Error::setting("probability", probability, requirement));
        }
        if !(0.0..=1.0).contains(&band_probability) {
            let name = "band_probability";
            return Err(Error::setting(name, band_probability, "from 0 to 1"));
        }
        Ok(Self {
            sigma,
            mu,
            probability,
            band_probability,
        })
    }

    /// Theorem 3.1, for N `samples`:
    /// 6 / (p sqrt N) sqrt(exp(-mu / sigma) + P(0 < g < 2 mu) + exp(-2 mu / sigma) E / sigma^2).
    ///
    /// E, the `mean_square_gap`, is the mean of |g(X) - g(Y)|^2 1{g(X) <= 0}, for X from the
    /// smoothed density and Y from the optimal one, coupled in any way.
    ///
    /// # Errors
    /// If `samples` is zero, or `mean_square_gap` is negative or not finite.
    pub fn nrmse(&self, samples: u64, mean_square_gap: f64) -> Result<f64, Error> {
        check_size("mean_square_gap", mean_square_gap)?;
        self.with_log_gap(samples, 0.5 * mean_square_gap.ln())
    }

    /// The corollary for a g with this `lipschitz` constant K: E becomes (K W)^2, where W is the
    /// 2-`wasserstein` distance between the smoothed and the optimal density.
    ///
    /// # Errors
    /// If `samples` is zero, or `lipschitz` or `wasserstein` is negative or not finite.
    pub fn nrmse_lipschitz(
        &self,
        samples: u64,
        lipschitz: f64,
        wasserstein: f64,
    ) -> Result<f64, Error> {
        check_size("lipschitz", lipschitz)?;
        check_size("wasserstein", wasserstein)?;
        self.with_log_gap(samples, lipschitz.ln() + wasserstein.ln())
    }

    /// Logs keep exp(-mu / sigma) / sigma from becoming 0 / 0 at small sigma.
    fn with_log_gap(&self, samples: u64, log_gap: f64) -> Result<f64, Error> {
        if samples == 0 {
            return Err(Error::setting("the number of samples", 0, "at least 1"));
        }
        let log_leak = -self.mu / self.sigma;
        let coupling = (2.0 * (log_leak + log_gap - self.sigma.ln())).exp();
        let sum = log_leak.exp() + self.band_probability + coupling;
        Ok(6.0 * (sum / samples as f64).sqrt() / self.probability)
    }
}

fn check_size(name: &'static str, value: f64) -> Result<(), Error> {
    if value >= 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::setting(name, value, "zero or more, and finite"))
}
