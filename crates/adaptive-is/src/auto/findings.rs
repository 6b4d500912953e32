//! What the search has learnt about g.

use lsf_core::vector::norm;
use lsf_core::{Points, is_failure};

/// The points in each list: 8 MB of them, within limits.
fn capacity(dim: usize) -> usize {
    (1_000_000 / dim).clamp(32, 400)
}

/// The unit vector along which g falls; NaN without a slope.
pub(super) fn downhill(gradient: &[f64]) -> Vec<f64> {
    let slope = norm(gradient);
    gradient.iter().map(|x| -x / slope).collect()
}

/// What the gradients have shown.
pub(super) struct Findings {
    /// Where gradients were taken, latest last, and the directions in which g falls there.
    pub(super) points: Points,
    pub(super) normals: Points,
    /// Where particles have been, and the values there.
    pub(super) visited: Points,
    pub(super) visited_values: Vec<f64>,
    pub(super) failure_seen: bool,
    /// The median of g over the starting points.
    pub(super) usual_value: f64,
    /// Calls spent on gradients at samples.
    pub(super) spent_on_following_up: usize,
}

impl Findings {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            points: Points::zeros(dim, 0),
            normals: Points::zeros(dim, 0),
            visited: Points::zeros(dim, 0),
            visited_values: Vec::new(),
            failure_seen: false,
            usual_value: 0.0,
            spent_on_following_up: 0,
        }
    }

    /// For each input, whether all gradients so far are zero in it.
    pub(super) fn idle_inputs(&self) -> Vec<bool> {
        let is_idle = |input: usize| !self.normals.iter().any(|normal| normal[input].abs() > 0.0);
        (0..self.normals.dim()).map(is_idle).collect()
    }

    /// Keeps the values that particles have met, while there is room.
    pub(super) fn note_values(&mut self, points: &Points, values: &[f64]) {
        self.failure_seen |= values.iter().copied().any(is_failure);
        let room = capacity(points.dim()).saturating_sub(self.visited.len());
        for (point, &value) in points.iter().zip(values).take(room) {
            self.visited.push(point);
            self.visited_values.push(value);
        }
    }

    pub(super) fn note(&mut self, point: &[f64], normal: &[f64]) {
        let dim = point.len();
        let most = capacity(dim);
        for (list, entry) in [(&mut self.points, point), (&mut self.normals, normal)] {
            if list.len() == most {
                list.as_flat_mut().copy_within(dim.., 0);
                list.resize(most - 1);
            }
            list.push(entry);
        }
    }
}
