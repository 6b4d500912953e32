//! Collecting planes with the model's own gradient.

use lsf_core::vector::dot;
use lsf_core::{Batch, Error, Points};

use super::{BEYOND, Plane, Planes, SAME_PLANE, SETTLED, apart};
use crate::lab::Lab;
use crate::population::descent::scale_up;

/// Random starts in a batch, and in the one that shows whether there are planes at all.
const BATCH: usize = 24;
const FIRST_BATCH: usize = 8;
/// The search ends when so many batches together add less than this part to the mass.
const WINDOW: usize = 4;
const SATURATED: f64 = 0.01;
const NEWTON_STEPS: usize = 5;
/// The furthest of some hundred modes is active about this many deviations of the starts away.
const START_DEVIATIONS: f64 = 2.5;

impl Planes {
    /// Follows `leads`, then random starts, until these only recapture known planes or the `calls` are spent.
    pub(in crate::population) fn grow(
        &mut self,
        lab: &mut Lab<'_>,
        leads: &Points,
        horizon: f64,
        calls: usize,
    ) -> Result<(), Error> {
        let end = lab.calls() + calls;
        let mut masses = vec![self.mass];
        self.follow(lab, leads.batch(), horizon)?;
        while lab.calls() < end && !self.is_full() {
            let size = if self.heights.is_empty() {
                FIRST_BATCH
            } else {
                BATCH
            };
            let (mut starts, before) = (lab.plain(size), self.mass);
            scale_up(
                starts.as_flat_mut(),
                (horizon / START_DEVIATIONS).max(1.0),
                horizon,
            );
            self.follow(lab, starts.batch(), horizon)?;
            masses.push(before);
            // A few planes are recaptured at once, and hundreds only over many batches.
            let window = (self.heights.len() / BATCH + 1).min(WINDOW);
            if self.mass <= masses[masses.len().saturating_sub(window)] * (1.0 + SATURATED) {
                break;
            }
        }
        Ok(())
    }

    /// Newton's method for the point of the boundary nearest to the origin, from each start.
    fn follow(&mut self, lab: &mut Lab<'_>, starts: Batch<'_>, horizon: f64) -> Result<(), Error> {
        let mut points = Points::from(starts);
        let mut trails: Vec<Vec<Plane>> = starts.iter().map(|_| Vec::new()).collect();
        for _ in 0..=NEWTON_STEPS {
            let (values, gradients) = lab.far_out(points.batch(), true)?;
            lab.record.note_gradients(points.batch(), &gradients);
            let mut going = (Points::zeros(lab.dim, 0), Vec::new());
            for (index, mut trail) in trails.into_iter().enumerate() {
                let Some(plane) =
                    Plane::tangent(points.point(index), values[index], gradients.point(index))
                else {
                    continue;
                };
                let distance = |others: &Points| plane.distance(others, horizon);
                let (nearest, last) = (distance(&self.normals), trail.last());
                let gap = plane.height - dot(&plane.normal, points.point(index));
                let has_settled = last.is_some_and(|last| {
                    gap.abs().max((last.height - plane.height).abs()) < SETTLED
                });
                // A tangent far from the boundary can overstate the distance, so one step is always taken.
                let is_remote = last.is_some() && plane.height > horizon + BEYOND;
                let is_known =
                    nearest < SAME_PLANE || (last.is_none() && distance(&self.turned) < SAME_PLANE);
                if is_known || is_remote || has_settled {
                    let first = trail.first().filter(|first| {
                        is_remote || apart(dot(&first.normal, &plane.normal), horizon) > SAME_PLANE
                    });
                    first
                        .into_iter()
                        .for_each(|first| self.turned.push(&first.normal));
                    if !(is_known || is_remote) {
                        self.add(&plane, nearest);
                    }
                } else {
                    going.0.push(&plane.foot(horizon));
                    trail.push(plane);
                    going.1.push(trail);
                }
            }
            (points, trails) = going;
        }
        Ok(())
    }
}
