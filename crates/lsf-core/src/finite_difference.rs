//! Gradients from values alone.

use crate::{Batch, Calls, Error, LimitState, Points, Profile, System};

/// Coordinates handed to the inner limit state at once: 8 MB.
const BATCH_COORDINATES: usize = 1 << 20;

/// Gives any limit state a forward-difference gradient, at d + 1 values for each point.
///
/// The shifted points go to the inner limit state in batches, so a parallel model runs them at once.
#[derive(Clone, Debug)]
pub struct FiniteDifference<L> {
    inner: L,
    step: f64,
}

impl<L> FiniteDifference<L> {
    /// Differences with a step of 1e-3: for inputs of unit scale, that leaves three digits of the
    /// gradient when a solver prints six.
    pub fn new(inner: L) -> Self {
        Self { inner, step: 1e-3 }
    }

    /// Sets the step. About 1e-7 is best when g has full precision.
    ///
    /// # Errors
    /// If `step` is not positive and finite.
    pub fn with_step(mut self, step: f64) -> Result<Self, Error> {
        if !(step > 0.0 && step.is_finite()) {
            let name = "the finite-difference step";
            return Err(Error::setting(name, step, "positive and finite"));
        }
        self.step = step;
        Ok(self)
    }
}

impl<L: LimitState> LimitState for FiniteDifference<L> {
    fn dim(&self) -> usize {
        self.inner.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.inner.values(points, values)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        let dim = self.dim();
        points.check(dim, values, Some(gradients))?;
        // Each point's stencil is the point itself, then one shifted copy for each axis.
        let stencil = dim + 1;
        let mut stencil_values = vec![0.0; points.len() * stencil];
        let batch_size = (BATCH_COORDINATES / dim.max(1)).max(1);
        let mut shifted = Points::zeros(dim, 0);
        for (batch, out) in stencil_values.chunks_mut(batch_size).enumerate() {
            shifted.resize(out.len());
            for (index, slot) in (batch * batch_size..).zip(shifted.iter_mut()) {
                slot.copy_from_slice(points.point(index / stencil));
                if let Some(axis) = (index % stencil).checked_sub(1) {
                    slot[axis] += self.step;
                }
            }
            self.inner.values(shifted.batch(), out)?;
        }
        let outputs = values.iter_mut().zip(gradients.chunks_mut(dim.max(1)));
        for (around, (value, gradient)) in stencil_values.chunks(stencil).zip(outputs) {
            *value = around[0];
            for (slope, moved) in gradient.iter_mut().zip(&around[1..]) {
                *slope = (moved - around[0]) / self.step;
            }
        }
        Ok(())
    }

    fn system(&self) -> Option<&System> {
        self.inner.system()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        self.inner.values_and_margins(points, values, margins)
    }

    fn profile(&self) -> Profile {
        Profile {
            gradient_cost: Some(Calls::new(self.dim() as u64 + 1, 0)),
            ..self.inner.profile()
        }
    }

    fn retries(&self) -> Calls {
        self.inner.retries()
    }
}
