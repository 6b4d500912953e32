//! The smoothed indicator of the failure set, and the potential that it defines.

use std::f64::consts::PI;

use lsf_core::Error;
use lsf_core::vector::dot;

/// F(g) = 1 / (1 + exp((g - mu) / sigma)), which tends to the indicator of g <= 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SmoothedIndicator {
    sigma: f64,
    mu: f64,
}

impl SmoothedIndicator {
    /// The indicator for the reduced smoothing parameter s: sigma = sqrt(3) s / pi and
    /// mu = ln(9) sqrt(3 s / pi).
    ///
    /// # Errors
    /// If `smoothing` is not from 1e-100 to 1e100.
    pub fn new(smoothing: f64) -> Result<Self, Error> {
        if !(1e-100..=1e100).contains(&smoothing) {
            let requirement = "from 1e-100 to 1e100, such as 1e-6";
            return Err(Error::setting("smoothing", smoothing, requirement));
        }
        Ok(Self {
            sigma: 3_f64.sqrt() * smoothing / PI,
            mu: 9_f64.ln() * (3.0 * smoothing / PI).sqrt(),
        })
    }

    /// The width of the transition.
    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// The g at which F is one half.
    pub fn mu(&self) -> f64 {
        self.mu
    }

    /// ln F(g), finite long after F underflows.
    pub fn log_value(&self, g: f64) -> f64 {
        let z = (g - self.mu) / self.sigma;
        -(z.max(0.0) + (-z.abs()).exp().ln_1p())
    }

    /// The derivative of -ln F with respect to g.
    fn pull(&self, g: f64) -> f64 {
        (self.sigma * (1.0 + ((self.mu - g) / self.sigma).exp())).recip()
    }
}

/// V(x) = -ln F(g(x) - threshold) + |x|^2 / 2. As the smoothing vanishes, exp(-V) tends to the
/// standard normal density restricted to g <= threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RareEventPotential {
    indicator: SmoothedIndicator,
    threshold: f64,
}

impl RareEventPotential {
    /// The potential of the set g <= `threshold`.
    pub fn new(indicator: SmoothedIndicator, threshold: f64) -> Self {
        Self {
            indicator,
            threshold,
        }
    }

    /// V at a point where the limit state is `g`.
    pub fn value(&self, point: &[f64], g: f64) -> f64 {
        0.5 * dot(point, point) - self.indicator.log_value(g - self.threshold)
    }

    /// Turns `gradient` from that of the limit state at `point` into that of V.
    ///
    /// # Errors
    /// If `gradient` and `point` differ in length.
    pub fn chain_gradient(&self, point: &[f64], g: f64, gradient: &mut [f64]) -> Result<(), Error> {
        Error::check_length("the gradient", point.len(), gradient.len())?;
        let pull = self.indicator.pull(g - self.threshold);
        for (slope, x) in gradient.iter_mut().zip(point) {
            *slope = pull * *slope + x;
        }
        Ok(())
    }

    /// Whether F is at least one half.
    pub(super) fn contains(&self, g: f64) -> bool {
        g - self.threshold <= self.indicator.mu
    }
}
