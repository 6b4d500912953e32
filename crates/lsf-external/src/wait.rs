//! Waiting in a way that can be cancelled.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::Error;

/// The longest that a cancellation goes unnoticed.
pub(crate) const TICK: Duration = Duration::from_millis(25);

pub(crate) fn check(cancel: &AtomicBool) -> Result<(), Error> {
    if cancel.load(Ordering::Relaxed) {
        return Err(Error::Interrupted);
    }
    Ok(())
}

pub(crate) fn sleep(duration: Duration, cancel: &AtomicBool) -> Result<(), Error> {
    let start = Instant::now();
    loop {
        check(cancel)?;
        match duration.checked_sub(start.elapsed()) {
            Some(left) => thread::sleep(left.min(TICK)),
            None => return Ok(()),
        }
    }
}

/// The pause after `earlier` pauses: 0.1 s, doubled each time up to `limit`.
pub(crate) fn back_off(earlier: u32, limit: Duration) -> Duration {
    Duration::from_millis(100 << earlier.min(20)).min(limit)
}

/// What this crate locks stays valid whatever panicked meanwhile.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
