//! Wrappers that count and limit model calls.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Batch, Calls, Error, LimitState, Profile, System};

const ONE_VALUE: Calls = Calls::new(1, 0);

/// Counts the calls to a limit state, finite differences and retries included.
///
/// A batch counts in full once it is handed over, even if the model then fails part of the way.
#[derive(Debug)]
pub struct Counted<L> {
    inner: L,
    asked: Mutex<Calls>,
    earlier_retries: Calls,
}

impl<L: LimitState> Counted<L> {
    /// Starts counting from zero.
    pub fn new(inner: L) -> Self {
        Self {
            earlier_retries: inner.retries(),
            asked: Mutex::default(),
            inner,
        }
    }

    /// The calls so far.
    pub fn calls(&self) -> Calls {
        let (now, before) = (self.inner.retries(), self.earlier_retries);
        let retries = Calls::new(
            now.values.saturating_sub(before.values),
            now.gradients.saturating_sub(before.gradients),
        );
        *lock(&self.asked) + retries
    }
}

impl<L: LimitState> LimitState for Counted<L> {
    fn dim(&self) -> usize {
        self.inner.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        *lock(&self.asked) += ONE_VALUE.times(points.len());
        self.inner.values(points, values)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        let cost = self.profile().gradient_cost.ok_or(Error::NoGradient)?;
        *lock(&self.asked) += cost.times(points.len());
        self.inner.values_and_gradients(points, values, gradients)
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
        self.system().ok_or(Error::NoParts)?;
        *lock(&self.asked) += ONE_VALUE.times(points.len());
        self.inner.values_and_margins(points, values, margins)
    }

    fn profile(&self) -> Profile {
        self.inner.profile()
    }

    fn retries(&self) -> Calls {
        self.inner.retries()
    }
}

/// Refuses, with [`Error::BudgetExhausted`], any batch that could take the calls beyond a limit.
#[derive(Debug)]
pub struct Budgeted<L> {
    counted: Counted<L>,
    limit: u64,
    /// Calls promised to batches: those finished, and the worst case of those in flight.
    ledger: Mutex<Ledger>,
}

#[derive(Debug, Default)]
struct Ledger {
    asked: u64,
    held_for_retries: u64,
}

impl<L: LimitState> Budgeted<L> {
    /// Allows `limit` values and gradients together.
    pub fn new(inner: L, limit: u64) -> Self {
        Self {
            counted: Counted::new(inner),
            limit,
            ledger: Mutex::default(),
        }
    }

    /// The calls so far.
    pub fn calls(&self) -> Calls {
        self.counted.calls()
    }

    /// The largest batch of values that would be accepted now.
    pub fn affordable(&self) -> u64 {
        self.free(&lock(&self.ledger)) / (1 + u64::from(self.profile().max_retries))
    }

    fn free(&self, ledger: &Ledger) -> u64 {
        let retries = (self.retries().total()).saturating_sub(self.counted.earlier_retries.total());
        self.limit
            .saturating_sub(ledger.asked)
            .saturating_sub(ledger.held_for_retries)
            .saturating_sub(retries)
    }

    fn spend(&self, cost: Calls, work: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
        let cost = cost.total();
        let margin = cost.saturating_mul(self.profile().max_retries.into());
        {
            let mut ledger = lock(&self.ledger);
            if cost.saturating_add(margin) > self.free(&ledger) {
                return Err(Error::BudgetExhausted);
            }
            ledger.asked += cost;
            ledger.held_for_retries += margin;
        }
        let outcome = work();
        lock(&self.ledger).held_for_retries -= margin;
        outcome
    }
}

impl<L: LimitState> LimitState for Budgeted<L> {
    fn dim(&self) -> usize {
        self.counted.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.spend(ONE_VALUE.times(points.len()), || {
            self.counted.values(points, values)
        })
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        let cost = self.profile().gradient_cost.ok_or(Error::NoGradient)?;
        self.spend(cost.times(points.len()), || {
            self.counted.values_and_gradients(points, values, gradients)
        })
    }

    fn system(&self) -> Option<&System> {
        self.counted.system()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        self.system().ok_or(Error::NoParts)?;
        self.spend(ONE_VALUE.times(points.len()), || {
            self.counted.values_and_margins(points, values, margins)
        })
    }

    fn profile(&self) -> Profile {
        self.counted.profile()
    }

    fn retries(&self) -> Calls {
        self.counted.retries()
    }
}

/// Counters stay valid whatever panicked while they were locked.
fn lock<T>(counter: &Mutex<T>) -> MutexGuard<'_, T> {
    counter.lock().unwrap_or_else(PoisonError::into_inner)
}
