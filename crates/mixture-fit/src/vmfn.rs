//! A direction and a radius together.

use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Points, Proposal, Stream};

use crate::{Nakagami, VonMisesFisher};

/// A point with its length, which all components of a mixture share.
#[derive(Clone, Copy)]
pub(crate) struct Polar<'a> {
    pub(crate) point: &'a [f64],
    pub(crate) radius: f64,
    pub(crate) log_radius: f64,
}

impl<'a> Polar<'a> {
    /// The origin counts as the smallest positive radius, so that no density is NaN there.
    pub(crate) fn new(point: &'a [f64]) -> Self {
        let radius = norm(point).clamp(f64::MIN_POSITIVE, f64::MAX);
        Self {
            point,
            radius,
            log_radius: radius.ln(),
        }
    }
}

/// The density on R^d of r w, for a von Mises-Fisher direction w and an independent Nakagami radius r.
///
/// It is the product of their densities and the Jacobian r^-(d - 1).
#[derive(Clone, Debug, PartialEq)]
pub struct Vmfn {
    angular: VonMisesFisher,
    radial: Nakagami,
}

impl Vmfn {
    /// The product of the two.
    pub fn new(angular: VonMisesFisher, radial: Nakagami) -> Self {
        Self { angular, radial }
    }

    /// The distribution of the direction.
    pub fn angular(&self) -> &VonMisesFisher {
        &self.angular
    }

    /// The distribution of the radius.
    pub fn radial(&self) -> &Nakagami {
        &self.radial
    }

    #[inline]
    pub(crate) fn log_density_at(&self, at: Polar<'_>) -> f64 {
        let cosine = dot(self.angular.direction(), at.point) / at.radius;
        self.angular.log_density_at_cosine(cosine)
            + self.radial.log_density_given_log(at.radius, at.log_radius)
            - (at.point.len() - 1) as f64 * at.log_radius
    }

    pub(crate) fn sample_point(&self, rng: &mut Stream, point: &mut [f64]) {
        let radius = self.radial.sample(rng);
        self.angular.sample_at_radius(rng, radius, point);
    }
}

impl Proposal for Vmfn {
    fn dim(&self) -> usize {
        self.angular.dim()
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), lsf_core::Error> {
        lsf_core::Error::check_length("a point", self.dim(), points.dim())?;
        (points.iter_mut()).for_each(|point| self.sample_point(rng, point));
        Ok(())
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), lsf_core::Error> {
        points.check(self.dim(), out, None)?;
        for (point, log_density) in points.iter().zip(out) {
            *log_density = self.log_density_at(Polar::new(point));
        }
        Ok(())
    }
}
