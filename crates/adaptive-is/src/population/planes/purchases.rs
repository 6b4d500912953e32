//! Buying planes by differences, where each costs a call for every input.

use lsf_core::vector::{dot, norm};
use lsf_core::{Error, Points};

use super::{Plane, Planes, SAME_PLANE, SETTLED};
use crate::lab::{Lab, gather};
use crate::population::descent::scale_up;
use crate::regions::{FINE_STEP, differences};
use crate::stopping::horizon;

/// Differences are taken at so many points at once: the lowest of as many starts as there are inputs, within limits.
const BOUGHT_AT_ONCE: usize = 3;
const SCREENED: (usize, usize) = (48, 200);
/// These starts are scaled less than for a free gradient, so that the likeliest planes come first.
const SCREEN_DEVIATIONS: f64 = 3.5;
/// A start this near to a known plane is left out: that plane would be its lowest.
const EXPLAINED: f64 = 1.0;
/// The part of p that a batch is expected to add before any has been bought.
const FIRST_GAIN: f64 = 0.03;
/// The gain is judged from so many batches. It counts so many times, since a plane that is left out
/// not only costs climbs, but may escape them.
const WINDOW: usize = 4;
const GAIN_WORTH: f64 = 2.5;

impl Planes {
    pub(in crate::population) fn may_buy(&self) -> bool {
        self.purchases.is_some()
    }

    /// Buys planes for as long as each call adds more than `price` times the `probability` to their mass.
    pub(in crate::population) fn buy(
        &mut self,
        lab: &mut Lab<'_>,
        probability: f64,
        price: f64,
    ) -> Result<(), Error> {
        let cost = (BOUGHT_AT_ONCE + 1) * lab.dim + SCREENED.0;
        let reserve = lab.run.affordable() / 3 * 2;
        while let Some(purchases) = &self.purchases {
            let scale = probability.max(self.mass);
            let gains = purchases
                .iter()
                .rev()
                .map(|mass| GAIN_WORTH * mass / scale)
                .chain([FIRST_GAIN]);
            let surplus: f64 = gains
                .take(WINDOW)
                .map(|gain| gain - price * cost as f64)
                .sum();
            if surplus <= 0.0 || lab.run.affordable() < reserve + cost || self.is_full() {
                break;
            }
            let (before, is_first) = (self.mass, purchases.is_empty());
            let flat = self.buy_batch(lab, horizon(probability))?;
            match &mut self.purchases {
                Some(purchases) if !is_first || 2 * flat > BOUGHT_AT_ONCE => {
                    purchases.push(self.mass - before)
                }
                purchases => *purchases = None,
            }
        }
        Ok(())
    }

    /// A second gradient is too dear, so a plane is kept only if g follows it to its foot. Returns how often it did.
    fn buy_batch(&mut self, lab: &mut Lab<'_>, horizon: f64) -> Result<usize, Error> {
        let (points, known) = self.lowest_unexplained(lab, horizon)?;
        let (values, gradients) = differences(lab, points.batch(), &known, FINE_STEP)?;
        let tangents = points.iter().zip(values).zip(gradients.iter());
        let planes: Vec<(Plane, f64)> = tangents
            .filter_map(|((point, value), gradient)| {
                Some((Plane::tangent(point, value, gradient)?, norm(gradient)))
            })
            .collect();
        let feet = gather(lab.dim, planes.iter().map(|(plane, _)| plane.foot(horizon)));
        let at_feet = lab.far_out(feet.batch(), false)?.0;
        let mut flat = 0;
        for (((plane, slope), foot), value) in planes.iter().zip(feet.iter()).zip(at_feet) {
            if (dot(foot, &plane.normal) + value / slope - plane.height).abs() < SETTLED {
                flat += 1;
                let nearest = plane.distance(&self.normals, horizon);
                if nearest > SAME_PLANE {
                    self.add(plane, nearest);
                }
            }
        }
        Ok(flat)
    }

    /// The lowest few of some far points that no plane accounts for, and their values.
    fn lowest_unexplained(
        &self,
        lab: &mut Lab<'_>,
        horizon: f64,
    ) -> Result<(Points, Vec<Option<f64>>), Error> {
        let is_explained = |point: &[f64]| {
            (self.normals.iter().zip(&self.heights))
                .any(|(normal, height)| dot(normal, point) > height - EXPLAINED)
        };
        let mut starts = lab.plain(lab.dim.clamp(SCREENED.0, SCREENED.1));
        scale_up(
            starts.as_flat_mut(),
            (horizon / SCREEN_DEVIATIONS).max(1.0),
            horizon,
        );
        let starts = gather(lab.dim, starts.iter().filter(|point| !is_explained(point)));
        let mut ranked: Vec<(&[f64], f64)> = starts
            .iter()
            .zip(lab.far_out(starts.batch(), false)?.0)
            .collect();
        ranked.retain(|(_, value)| value.is_finite());
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        ranked.truncate(BOUGHT_AT_ONCE);
        Ok((
            gather(lab.dim, ranked.iter().map(|start| start.0)),
            ranked.iter().map(|start| Some(start.1)).collect(),
        ))
    }
}
