//! The limit-state trait.

use std::sync::Arc;

use crate::{Batch, Calls, Error, System};

/// Whether a value of g counts as failure: g <= 0, or undefined under [`OnError::Bound`].
#[inline]
pub fn is_failure(value: f64) -> bool {
    value <= 0.0 || value.is_nan()
}

/// What a point without a value does to a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnError {
    /// The run ends with an error that names the point.
    #[default]
    Stop,
    /// The limit state gives NaN there. The run goes on and counts the point once as failed and
    /// once as safe.
    Bound,
    /// The limit state gives NaN there, and the point is a failure, as when a solver diverges at
    /// collapse. A [`Run`](crate::Run) hands it to the method as minus infinity.
    Fail,
}

/// What a method must know about a limit state besides its values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Profile {
    /// The cost of a value with its gradient, or `None` if there is no gradient.
    pub gradient_cost: Option<Calls>,
    /// What NaN means.
    pub on_error: OnError,
    /// How often one evaluation may be repeated after a failure. A budget leaves room for that.
    pub max_retries: u32,
}

impl Profile {
    /// The profile of a limit state with an analytic gradient.
    pub fn analytic() -> Self {
        Self {
            gradient_cost: Some(Calls::new(1, 1)),
            ..Self::default()
        }
    }

    /// Whether the limit state gives a gradient that needs no finite differences.
    pub fn has_analytic_gradient(self) -> bool {
        self.gradient_cost.is_some_and(|cost| cost.gradients > 0)
    }
}

/// A function g whose non-positive values mean failure.
///
/// [`from_fn`](crate::from_fn) makes one from a closure. Implement the trait to work on whole
/// batches, or to share work between a value and its gradient.
pub trait LimitState: Send + Sync {
    /// The number of inputs.
    fn dim(&self) -> usize;

    /// Writes g of each point to `values`.
    ///
    /// # Errors
    /// If a length is wrong, the model fails, or a budget or a cancellation stops the evaluation.
    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error>;

    /// Writes g of each point to `values` and its gradient to `gradients`, laid out like the points.
    ///
    /// A limit state that implements this also says so in its [`profile`](Self::profile).
    ///
    /// # Errors
    /// Those of [`values`](Self::values), and [`Error::NoGradient`] if there is no gradient.
    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        let _ = (points, values, gradients);
        Err(Error::NoGradient)
    }

    /// The parts of g, if it offers them: g fails where the system does.
    fn system(&self) -> Option<&System> {
        None
    }

    /// Writes g of each point to `values`, and every margin of the [`system`](Self::system) to
    /// `margins`, one point after another. All of that counts as one value for each point.
    ///
    /// # Errors
    /// Those of [`values`](Self::values), and [`Error::NoParts`] if there is no system.
    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        let _ = (points, values, margins);
        Err(Error::NoParts)
    }

    /// Whether there is a gradient, what it costs, and what NaN means.
    fn profile(&self) -> Profile {
        Profile::default()
    }

    /// The calls spent so far on repeating failed evaluations.
    fn retries(&self) -> Calls {
        Calls::default()
    }
}

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        impl<L: LimitState + ?Sized> LimitState for $pointer {
            fn dim(&self) -> usize {
                (**self).dim()
            }

            fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
                (**self).values(points, values)
            }

            fn values_and_gradients(
                &self,
                points: Batch<'_>,
                values: &mut [f64],
                gradients: &mut [f64],
            ) -> Result<(), Error> {
                (**self).values_and_gradients(points, values, gradients)
            }

            fn system(&self) -> Option<&System> {
                (**self).system()
            }

            fn values_and_margins(
                &self,
                points: Batch<'_>,
                values: &mut [f64],
                margins: &mut [f64],
            ) -> Result<(), Error> {
                (**self).values_and_margins(points, values, margins)
            }

            fn profile(&self) -> Profile {
                (**self).profile()
            }

            fn retries(&self) -> Calls {
                (**self).retries()
            }
        }
    )*};
}

forward_through!(&L, Box<L>, Arc<L>);

/// Hides the gradient of a limit state.
#[derive(Clone, Debug)]
pub struct WithoutGradient<L>(L);

impl<L> WithoutGradient<L> {
    /// Wraps `inner`.
    pub fn new(inner: L) -> Self {
        Self(inner)
    }
}

impl<L: LimitState> LimitState for WithoutGradient<L> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.0.values(points, values)
    }

    fn system(&self) -> Option<&System> {
        self.0.system()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        self.0.values_and_margins(points, values, margins)
    }

    fn profile(&self) -> Profile {
        Profile {
            gradient_cost: None,
            ..self.0.profile()
        }
    }

    fn retries(&self) -> Calls {
        self.0.retries()
    }
}
