//! Tangent planes of the boundary, for a g with many ways to fail.

use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, Proposal, normal};
use mixture_fit::HalfSpaces;

use super::descent::scale_up;
use crate::lab::{Lab, downhill, gather};

const BATCH: usize = 24;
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
}

impl Planes {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            normals: Points::zeros(dim, 0),
            heights: Vec::new(),
            turned: Points::zeros(dim, 0),
            mass: 0.0,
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
            let (mut starts, before) = (lab.plain(BATCH), self.mass);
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
            let mut going = (Points::zeros(lab.dim, 0), Vec::new());
            for (index, mut trail) in trails.into_iter().enumerate() {
                let Some(plane) =
                    Plane::tangent(points.point(index), values[index], gradients.point(index))
                else {
                    continue;
                };
                let distance = |others: &Points| {
                    let cosines = others.iter().map(|other| dot(other, &plane.normal));
                    apart(cosines.fold(-1.0, f64::max), horizon)
                };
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
                        // Two half-spaces share about 2 Phi(-distance / 2) of their mass.
                        self.mass +=
                            normal::cdf(-plane.height) * (1.0 - 2.0 * normal::cdf(-0.5 * nearest));
                        self.normals.push(&plane.normal);
                        self.heights.push(plane.height);
                    }
                } else {
                    let height = plane.height.clamp(-horizon, horizon + BEYOND);
                    going
                        .0
                        .push(&Vec::from_iter(plane.normal.iter().map(|x| x * height)));
                    trail.push(plane);
                    going.1.push(trail);
                }
            }
            (points, trails) = going;
        }
        Ok(())
    }
}
