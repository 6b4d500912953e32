//! The samples that a result shows.

use lsf_core::Sample;

use super::tally::{Part, coverage};

/// Only the latest rounds are kept, which have nearly all the say.
const ROUNDS: usize = 3;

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
pub(super) struct Gallery(Vec<(usize, [List; 3])>);

type List = Vec<(Vec<f64>, Origin)>;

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
                Origin::Draw(weight) => part.counted(weight),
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
