//! A formula of the inputs and of an external model's outputs.

use lsf_core::{Batch, Calls, Error, LimitState, Points, Profile, System, vector};
use lsf_expr::Formula;
use lsf_external::Pool;

use crate::failures::NeverWorked;

/// g(x) = f(x, y(x)), on physical points.
pub(crate) struct Coupled {
    pub(crate) pool: Pool,
    /// f, of the inputs followed by the outputs.
    pub(crate) formula: Formula,
}

impl Coupled {
    /// Runs the model, and puts each point's outputs after it.
    fn extended(&self, points: Batch<'_>) -> Result<Points, Error> {
        let len = self.pool.output_len();
        let mut outputs = vec![0.0; points.len() * len];
        (self.pool.outputs(points, &mut outputs)).map_err(|error| match error {
            Error::Model { point, cause, .. } if !self.pool.has_worked() => {
                Error::model(&point, NeverWorked(cause))
            }
            other => other,
        })?;
        let rows = points.iter().zip(outputs.chunks(len));
        let flat = rows.flat_map(|(x, y)| x.iter().chain(y)).copied().collect();
        Points::from_flat(self.formula.dim(), flat)
    }

    /// A failed evaluation has no value, even where the formula would not look at the outputs.
    fn has_failed(&self, extended: &[f64]) -> bool {
        extended[self.dim()..].iter().any(|output| output.is_nan())
    }
}

impl LimitState for Coupled {
    fn dim(&self) -> usize {
        self.pool.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim(), values, None)?;
        let extended = self.extended(points)?;
        self.formula.values(extended.batch(), values)?;
        for (value, point) in values.iter_mut().zip(extended.iter()) {
            if self.has_failed(point) {
                *value = f64::NAN;
            }
        }
        Ok(())
    }

    /// dg/dx = df/dx + (df/dy) (dy/dx), whose second term the model gives as one product.
    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        let dim = self.dim();
        self.profile().gradient_cost.ok_or(Error::NoGradient)?;
        points.check(dim, values, Some(gradients))?;
        let extended = self.extended(points)?;
        let mut slopes = Points::zeros(extended.dim(), extended.len());
        (self.formula).values_and_gradients(extended.batch(), values, slopes.as_flat_mut())?;
        let mut weights = Vec::new();
        for ((value, slopes), point) in values
            .iter_mut()
            .zip(slopes.iter_mut())
            .zip(extended.iter())
        {
            if self.has_failed(point) {
                *value = f64::NAN;
                slopes.fill(f64::NAN);
            }
            weights.extend_from_slice(&slopes[dim..]);
        }
        self.pool.gradients(points, &weights, gradients)?;
        for (gradient, slopes) in gradients.chunks_mut(dim).zip(slopes.iter()) {
            vector::add_scaled(gradient, 1.0, &slopes[..dim]);
        }
        Ok(())
    }

    fn system(&self) -> Option<&System> {
        self.formula.system()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        self.system().ok_or(Error::NoParts)?;
        points.check(self.dim(), values, None)?;
        let extended = self.extended(points)?;
        (self.formula).values_and_margins(extended.batch(), values, margins)?;
        let rows = margins.chunks_mut((margins.len() / values.len().max(1)).max(1));
        for ((value, margins), point) in values.iter_mut().zip(rows).zip(extended.iter()) {
            if self.has_failed(point) {
                *value = f64::NAN;
                margins.fill(f64::NAN);
            }
        }
        Ok(())
    }

    fn profile(&self) -> Profile {
        self.pool.profile()
    }

    fn retries(&self) -> Calls {
        self.pool.retries()
    }
}
