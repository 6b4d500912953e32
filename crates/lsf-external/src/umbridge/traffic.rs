//! What this client's other requests say about a server.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::wait::lock;

#[derive(Default)]
pub(super) struct Traffic {
    /// When each open request began.
    open: Mutex<Vec<Instant>>,
    latest_answer: Mutex<Option<Instant>>,
}

/// A request, which is open until this is dropped.
pub(super) struct Open<'a>(&'a Traffic, Instant);

impl Traffic {
    pub(super) fn open(&self) -> Open<'_> {
        let now = Instant::now();
        lock(&self.open).push(now);
        Open(self, now)
    }

    pub(super) fn note_answer(&self) {
        *lock(&self.latest_answer) = Some(Instant::now());
    }

    /// Whether a request is open, or has been answered since `start`.
    pub(super) fn was_shared_since(&self, start: Instant) -> bool {
        !lock(&self.open).is_empty() || lock(&self.latest_answer).is_some_and(|at| at >= start)
    }

    /// Whether the server has answered within `period`, or has held a request for half of it.
    pub(super) fn is_at_work(&self, period: Duration) -> bool {
        lock(&self.latest_answer).is_some_and(|at| at.elapsed() < period)
            || (lock(&self.open).iter()).any(|start| start.elapsed() >= period / 2)
    }
}

impl Drop for Open<'_> {
    fn drop(&mut self) {
        let mut open = lock(&self.0.open);
        if let Some(place) = open.iter().position(|start| *start == self.1) {
            open.swap_remove(place);
        }
    }
}
