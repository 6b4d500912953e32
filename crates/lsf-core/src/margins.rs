//! Making a limit state with parts, and hiding them.

use crate::{Batch, Calls, Error, LimitState, Profile, System};

/// A limit state made by [`from_margins`].
pub struct FnSystem<F> {
    dim: usize,
    system: System,
    margins: F,
}

/// The limit state of a closure that gives every margin of `system` at a point of `dim` inputs.
///
/// ```
/// # use lsf_core::{Batch, LimitState, System, from_margins};
/// let system = System::series(["sliding", "overturning"])?;
/// let wall = from_margins(2, system, |x| vec![4.0 - x[0], 90.0 - 20.0 * x[1]]);
/// let mut value = [0.0];
/// wall.values(Batch::single(&[1.0, 5.0]), &mut value)?;
/// assert_eq!(value, [-10.0]);
/// # Ok::<(), lsf_core::Error>(())
/// ```
pub fn from_margins<F>(dim: usize, system: System, margins: F) -> FnSystem<F>
where
    F: Fn(&[f64]) -> Vec<f64> + Send + Sync,
{
    FnSystem {
        dim,
        system,
        margins,
    }
}

impl<F: Fn(&[f64]) -> Vec<f64>> FnSystem<F> {
    fn margins_at(&self, point: &[f64]) -> Result<Vec<f64>, Error> {
        let margins = (self.margins)(point);
        Error::check_length(
            "the list of margins",
            self.system.margin_names().len(),
            margins.len(),
        )?;
        Ok(margins)
    }
}

impl<F: Fn(&[f64]) -> Vec<f64> + Send + Sync> LimitState for FnSystem<F> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim, values, None)?;
        for (point, value) in points.iter().zip(values) {
            *value = self.system.value(&self.margins_at(point)?);
        }
        Ok(())
    }

    fn system(&self) -> Option<&System> {
        Some(&self.system)
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        points.check(self.dim, values, None)?;
        self.system.check(points.len(), margins)?;
        let rows = margins.chunks_mut(self.system.margin_names().len());
        for ((point, value), row) in points.iter().zip(values).zip(rows) {
            row.copy_from_slice(&self.margins_at(point)?);
            *value = self.system.value(row);
        }
        Ok(())
    }
}

/// Hides the parts of a limit state, so that methods see g only as one number.
#[derive(Clone, Debug)]
pub struct BlackBox<L>(L);

impl<L> BlackBox<L> {
    /// Wraps `inner`.
    pub fn new(inner: L) -> Self {
        Self(inner)
    }
}

impl<L: LimitState> LimitState for BlackBox<L> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.0.values(points, values)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        self.0.values_and_gradients(points, values, gradients)
    }

    fn profile(&self) -> Profile {
        self.0.profile()
    }

    fn retries(&self) -> Calls {
        self.0.retries()
    }
}
