//! Tangent planes of the boundary, for a g with many ways to fail.

use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, Proposal, normal};
use mixture_fit::HalfSpaces;

use super::descent::scale_up;
use crate::lab::{Lab, downhill, gather};
use crate::regions::{FINE_STEP, differences};
use crate::stopping::horizon;

/// Random starts in a batch, and in the one that shows whether there are planes at all.
const BATCH: usize = 24;
const FIRST_BATCH: usize = 8;
/// The search ends when so many batches together add less than this part to the mass.
const WINDOW: usize = 4;
const SATURATED: f64 = 0.01;
const NEWTON_STEPS: usize = 5;
/// Planes are one if their nearest points are closer than this, which keeps weights within about 50%.
const SAME_PLANE: f64 = 0.6;
/// Newton's method has ended when the point lies this near its plane, whose distance changed by as little.
const SETTLED: f64 = 0.4;
/// The furthest of some hundred modes is active about this many deviations of the starts away.
const START_DEVIATIONS: f64 = 2.5;
/// Planes so far beyond the horizon are not followed.
const BEYOND: f64 = 1.2;
/// Shifts of the planes, blurs, and shares of wide twins: for a flat boundary, then for rougher ones.
const DEFENCES: [(f64, f64, f64); 3] = [(0.0, 0.1, 0.25), (-0.1, 0.3, 0.4), (-0.5, 0.5, 0.6)];
/// In choosing among them, a weight counts as at most the exponential of this, times the mass.
const OUT_OF_REACH: f64 = 6.0;
/// Differences are taken at so many points at once: the lowest of as many starts as there are inputs, within limits.
const BOUGHT_AT_ONCE: usize = 3;
const SCREENED: (usize, usize) = (48, 200);
/// These starts are scaled less than for a free gradient, so that the likeliest planes come first.
const SCREEN_DEVIATIONS: f64 = 3.5;
/// A start this near to a known plane is left out: that plane would be its lowest.
const EXPLAINED: f64 = 1.0;
/// The part of p that a batch is expected to add before any has been bought.
const FIRST_GAIN: f64 = 0.03;
/// The planes hold at most this many coordinates: 160 MB.
const COORDINATES: usize = 20_000_000;

struct Plane {
    normal: Vec<f64>,
    height: f64,
}

impl Plane {
    fn tangent(point: &[f64], value: f64, gradient: &[f64]) -> Option<Self> {
        let normal = downhill(gradient);
        let height = dot(&normal, point) + value / norm(gradient);
        height.is_finite().then_some(Self { normal, height })
    }

    /// To the most like of these normals, at this radius.
    fn distance(&self, normals: &Points, radius: f64) -> f64 {
        let cosines = normals.iter().map(|other| dot(other, &self.normal));
        apart(cosines.fold(-1.0, f64::max), radius)
    }

    /// The point of the plane nearest to the origin, kept within reach of the `horizon`.
    fn foot(&self, horizon: f64) -> Vec<f64> {
        let height = self.height.clamp(-horizon, horizon + BEYOND);
        self.normal.iter().map(|x| x * height).collect()
    }
}

/// The distance between two directions, at this radius.
fn apart(cosine: f64, radius: f64) -> f64 {
    radius * (2.0 - 2.0 * cosine).max(0.0).sqrt()
}

pub(super) struct Planes {
    normals: Points,
    heights: Vec<f64>,
    /// First normals that turned on their way to a plane. Another start like them would follow them.
    turned: Points,
    /// Roughly that of the union.
    mass: f64,
    /// The mass that each batch of differences added, unless differences are of no use.
    purchases: Option<Vec<f64>>,
}

impl Planes {
    pub(super) fn new(dim: usize, may_buy: bool) -> Self {
        Self {
            normals: Points::zeros(dim, 0),
            heights: Vec::new(),
            turned: Points::zeros(dim, 0),
            mass: 0.0,
            purchases: may_buy.then(Vec::new),
        }
    }

    /// The union, with the defence under which these failing points are likeliest.
    pub(super) fn proposal(&self, failures: &Points) -> Result<Option<HalfSpaces>, Error> {
        let (mut best, mut densities) = (None, vec![0.0; failures.len()]);
        for (shift, blur, wide_share) in DEFENCES.into_iter().filter(|_| !self.heights.is_empty()) {
            let heights: Vec<f64> = self.heights.iter().map(|height| height + shift).collect();
            let union =
                HalfSpaces::new(self.normals.batch(), &heights)?.with_defence(blur, wide_share)?;
            union.log_density(failures.batch(), &mut densities)?;
            // The logarithm of a mean that points out of all reach cannot sway.
            let ratio = |(point, density): (&[f64], &f64)| density - normal::log_density(point);
            let score: f64 = (failures.iter().zip(&densities).map(ratio))
                .map(|log| log.max(-self.mass.ln() - OUT_OF_REACH))
                .sum();
            if best.as_ref().is_none_or(|(highest, _)| score > *highest) {
                best = Some((score, union));
            }
        }
        Ok(best.map(|(_, union)| union))
    }

    /// The point of each plane nearest to the origin.
    pub(super) fn feet(&self) -> Points {
        let foot =
            |(normal, height): (&[f64], &f64)| Vec::from_iter(normal.iter().map(|x| x * height));
        gather(
            self.normals.dim(),
            self.normals.iter().zip(&self.heights).map(foot),
        )
    }

    /// Follows `leads`, then random starts, until these only recapture known planes or the `calls` are spent.
    pub(super) fn grow(
        &mut self,
        lab: &mut Lab<'_>,
        leads: &Points,
        horizon: f64,
        calls: usize,
    ) -> Result<(), Error> {
        let end = lab.calls() + calls;
        let mut masses = vec![self.mass];
        self.follow(lab, leads.batch(), horizon)?;
        while lab.calls() < end && self.normals.as_flat().len() < COORDINATES {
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

    pub(super) fn may_buy(&self) -> bool {
        self.purchases.is_some()
    }

    /// Buys planes by differences, for as long as they add more than `price` to the mass for each call,
    /// as a part of `probability`.
    pub(super) fn buy(
        &mut self,
        lab: &mut Lab<'_>,
        probability: f64,
        price: f64,
    ) -> Result<(), Error> {
        let (horizon, cost) = (
            horizon(probability),
            (BOUGHT_AT_ONCE + 1) * lab.dim + SCREENED.0,
        );
        let reserve = lab.run.affordable() * 2 / 3;
        while let Some(purchases) = &self.purchases {
            let scale = probability.max(self.mass);
            let gains = purchases
                .iter()
                .rev()
                .map(|mass| mass / scale)
                .chain([FIRST_GAIN]);
            let surplus: f64 = gains
                .take(WINDOW)
                .map(|gain| gain - price * cost as f64)
                .sum();
            if surplus <= 0.0
                || lab.run.affordable() < reserve + cost
                || self.normals.as_flat().len() > COORDINATES
            {
                break;
            }
            let (before, (points, known)) = (self.mass, self.lowest_unexplained(lab, horizon)?);
            let (values, gradients) = differences(lab, points.batch(), &known, FINE_STEP)?;
            let tangent = |index| {
                Some((
                    Plane::tangent(points.point(index), values[index], gradients.point(index))?,
                    norm(gradients.point(index)),
                ))
            };
            let planes: Vec<(Plane, f64)> = (0..points.len()).filter_map(tangent).collect();
            let feet = gather(lab.dim, planes.iter().map(|(plane, _)| plane.foot(horizon)));
            let mut flat = 0;
            for ((plane, slope), value) in planes.iter().zip(lab.far_out(feet.batch(), false)?.0) {
                // A second gradient is too dear, so a plane is kept only if g follows it to its foot.
                let gap = plane.height - plane.height.clamp(-horizon, horizon + BEYOND);
                let (nearest, is_flat) = (
                    plane.distance(&self.normals, horizon),
                    (value / slope - gap).abs() < SETTLED,
                );
                flat += usize::from(is_flat);
                if is_flat && nearest > SAME_PLANE {
                    self.add(plane, nearest);
                }
            }
            self.purchases
                .take_if(|purchases| purchases.is_empty() && 2 * flat < BOUGHT_AT_ONCE);
            self.purchases
                .iter_mut()
                .for_each(|purchases| purchases.push(self.mass - before));
        }
        Ok(())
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

    fn add(&mut self, plane: &Plane, nearest: f64) {
        // Two half-spaces share about 2 Phi(-distance / 2) of their mass.
        self.mass += normal::cdf(-plane.height) * (1.0 - 2.0 * normal::cdf(-0.5 * nearest));
        self.normals.push(&plane.normal);
        self.heights.push(plane.height);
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
