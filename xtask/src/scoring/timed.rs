//! The time that a run spends inside the model.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use lsf_core::{Batch, Calls, Error, LimitState, Profile, System};

pub(crate) struct Timed<'a> {
    inner: &'a dyn LimitState,
    nanoseconds: AtomicU64,
}

impl<'a> Timed<'a> {
    pub(crate) fn new(inner: &'a dyn LimitState) -> Self {
        Self {
            inner,
            nanoseconds: AtomicU64::new(0),
        }
    }

    pub(crate) fn spent(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.load(Ordering::Relaxed))
    }

    fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let outcome = work();
        (self.nanoseconds).fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        outcome
    }
}

impl LimitState for Timed<'_> {
    fn dim(&self) -> usize {
        self.inner.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.time(|| self.inner.values(points, values))
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        self.time(|| self.inner.values_and_gradients(points, values, gradients))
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
        self.time(|| self.inner.values_and_margins(points, values, margins))
    }

    fn profile(&self) -> Profile {
        self.inner.profile()
    }

    fn retries(&self) -> Calls {
        self.inner.retries()
    }
}
