//! Making draws and climbs, and entering them in the tally, the lessons and the gallery.

use lsf_core::{Error, Points, is_failure};

use super::blend::Blend;
use super::gallery::Origin;
use super::tally::Hit;
use super::{LEAST_STARTS, Population, climb, lessons, moves};
use crate::lab::{Lab, gather};
use crate::record::Purpose;

/// A climb ends at a level this much less likely than p, or at this probability while p is unknown.
const NEGLIGIBLE: f64 = 1e-3;
const LEAST_PROBABILITY: f64 = 1e-20;

impl Population {
    /// Adds draws to the current round.
    pub(super) fn sample(&mut self, lab: &mut Lab<'_>, count: usize) -> Result<(), Error> {
        let (proposal, mut left) = (self.rounds[self.rounds.len() - 1].clone(), count);
        while left > 0 {
            let draws = self.draw(lab, &proposal, left)?;
            left = left.saturating_sub(draws.values.len().max(1));
            self.count(draws);
        }
        Ok(())
    }

    /// Evaluates one batch of at most `count` draws, and learns from them.
    pub(super) fn draw(
        &mut self,
        lab: &mut Lab<'_>,
        proposal: &Blend,
        count: usize,
    ) -> Result<Draws, Error> {
        let count = count
            .min(lab.largest_batch())
            .min(lab.run.affordable().max(1));
        let points = proposal.sample(lab.dim, count, &mut lab.rng)?;
        let values = lab.values(Purpose::Draw, points.batch())?;
        let failing = points
            .iter()
            .zip(&values)
            .filter(|(_, value)| is_failure(**value));
        let failing = gather(lab.dim, failing.map(|(point, _)| point));
        let ratios = proposal.ratios(failing.batch())?;
        let weights = proposal.weights_from(&ratios);
        self.lessons.add_draws(&failing, &weights, count);
        let worth = lessons::effective_size(&weights);
        self.blend.reshare(&ratios, &weights);
        Ok(Draws {
            points,
            values,
            weights,
            worth,
        })
    }

    pub(super) fn count(&mut self, draws: Draws) {
        let (round, mut weights, mut hits) =
            (self.rounds.len() - 1, draws.weights.into_iter(), Vec::new());
        for (point, value) in draws.points.iter().zip(&draws.values) {
            let weight = is_failure(*value).then(|| weights.next()).flatten();
            self.gallery
                .add(round, point, weight.map_or(Origin::Safe, Origin::Draw));
            hits.extend(weight.map(|mass| Hit {
                mass,
                is_undefined: value.is_nan(),
            }));
            if let (Some(census), Some(weight)) = (&mut self.census, weight) {
                census.add(point, weight);
            }
        }
        if let Some(census) = &self.census {
            self.tally
                .set_modes(census.modes().iter().map(|mode| mode.share).collect());
        }
        self.tally.add_draws(draws.values.len(), hits);
    }

    /// Makes one climb, counts it and learns from it. Returns the failing particles.
    pub(super) fn climb(&mut self, lab: &mut Lab<'_>, starts: usize) -> Result<Points, Error> {
        let before = lab.calls();
        let least = if self.tally.scale > 0.0 {
            NEGLIGIBLE * self.tally.scale
        } else {
            LEAST_PROBABILITY
        };
        let mut climb = climb::climb(lab, starts, least, &mut self.route)?;
        self.climb_calls += lab.calls() - before;
        climb.arrivals.sort_by_key(|walker| walker.family);
        let points = gather(
            lab.dim,
            climb.arrivals.iter().map(|walker| &walker.state.point),
        );
        let weights = self.weights_in_rounds(&points)?;
        let (round, mut families, mut index) = (self.rounds.len() - 1, Vec::new(), 0);
        for family in climb.arrivals.chunk_by(|a, b| a.family == b.family) {
            self.lessons
                .add_family(family.iter().map(|walker| &walker.state));
            let hit = |walker: &moves::Walker| Hit {
                mass: climb.probability,
                is_undefined: walker.state.value.is_nan(),
            };
            families.push(family.iter().map(hit).collect());
            let members = index..index + family.len();
            let worst = members.max_by(|&a, &b| weights[round][a].total_cmp(&weights[round][b]));
            if let Some(worst) = worst.filter(|_| self.leads.len() < LEAST_STARTS) {
                self.leads.push(points.point(worst));
            }
            index += family.len();
        }
        for (point, &weight) in points.iter().zip(&weights[round]) {
            self.gallery
                .add(round, point, Origin::Particle(weight, climb.probability));
        }
        self.tally.add_climb(climb.starts, families, &weights);
        Ok(points)
    }

    pub(super) fn weights_in_rounds(&self, points: &Points) -> Result<Vec<Vec<f64>>, Error> {
        self.rounds
            .iter()
            .map(|round| round.weights(points.batch()))
            .collect()
    }
}

/// A batch of evaluated draws.
pub(super) struct Draws {
    points: Points,
    values: Vec<f64>,
    /// Of those that fail.
    pub(super) weights: Vec<f64>,
    /// Their effective number.
    pub(super) worth: f64,
}

impl Draws {
    /// Of the part of p that their proposal reaches.
    pub(super) fn estimate(&self) -> f64 {
        self.weights.iter().sum::<f64>() / self.values.len() as f64
    }
}
