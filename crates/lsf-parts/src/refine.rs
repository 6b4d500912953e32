//! Better models where a part fails: the Hasofer-Lind-Rackwitz-Fiessler search, for all parts at once.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Error, Run};

use crate::face::within;
use crate::region::Region;
use crate::regions::log_mass;
use crate::search::reach;
use crate::stencil::{Place, Stencil, Tangent};
use crate::survey::AXIS_DISTANCE;

const MAX_ROUNDS: usize = 30;
/// The rounds that a search usually takes, to judge beforehand what it will cost.
const USUAL_ROUNDS: usize = 3;
/// A region with less than this part of the mass is the first to do without a search.
const LIGHT: f64 = 1e-4;
/// A boundary known to lie this far beyond its corner's centre cuts nothing off.
const IDLE_DISTANCE: f64 = 3.5;
/// An input that moves a margin by less than this on its axis may be lost in a solver's rounding.
const LEAST_STEP: f64 = 0.2;
/// A move across the boundary changes the probability this much more than one along it.
const ACROSS: f64 = 4.0;
/// A step that undoes this part of the one before shows an overshoot, which halves the stride.
const OVERSHOOT: f64 = 0.5;
/// Faces share a stencil if their anchors lie within this part of the tolerance.
const SHARING: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Refinement {
    /// The step of the forward differences.
    pub(crate) step: f64,
    /// A search ends with a move shorter than this.
    pub(crate) tolerance: f64,
    /// The most calls to spend.
    pub(crate) allowance: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Refined {
    /// Each model was fitted at its own anchor, which then stayed.
    Settled,
    /// That would have taken too many calls, so none was.
    TooDear,
    Failed,
}

/// The search for one inexact face's anchor.
struct Seeker {
    place: Place,
    last_step: Vec<f64>,
    stride: f64,
    is_moving: bool,
}

impl Seeker {
    /// Moves the anchor by a stride of `step`, unless it has arrived.
    fn advance(&mut self, region: &mut Region, step: &[f64], reach: f64, tolerance: f64) {
        if self.is_moving
            && dot(&self.last_step, step) < -OVERSHOOT * dot(&self.last_step, &self.last_step)
        {
            self.stride /= 2.0;
        }
        self.last_step = step.to_vec();
        let face = &region.faces[self.place.1];
        let (before, normal) = (face.anchor.clone(), face.plane().0);
        let is_idle = region.faces.len() > 1
            && face.model.value(&before) <= 0.0
            && dot(&normal, &region.centre()) - dot(&normal, &before) > IDLE_DISTANCE;

        region.move_anchor(self.place.1, self.stride, step);
        let face = &mut region.faces[self.place.1];
        let after = within(reach, face.anchor.clone());
        let mut moved = after.clone();
        add_scaled(&mut moved, -1.0, &before);
        let length = norm(&moved).max(ACROSS * dot(&normal, &moved).abs());
        self.is_moving = !is_idle && length > tolerance * self.stride;
        face.anchor_at(if self.is_moving { after } else { before });
    }
}

impl Refinement {
    /// Gives each inexact model the value and the gradient of its margin at its anchor, and moves
    /// the anchor, until it stays. No anchor comes within `retreat` of the usual reach.
    pub(crate) fn apply(
        self,
        run: &mut Run<'_>,
        regions: &mut [Region],
        retreat: f64,
    ) -> Result<Refined, Error> {
        let (radius, mut seekers) = (reach(regions) - retreat, Vec::new());
        for (k, region) in regions.iter_mut().enumerate() {
            for (place, face) in region
                .faces
                .iter_mut()
                .enumerate()
                .filter(|(_, face)| !face.is_exact())
            {
                face.anchor_at(within(radius, face.anchor.clone()));
                seekers.push(Seeker {
                    place: (k, place),
                    last_step: Vec::new(),
                    stride: 1.0,
                    is_moving: true,
                });
            }
        }
        let gather = |seekers: &[Seeker], regions: &[Region], calls: usize| {
            let moving = seekers.iter().filter(|seeker| seeker.is_moving);
            let faces =
                moving.map(|&Seeker { place, .. }| (place, &regions[place.0].faces[place.1]));
            Stencil::gather(faces, SHARING * self.tolerance, calls)
        };
        let mut next = gather(&seekers, regions, self.allowance / USUAL_ROUNDS);
        if next.is_none() {
            let light = log_mass(regions) + LIGHT.ln();
            seekers.retain(|seeker| regions[seeker.place.0].log_mass > light);
            next = gather(&seekers, regions, self.allowance / USUAL_ROUNDS);
        }
        let Some(mut stencils) = next else {
            return Ok(Refined::TooDear);
        };
        let mut left = self.allowance;
        for _ in 0..MAX_ROUNDS {
            if stencils.is_empty() {
                return Ok(Refined::Settled);
            }
            left -= stencils.iter().map(Stencil::calls).sum::<usize>();
            if !self.linearise(run, &stencils, regions)? {
                return Ok(Refined::Failed);
            }
            let radius = reach(regions) - retreat;
            for seeker in &mut seekers {
                let region = &mut regions[seeker.place.0];
                let step = region.step(seeker.place.1);
                seeker.advance(region, &step, radius, self.tolerance);
            }
            let Some(next) = gather(&seekers, regions, left) else {
                break;
            };
            stencils = next;
        }
        Ok(Refined::Failed)
    }

    /// Says whether every margin had a value, and a slope in each input that matters.
    fn linearise(
        self,
        run: &mut Run<'_>,
        stencils: &[Stencil],
        regions: &mut [Region],
    ) -> Result<bool, Error> {
        let (mut changed, mut has_slopes) = (vec![false; regions.len()], true);
        let has_values = Stencil::evaluate(stencils, run, self.step, |tangent| {
            let Tangent {
                place,
                point,
                value,
                mut quotients,
            } = tangent;
            let face = &mut regions[place.0].faces[place.1];
            // Differences do not see an input that acts in steps.
            let is_step = |&input: &usize| {
                let (slope, bend) = face.model.term(input);
                let effect = (slope.abs() + bend.abs() * AXIS_DISTANCE) * AXIS_DISTANCE;
                quotients[input] == 0.0 && effect > LEAST_STEP * face.slope
            };
            if face.model.inputs().iter().any(is_step) || norm(&quotients) == 0.0 {
                has_slopes = false;
                return;
            }
            add_scaled(&mut quotients, -self.step, face.model.bends());
            face.model.match_at(point, value, &quotients);
            face.anchor_at(face.anchor.clone());
            changed[place.0] = true;
        })?;
        for (region, _) in regions
            .iter_mut()
            .zip(changed)
            .filter(|(_, changed)| *changed)
        {
            region.fit();
        }
        Ok(has_values && has_slopes)
    }
}
