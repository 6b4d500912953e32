//! Runs the engine on a thread of its own while the caller's thread serves it.
//!
//! The caller waits without the GIL. It wakes to run the model, to show progress and to look for
//! Ctrl-C. So the model runs where Python's users expect it to, and signals are seen at once.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use lsf_core::{Error, Progress, Stage};
use pyo3::prelude::*;

const TICK: Duration = Duration::from_millis(50);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const STACK_BYTES: usize = 8 << 20;

/// The outcome, and the Python exception that stopped the run. At least one is there.
pub(crate) type Ended<T> = (Option<T>, Option<PyErr>);

type Request = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

/// The engine's end of the connection.
pub(crate) struct Caller<'a> {
    requests: Sender<Request>,
    latest: &'a Mutex<Option<Progress>>,
    pub(crate) cancel: Arc<AtomicBool>,
}

impl Caller<'_> {
    /// Runs `work` on the caller's thread. An exception stays there, and interrupts the run.
    pub(crate) fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Result<T, Error> {
        let (answer, answered) = mpsc::channel();
        let request: Request = Box::new(move |py| work(py).map(|value| drop(answer.send(value))));
        (self.requests.send(request)).map_err(|_| Error::Interrupted)?;
        answered.recv().map_err(|_| Error::Interrupted)
    }

    pub(crate) fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(*progress);
        match self.cancel.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

/// Runs `engine` to its end. After the first exception it is cancelled, and no more Python is run.
pub(crate) fn drive<T: Send>(
    py: Python<'_>,
    watcher: Option<Py<PyAny>>,
    engine: impl FnOnce(&Caller<'_>) -> PyResult<T> + Send,
) -> PyResult<Ended<T>> {
    let (latest, cancel) = (Mutex::new(None), Arc::new(AtomicBool::new(false)));
    let (requests, inbox) = mpsc::channel::<Request>();
    let caller = Caller {
        requests,
        latest: &latest,
        cancel: cancel.clone(),
    };
    let mut shown_at: Option<Instant> = None;
    let mut show = |py: Python<'_>, is_last: bool| -> PyResult<()> {
        let due = is_last || shown_at.is_none_or(|at| at.elapsed() >= PROGRESS_INTERVAL);
        let progress = *latest.lock().unwrap_or_else(PoisonError::into_inner);
        if let (true, Some(watcher), Some(progress)) = (due, &watcher, progress) {
            watcher.call1(py, arguments(&progress))?;
            shown_at = Some(Instant::now());
        }
        Ok(())
    };

    py.detach(move || {
        thread::scope(|scope| {
            let thread = thread::Builder::new().stack_size(STACK_BYTES);
            let running = thread.spawn_scoped(scope, move || engine(&caller))?;
            let stopped_by = loop {
                let received = inbox.recv_timeout(TICK);
                let is_last = matches!(received, Err(RecvTimeoutError::Disconnected));
                let served = Python::attach(|py| {
                    py.check_signals()?;
                    show(py, is_last)?;
                    received.map_or(Ok(()), |request| request(py))
                });
                if is_last || served.is_err() {
                    break served.err();
                }
            };
            cancel.store(true, Ordering::Relaxed);
            drop(inbox);
            let joined = running.join();
            match (
                joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                stopped_by,
            ) {
                (Err(error), None) => Err(error),
                (outcome, stopped_by) => Ok((outcome.ok(), stopped_by)),
            }
        })
    })
}

fn arguments(progress: &Progress) -> (&'static str, u64, u64, Option<f64>, Option<f64>) {
    let stage = match progress.stage {
        Stage::Search => "search",
        _ => "sampling",
    };
    let estimate = progress.estimate;
    let (probability, std_error) = (estimate.map(|e| (e.probability, e.std_error))).unzip();
    let calls = progress.calls;
    (stage, calls.values, calls.gradients, probability, std_error)
}
