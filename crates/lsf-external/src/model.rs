//! The model trait.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use lsf_core::Error;

/// A slow function from one point to several outputs. A [`Pool`](crate::Pool) runs it on batches.
///
/// The kind of error decides what the pool does. [`Error::Model`] is a failure at this point: it is
/// retried, and then follows [`OnError`](lsf_core::OnError). Any other error ends the run, because a
/// missing program or a dead server says nothing about the point.
pub trait Model: Send + Sync {
    /// The number of inputs.
    fn dim(&self) -> usize;

    /// The number of outputs, with each entry of a vector counted.
    fn output_len(&self) -> usize;

    /// The outputs at `point`.
    ///
    /// # Errors
    /// [`Error::Model`] if the model fails at this point, [`Error::Interrupted`] soon after
    /// `cancel` is set, and another error if the fault is not the point's.
    fn evaluate(&self, point: &[f64], cancel: &AtomicBool) -> Result<Vec<f64>, Error>;

    /// How many gradient calls one [`gradient`](Self::gradient) counts as; `None` if it has none.
    fn gradient_cost(&self) -> Option<u64> {
        None
    }

    /// The gradient at `point` of the sum of the outputs, each times its weight.
    ///
    /// # Errors
    /// Those of [`evaluate`](Self::evaluate), and [`Error::NoGradient`] if there is no gradient.
    fn gradient(
        &self,
        point: &[f64],
        weights: &[f64],
        cancel: &AtomicBool,
    ) -> Result<Vec<f64>, Error> {
        let _ = (point, weights, cancel);
        Err(Error::NoGradient)
    }
}

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        impl<M: Model + ?Sized> Model for $pointer {
            fn dim(&self) -> usize {
                (**self).dim()
            }

            fn output_len(&self) -> usize {
                (**self).output_len()
            }

            fn evaluate(&self, point: &[f64], cancel: &AtomicBool) -> Result<Vec<f64>, Error> {
                (**self).evaluate(point, cancel)
            }

            fn gradient_cost(&self) -> Option<u64> {
                (**self).gradient_cost()
            }

            fn gradient(
                &self,
                point: &[f64],
                weights: &[f64],
                cancel: &AtomicBool,
            ) -> Result<Vec<f64>, Error> {
                (**self).gradient(point, weights, cancel)
            }
        }
    )*};
}

forward_through!(Box<M>, Arc<M>);

/// Neither JSON nor an input deck can carry an infinite input.
pub(crate) fn check_point(dim: usize, point: &[f64]) -> Result<(), Error> {
    Error::check_length("a point", dim, point.len())?;
    match point.iter().position(|x| !x.is_finite()) {
        Some(index) => {
            let cause = format!("input {} is not finite", index + 1);
            Err(Error::model(point, cause))
        }
        None => Ok(()),
    }
}
