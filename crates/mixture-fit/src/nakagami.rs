//! The distribution of a radius.

use std::f64::consts::LN_2;

use lsf_core::Stream;
use rand::RngExt;
use rand_distr::Gamma;

use crate::Error;

pub(crate) const MIN_SHAPE: f64 = 0.5;
/// Beyond this, rounding spoils the sixth digit of the density.
pub(crate) const MAX_SHAPE: f64 = 1e8;

/// The Nakagami density 2 m^m / (Gamma(m) S^m) r^(2m - 1) exp(-m r^2 / S) on r > 0.
///
/// The length of a standard normal vector in d dimensions has shape m = d / 2 and spread S = d.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nakagami {
    shape: f64,
    spread: f64,
    log_normaliser: f64,
    /// The distribution of r^2 / S.
    square: Gamma<f64>,
}

impl Nakagami {
    /// The density with shape m, from 0.5 to 1e8, and spread S, the mean of r^2.
    ///
    /// # Errors
    /// If the shape is out of range, or the spread is not positive and finite.
    pub fn new(shape: f64, spread: f64) -> Result<Self, Error> {
        let valid = (MIN_SHAPE..=MAX_SHAPE).contains(&shape);
        Error::require(valid, "the Nakagami shape", shape, "from 0.5 to 1e8")?;
        let valid = spread > 0.0 && spread.is_finite();
        Error::require(valid, "the Nakagami spread", spread, "positive and finite")?;
        Ok(Self {
            shape,
            spread,
            log_normaliser: LN_2 + shape * (shape.ln() - spread.ln())
                - special::Gamma::ln_gamma(shape).0,
            square: Gamma::new(shape, shape.recip()).expect("the shape is positive"),
        })
    }

    /// The maximum-likelihood fit with a shape of at most `max_shape`, from the means of r^2 and ln r.
    pub(crate) fn fit(mean_square: f64, mean_log: f64, max_shape: f64) -> Result<Self, Error> {
        // The shape solves ln m - digamma(m) = gap, whose left side is a little over 1 / 2m.
        let gap = (mean_square.ln() - 2.0 * mean_log).max(0.25 / max_shape);
        let mut shape = (3.0 - gap + ((gap - 3.0).powi(2) + 24.0 * gap).sqrt()) / (12.0 * gap);
        if shape < 100.0 {
            for _ in 0..2 {
                let excess = shape.ln() - special::Gamma::digamma(shape) - gap;
                shape -= excess / (shape.recip() - special::Gamma::trigamma(&shape));
            }
        }
        Self::new(shape.clamp(MIN_SHAPE, max_shape), mean_square)
    }

    /// The shape m.
    pub fn shape(&self) -> f64 {
        self.shape
    }

    /// The spread S: the mean of r^2.
    pub fn spread(&self) -> f64 {
        self.spread
    }

    /// The log-density at `radius`.
    pub fn log_density(&self, radius: f64) -> f64 {
        if radius < 0.0 || radius == f64::INFINITY {
            return f64::NEG_INFINITY;
        }
        // At shape 0.5 the density is positive at zero, and 0 * ln 0 must be 0.
        let at_positive_origin = radius == 0.0 && self.shape == MIN_SHAPE;
        self.log_density_given_log(radius, if at_positive_origin { 0.0 } else { radius.ln() })
    }

    #[inline]
    pub(crate) fn log_density_given_log(&self, radius: f64, log_radius: f64) -> f64 {
        self.log_normaliser + (2.0 * self.shape - 1.0) * log_radius
            - self.shape * (radius * radius / self.spread)
    }

    /// One draw.
    pub fn sample(&self, rng: &mut Stream) -> f64 {
        self.spread.sqrt() * rng.sample(self.square).sqrt()
    }
}
