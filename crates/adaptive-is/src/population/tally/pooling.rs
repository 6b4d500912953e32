//! The rounds together, in inverse proportion to their variances.

use super::{Errors, Part, Round, Tally, mass};
use crate::stopping::Precision;

/// A round with more than this relative variance is skewed, and is left out once another has so
/// many times less.
const ROUGH: f64 = 0.1;
const TOO_ROUGH: f64 = 8.0;
/// A round that lies this many standard errors below the later ones has missed a region.
const MISSED_REGION: f64 = 3.0;
/// The caps depend on the estimate, and so many passes settle both.
const PASSES: usize = 3;

#[derive(Clone, Debug)]
pub(in crate::population) struct Pooled {
    pub(in crate::population) probability: f64,
    pub(in crate::population) precision: Precision,
    /// The part of p that the climbs supplied.
    pub(in crate::population) uncovered: f64,
    /// The part that no witness may have met.
    pub(in crate::population) unseen: f64,
    pub(in crate::population) parts: Vec<Part>,
}

impl Tally {
    /// Sets the scale to the estimate, and returns that.
    pub(in crate::population) fn update(&mut self) -> Option<Pooled> {
        let drawn = |round: &Round| mass(&round.hits) / round.draws.max(1.0);
        if self.scale == 0.0 {
            self.scale = self.rounds.iter().map(drawn).fold(self.climbed(), f64::max);
        }
        for _ in 0..PASSES {
            // An untested round has no say yet, but what its draws have found is there.
            let pooled = self.pooled().map_or(0.0, |pooled| pooled.probability);
            let found = pooled.max(self.current().covered);
            if found > 0.0 {
                self.scale = found;
            }
        }
        self.pooled()
    }

    pub(in crate::population) fn pooled(&self) -> Option<Pooled> {
        self.pool(self.weighted_parts())
    }

    /// The same, if g is safe wherever it is undefined.
    pub(in crate::population) fn pooled_with_errors_safe(&self) -> Option<Pooled> {
        let safe = |(index, part): (usize, Part)| Part {
            say: part.say,
            ..self.part(index, Errors::Safe)
        };
        self.pool(
            self.weighted_parts()
                .into_iter()
                .enumerate()
                .map(safe)
                .collect(),
        )
    }

    fn weighted_parts(&self) -> Vec<Part> {
        let mut parts =
            Vec::from_iter((0..self.rounds.len()).map(|index| self.part(index, Errors::Fail)));
        let least = parts
            .iter()
            .map(Part::variance)
            .fold(f64::INFINITY, f64::min);
        let is_smooth = |part: &&mut Part| part.variance() < (TOO_ROUGH * least).max(ROUGH);
        let (mut says, mut sum) = (0.0, 0.0);
        for part in parts.iter_mut().rev().filter(is_smooth) {
            let estimate = part.covered + part.uncovered;
            let allowed = MISSED_REGION * self.scale * (part.variance() + 1.0 / says).sqrt();
            if says == 0.0 || sum / says - estimate < allowed {
                part.say = part.variance().recip();
                says += part.say;
                sum += part.say * estimate;
            }
        }
        (parts.iter_mut().filter(|part| part.say > 0.0)).for_each(|part| part.say /= says);
        parts
    }

    fn pool(&self, parts: Vec<Part>) -> Option<Pooled> {
        let sum = |term: fn(&Part) -> f64| -> f64 {
            let counted = parts.iter().filter(|part| part.say > 0.0);
            counted.map(|part| part.say * term(part)).sum()
        };
        let probability = sum(|part| part.covered + part.uncovered);
        let uncovered = sum(|part| part.uncovered) / probability;
        let scatter = sum(|part| part.say * part.scatter);
        // What no witness has met is missing from all rounds alike, and does not average out.
        let unseen = sum(|part| part.unseen.sqrt());
        let variance = sum(|part| part.say * (part.of_draws + part.of_climbs)) + unseen * unseen;
        let draws: usize = self.rounds.iter().map(|round| round.hits.len()).sum();
        let worth = ((probability / self.scale).powi(2) / scatter).max(1.0);
        let precision = Precision {
            cov: variance.max(scatter).sqrt() * self.scale / probability,
            failures: worth.min((draws + self.families.len()) as f64),
        };
        (probability > 0.0 && probability.is_finite()).then_some(Pooled {
            probability,
            precision,
            uncovered,
            unseen,
            parts,
        })
    }
}
