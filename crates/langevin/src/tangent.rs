//! A Metropolis-Hastings move that follows the gradient of a constraint.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Stream, normal};
use rand::RngExt;

use crate::crank_nicolson::blend;
use crate::{CrankNicolson, Error};

/// A plane further from the origin than this bounds no mass that a float can hold.
const FURTHEST_PLANE: f64 = 37.0;

/// A point of the set {c < 0}, with the half-space that the tangent plane of c predicts for the set.
///
/// A move draws afresh from the normal tail along the plane's normal, and takes a
/// [`CrankNicolson`] step across it. The Metropolis-Hastings test makes N(0, I) restricted to the
/// set its stationary law, however wrong the gradient is. For a linear c every candidate is
/// accepted, and at a step of 1 the candidates are independent.
///
/// ```
/// use langevin::Tangent;
/// use langevin::lsf_core::stream;
///
/// let (c, gradient) = (|x: &[f64]| 5.0 - x[0], [-1.0, 0.0]);
/// let (mut rng, x, mut y) = (stream(1, 0), [5.5, 0.0], [0.0; 2]);
/// let here = Tangent::new(&x, c(&x), &gradient)?;
/// here.propose(1.0, &mut rng, &mut y)?;
/// let there = Tangent::new(&y, c(&y), &gradient)?;
/// assert!(c(&y) < 0.0 && here.accepts(&there, 1.0, &mut rng)?);
/// # Ok::<(), langevin::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tangent<'a> {
    point: &'a [f64],
    /// The inward unit normal and the plane's distance along it, unless c has no usable slope.
    plane: Option<(Vec<f64>, f64)>,
}

impl<'a> Tangent<'a> {
    /// From the value and the gradient of c. Where they give no plane, moves are plain steps.
    ///
    /// # Errors
    /// If the lengths differ.
    pub fn new(point: &'a [f64], value: f64, gradient: &[f64]) -> Result<Self, Error> {
        Error::check_shape("the length of a gradient", point.len(), gradient.len())?;
        let slope = norm(gradient);
        let inward: Vec<f64> = gradient.iter().map(|x| -x / slope).collect();
        let height = dot(&inward, point) + value / slope;
        let usable = slope.is_finite() && height.is_finite() && height < FURTHEST_PLANE;
        Ok(Self {
            point,
            plane: usable.then_some((inward, height)),
        })
    }

    /// Writes a candidate to `to`.
    ///
    /// # Errors
    /// If the step is not positive, or the lengths differ.
    pub fn propose(&self, step: f64, rng: &mut Stream, to: &mut [f64]) -> Result<(), Error> {
        CrankNicolson::isotropic().propose(step, self.point, rng, to)?;
        if let Some((inward, height)) = &self.plane {
            let uniform: f64 = rng.sample(rand::distr::Open01);
            let along = -normal::quantile_from_log(normal::log_cdf(-height) + uniform.ln());
            add_scaled(to, along - dot(to, inward), inward);
        }
        Ok(())
    }

    /// Whether to move to a `candidate` that was proposed with this `step` and lies in the set.
    ///
    /// # Errors
    /// If the step is not positive, or the lengths differ.
    pub fn accepts(
        &self,
        candidate: &Tangent<'_>,
        step: f64,
        rng: &mut Stream,
    ) -> Result<bool, Error> {
        Error::check_positive("the step", step)?;
        let (here, there) = (self.point, candidate.point);
        Error::check_shape("the length of the candidate", here.len(), there.len())?;
        let log_odds = candidate.log_ratio(here, step) - self.log_ratio(there, step);
        Ok(rng.random::<f64>().ln() < log_odds)
    }

    /// ln of the density of proposing `to`, over the standard normal density, less d ln s.
    fn log_ratio(&self, to: &[f64], step: f64) -> f64 {
        let (fresh, kept) = blend(step);
        let term = |x: f64, y: f64| 0.5 * (y * y - ((y - kept * x) / fresh).powi(2));
        let plain: f64 = (self.point.iter().zip(to)).map(|(&x, &y)| term(x, y)).sum();
        let Some((inward, height)) = &self.plane else {
            return plain;
        };
        let along = dot(to, inward);
        if along < *height {
            return f64::NEG_INFINITY;
        }
        plain - term(dot(self.point, inward), along) + fresh.ln() - normal::log_cdf(-height)
    }
}
