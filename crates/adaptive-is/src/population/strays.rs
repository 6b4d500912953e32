//! Sunken scouts that the proposal does not reach.
//!
//! A scout shows where failure is, and not how likely it is there. Among the many states of a climb
//! it gets few draws, and what lies beyond the cap is lost if climbs are blind to it. So strays get a
//! density of their own, whose draws then measure their region.

use std::collections::VecDeque;

use lsf_core::vector::norm;
use lsf_core::{Error, Points};
use mixture_fit::{Gaussians, HalfSpaces};

use super::blend::Blend;
use crate::lab::gather;
use crate::stopping::NEAR;

/// With more inputs, the few states of a scout cannot place a Gaussian.
const MOST_INPUTS: usize = 16;
/// The latest strays that are remembered.
const MOST_STRAYS: usize = 150;
/// A scout has strayed if its weight is this many times p, about where a young round has its cap.
const STRAY_WEIGHT: f64 = 12.0;
/// The half-space of a lead begins this far within the horizon, and has this blur.
const AIM: (f64, f64) = (0.8, 0.5);

/// The states of each stray.
#[derive(Default)]
pub(super) struct Strays {
    /// Those that no fit has seen yet, and the others.
    new: Vec<Points>,
    old: VecDeque<Points>,
    /// Of the latest fit.
    means: Option<Points>,
}

impl Strays {
    /// Keeps a sunken scout, if it has strayed from the current `proposal`.
    pub(super) fn note(&mut self, states: Points, proposal: &Blend, p: f64) -> Result<(), Error> {
        if states.dim() <= MOST_INPUTS && has_strayed(&states, proposal, p)? {
            self.new.push(states);
        }
        Ok(())
    }

    /// With many inputs a lead is lost as it sinks, since nothing is fitted to so few states. But
    /// one that lies near the horizon points at its region, and so gives a half-space.
    pub(super) fn aim_at(
        &mut self,
        leads: &Points,
        horizon: f64,
    ) -> Result<Option<HalfSpaces>, Error> {
        let is_near = |lead: &&[f64]| norm(lead) > 0.0 && norm(lead) < horizon + NEAR;
        let near = gather(leads.dim(), leads.iter().filter(is_near));
        if near.is_empty() || near.dim() <= MOST_INPUTS {
            return Ok(None);
        }
        let union = HalfSpaces::new(near.batch(), &vec![horizon - AIM.0; near.len()])?;
        self.means = Some(near);
        union.with_defence(AIM.1, 0.0).map(Some)
    }

    pub(super) fn has_news(&self) -> bool {
        !self.new.is_empty()
    }

    /// Gaussians for all strays, if the refitted `proposal` still misses a new one.
    pub(super) fn fit(&mut self, proposal: &Blend, p: f64) -> Result<Option<Gaussians>, Error> {
        let known = self.old.len();
        for scout in self.new.drain(..) {
            if has_strayed(&scout, proposal, p)? {
                self.old.push_back(scout);
            }
        }
        if self.old.len() == known {
            return Ok(None);
        }
        self.old.drain(..self.old.len().saturating_sub(MOST_STRAYS));
        let points = gather(self.old[0].dim(), self.old.iter().flat_map(Points::iter));
        let numbered = self.old.iter().enumerate();
        let groups = Vec::from_iter(numbered.flat_map(|(group, scout)| vec![group; scout.len()]));
        let fitted = Gaussians::fit(points.batch(), &vec![1.0; groups.len()], &groups)?;
        self.means = Some(fitted.means().clone());
        Ok(Some(fitted))
    }

    pub(super) fn means(&self) -> impl Iterator<Item = &[f64]> {
        self.means.iter().flat_map(Points::iter)
    }
}

/// Whether most of a scout's states are out of reach.
fn has_strayed(states: &Points, proposal: &Blend, p: f64) -> Result<bool, Error> {
    let weights = proposal.weights(states.batch())?;
    let heavy = weights.iter().filter(|weight| **weight > STRAY_WEIGHT * p);
    Ok(p > 0.0 && 2 * heavy.count() > weights.len())
}
