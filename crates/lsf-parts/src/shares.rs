//! What each part adds to the probability, by the models.

use lsf_core::vector::{dot, norm};
use lsf_core::{Mode, Part, Stream, System};

use crate::Regions;
use crate::region::{Region, Shape};

/// Samples that measure how much the parts overlap, unless they would take more products than
/// `MAX_PRODUCTS`, or hold more coordinates than `MAX_COORDINATES`.
const MOST_DRAWS: usize = 8000;
const LEAST_DRAWS: usize = 500;
const MAX_PRODUCTS: usize = 300_000_000;
const MAX_COORDINATES: usize = 2_000_000;
/// Below this share, no sample has tested an inexact model.
const LEAST_MEASURED_SHARE: f64 = 1e-3;
/// Parts whose directions differ by less than 37 degrees are one mode.
const SAME_MODE: f64 = 0.8;
const LEAST_MODE_SHARE: f64 = 0.002;
/// A corner's mass is taken from the samples once it has this many, in effect.
const ENOUGH_FOR_MASS: f64 = 200.0;

/// The probability of the union of [`Regions`], and how it divides among the parts.
#[derive(Clone, Debug)]
pub struct Shares<'a> {
    /// Each region with its own probability, and with that less its overlaps.
    regions: Vec<(&'a Region, f64, f64)>,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    weights: f64,
    squares: f64,
    /// Each weight over the number of regions that hold its point.
    split: f64,
}

impl Regions {
    /// Measures the overlaps of the regions, at no model call.
    pub fn shares(&self, rng: &mut Stream) -> Shares<'_> {
        let dim = self.regions[0].faces[0].anchor.len();
        let faces: usize = self.regions.iter().map(|region| region.faces.len()).sum();
        let count = (MAX_PRODUCTS / (faces * dim))
            .min(MAX_COORDINATES / dim)
            .clamp(LEAST_DRAWS, MOST_DRAWS);
        let points = self.sample_evenly(count, rng);
        let mut sums = vec![Sums::default(); self.regions.len()];
        self.predict(points.batch(), |place, predicted| {
            let inside = self
                .split(predicted)
                .map(|(region, own)| region.depth(own) >= 0.0);
            let holders: Vec<usize> = (0..)
                .zip(inside)
                .filter_map(|(k, inside)| inside.then_some(k))
                .collect();
            if holders.is_empty() {
                return;
            }
            let weight = self.log_weight(points.point(place), predicted).exp() / count as f64;
            for &k in &holders {
                sums[k].weights += weight;
                sums[k].squares += weight * weight;
                sums[k].split += weight / holders.len() as f64;
            }
        });
        let total = |of: fn(&Sums) -> f64| sums.iter().map(of).sum::<f64>();
        let usually_alone = (total(|sums| sums.split) / total(|sums| sums.weights)).min(1.0);
        let regions = self.regions.iter().zip(&sums).map(|(region, sums)| {
            let is_sampled = sums.weights * sums.weights / sums.squares >= ENOUGH_FOR_MASS;
            let mass = match region.shape {
                Shape::Corner(_) if is_sampled => sums.weights,
                _ => region.log_mass.exp(),
            };
            let alone = if sums.weights > 0.0 {
                sums.split / sums.weights
            } else {
                usually_alone
            };
            (region, mass, mass * alone)
        });
        Shares {
            regions: regions.collect(),
        }
    }
}

impl Shares<'_> {
    /// The probability that any region holds a point.
    pub fn probability(&self) -> f64 {
        self.regions.iter().map(|(_, _, own)| own).sum()
    }

    /// Every part of the system that was searched, scaled to the system's `probability`; none if
    /// there is only one.
    pub fn parts(&self, system: &System, probability: f64) -> Vec<Part> {
        let (count, total) = (system.parts().len(), self.probability());
        if count < 2 || !(total > 0.0 && probability > 0.0) {
            return Vec::new();
        }
        let mut parts: Vec<Part> = (0..count)
            .map(|part| Part::new(system.part_name(part), None, 0.0))
            .collect();
        for (region, mass, own) in &self.regions {
            if let Some(part) = parts.get_mut(region.part) {
                let is_measured = region.is_exact() || mass / total >= LEAST_MEASURED_SHARE;
                part.probability = is_measured.then(|| probability * (mass / total).min(1.0));
                part.share = own / total;
            }
        }
        parts
    }

    /// The regions' centres, largest share first. Those in nearly one direction count as one.
    pub fn modes(&self) -> Vec<Mode> {
        let (total, mut regions) = (self.probability(), self.regions.clone());
        regions.sort_by(|a, b| b.2.total_cmp(&a.2));
        let mut modes: Vec<Mode> = Vec::new();
        for (region, _, own) in regions {
            let (centre, share) = (region.centre(), own / total);
            let least = SAME_MODE * norm(&centre);
            let is_alike = |mode: &&mut Mode| dot(&mode.direction, &centre) > least;
            if let Some(mode) = modes.iter_mut().find(is_alike) {
                mode.share += share;
            } else if modes.len() as f64 * LEAST_MODE_SHARE < 1.0 {
                modes.push(Mode::new(share, centre.clone(), centre));
            }
        }
        modes.sort_by(|a, b| b.share.total_cmp(&a.share));
        let shown = modes.partition_point(|mode| mode.share >= LEAST_MODE_SHARE);
        modes.truncate(shown.max(1));
        modes
    }
}
