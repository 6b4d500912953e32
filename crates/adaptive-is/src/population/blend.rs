//! The proposal of a round: whatever families have been built, mixed by how well each has predicted.

use std::sync::Arc;

use lsf_core::{Batch, Error, Points, Proposal, Stream, normal};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::lab::gather;

/// No family gets less than this part of the largest share, so that each can show what it is worth.
const LEAST_SHARE: f64 = 0.1;
/// A family with this share of the draws is worth more calls.
const USEFUL_SHARE: f64 = 0.3;
const EM_STEPS: usize = 4;
/// Weights are kept within exp(-this) and exp(this), so that their squares stay finite.
const LOG_RANGE: f64 = 300.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    Inherited,
    Planes,
    Gaussians,
    /// A fit with few parameters, and so with little noise: in the gradients' few directions, or of one Gaussian.
    Lean,
    /// Gaussians for the sunken scouts that the other families do not reach.
    Strays,
}

const FAMILIES: usize = 5;

#[derive(Clone)]
pub(super) struct Blend {
    parts: [Option<Arc<dyn Proposal>>; FAMILIES],
    shares: [f64; FAMILIES],
}

impl Blend {
    pub(super) fn new(inherited: Option<Arc<dyn Proposal>>) -> Self {
        Self {
            parts: [inherited, None, None, None, None],
            shares: [1.0; FAMILIES],
        }
    }

    pub(super) fn set(&mut self, family: Family, part: Option<impl Proposal + 'static>) {
        self.parts[family as usize] = part.map(|part| Arc::new(part) as _);
    }

    /// The same, with as large a share as any, whatever the family's earlier fits were worth.
    pub(super) fn set_afresh(&mut self, family: Family, part: impl Proposal + 'static) {
        self.set(family, Some(part));
        self.shares[family as usize] = 1.0;
    }

    pub(super) fn is_empty(&self) -> bool {
        self.parts.iter().all(Option::is_none)
    }

    pub(super) fn remove(&mut self, family: Family) {
        self.parts[family as usize] = None;
    }

    pub(super) fn is_useful(&self, family: Family) -> bool {
        self.normalised()[family as usize] >= USEFUL_SHARE
    }

    /// Whether the families that are fitted to failures are useful together.
    pub(super) fn fits_are_useful(&self) -> bool {
        let shares = self.normalised();
        let fits = [Family::Gaussians, Family::Lean, Family::Strays];
        fits.map(|fit| shares[fit as usize]).iter().sum::<f64>() >= USEFUL_SHARE
    }

    fn normalised(&self) -> [f64; FAMILIES] {
        let present = std::array::from_fn::<_, FAMILIES, _>(|k| {
            if self.parts[k].is_some() {
                self.shares[k]
            } else {
                0.0
            }
        });
        present.map(|share| share / present.iter().sum::<f64>().max(f64::MIN_POSITIVE))
    }

    /// Each family gets its due number of the draws, to within one. They are shuffled, so that the
    /// first ones stand for all.
    pub(super) fn sample(
        &self,
        dim: usize,
        count: usize,
        rng: &mut Stream,
    ) -> Result<Points, Error> {
        let (mut points, mut due) = (Points::zeros(dim, 0), rng.random::<f64>());
        for (part, share) in self.parts.iter().zip(self.normalised()) {
            due += share * count as f64;
            if let Some(part) = part {
                let mut own = Points::zeros(dim, (due as usize).min(count) - points.len());
                part.sample(rng, &mut own)?;
                own.iter().for_each(|point| points.push(point));
            }
        }
        let mut shuffled = Vec::from_iter(points.iter());
        shuffled.shuffle(rng);
        Ok(gather(dim, shuffled))
    }

    /// Each family's density over the standard normal one.
    pub(super) fn ratios(&self, points: Batch<'_>) -> Result<Vec<[f64; FAMILIES]>, Error> {
        let mut ratios = vec![[0.0; FAMILIES]; points.len()];
        let mut densities = vec![0.0; points.len()];
        for (k, part) in self.parts.iter().enumerate() {
            let Some(part) = part else { continue };
            part.log_density(points, &mut densities)?;
            for ((ratio, density), point) in ratios.iter_mut().zip(&densities).zip(points.iter()) {
                ratio[k] = (density - normal::log_density(point)).min(LOG_RANGE).exp();
            }
        }
        Ok(ratios)
    }

    /// The importance weights phi / q at points with these `ratios`.
    pub(super) fn weights_from(&self, ratios: &[[f64; FAMILIES]]) -> Vec<f64> {
        let shares = self.normalised();
        let weight = |ratio: &[f64; FAMILIES]| {
            lsf_core::vector::dot(ratio, &shares)
                .max((-LOG_RANGE).exp())
                .recip()
        };
        ratios.iter().map(weight).collect()
    }

    pub(super) fn weights(&self, points: Batch<'_>) -> Result<Vec<f64>, Error> {
        Ok(self.weights_from(&self.ratios(points)?))
    }

    /// Fits the shares to weighted failures that no family was fitted to.
    pub(super) fn reshare(&mut self, ratios: &[[f64; FAMILIES]], weights: &[f64]) {
        for _ in 0..EM_STEPS {
            let (shares, mut claims) = (self.normalised(), [0.0; FAMILIES]);
            for ((ratio, weight), inverse) in
                ratios.iter().zip(weights).zip(self.weights_from(ratios))
            {
                (0..FAMILIES).for_each(|k| claims[k] += weight * shares[k] * ratio[k] * inverse);
            }
            let largest = claims.into_iter().fold(0.0, f64::max);
            for k in (0..FAMILIES).filter(|&k| self.parts[k].is_some() && largest > 0.0) {
                self.shares[k] = (claims[k] / largest).max(LEAST_SHARE);
            }
        }
    }
}
