//! The record of evaluations, in bounded memory.

use std::collections::VecDeque;

use lsf_core::{Batch, Points, is_failure};

/// Each list holds this many coordinates (8 MB), within these numbers of points.
const COORDINATES: usize = 1_000_000;
const POINTS: (usize, usize) = (32, 400);

/// Why a point was evaluated. Each purpose has its own list, so that none crowds out another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A draw from the inputs' own distribution.
    Plain,
    /// A draw from a proposal.
    Draw,
    /// A point on a particle's way to the boundary.
    Particle,
    /// A point far out, or a candidate of a Markov chain.
    Probe,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    pub(crate) point: Vec<f64>,
    pub(crate) value: f64,
}

/// A point and the direction in which g falls there.
pub(crate) struct Slope {
    pub(crate) point: Vec<f64>,
    pub(crate) gradient: Vec<f64>,
}

/// The latest evaluations for each purpose, and the latest gradients of the search.
pub(crate) struct Record {
    capacity: usize,
    lists: [VecDeque<Entry>; 4],
    slopes: VecDeque<Slope>,
    failure_seen: bool,
}

impl Record {
    pub(crate) fn new(dim: usize) -> Self {
        Self {
            capacity: (COORDINATES / dim).clamp(POINTS.0, POINTS.1),
            lists: Default::default(),
            slopes: VecDeque::new(),
            failure_seen: false,
        }
    }

    pub(crate) fn note_values(&mut self, purpose: Purpose, points: Batch<'_>, values: &[f64]) {
        self.failure_seen |= values.iter().copied().any(is_failure);
        let list = &mut self.lists[purpose as usize];
        let surplus = values.len().saturating_sub(self.capacity);
        for (point, &value) in points.iter().zip(values).skip(surplus) {
            let oldest = (list.len() == self.capacity).then(|| list.pop_front());
            let mut entry = oldest.flatten().unwrap_or_default();
            point.clone_into(&mut entry.point);
            list.push_back(Entry { value, ..entry });
        }
    }

    pub(crate) fn note_gradients(&mut self, points: Batch<'_>, gradients: &Points) {
        for (point, gradient) in points.iter().zip(gradients.iter()) {
            if self.slopes.len() == self.capacity {
                self.slopes.pop_front();
            }
            self.slopes.push_back(Slope {
                point: point.to_vec(),
                gradient: gradient.to_vec(),
            });
        }
    }

    /// Oldest first.
    pub(crate) fn entries(&self, purpose: Purpose) -> &VecDeque<Entry> {
        &self.lists[purpose as usize]
    }

    pub(crate) fn slopes(&self) -> &VecDeque<Slope> {
        &self.slopes
    }

    /// Whether any point has failed, even one that is no longer held.
    pub(crate) fn has_failure(&self) -> bool {
        self.failure_seen
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_the_latest_of_each_purpose_and_remembers_a_failure() {
        let (mut record, flood) = (Record::new(1), Vec::from_iter((0..1000).map(f64::from)));
        record.note_values(Purpose::Plain, Batch::single(&[7.0]), &[7.0]);
        for part in flood.chunks(450) {
            record.note_values(Purpose::Probe, Batch::new(1, part).unwrap(), part);
        }
        let probes = record.entries(Purpose::Probe);
        assert!(
            probes
                .iter()
                .map(|entry| entry.value)
                .eq(flood[600..].iter().copied())
        );
        assert_eq!(probes[0].point, [600.0]);
        assert!(record.has_failure() && record.entries(Purpose::Plain).len() == 1);
    }
}
