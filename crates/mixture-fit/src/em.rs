//! Expectation-maximisation for one number of components.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Stream};

use crate::vmfn::Polar;
use crate::vmfnm::pick;
use crate::{Error, Nakagami, Vmfn, Vmfnm, VonMisesFisher};

const MAX_ITERATIONS: usize = 100;
/// A gain in log-likelihood, for each parameter of a component, that the data cannot tell from none.
const NEGLIGIBLE_GAIN: f64 = 0.02;
/// Points and components with a smaller part of the weight are left out.
const NEGLIGIBLE_WEIGHT: f64 = 1e-10;

/// Points that have a direction, with weights that sum to 1.
pub(crate) struct Data<'a> {
    dim: usize,
    points: Vec<Polar<'a>>,
    weights: Vec<f64>,
    /// Kish's effective sample size.
    pub(crate) size: f64,
}

impl<'a> Data<'a> {
    pub(crate) fn new(batch: Batch<'a>, log_weights: &[f64]) -> Result<Self, Error> {
        let (name, count) = ("the number of weights", log_weights.len());
        Error::require(count == batch.len(), name, count, batch.len())?;
        let mut kept = Vec::with_capacity(count);
        for (index, (point, &log_weight)) in batch.iter().zip(log_weights).enumerate() {
            if log_weight == f64::NEG_INFINITY {
                continue;
            }
            let square = dot(point, point);
            if !(square.is_finite() && log_weight.is_finite()) {
                return Err(Error::NotFinite { index });
            }
            if square > 1e-280 {
                kept.push((Polar::new(point), log_weight));
            }
        }
        let largest = kept.iter().map(|(_, log)| *log).reduce(f64::max);
        let largest = largest.ok_or(Error::NoPoints)?;
        let (points, mut weights): (Vec<_>, Vec<_>) = (kept.into_iter())
            .map(|(point, log_weight)| (point, (log_weight - largest).exp()))
            .filter(|(_, weight)| *weight > NEGLIGIBLE_WEIGHT)
            .unzip();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Ok(Self {
            dim: batch.dim(),
            size: dot(&weights, &weights).recip(),
            points,
            weights,
        })
    }

    fn iter(&self) -> impl Iterator<Item = (Polar<'a>, f64)> {
        (self.points.iter().copied()).zip(self.weights.iter().copied())
    }

    /// Splits the points by direction around at most `count` of them, chosen as in k-means++.
    fn partition(&self, count: usize, rng: &mut Stream) -> Vec<Sums> {
        let mut nearest = vec![(0, f64::INFINITY); self.points.len()];
        let mut odds = self.weights.clone();
        for group in 0..count {
            let centre = self.points[pick(&odds, rng)];
            for (((at, weight), nearest), odds) in self.iter().zip(&mut nearest).zip(&mut odds) {
                let distance = 1.0 - dot(at.point, centre.point) / (at.radius * centre.radius);
                if distance < nearest.1 {
                    *nearest = (group, if distance < 1e-12 { 0.0 } else { distance });
                    *odds = weight * nearest.1;
                }
            }
            if odds.iter().all(|odds| *odds == 0.0) {
                break;
            }
        }
        let mut sums = vec![Sums::new(self.dim); count];
        for ((at, weight), (group, _)) in self.iter().zip(nearest) {
            sums[group].add(at, weight);
        }
        sums
    }

    /// The E step: each component's sums, and the log-likelihood of the effective sample.
    fn expect(&self, mixture: &Vmfnm) -> (Vec<Sums>, f64) {
        let mut sums = vec![Sums::new(self.dim); mixture.components().len()];
        let mut shares = vec![0.0; sums.len()];
        let mut mean_log_density = 0.0;
        for (at, weight) in self.iter() {
            mean_log_density += weight * mixture.responsibilities(at, &mut shares);
            for (sums, share) in sums.iter_mut().zip(&shares) {
                if *share > NEGLIGIBLE_WEIGHT {
                    sums.add(at, weight * share);
                }
            }
        }
        (sums, self.size * mean_log_density)
    }
}

/// The sufficient statistics of one component.
#[derive(Clone)]
struct Sums {
    weight: f64,
    squared_weight: f64,
    direction: Vec<f64>,
    squared_radius: f64,
    log_radius: f64,
}

impl Sums {
    fn new(dim: usize) -> Self {
        Self {
            weight: 0.0,
            squared_weight: 0.0,
            direction: vec![0.0; dim],
            squared_radius: 0.0,
            log_radius: 0.0,
        }
    }

    #[inline]
    fn add(&mut self, at: Polar<'_>, weight: f64) {
        self.weight += weight;
        self.squared_weight += weight * weight;
        add_scaled(&mut self.direction, weight / at.radius, at.point);
        self.squared_radius += weight * at.radius * at.radius;
        self.log_radius += weight * at.log_radius;
    }
}

/// EM with checked settings.
pub(crate) struct Em {
    pub(crate) max_resultant_length: f64,
    pub(crate) max_shape: f64,
    pub(crate) shrinkage: bool,
}

impl Em {
    /// A mixture of at most `count` components from a random start, and its log-likelihood.
    pub(crate) fn run(
        &self,
        data: &Data<'_>,
        count: usize,
        rng: &mut Stream,
    ) -> Result<(Vmfnm, f64), Error> {
        let mut mixture = self.maximise(data.partition(count, rng), false)?;
        let (mut sums, mut likelihood) = data.expect(&mixture);
        for _ in 0..if count == 1 { 0 } else { MAX_ITERATIONS } {
            let before = likelihood;
            mixture = self.maximise(sums, false)?;
            (sums, likelihood) = data.expect(&mixture);
            if likelihood - before < NEGLIGIBLE_GAIN * (data.dim + 3) as f64 {
                break;
            }
        }
        // Shrinking earlier would flatten the components before they have found their points.
        if self.shrinkage {
            mixture = self.maximise(sums, true)?;
            likelihood = data.expect(&mixture).1;
        }
        Ok((mixture, likelihood))
    }

    /// The M step.
    fn maximise(&self, mut sums: Vec<Sums>, shrink: bool) -> Result<Vmfnm, Error> {
        sums.retain(|sums| sums.weight > NEGLIGIBLE_WEIGHT);
        sums.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let parts = (sums.into_iter()).map(|sums| Ok((sums.weight, self.component(sums, shrink)?)));
        Vmfnm::new(parts.collect::<Result<Vec<_>, Error>>()?)
    }

    fn component(&self, sums: Sums, shrink: bool) -> Result<Vmfn, Error> {
        let mut length = norm(&sums.direction) / sums.weight;
        if shrink && length > 0.0 {
            // Each point's product with itself adds `own` to the squared length.
            let own = sums.squared_weight / sums.weight.powi(2);
            let unbiased_square = (length * length - own) / (1.0 - own).max(1e-3);
            length = (unbiased_square / length).clamp(0.0, length);
        }
        let (square, log) = (sums.squared_radius, sums.log_radius);
        Ok(Vmfn::new(
            VonMisesFisher::fit(sums.direction, length.min(self.max_resultant_length))?,
            Nakagami::fit(square / sums.weight, log / sums.weight, self.max_shape)?,
        ))
    }
}
