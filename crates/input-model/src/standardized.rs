//! A physical limit state seen from standard normal space.

use lsf_core::{Batch, Calls, Error, LimitState, OnError, Points, Profile, System};

use crate::InputModel;

/// The limit state u -> g(x(u)), made by [`InputModel::standardize`].
///
/// Each batch reaches g whole. The point in an error is physical, also when g is NaN.
#[derive(Clone, Debug)]
pub struct Standardized<L> {
    inputs: InputModel,
    physical: L,
    is_identity: bool,
}

impl InputModel {
    /// Turns a limit state of physical points into one of standard normal points.
    ///
    /// # Errors
    /// If `physical` has another dimension than the inputs, or every input is constant.
    pub fn standardize<L: LimitState>(&self, physical: L) -> Result<Standardized<L>, Error> {
        Error::check_length("a point of the limit state", self.dim(), physical.dim())?;
        if self.standard_dim() == 0 {
            return Err(Error::setting(
                "the number of inputs that are not constant",
                0,
                "at least 1",
            ));
        }
        Ok(Standardized {
            is_identity: self.is_identity(),
            inputs: self.clone(),
            physical,
        })
    }
}

impl<L: LimitState> Standardized<L> {
    fn physical_values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.physical.values(points, values)?;
        self.screen(points, values)
    }

    fn screen(&self, points: Batch<'_>, values: &[f64]) -> Result<(), Error> {
        // Without an early exit, this pass over values that are nearly always fine is vectorised.
        let undefined = values.iter().fold(false, |any, value| any | value.is_nan());
        if undefined && self.profile().on_error == OnError::Stop {
            let first = values.iter().take_while(|value| !value.is_nan()).count();
            return Err(Error::undefined(points.point(first)));
        }
        Ok(())
    }
}

impl<L: LimitState> LimitState for Standardized<L> {
    fn dim(&self) -> usize {
        self.inputs.standard_dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim(), values, None)?;
        if self.is_identity {
            return self.physical_values(points, values);
        }
        self.physical_values(self.inputs.to_physical(points)?.batch(), values)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        points.check(self.dim(), values, Some(gradients))?;
        if self.is_identity {
            (self.physical).values_and_gradients(points, values, gradients)?;
            return self.screen(points, values);
        }
        let trace = self.inputs.trace(points)?;
        let physical = trace.physical.batch();
        let mut evaluate = |gradients: &mut [f64]| {
            (self.physical).values_and_gradients(physical, values, gradients)?;
            self.inputs.pull_back(&trace, gradients);
            self.screen(physical, values)
        };
        let Some(places) = self.inputs.places() else {
            return evaluate(gradients);
        };
        let mut placed = Points::zeros(physical.dim(), physical.len());
        evaluate(placed.as_flat_mut())?;
        let kept = placed
            .iter()
            .flat_map(|gradient| places.iter().map(|&place| gradient[place]));
        gradients
            .iter_mut()
            .zip(kept)
            .for_each(|(to, from)| *to = from);
        Ok(())
    }

    fn system(&self) -> Option<&System> {
        self.physical.system()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        points.check(self.dim(), values, None)?;
        let physical = self.inputs.to_physical(points)?;
        (self.physical).values_and_margins(physical.batch(), values, margins)?;
        self.screen(physical.batch(), values)
    }

    fn profile(&self) -> Profile {
        self.physical.profile()
    }

    fn retries(&self) -> Calls {
        self.physical.retries()
    }
}
