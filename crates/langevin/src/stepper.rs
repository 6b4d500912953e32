//! One Euler-Maruyama step.

use lsf_core::vector::norm;
use lsf_core::{Batch, Points, Stream};

use crate::Error;
use crate::error::all_finite;
use crate::preconditioner::Preconditioner;

/// How the size of a step is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum TimeStep {
    /// Always this much time.
    Fixed(f64),
    /// The time in which the fastest particle drifts this far. A speed below 1 counts as 1, so that
    /// the step stays finite where the drift vanishes.
    Adaptive(f64),
}

/// What a step did.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The time that passed.
    pub time_step: f64,
    /// The length of the largest drift among the particles.
    pub max_drift: f64,
}

/// Moves M particles in d dimensions by regularised ALDI:
///
/// x += (-S grad V(x) + (1 - gamma) (d + 1) / M (x - mean)) dt + sqrt(2 dt S) z,
///
/// where S = (1 - gamma) covariance + gamma I and z is standard normal. A step costs
/// O(d M min(d, M)) for 0 < gamma < 1, O(d M^2) for gamma = 0 and O(d M) for gamma = 1.
#[derive(Clone, Debug)]
pub struct Stepper {
    time_step: TimeStep,
    preconditioner: Preconditioner,
    drift: Vec<f64>,
    moved: Vec<f64>,
}

impl Stepper {
    /// The unadjusted Langevin algorithm: gamma = 1, so the particles do not interact.
    ///
    /// # Errors
    /// Unless the time step is positive and finite.
    pub fn ula(time_step: TimeStep) -> Result<Self, Error> {
        Self::aldi(1.0, time_step)
    }

    /// ALDI with `gamma` from 0 to 1.
    ///
    /// With gamma = 0 and a fixed time step it is affine invariant, but the particles never leave
    /// the subspace that they span, so it needs more than d + 1 of them.
    ///
    /// # Errors
    /// If `gamma` is out of range, or the time step is not positive and finite.
    pub fn aldi(gamma: f64, time_step: TimeStep) -> Result<Self, Error> {
        Error::require((0.0..=1.0).contains(&gamma), "gamma", gamma, "from 0 to 1")?;
        let (TimeStep::Fixed(size) | TimeStep::Adaptive(size)) = time_step;
        Error::check_positive("time_step", size)?;
        Ok(Self {
            time_step,
            preconditioner: Preconditioner::new(gamma),
            drift: Vec::new(),
            moved: Vec::new(),
        })
    }

    /// Takes one step, given the gradient of the potential at each particle.
    ///
    /// # Errors
    /// If there is no particle, the gradients have another shape, a number is not finite, or the
    /// step overflows. The particles then stay as they were.
    pub fn step(
        &mut self,
        particles: &mut Points,
        gradients: Batch<'_>,
        rng: &mut Stream,
    ) -> Result<Step, Error> {
        Error::check_ensemble(particles.batch(), gradients)?;
        self.drift.resize(particles.as_flat().len(), 0.0);
        self.moved.resize(particles.as_flat().len(), 0.0);

        self.preconditioner.update(particles.batch());
        self.preconditioner.drift(gradients, &mut self.drift);
        let speeds = self.drift.chunks(particles.dim()).map(norm);
        let max_drift = speeds.fold(0.0, f64::max);
        let time_step = match self.time_step {
            TimeStep::Fixed(size) => size,
            TimeStep::Adaptive(distance) => distance / max_drift.max(1.0),
        };

        self.preconditioner.noise(rng, &mut self.moved);
        let spread = (2.0 * time_step).sqrt();
        let starts = particles.as_flat().iter().zip(&self.drift);
        for (moved, (x, drift)) in self.moved.iter_mut().zip(starts) {
            *moved = x + spread * *moved + time_step * drift;
        }
        if !(max_drift.is_finite() && all_finite(&self.moved)) {
            // Input that is not finite always ends up here, so a sound step need not look for it.
            Error::check_finite("particle", particles.batch())?;
            Error::check_finite("gradient", gradients)?;
            return Err(Error::Diverged);
        }
        particles.as_flat_mut().copy_from_slice(&self.moved);
        Ok(Step {
            time_step,
            max_drift,
        })
    }
}
