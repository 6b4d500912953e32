//! The distribution of a direction.

use std::f64::consts::TAU;

use lsf_core::vector::{dot, norm};
use lsf_core::{Stream, fill_standard_normal};
use rand::RngExt;
use rand_distr::Beta;

use crate::Error;
use crate::bessel::log_reduced_bessel_i;

/// Beyond this, rounding in the cosine spoils the fourth digit of the density.
const MAX_CONCENTRATION: f64 = 1e12;

/// The von Mises-Fisher density on the unit sphere of R^d, proportional to exp(kappa mu . w).
///
/// It is normalised with respect to surface area. For d = 1 the sphere is the two points -1 and 1.
#[derive(Clone, Debug, PartialEq)]
pub struct VonMisesFisher {
    direction: Vec<f64>,
    concentration: f64,
    /// The log-density at the mean direction.
    log_peak: f64,
}

impl VonMisesFisher {
    /// The density around `direction`, which is scaled to length 1. The concentration kappa is from
    /// 0, for uniform directions, to 1e12.
    ///
    /// # Errors
    /// If `direction` is zero or not finite, or the concentration is out of range.
    pub fn new(mut direction: Vec<f64>, concentration: f64) -> Result<Self, Error> {
        let length = norm(&direction);
        let (name, valid) = ("the direction's length", length > 0.0 && length.is_finite());
        Error::require(valid, name, length, "positive and finite")?;
        let valid = (0.0..=MAX_CONCENTRATION).contains(&concentration);
        Error::require(valid, "the concentration", concentration, "from 0 to 1e12")?;
        direction.iter_mut().for_each(|x| *x /= length);
        let half_dim = 0.5 * direction.len() as f64;
        Ok(Self {
            direction,
            concentration,
            log_peak: -half_dim * TAU.ln() - log_reduced_bessel_i(half_dim - 1.0, concentration),
        })
    }

    /// The density around `direction` under which mu . w has the mean `resultant_length`, below 1.
    pub(crate) fn fit(mut direction: Vec<f64>, resultant_length: f64) -> Result<Self, Error> {
        let dim = direction.len() as f64;
        if resultant_length < 1e-12 {
            direction.fill(1.0);
            return Self::new(direction, 0.0);
        }
        let concentration = if direction.len() == 1 {
            resultant_length.atanh()
        } else {
            xsf::iv_ratioinv(0.5 * dim, resultant_length)
        };
        Self::new(direction, concentration.clamp(0.0, MAX_CONCENTRATION))
    }

    /// Coordinates in a direction.
    pub fn dim(&self) -> usize {
        self.direction.len()
    }

    /// The mean direction mu, a unit vector.
    pub fn direction(&self) -> &[f64] {
        &self.direction
    }

    /// The concentration kappa.
    pub fn concentration(&self) -> f64 {
        self.concentration
    }

    /// The log-density at a unit vector.
    ///
    /// # Errors
    /// If `unit` has another dimension.
    pub fn log_density(&self, unit: &[f64]) -> Result<f64, Error> {
        self.check(unit)?;
        Ok(self.log_density_at_cosine(dot(&self.direction, unit)))
    }

    #[inline]
    pub(crate) fn log_density_at_cosine(&self, cosine: f64) -> f64 {
        self.log_peak + self.concentration * (cosine - 1.0)
    }

    /// Overwrites `unit` with one draw.
    ///
    /// # Errors
    /// If `unit` has another dimension.
    pub fn sample(&self, rng: &mut Stream, unit: &mut [f64]) -> Result<(), Error> {
        self.check(unit)?;
        self.sample_at_radius(rng, 1.0, unit);
        Ok(())
    }

    fn check(&self, unit: &[f64]) -> Result<(), Error> {
        let name = "the number of coordinates";
        Error::require(unit.len() == self.dim(), name, unit.len(), self.dim())
    }

    pub(crate) fn sample_at_radius(&self, rng: &mut Stream, radius: f64, point: &mut [f64]) {
        if let [only] = point {
            let forward = rng.random::<f64>() * (1.0 + (-2.0 * self.concentration).exp()) < 1.0;
            *only = self.direction[0] * if forward { radius } else { -radius };
            return;
        }
        let versine = self.sample_versine(rng);
        let (along, across) = loop {
            fill_standard_normal(rng, point);
            let (along, square) = (dot(point, &self.direction), dot(point, point));
            // A draw nearly parallel to mu would lose digits. Rejecting it keeps the symmetry.
            if square - along * along > 1e-4 * square {
                break (along, (square - along * along).sqrt());
            }
        };
        let scale = radius * (versine * (2.0 - versine)).max(0.0).sqrt() / across;
        let shift = radius * (1.0 - versine) - scale * along;
        for (x, mu) in point.iter_mut().zip(&self.direction) {
            *x = scale * *x + shift * mu;
        }
    }

    /// Draws 1 - mu . w by Wood's rejection method, written so that no digits cancel at large kappa.
    fn sample_versine(&self, rng: &mut Stream) -> f64 {
        let (kappa, tangents) = (self.concentration, (self.dim() - 1) as f64);
        let beta = Beta::new(0.5 * tangents, 0.5 * tangents).expect("d is at least 2");
        let b = tangents / (2.0 * kappa + tangents.hypot(2.0 * kappa));
        let centre = 2.0 * b / (1.0 + b);
        loop {
            let z: f64 = rng.sample(beta);
            let versine = 2.0 * b * z / (1.0 - z + b * z);
            let ratio = (centre + versine - centre * versine) / (centre * (2.0 - centre));
            if kappa * (centre - versine) + tangents * ratio.ln() >= rng.random::<f64>().ln() {
                return versine;
            }
        }
    }
}
