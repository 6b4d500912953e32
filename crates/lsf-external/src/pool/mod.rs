//! Running a model on batches.

mod round;

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use lsf_core::{Batch, Calls, Cause, Error, LimitState, OnError, Profile};

use self::round::Task;
use crate::journal::Query;
use crate::wait::{self, lock};
use crate::{Journal, Model};

const MAX_JOBS: usize = 4096;
const MAX_RETRIES: u32 = 100;
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Keeps several evaluations of a model in flight. The results do not depend on how many.
///
/// An evaluation fails if the model says so or an output is NaN. Once its retries are spent, under
/// [`OnError::Stop`] nothing new starts, what is in flight finishes and is journalled, and the error
/// of the batch's first failed point comes back.
///
/// Otherwise all its outputs are NaN, provided that the fault is the point's. To see that, the pool
/// evaluates a control, the first point that worked, and repeats some of the failed points. If the
/// control fails too, the batch ends with [`Error::Other`] and the failures in doubt are not
/// journalled. These checks count as retries: up to three for 16 points, unless failures come and go.
///
/// With one output, a pool is a [`LimitState`]. Batches from several threads take turns.
pub struct Pool {
    model: Box<dyn Model>,
    jobs: usize,
    max_retries: u32,
    on_error: OnError,
    journal: Option<Arc<Journal>>,
    cancel: Arc<AtomicBool>,
    retries: Mutex<Calls>,
    /// The first point that worked.
    control: OnceLock<Vec<f64>>,
    candidates: Vec<Vec<f64>>,
    /// Held while a batch runs. It keeps the latest error for the batches that were waiting.
    turn: Mutex<Option<Error>>,
    failed_batches: AtomicU64,
}

impl Pool {
    /// One job, no retries, no journal, and [`OnError::Stop`].
    pub fn new(model: impl Model + 'static) -> Self {
        Self {
            model: Box::new(model),
            jobs: 1,
            max_retries: 0,
            on_error: OnError::Stop,
            journal: None,
            cancel: Arc::default(),
            retries: Mutex::default(),
            control: OnceLock::new(),
            candidates: Vec::new(),
            turn: Mutex::default(),
            failed_batches: AtomicU64::new(0),
        }
    }

    /// Sets how many evaluations run at once, from 1 to 4096.
    ///
    /// # Errors
    /// If `jobs` is out of that range.
    pub fn with_jobs(mut self, jobs: usize) -> Result<Self, crate::Error> {
        if !(1..=MAX_JOBS).contains(&jobs) {
            let message = format!("jobs is {jobs}, but it must be from 1 to {MAX_JOBS}");
            return Err(crate::Error::setting("jobs", message));
        }
        self.jobs = jobs;
        Ok(self)
    }

    /// Sets how often a failed evaluation is repeated, up to 100. The pause before a retry doubles
    /// from 0.1 s to 30 s. Retries count as calls.
    ///
    /// # Errors
    /// If `retries` is above 100.
    pub fn with_retries(mut self, retries: u32) -> Result<Self, crate::Error> {
        if retries > MAX_RETRIES {
            let message = format!("retries is {retries}, but it must be at most {MAX_RETRIES}");
            return Err(crate::Error::setting("retries", message));
        }
        self.max_retries = retries;
        Ok(self)
    }

    /// Sets what a failed evaluation does to a run.
    #[must_use]
    pub fn with_on_error(mut self, on_error: OnError) -> Self {
        self.on_error = on_error;
        self
    }

    /// Sets points at which the model should work, the likeliest first. They serve as controls
    /// until some point has worked. Without them, a model that never works fails at every point.
    #[must_use]
    pub fn with_controls(mut self, points: Batch<'_>) -> Self {
        self.candidates = points.iter().map(<[f64]>::to_vec).collect();
        self
    }

    /// Replays what the journal holds, and adds each new evaluation as it completes.
    #[must_use]
    pub fn with_journal(mut self, journal: Arc<Journal>) -> Self {
        self.journal = Some(journal);
        self
    }

    /// Once `cancel` is set, evaluations in flight end and batches give [`Error::Interrupted`].
    #[must_use]
    pub fn with_cancel(mut self, cancel: Arc<AtomicBool>) -> Self {
        self.cancel = cancel;
        self
    }

    /// The number of outputs at each point.
    pub fn output_len(&self) -> usize {
        self.model.output_len()
    }

    /// Whether the model has given outputs at any point, now or in what the journal has replayed.
    pub fn has_worked(&self) -> bool {
        self.control.get().is_some()
    }

    /// Writes the outputs of one point after another.
    ///
    /// # Errors
    /// If a length is wrong, the run is cancelled, the journal cannot be written, or the model
    /// fails under [`OnError::Stop`] or through no fault of the point.
    pub fn outputs(&self, points: Batch<'_>, outputs: &mut [f64]) -> Result<(), Error> {
        self.check(points, "the buffer for outputs", outputs)?;
        let slots = outputs.chunks_mut(self.output_len().max(1));
        let task = |(point, slot)| Task::new(Query::Outputs(point), slot);
        self.answer(points.iter().zip(slots).map(task).collect())
    }

    /// Writes for each point the gradient of the weighted sum of its outputs. `weights` is laid out
    /// like the outputs; for the chain rule, it holds the derivatives of g with respect to them.
    ///
    /// The gradient is NaN where a weight is not finite, and the model is not asked there.
    ///
    /// # Errors
    /// Those of [`outputs`](Self::outputs), and [`Error::NoGradient`] if the model has no gradient.
    pub fn gradients(
        &self,
        points: Batch<'_>,
        weights: &[f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        self.model.gradient_cost().ok_or(Error::NoGradient)?;
        self.check(points, "the list of weights", weights)?;
        let expected = points.as_flat().len();
        Error::check_length("the buffer for gradients", expected, gradients.len())?;
        gradients.fill(f64::NAN);
        let tasks = (points.iter().zip(weights.chunks(self.output_len().max(1))))
            .zip(gradients.chunks_mut(self.dim().max(1)))
            .filter(|((_, weights), _)| weights.iter().all(|weight| weight.is_finite()))
            .map(|((point, weights), slot)| Task::new(Query::Gradient(point, weights), slot));
        self.answer(tasks.collect())
    }

    fn check(&self, points: Batch<'_>, what: &'static str, per_point: &[f64]) -> Result<(), Error> {
        Error::check_length("a point", self.dim(), points.dim())?;
        Error::check_length(what, points.len() * self.output_len(), per_point.len())
    }

    fn answer(&self, tasks: Vec<Task<'_>>) -> Result<(), Error> {
        let failed_before = self.failed_batches.load(Ordering::SeqCst);
        let mut latest_error = lock(&self.turn);
        if let Some(error) = &*latest_error
            && self.failed_batches.load(Ordering::SeqCst) != failed_before
        {
            return Err(copy(error));
        }
        wait::check(&self.cancel)?;
        round::run(self, tasks).inspect_err(|error| {
            *latest_error = Some(copy(error));
            self.failed_batches.fetch_add(1, Ordering::SeqCst);
        })
    }

    /// Whether the recorded evaluation failed, if there is one.
    fn replay(&self, query: Query<'_>, slot: &mut [f64]) -> Option<bool> {
        let answer = self.journal.as_ref()?.take(query, slot, self.on_error)?;
        // If the user has since allowed fewer retries, the budget has left no room for more.
        let most = self.cost(query, self.max_repeats()) + Calls::new(self.max_controls().into(), 0);
        *lock(&self.retries) += Calls::new(
            answer.retries.values.min(most.values),
            answer.retries.gradients.min(most.gradients),
        );
        if !answer.failed {
            self.note_success(query);
        }
        Some(answer.failed)
    }

    /// How often one query may be asked again: its retries, and once after a control.
    fn max_repeats(&self) -> u32 {
        self.max_retries + u32::from(self.on_error != OnError::Stop)
    }

    /// The calls that one control may take.
    fn max_controls(&self) -> u32 {
        match self.on_error {
            OnError::Stop => 0,
            _ => 1 + self.max_retries,
        }
    }

    /// Attempts `query` until it works or the retries are spent, and adds those to `extra`.
    fn persist(
        &self,
        query: Query<'_>,
        slot: &mut [f64],
        extra: &mut Calls,
    ) -> Result<Option<Cause>, Error> {
        for retries in 0..self.max_retries {
            if self.attempt(query, slot)?.is_none() {
                return Ok(None);
            }
            wait::sleep(wait::back_off(retries, LONGEST_PAUSE), &self.cancel)?;
            self.spend(query, extra);
        }
        self.attempt(query, slot)
    }

    /// Fills `slot`, or gives the cause for which the model failed.
    fn attempt(&self, query: Query<'_>, slot: &mut [f64]) -> Result<Option<Cause>, Error> {
        wait::check(&self.cancel)?;
        let answer = match query {
            Query::Gradient(point, weights) => self.model.gradient(point, weights, &self.cancel),
            _ => (self.model.evaluate(query.point(), &self.cancel))
                .and_then(|outputs| refuse_nan(query.point(), outputs)),
        };
        // Whatever cancelled the run may have killed the solver too; that is no failure of the point.
        let answer = match answer.or_else(|error| wait::check(&self.cancel).map(|()| Err(error))?) {
            Err(Error::Model { cause, .. }) => return Ok(Some(cause)),
            other => other?,
        };
        Error::check_length("the model's answer", slot.len(), answer.len())?;
        slot.copy_from_slice(&answer);
        self.note_success(query);
        Ok(None)
    }

    fn note_success(&self, query: Query<'_>) {
        if let Query::Outputs(point) = query {
            self.control.get_or_init(|| point.to_vec());
        }
    }

    /// Counts an attempt that the method did not ask for.
    fn spend(&self, query: Query<'_>, extra: &mut Calls) {
        let cost = self.cost(query, 1);
        *extra += cost;
        *lock(&self.retries) += cost;
    }

    fn cost(&self, query: Query<'_>, attempts: u32) -> Calls {
        let attempts = u64::from(attempts);
        match (query, self.model.gradient_cost()) {
            (Query::Gradient(..), Some(cost)) => Calls::new(0, attempts.saturating_mul(cost)),
            _ => Calls::new(attempts, 0),
        }
    }
}

fn refuse_nan(point: &[f64], outputs: Vec<f64>) -> Result<Vec<f64>, Error> {
    match outputs.iter().position(|output| output.is_nan()) {
        Some(index) => Err(Error::model(point, format!("output {} is NaN", index + 1))),
        None => Ok(outputs),
    }
}

fn copy(error: &Error) -> Error {
    match error {
        Error::Model { point, cause, .. } => Error::model(point, cause.to_string()),
        Error::Interrupted => Error::Interrupted,
        other => Error::other(other.to_string()),
    }
}

impl LimitState for Pool {
    fn dim(&self) -> usize {
        self.model.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        if self.output_len() != 1 {
            let requirement = "1 for a limit state; `Pool::outputs` gives several";
            let name = "the number of outputs";
            return Err(Error::setting(name, self.output_len(), requirement));
        }
        self.outputs(points, values)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        self.model.gradient_cost().ok_or(Error::NoGradient)?;
        points.check(self.dim(), values, Some(gradients))?;
        self.values(points, values)?;
        let weight = |value: &f64| if value.is_nan() { f64::NAN } else { 1.0 };
        let weights: Vec<f64> = values.iter().map(weight).collect();
        self.gradients(points, &weights, gradients)
    }

    fn profile(&self) -> Profile {
        let mut profile = Profile::default();
        profile.gradient_cost = self.model.gradient_cost().map(|cost| Calls::new(1, cost));
        profile.on_error = self.on_error;
        profile.max_retries = self.max_repeats() + self.max_controls();
        profile
    }

    fn retries(&self) -> Calls {
        *lock(&self.retries)
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool")
            .field("jobs", &self.jobs)
            .field("profile", &self.profile())
            .field("journal", &self.journal)
            .finish_non_exhaustive()
    }
}
