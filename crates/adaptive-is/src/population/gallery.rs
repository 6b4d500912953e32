//! The samples and the modes that a result shows.

use lsf_core::vector::{dot, norm};
use lsf_core::{Mode, Points, Sample};

use super::tally::{Part, coverage};

/// Only the latest rounds are kept, which have nearly all the say.
const ROUNDS: usize = 3;
/// Centres with a larger cosine are parts of one mode.
const SAME_MODE: f64 = 0.8;
const MOST_MODES: usize = 100;
/// A centre nearer to the origin than this describes no direction.
const LEAST_CENTRE: f64 = 0.5;

#[derive(Clone, Copy)]
pub(super) enum Origin {
    Safe,
    /// With its weight.
    Draw(f64),
    /// With its weight, and the probability of its level.
    Particle(f64, f64),
}

/// For each of the latest rounds, its number and its first points of each origin.
#[derive(Default)]
pub(super) struct Gallery(Vec<(usize, [Vec<(Vec<f64>, Origin)>; 3])>);

impl Gallery {
    pub(super) fn add(&mut self, round: usize, point: &[f64], origin: Origin) {
        if self.0.last().is_none_or(|(latest, _)| *latest != round) {
            self.0.drain(..(self.0.len() + 1).saturating_sub(ROUNDS));
            self.0.push((round, Default::default()));
        }
        let kind = match origin {
            Origin::Safe => 0,
            Origin::Draw(_) => 1,
            Origin::Particle(..) => 2,
        };
        let room = (Sample::capacity(point.len()) / (3 * ROUNDS)).max(1);
        if let Some((_, lists)) = self
            .0
            .last_mut()
            .filter(|(_, lists)| lists[kind].len() < room)
        {
            lists[kind].push((point.to_vec(), origin));
        }
    }

    /// The points, weighted so that each list stands for its part of the estimate.
    pub(super) fn samples(&self, parts: &[Part]) -> Vec<Sample> {
        let mut samples = Vec::new();
        for (round, lists) in self.0.iter().rev() {
            let part = parts[*round];
            let weight = |origin: Origin| match origin {
                Origin::Safe => 0.0,
                Origin::Draw(weight) => weight * coverage(weight, part.cap),
                Origin::Particle(weight, mass) => mass * (1.0 - coverage(weight, part.cap)),
            };
            for (list, mass) in lists.iter().zip([0.0, part.covered, part.uncovered]) {
                let total = list
                    .iter()
                    .map(|entry| weight(entry.1))
                    .sum::<f64>()
                    .max(f64::MIN_POSITIVE);
                samples.extend(list.iter().map(|(point, origin)| {
                    let failed = !matches!(origin, Origin::Safe);
                    Sample::new(point, failed, part.say * mass * (weight(*origin) / total))
                }));
            }
        }
        samples
    }
}

/// The number of unlike directions among the centres.
pub(super) fn directions(centres: &Points) -> usize {
    let mut unlike: Vec<&[f64]> = Vec::new();
    for centre in centres.iter() {
        if !unlike
            .iter()
            .any(|other| dot(other, centre) > SAME_MODE * norm(other) * norm(centre))
        {
            unlike.push(centre);
        }
    }
    unlike.len()
}

/// Shares the weighted failures among the nearest `centres`, and joins those in like directions.
pub(super) fn modes(samples: &[Sample], centres: &Points) -> Vec<Mode> {
    let total: f64 = samples.iter().map(|sample| sample.weight).sum();
    let mut claims: Vec<(f64, &[f64])> = centres.iter().map(|centre| (0.0, centre)).collect();
    let squares: Vec<f64> = centres.iter().map(|centre| dot(centre, centre)).collect();
    for sample in samples.iter().filter(|sample| sample.weight > 0.0) {
        let distances =
            (centres.iter().zip(&squares)).map(|(c, square)| square - 2.0 * dot(c, &sample.point));
        if let Some((nearest, _)) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
            claims[nearest].0 += sample.weight / total;
            if norm(claims[nearest].1) < LEAST_CENTRE {
                claims[nearest].1 = &sample.point;
            }
        }
    }
    claims.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut modes: Vec<Mode> = Vec::new();
    for (share, centre) in claims.into_iter().filter(|claim| claim.0 > 0.0) {
        let alike = |mode: &&mut Mode| dot(&mode.direction, centre) > SAME_MODE * norm(centre);
        match modes.iter_mut().find(alike) {
            Some(mode) => mode.share += share,
            None => modes.push(Mode::new(share, centre.to_vec(), centre.to_vec())),
        }
    }
    modes.sort_by(|a, b| b.share.total_cmp(&a.share));
    modes.truncate(MOST_MODES);
    modes
}
