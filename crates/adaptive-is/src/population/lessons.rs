//! The failing points that proposals are fitted to.

use std::collections::VecDeque;
use std::rc::Rc;

use lsf_core::{Error, Points};
use mixture_fit::Gaussians;

use super::moves::State;
use super::subspace::{Subspace, Within};
use crate::lab::gather;

/// Each of the two lists holds this many coordinates (8 MB), within these numbers of points.
const COORDINATES: usize = 1_000_000;
const POINTS: (usize, usize) = (100, 1500);
/// A chain's state counts for this part of an independent point.
const STATE_WORTH: f64 = 0.33;
/// All importance draws start as this one group.
const DRAWS: usize = 0;

/// Points, their weights and their groups.
type Weighted = (Points, Vec<f64>, Vec<usize>);

struct Lesson {
    point: Vec<f64>,
    weight: f64,
    group: usize,
}

/// The latest states of chains and the latest draws, each weighted by what it is worth.
pub(super) struct Lessons {
    dim: usize,
    lists: [VecDeque<Lesson>; 2],
    groups: usize,
}

/// The number of equal weights that these are worth.
pub(super) fn effective_size(weights: &[f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    match total > 0.0 {
        true => (weights.iter().map(|w| (w / total).powi(2)).sum::<f64>()).recip(),
        false => 0.0,
    }
}

impl Lessons {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            dim,
            lists: Default::default(),
            groups: DRAWS,
        }
    }

    fn push(&mut self, point: &[f64], weight: f64, group: usize) {
        let list = &mut self.lists[usize::from(group == DRAWS)];
        if list.len() == (COORDINATES / self.dim).clamp(POINTS.0, POINTS.1) {
            list.pop_front();
        }
        list.push_back(Lesson {
            point: point.to_vec(),
            weight,
            group,
        });
    }

    /// States that descend from one point.
    pub(super) fn add_family<'a>(&mut self, states: impl IntoIterator<Item = &'a Rc<State>>) {
        self.groups += 1;
        let mut distinct: Vec<&Rc<State>> = Vec::new();
        for state in states {
            if !distinct.iter().any(|other| {
                other.value.to_bits() == state.value.to_bits() && other.point == state.point
            }) {
                distinct.push(state);
                self.push(&state.point, 0.0, self.groups);
            }
        }
    }

    /// The failing ones of `count` draws, with their importance weights.
    pub(super) fn add_draws(&mut self, points: &Points, weights: &[f64], count: usize) {
        let mut sorted = weights.to_vec();
        sorted.sort_by(|a, b| b.total_cmp(a));
        // Clipping at the sqrt(n)-th largest keeps a poor proposal from being refitted to one point.
        let Some(&ceiling) = sorted
            .get(weights.len().isqrt().saturating_sub(1))
            .filter(|top| **top > 0.0)
        else {
            return;
        };
        let clipped: Vec<f64> = weights.iter().map(|w| (w / ceiling).min(1.0)).collect();
        let efficiency = effective_size(&clipped) / count as f64;
        for (point, weight) in points.iter().zip(clipped) {
            self.push(point, weight * ceiling * efficiency, DRAWS);
        }
    }

    /// Some of the latest states of chains.
    pub(super) fn latest_states(&self) -> Points {
        gather(
            self.dim,
            self.lists[0]
                .iter()
                .rev()
                .step_by(2)
                .take(POINTS.0)
                .map(|lesson| &lesson.point),
        )
    }

    pub(super) fn fit(&self) -> Result<Option<Gaussians>, Error> {
        let fit =
            |(points, weights, groups): Weighted| Gaussians::fit(points.batch(), &weights, &groups);
        self.weighted().map(fit).transpose()
    }

    pub(super) fn fit_one(&self) -> Result<Option<Gaussians>, Error> {
        let fit = |(points, weights, _): Weighted| Gaussians::fit_one(points.batch(), &weights);
        self.weighted().map(fit).transpose()
    }

    pub(super) fn fit_within(&self, subspace: Subspace) -> Result<Option<Within>, Error> {
        let fit =
            |(points, weights, groups): Weighted| subspace.fit(points.batch(), &weights, &groups);
        self.weighted().map(fit).transpose()
    }

    fn weighted(&self) -> Option<Weighted> {
        let all = || self.lists.iter().flatten();
        let points = gather(self.dim, all().map(|lesson| &lesson.point));
        let draws = Vec::from_iter(self.lists[1].iter().map(|lesson| lesson.weight));
        let total: f64 = draws.iter().sum();
        let state = STATE_WORTH
            * if total > 0.0 {
                total / effective_size(&draws)
            } else {
                1.0
            };
        let weight = |lesson: &Lesson| {
            if lesson.group == DRAWS {
                lesson.weight
            } else {
                state
            }
        };
        let (weights, groups): (Vec<_>, Vec<_>) = all().map(|l| (weight(l), l.group)).unzip();
        weights
            .iter()
            .any(|weight| *weight > 0.0)
            .then_some((points, weights, groups))
    }
}
