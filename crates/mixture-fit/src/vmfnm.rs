//! Mixtures of vMFN densities.

use lsf_core::vector::add_scaled;
use lsf_core::{Batch, Mode, Points, Proposal, Sample, Stream};
use rand::RngExt;

use crate::vmfn::Polar;
use crate::{Error, Vmfn};

/// A von Mises-Fisher-Nakagami mixture on R^d. [`VmfnmFit`](crate::VmfnmFit) fits one to points.
#[derive(Clone, Debug, PartialEq)]
pub struct Vmfnm {
    components: Vec<Vmfn>,
    weights: Vec<f64>,
    log_weights: Vec<f64>,
}

impl Vmfnm {
    /// The mixture of these weights and components. The weights are scaled to sum to 1.
    ///
    /// # Errors
    /// If a weight is negative, their sum is not positive and finite, or the components differ in
    /// dimension.
    pub fn new(parts: impl IntoIterator<Item = (f64, Vmfn)>) -> Result<Self, Error> {
        let (mut weights, components): (Vec<f64>, Vec<Vmfn>) = parts.into_iter().unzip();
        for (weight, component) in weights.iter().zip(&components) {
            Error::require(*weight >= 0.0, "a weight", weight, "zero or more")?;
            let (dim, first) = (component.dim(), components[0].dim());
            Error::require(dim == first, "a component's dimension", dim, first)?;
        }
        let total: f64 = weights.iter().sum();
        let (name, valid) = ("the sum of the weights", total > 0.0 && total.is_finite());
        Error::require(valid, name, total, "positive and finite")?;
        weights.iter_mut().for_each(|weight| *weight /= total);
        Ok(Self {
            components,
            log_weights: weights.iter().map(|weight| weight.ln()).collect(),
            weights,
        })
    }

    /// The components; there is at least one.
    pub fn components(&self) -> &[Vmfn] {
        &self.components
    }

    /// The weight of each component.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Shares out weighted failure samples among the components. Each component that gets any
    /// becomes a mode, whose point is the mean of its part.
    ///
    /// # Errors
    /// If a sample with weight has another dimension than the mixture.
    pub fn modes(&self, samples: &[Sample]) -> Result<Vec<Mode>, Error> {
        let mut parts = vec![(0.0, vec![0.0; self.dim()]); self.components.len()];
        let mut shares = vec![0.0; parts.len()];
        for sample in samples.iter().filter(|sample| sample.weight > 0.0) {
            let dim = sample.point.len();
            Error::require(dim == self.dim(), "a sample's dimension", dim, self.dim())?;
            self.responsibilities(Polar::new(&sample.point), &mut shares);
            for ((mass, sum), share) in parts.iter_mut().zip(&shares) {
                *mass += share * sample.weight;
                add_scaled(sum, share * sample.weight, &sample.point);
            }
        }
        let total: f64 = parts.iter().map(|(mass, _)| mass).sum();
        parts.retain(|(mass, _)| *mass > 1e-9 * total);
        let modes = parts.into_iter().map(|(mass, mut mean)| {
            mean.iter_mut().for_each(|x| *x /= mass);
            Mode::new(mass / total, mean.clone(), mean)
        });
        Ok(modes.collect())
    }

    /// Writes each component's part of the density at a point, and returns the log-density.
    #[inline]
    pub(crate) fn responsibilities(&self, at: Polar<'_>, shares: &mut [f64]) -> f64 {
        if let [only] = &self.components[..] {
            shares[0] = 1.0;
            return only.log_density_at(at);
        }
        let terms = self.components.iter().zip(&self.log_weights);
        for (share, (component, log_weight)) in shares.iter_mut().zip(terms) {
            *share = log_weight + component.log_density_at(at);
        }
        let largest = shares.iter().copied().fold(f64::MIN, f64::max);
        shares.iter_mut().for_each(|x| *x = (*x - largest).exp());
        let total: f64 = shares.iter().sum();
        if total > 0.0 {
            shares.iter_mut().for_each(|share| *share /= total);
        }
        largest + total.ln()
    }
}

impl Proposal for Vmfnm {
    fn dim(&self) -> usize {
        self.components[0].dim()
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), lsf_core::Error> {
        lsf_core::Error::check_length("a point", self.dim(), points.dim())?;
        for point in points.iter_mut() {
            self.components[pick(&self.weights, rng)].sample_point(rng, point);
        }
        Ok(())
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), lsf_core::Error> {
        points.check(self.dim(), out, None)?;
        let mut shares = vec![0.0; self.components.len()];
        for (point, log_density) in points.iter().zip(out) {
            *log_density = self.responsibilities(Polar::new(point), &mut shares);
        }
        Ok(())
    }
}

/// An index, with probability in proportion to its weight.
pub(crate) fn pick(weights: &[f64], rng: &mut Stream) -> usize {
    let mut left = rng.random::<f64>() * weights.iter().sum::<f64>();
    let reached = |weight: &f64| {
        left -= weight;
        left < 0.0
    };
    weights.iter().position(reached).unwrap_or(0)
}
