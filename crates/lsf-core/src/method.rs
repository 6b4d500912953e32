//! What every estimation method takes.

use std::ops::ControlFlow;

use crate::{Calls, Checkpoint, Error, Estimate, LimitState};

/// A way to estimate P(g(X) <= 0) for standard normal X. The implementing type holds its settings.
pub trait Method {
    /// Runs the method, reporting progress to `observer`.
    ///
    /// A spent budget or a cancellation is no error: the result so far comes back with that status.
    ///
    /// # Errors
    /// If a setting or an option is out of range, the method cannot handle this limit state, or the
    /// model fails or gives NaN where that is not allowed.
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error>;

    /// Runs the method.
    ///
    /// # Errors
    /// As [`run_observed`](Self::run_observed).
    fn run(&self, limit_state: &dyn LimitState, options: &Options) -> Result<Estimate, Error> {
        self.run_observed(limit_state, options, &mut |_: &Progress| {
            ControlFlow::Continue(())
        })
    }
}

/// The options that all methods share. They are checked when a run starts.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Options {
    /// The standard error to reach, as a fraction of the estimate. Default 0.1.
    pub target_cov: f64,
    /// The most values and gradients to spend. With `None`, each method applies its own limit.
    pub max_calls: Option<u64>,
    /// The same seed gives the same result. Default 0.
    pub seed: u64,
    /// Whether calls are worth saving. Default [`ModelCost::Expensive`].
    pub model_cost: ModelCost,
}

/// What a call to the model costs, beside the method's own work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum ModelCost {
    /// Calls are nearly free: spend them on looking for what the estimate missed.
    Cheap,
    /// Spend the method's own time to save calls.
    #[default]
    Expensive,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            target_cov: 0.1,
            max_calls: None,
            seed: 0,
            model_cost: ModelCost::default(),
        }
    }
}

impl Options {
    /// Sets [`target_cov`](Self::target_cov).
    #[must_use]
    pub fn with_target_cov(mut self, target_cov: f64) -> Self {
        self.target_cov = target_cov;
        self
    }

    /// Sets [`max_calls`](Self::max_calls).
    #[must_use]
    pub fn with_max_calls(mut self, max_calls: u64) -> Self {
        self.max_calls = Some(max_calls);
        self
    }

    /// Sets [`seed`](Self::seed).
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Sets [`model_cost`](Self::model_cost).
    #[must_use]
    pub fn with_model_cost(mut self, model_cost: ModelCost) -> Self {
        self.model_cost = model_cost;
        self
    }

    /// Checks the options without starting a run.
    ///
    /// # Errors
    /// If `target_cov` is not strictly between 0 and 1, or `max_calls` is zero.
    pub fn validate(&self) -> Result<(), Error> {
        if !(self.target_cov > 0.0 && self.target_cov < 1.0) {
            let requirement = "between 0 and 1, such as 0.1 for 10%";
            return Err(Error::setting("target_cov", self.target_cov, requirement));
        }
        if self.max_calls == Some(0) {
            return Err(Error::setting("max_calls", 0, "at least 1"));
        }
        Ok(())
    }
}

/// What a run is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Looking for the failure region.
    Search,
    /// Sampling for the estimate.
    Sampling,
}

/// The state of a run, reported between batches.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What the run is doing.
    pub stage: Stage,
    /// The calls so far.
    pub calls: Calls,
    /// The latest estimate, once there is one.
    pub estimate: Option<Checkpoint>,
}

/// Watches a run, and cancels it by returning `ControlFlow::Break`. Closures are observers.
pub trait Observer {
    /// Receives the state of the run.
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()>;
}

impl<F: FnMut(&Progress) -> ControlFlow<()>> Observer for F {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}
