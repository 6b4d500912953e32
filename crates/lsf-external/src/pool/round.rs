//! One batch on its way through a pool: who runs what, and whose fault a failure is.
//!
//! A solver that has lost its licence or its allocation fails just as one that diverges. So a
//! failure is believed only once a control, a point known to work, has worked after it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::{mem, panic, thread};

use lsf_core::{Calls, Cause, Error, OnError};

use super::Pool;
use crate::journal::{Query, Record};
use crate::wait::lock;

/// The points of a batch are checked in blocks of this many: a block's first failure at once, and
/// its others together at its end. So the cost does not depend on the number of jobs.
const BLOCK: usize = 16;
/// A budget leaves room for one more untried control for each so many points of a batch.
const POINTS_PER_CANDIDATE: usize = 4;

pub(super) struct Task<'a> {
    query: Query<'a>,
    slot: &'a mut [f64],
    /// The calls beyond its first.
    extra: Calls,
    failure: Option<Cause>,
}

impl<'a> Task<'a> {
    pub(super) fn new(query: Query<'a>, slot: &'a mut [f64]) -> Self {
        Self {
            query,
            slot,
            extra: Calls::default(),
            failure: None,
        }
    }
}

#[derive(Default)]
struct Block<'a> {
    unfinished: usize,
    has_failure: bool,
    /// Failures that wait for the control at the block's end.
    held: Vec<Task<'a>>,
}

struct Round<'a> {
    pool: &'a Pool,
    len: usize,
    blocks: Vec<Mutex<Block<'a>>>,
    had_control: bool,
    /// Set once the model has both failed and worked at one point. Every failure is then repeated.
    is_erratic: AtomicBool,
    first_error: AtomicUsize,
}

/// Fills each task's slot, from the journal or the model.
pub(super) fn run<'a>(pool: &'a Pool, tasks: Vec<Task<'a>>) -> Result<(), Error> {
    let len = tasks.len();
    let round = Round {
        pool,
        len,
        blocks: (0..len.div_ceil(BLOCK)).map(|_| Mutex::default()).collect(),
        had_control: pool.has_worked() || !pool.candidates.is_empty(),
        is_erratic: AtomicBool::new(false),
        first_error: AtomicUsize::new(usize::MAX),
    };
    let mut missing = Vec::new();
    for (index, task) in tasks.into_iter().enumerate() {
        let mut block = lock(&round.blocks[index / BLOCK]);
        match pool.replay(task.query, task.slot) {
            Some(failed) => block.has_failure |= failed,
            None => {
                block.unfinished += 1;
                missing.push((index, task));
            }
        }
    }
    round.share_out(missing)
}

impl<'a> Round<'a> {
    /// Tasks start in order, so the first failed point is the same for any number of jobs.
    fn share_out(&self, tasks: Vec<(usize, Task<'a>)>) -> Result<(), Error> {
        let threads = self.pool.jobs.min(tasks.len());
        let queue = Mutex::new(tasks.into_iter());
        let outcome = Mutex::new(Ok(()));
        let work = || {
            while !self.has_stopped() {
                let Some((index, task)) = lock(&queue).next() else {
                    return;
                };
                if let Err(error) = self.complete(task, &self.blocks[index / BLOCK]) {
                    let mut outcome = lock(&outcome);
                    if index < self.first_error.fetch_min(index, SeqCst) {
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
        mem::replace(&mut *lock(&outcome), Ok(()))
    }

    fn has_stopped(&self) -> bool {
        self.first_error.load(SeqCst) != usize::MAX
    }

    fn complete(&self, mut task: Task<'a>, block: &Mutex<Block<'a>>) -> Result<(), Error> {
        let pool = self.pool;
        match pool.persist(task.query, task.slot, &mut task.extra)? {
            None => self.record(vec![task])?,
            Some(cause) if pool.on_error == OnError::Stop => {
                return Err(Error::model(task.query.point(), cause));
            }
            failure => {
                task.failure = failure;
                let is_first = !mem::replace(&mut lock(block).has_failure, true);
                if is_first && self.had_control {
                    self.settle(vec![task], true)?;
                } else {
                    lock(block).held.push(task);
                }
            }
        }
        let held = {
            let mut block = lock(block);
            block.unfinished -= 1;
            (block.unfinished == 0).then(|| mem::take(&mut block.held))
        };
        self.settle(held.unwrap_or_default(), false)
    }

    /// Journals failures if a control works after them. An outage may have ended in between, which
    /// only a repeat of the failed point can show.
    fn settle(&self, mut failures: Vec<Task<'a>>, repeat: bool) -> Result<(), Error> {
        let Some(first) = failures.first_mut().filter(|_| !self.has_stopped()) else {
            return Ok(());
        };
        self.control(first)?;
        if repeat || self.is_erratic.load(SeqCst) {
            for task in &mut failures {
                self.pool.spend(task.query, &mut task.extra);
                if self.pool.attempt(task.query, task.slot)?.is_none() {
                    task.failure = None;
                    self.is_erratic.store(true, SeqCst);
                }
            }
        }
        // Another job may have found an outage meanwhile.
        failures.retain(|task| task.failure.is_none() || !self.has_stopped());
        self.record(failures)
    }

    /// Fails unless the model works somewhere now. The calls are put down to `failed`.
    fn control(&self, failed: &mut Task<'a>) -> Result<(), Error> {
        let pool = self.pool;
        let mut slot = vec![0.0; pool.output_len()];
        let Some(point) = pool.control.get() else {
            return self.find_control(failed, &mut slot);
        };
        let query = Query::Outputs(point);
        pool.spend(query, &mut failed.extra);
        let before = failed.extra;
        if let Some(cause) = pool.persist(query, &mut slot, &mut failed.extra)? {
            return Err(outage(
                "the model now fails at a point where it has worked, so the fault is not in the inputs",
                &cause,
            ));
        }
        self.is_erratic.fetch_or(failed.extra != before, SeqCst);
        Ok(())
    }

    fn find_control(&self, failed: &mut Task<'a>, slot: &mut [f64]) -> Result<(), Error> {
        let pool = self.pool;
        if pool.candidates.is_empty() {
            return Ok(());
        }
        let untried = (pool.candidates.iter()).filter(|point| *point != failed.query.point());
        let mut latest = None;
        for point in untried.take(1 + self.len / POINTS_PER_CANDIDATE) {
            pool.spend(Query::Outputs(point), &mut failed.extra);
            latest = pool.attempt(Query::Outputs(point), slot)?;
            if pool.has_worked() {
                return Ok(());
            }
        }
        let finding = "the model has not worked at any point, so the fault is not in the inputs";
        latest.map_or(Ok(()), |cause| Err(outage(finding, &cause)))
    }

    fn record(&self, mut tasks: Vec<Task<'a>>) -> Result<(), Error> {
        for task in tasks.iter_mut().filter(|task| task.failure.is_some()) {
            task.slot.fill(f64::NAN);
        }
        let Some(journal) = &self.pool.journal else {
            return Ok(());
        };
        Ok(journal.append(tasks.into_iter().map(|task| {
            let failure = task.failure.map(|cause| cause.to_string());
            Record::new(task.query, task.slot, task.extra, failure)
        }))?)
    }
}

fn outage(finding: &str, cause: &Cause) -> Error {
    Error::other(format!(
        "{finding}: {}\nMend that and run again. With a journal, the same command resumes, and \
         tries the points that this hit afresh.",
        cause.to_string().trim_end()
    ))
}
