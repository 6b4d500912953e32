//! Evaluating the points of a batch at the same time.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

use crate::{Batch, Calls, Error, LimitState, Profile, System};

/// Pieces for each thread, so that one slow point does not leave the other threads idle.
const PIECES_PER_THREAD: usize = 8;

/// Spreads each batch over threads. The values do not depend on the number of threads.
///
/// Threads start anew for each batch, so this pays when a batch takes a millisecond or more.
#[derive(Clone, Debug)]
pub struct Threaded<L> {
    inner: L,
    threads: NonZeroUsize,
}

impl<L: LimitState> Threaded<L> {
    /// Uses at most `threads` threads.
    ///
    /// # Errors
    /// If `threads` is zero.
    pub fn new(inner: L, threads: usize) -> Result<Self, Error> {
        let threads =
            NonZeroUsize::new(threads).ok_or_else(|| Error::setting("threads", 0, "at least 1"))?;
        Ok(Self { inner, threads })
    }

    fn piece_size(&self, points: Batch<'_>) -> usize {
        let pieces = self.threads.get().saturating_mul(PIECES_PER_THREAD);
        points.len().div_ceil(pieces).max(1)
    }

    /// Pieces start in order and none starts after a failure, so the first error is always the same.
    fn share_out<P: Send>(
        &self,
        pieces: Vec<P>,
        evaluate: impl Fn(P) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let threads = self.threads.get().min(pieces.len());
        let queue = Mutex::new(pieces.into_iter().enumerate());
        let failed = AtomicBool::new(false);
        let work = || {
            while !failed.load(Ordering::Relaxed) {
                let (index, piece) = queue
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .next()?;
                if let Err(error) = evaluate(piece) {
                    failed.store(true, Ordering::Relaxed);
                    return Some((index, error));
                }
            }
            None
        };
        let first_error = thread::scope(|scope| {
            // If the system refuses a thread, the others do its share.
            let helpers: Vec<_> = (1..threads)
                .map_while(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
                .collect();
            let own = work();
            helpers
                .into_iter()
                .filter_map(|helper| {
                    helper
                        .join()
                        .unwrap_or_else(|p| std::panic::resume_unwind(p))
                })
                .chain(own)
                .min_by_key(|(index, _)| *index)
        });
        first_error.map_or(Ok(()), |(_, error)| Err(error))
    }
}

impl<L: LimitState> LimitState for Threaded<L> {
    fn dim(&self) -> usize {
        self.inner.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim(), values, None)?;
        let size = self.piece_size(points);
        let pieces = points.chunks(size).zip(values.chunks_mut(size)).collect();
        self.share_out(pieces, |(points, values)| self.inner.values(points, values))
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        points.check(self.dim(), values, Some(gradients))?;
        let size = self.piece_size(points);
        let pieces = (points.chunks(size).zip(values.chunks_mut(size)))
            .zip(gradients.chunks_mut(size * self.dim().max(1)))
            .collect();
        self.share_out(pieces, |((points, values), gradients)| {
            self.inner.values_and_gradients(points, values, gradients)
        })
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
        let system = self.system().ok_or(Error::NoParts)?;
        points.check(self.dim(), values, None)?;
        system.check(points.len(), margins)?;
        let size = self.piece_size(points);
        let pieces = (points.chunks(size).zip(values.chunks_mut(size)))
            .zip(margins.chunks_mut(size * system.margin_names().len()))
            .collect();
        self.share_out(pieces, |((points, values), margins)| {
            self.inner.values_and_margins(points, values, margins)
        })
    }

    fn profile(&self) -> Profile {
        self.inner.profile()
    }

    fn retries(&self) -> Calls {
        self.inner.retries()
    }
}
