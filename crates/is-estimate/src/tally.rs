//! From log-weights to an estimate.

use lsf_core::{Error, Estimate, is_failure};

/// The running sums of importance sampling, in constant memory.
///
/// A point's weight is the inputs' density over the proposal's. The estimate is the mean over all
/// points of that weight, taken as zero where the point is safe.
///
/// ```
/// let mut tally = is_estimate::Tally::new();
/// tally.add(-0.5, 0.02_f64.ln())?; // g = -0.5: a failure of weight 0.02
/// tally.add(1.5, 0.7_f64.ln())?; // g = 1.5: safe
/// assert!((tally.probability() - 0.01).abs() < 1e-15);
/// # Ok::<(), is_estimate::lsf_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally {
    count: u64,
    /// With the points where g is undefined.
    failed: Weights,
    /// Without them.
    surely_failed: Weights,
}

impl Tally {
    /// A tally of no points.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a point at which g is `value`. NaN stands for an undefined point under
    /// [`OnError::Bound`](lsf_core::OnError::Bound).
    ///
    /// A safe point's `log_weight` is ignored.
    ///
    /// # Errors
    /// If the point is not safe and `log_weight` is NaN or plus infinity.
    pub fn add(&mut self, value: f64, log_weight: f64) -> Result<(), Error> {
        if is_failure(value) {
            if log_weight.is_nan() || log_weight == f64::INFINITY {
                let requirement = "finite: the proposal needs a positive density at its own draws";
                return Err(Error::setting("a log-weight", log_weight, requirement));
            }
            self.failed.add(log_weight);
            if !value.is_nan() {
                self.surely_failed.add(log_weight);
            }
        }
        self.count += 1;
        Ok(())
    }

    /// The number of points.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The number of points that failed or were undefined.
    pub fn failures(&self) -> u64 {
        self.failed.count
    }

    /// The estimate, with undefined points counted as failed. NaN before the first point.
    pub fn probability(&self) -> f64 {
        self.log_probability().exp()
    }

    /// The logarithm of the estimate, finite even where the estimate underflows.
    pub fn log_probability(&self) -> f64 {
        self.failed.log_mean(self.count)
    }

    /// The estimate with undefined points counted as safe, if there were any.
    pub fn probability_errors_safe(&self) -> Option<f64> {
        (self.surely_failed.count < self.failed.count)
            .then(|| self.surely_failed.log_mean(self.count).exp())
    }

    /// The standard error over the estimate. It takes two points and one failure.
    pub fn cov(&self) -> Option<f64> {
        self.failed.cov(self.count)
    }

    /// The standard error. It takes two points and one failure.
    pub fn std_error(&self) -> Option<f64> {
        self.cov().map(|cov| cov * self.probability())
    }

    /// The 95% interval, spanning both ways of counting undefined points.
    ///
    /// It is symmetric in ln p, because an estimate that is too low also has too low a standard
    /// error. Its width comes from Student's t at the effective sample size.
    pub fn interval(&self) -> Option<[f64; 2]> {
        let [low, high] = self.failed.interval(self.count)?;
        let [safe_low, safe_high] = self.surely_failed.interval(self.count).unwrap_or_default();
        Some([low.min(safe_low), high.max(safe_high)])
    }

    /// The number of equally weighted failures that would be as informative: (sum w)^2 / sum w^2.
    pub fn effective_sample_size(&self) -> f64 {
        self.failed.effective_size()
    }

    /// Writes both probabilities, the standard error and the interval to a result.
    pub fn fill(&self, estimate: &mut Estimate) {
        estimate.probability = self.probability();
        estimate.probability_errors_safe = self.probability_errors_safe();
        estimate.std_error = self.std_error();
        estimate.interval = self.interval();
    }
}

/// Welford's mean and sum of squared deviations, in units of the largest weight.
#[derive(Clone, Debug, PartialEq)]
struct Weights {
    count: u64,
    log_unit: f64,
    mean: f64,
    squares: f64,
}

impl Default for Weights {
    fn default() -> Self {
        Self {
            count: 0,
            log_unit: f64::MIN,
            mean: 0.0,
            squares: 0.0,
        }
    }
}

impl Weights {
    fn add(&mut self, log_weight: f64) {
        if log_weight > self.log_unit {
            let factor = (self.log_unit - log_weight).exp();
            self.mean *= factor;
            self.squares *= factor * factor;
            self.log_unit = log_weight;
        }
        let weight = (log_weight - self.log_unit).exp();
        let deviation = weight - self.mean;
        self.count += 1;
        self.mean += deviation / self.count as f64;
        self.squares += deviation * (weight - self.mean);
    }

    /// Here and below, `total` counts these weights and the zeros of the safe points.
    fn log_mean(&self, total: u64) -> f64 {
        self.log_unit + (self.mean * self.count as f64 / total as f64).ln()
    }

    fn cov(&self, total: u64) -> Option<f64> {
        (total > 1 && self.mean > 0.0).then(|| {
            let (failed, total) = (self.count as f64, total as f64);
            let squares = self.squares / self.mean.powi(2) + failed * (total - failed) / total;
            (squares * total / (total - 1.0)).sqrt() / failed
        })
    }

    fn effective_size(&self) -> f64 {
        if self.mean == 0.0 {
            return 0.0;
        }
        let failed = self.count as f64;
        failed * failed / (failed + self.squares / self.mean.powi(2))
    }

    fn interval(&self, total: u64) -> Option<[f64; 2]> {
        let reach = self.cov(total)? * xsf::stdtri(self.effective_size(), 0.975);
        Some([-reach, reach].map(|shift| (self.log_mean(total) + shift).exp()))
    }
}
