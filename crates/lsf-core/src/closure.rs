//! Closures as limit states.

use std::convert::Infallible;

use crate::{Batch, Cause, Error, LimitState, OnError, Profile};

type Fallible<'a, T> = Box<dyn Fn(&[f64]) -> Result<T, Cause> + Send + Sync + 'a>;

/// A limit state made by [`from_fn`] or [`try_from_fn`].
pub struct FnLimitState<'a> {
    dim: usize,
    value: Fallible<'a, f64>,
    gradient: Option<Fallible<'a, Vec<f64>>>,
    on_error: OnError,
}

/// The limit state of a closure over `dim` inputs.
pub fn from_fn<'a>(dim: usize, g: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> FnLimitState<'a> {
    try_from_fn(dim, move |x| Ok::<_, Infallible>(g(x)))
}

/// The limit state of a closure that can fail. Its error comes back inside [`Error::Model`].
pub fn try_from_fn<'a, E: Into<Cause>>(
    dim: usize,
    g: impl Fn(&[f64]) -> Result<f64, E> + Send + Sync + 'a,
) -> FnLimitState<'a> {
    FnLimitState {
        dim,
        value: Box::new(move |x| g(x).map_err(Into::into)),
        gradient: None,
        on_error: OnError::Stop,
    }
}

impl<'a> FnLimitState<'a> {
    /// Adds the gradient.
    #[must_use]
    pub fn with_gradient(self, gradient: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'a) -> Self {
        self.with_try_gradient(move |x| Ok::<_, Infallible>(gradient(x)))
    }

    /// Adds a gradient that can fail.
    #[must_use]
    pub fn with_try_gradient<E: Into<Cause>>(
        mut self,
        gradient: impl Fn(&[f64]) -> Result<Vec<f64>, E> + Send + Sync + 'a,
    ) -> Self {
        self.gradient = Some(Box::new(move |x| gradient(x).map_err(Into::into)));
        self
    }

    /// Sets what an error or a NaN from the closure does to a run.
    #[must_use]
    pub fn with_on_error(mut self, on_error: OnError) -> Self {
        self.on_error = on_error;
        self
    }

    fn or_undefined<T>(
        &self,
        point: &[f64],
        outcome: Result<T, Cause>,
    ) -> Result<Option<T>, Error> {
        match (outcome, self.on_error) {
            (Ok(answer), _) => Ok(Some(answer)),
            (Err(_), OnError::Bound | OnError::Fail) => Ok(None),
            (Err(cause), OnError::Stop) => Err(Error::model(point, cause)),
        }
    }
}

impl LimitState for FnLimitState<'_> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim, values, None)?;
        for (point, value) in points.iter().zip(values) {
            let answer = self.or_undefined(point, (self.value)(point))?;
            *value = answer.unwrap_or(f64::NAN);
        }
        Ok(())
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        let gradient_at = self.gradient.as_ref().ok_or(Error::NoGradient)?;
        points.check(self.dim, values, Some(gradients))?;
        self.values(points, values)?;
        for (point, slot) in points.iter().zip(gradients.chunks_mut(self.dim.max(1))) {
            match self.or_undefined(point, gradient_at(point))? {
                Some(gradient) => {
                    Error::check_length("the gradient", self.dim, gradient.len())?;
                    slot.copy_from_slice(&gradient);
                }
                None => slot.fill(f64::NAN),
            }
        }
        Ok(())
    }

    fn profile(&self) -> Profile {
        let mut profile = match self.gradient {
            Some(_) => Profile::analytic(),
            None => Profile::default(),
        };
        profile.on_error = self.on_error;
        profile
    }
}
