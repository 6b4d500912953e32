//! Running a model on batches.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fmt, panic, thread};

use lsf_core::{Batch, Calls, Error, LimitState, OnError, Profile};

use crate::journal::{Query, Record};
use crate::wait::{self, lock};
use crate::{Journal, Model};

const MAX_JOBS: usize = 4096;
const MAX_RETRIES: u32 = 100;
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Keeps several evaluations of a model in flight. The results do not depend on how many.
///
/// An evaluation fails if the model says so or an output is NaN. Once its retries are spent, all its
/// outputs are NaN under [`OnError::Bound`]. Under [`OnError::Stop`] nothing new starts, what is in
/// flight finishes and is journalled, and the error of the batch's first failed point comes back.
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
            turn: Mutex::default(),
            failed_batches: AtomicU64::new(0),
        }
    }

    /// Sets how many evaluations run at once, from 1 to 4096.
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

    /// Writes the outputs of one point after another.
    pub fn outputs(&self, points: Batch<'_>, outputs: &mut [f64]) -> Result<(), Error> {
        self.check(points, "the buffer for outputs", outputs)?;
        let slots = outputs.chunks_mut(self.output_len().max(1));
        self.answer(points.iter().map(Query::Outputs).zip(slots).collect())
    }

    /// Writes for each point the gradient of the weighted sum of its outputs. `weights` is laid out
    /// like the outputs; for the chain rule, it holds the derivatives of g with respect to them.
    ///
    /// The gradient is NaN where a weight is not finite, and the model is not asked there.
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
            .map(|((point, weights), slot)| (Query::Gradient(point, weights), slot));
        self.answer(tasks.collect())
    }

    fn check(&self, points: Batch<'_>, what: &'static str, per_point: &[f64]) -> Result<(), Error> {
        Error::check_length("a point", self.dim(), points.dim())?;
        Error::check_length(what, points.len() * self.output_len(), per_point.len())
    }

    fn answer(&self, mut tasks: Vec<(Query<'_>, &mut [f64])>) -> Result<(), Error> {
        let failed_before = self.failed_batches.load(Ordering::SeqCst);
        let mut latest_error = lock(&self.turn);
        if let Some(error) = &*latest_error
            && self.failed_batches.load(Ordering::SeqCst) != failed_before
        {
            return Err(copy(error));
        }
        wait::check(&self.cancel)?;
        tasks.retain_mut(|(query, slot)| !self.replay(*query, slot));
        self.share_out(tasks).inspect_err(|error| {
            *latest_error = Some(copy(error));
            self.failed_batches.fetch_add(1, Ordering::SeqCst);
        })
    }

    fn replay(&self, query: Query<'_>, slot: &mut [f64]) -> bool {
        let found = (self.journal.as_ref()).and_then(|j| j.take(query, slot, self.on_error));
        // If the user has since allowed fewer retries, the budget has left no room for more.
        let most = self.cost(query, self.max_retries);
        if let Some(retries) = found {
            *lock(&self.retries) += Calls::new(
                retries.values.min(most.values),
                retries.gradients.min(most.gradients),
            );
        }
        found.is_some()
    }

    /// Tasks start in order, so the first failed point is the same for any number of jobs.
    fn share_out(&self, tasks: Vec<(Query<'_>, &mut [f64])>) -> Result<(), Error> {
        let threads = self.jobs.min(tasks.len());
        let queue = Mutex::new(tasks.into_iter().enumerate());
        let first_failed = AtomicUsize::new(usize::MAX);
        let outcome = Mutex::new(Ok(()));
        let work = || {
            while first_failed.load(Ordering::SeqCst) == usize::MAX {
                let Some((index, (query, slot))) = lock(&queue).next() else {
                    return;
                };
                if let Err(error) = self.complete(query, slot) {
                    let mut outcome = lock(&outcome);
                    if index < first_failed.fetch_min(index, Ordering::SeqCst) {
                        *outcome = Err(error);
                    }
                }
            }
        };
        thread::scope(|scope| {
            // If the system refuses a thread, the others do its share.
            let others: Vec<_> = (1..threads)
                .map_while(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
                .collect();
            work();
            for other in others {
                other.join().unwrap_or_else(|p| panic::resume_unwind(p));
            }
        });
        std::mem::replace(&mut *lock(&outcome), Ok(()))
    }

    fn complete(&self, query: Query<'_>, slot: &mut [f64]) -> Result<(), Error> {
        let mut retries = 0;
        let failure = loop {
            match self.attempt(query, slot) {
                Ok(()) => break None,
                Err(Error::Model { .. }) if retries < self.max_retries => {
                    wait::sleep(wait::back_off(retries, LONGEST_PAUSE), &self.cancel)?;
                    retries += 1;
                    *lock(&self.retries) += self.cost(query, 1);
                }
                Err(Error::Model { cause, .. }) if self.on_error == OnError::Bound => {
                    slot.fill(f64::NAN);
                    break Some(cause.to_string());
                }
                Err(error) => return Err(error),
            }
        };
        if let Some(journal) = &self.journal {
            let record = Record::new(query, slot, self.cost(query, retries), failure);
            journal.append([record])?;
        }
        Ok(())
    }

    fn attempt(&self, query: Query<'_>, slot: &mut [f64]) -> Result<(), Error> {
        wait::check(&self.cancel)?;
        let answer = match query {
            Query::Gradient(point, weights) => self.model.gradient(point, weights, &self.cancel),
            _ => {
                (self.model.evaluate(query.point(), &self.cancel)).and_then(|outputs| match outputs
                    .iter()
                    .position(|output| output.is_nan())
                {
                    Some(index) => {
                        let cause = format!("output {} is NaN", index + 1);
                        Err(Error::model(query.point(), cause))
                    }
                    None => Ok(outputs),
                })
            }
        };
        // Whatever cancelled the run may have killed the solver too; that is no failure of the point.
        let answer = answer.or_else(|error| wait::check(&self.cancel).map(|()| Err(error))?)?;
        Error::check_length("the model's answer", slot.len(), answer.len())?;
        slot.copy_from_slice(&answer);
        Ok(())
    }

    fn cost(&self, query: Query<'_>, attempts: u32) -> Calls {
        let attempts = u64::from(attempts);
        match (query, self.model.gradient_cost()) {
            (Query::Gradient(..), Some(cost)) => Calls::new(0, attempts.saturating_mul(cost)),
            _ => Calls::new(attempts, 0),
        }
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
        profile.max_retries = self.max_retries;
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
