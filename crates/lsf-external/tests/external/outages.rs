//! Telling the system's failures from a point's.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use lsf_external::lsf_core::{Batch, Budgeted, Counted, Error, OnError};
use lsf_external::{Journal, Pool};
use proptest::prelude::*;

use crate::{Scalar, assert_says, cases, values};

/// A square root without a licence during the calls `outage`, and its count of calls.
fn licensed(outage: Range<u64>, jobs: usize) -> (Pool, Arc<AtomicU64>) {
    let calls = Arc::new(AtomicU64::new(0));
    let counter = calls.clone();
    let pool = Pool::new(Scalar(move |x: f64| {
        match outage.contains(&counter.fetch_add(1, SeqCst)) {
            true => Err("no licence"),
            false => Ok(x.sqrt()),
        }
    }));
    let pool = pool.with_jobs(jobs).unwrap().with_on_error(OnError::Fail);
    (pool.with_controls(Batch::single(&[100.0])), calls)
}

fn open(folder: &Path) -> Journal {
    Journal::open(folder.join("j"), "", None).unwrap()
}

fn roots(points: &[f64]) -> String {
    format!("{:?}", Vec::from_iter(points.iter().map(|x| x.sqrt())))
}

#[track_caller]
fn shown(outcome: Result<Vec<f64>, Error>) -> String {
    format!("{:?}", outcome.unwrap())
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn an_outage_stops_the_batch_and_the_resumed_one_is_as_if_undisturbed(
        points in prop::collection::vec(-5.0..10.0, 1..60),
        share in 0.0..1.0,
        jobs in 1..5usize,
    ) {
        let (calm, calls) = licensed(0..0, 1);
        let calm = Counted::new(calm);
        prop_assert_eq!(shown(values(&calm, &points)), roots(&points));
        prop_assert_eq!(calm.calls().values, calls.load(SeqCst));
        prop_assert!(calls.load(SeqCst) as usize <= points.len() + 3 * points.len().div_ceil(16));

        let folder = tempfile::tempdir().unwrap();
        let onset = (share * points.len() as f64) as u64;
        let hit = licensed(onset..u64::MAX, jobs).0.with_journal(open(folder.path()).into());
        // The outage may catch only the repeat of a point that fails anyway.
        match values(&hit, &points) {
            Err(error) => assert_says(&error, &["no licence", "not in the inputs"]),
            whole => prop_assert_eq!(shown(whole), roots(&points)),
        }
        drop(hit);

        let resumed = Counted::new(licensed(0..0, jobs).0.with_journal(open(folder.path()).into()));
        prop_assert_eq!(shown(values(&resumed, &points)), roots(&points));
        prop_assert_eq!(resumed.calls(), calm.calls());
    }

    #[test]
    fn an_outage_that_ends_by_itself_leaves_no_failure(onset in 0..40u64, len in 1..20u64) {
        let points = Vec::from_iter((0..40).map(f64::from));
        match values(&licensed(onset..onset + len, 1).0, &points) {
            Err(error) => prop_assert!(len > 1 && error.to_string().contains("no licence")),
            healed => prop_assert_eq!(shown(healed), roots(&points)),
        }
    }

    #[test]
    fn checks_stay_within_a_budget(limit in 1..80u64, point in -1.0..1.0) {
        let (pool, calls) = licensed(0..0, 2);
        let g = Budgeted::new(pool, limit);
        while g.affordable() > 0 {
            values(&g, &vec![point; g.affordable() as usize]).unwrap();
        }
        prop_assert!((limit.saturating_sub(2)..=limit).contains(&calls.load(SeqCst)));
    }
}

#[test]
fn retries_bridge_an_outage_without_leaving_failures() {
    // Both attempts at 4 fail, and so does the first at the control.
    let pool = licensed(1..4, 1).0.with_retries(1).unwrap();
    assert_eq!(values(&pool, &[1.0, 4.0, 9.0]).unwrap(), [1.0, 2.0, 3.0]);
}

#[test]
fn a_model_that_never_works_leaves_no_record() {
    let folder = tempfile::tempdir().unwrap();
    let (pool, calls) = licensed(0..u64::MAX, 1);
    let error = values(&pool.with_journal(open(folder.path()).into()), &[1.0; 50]).unwrap_err();
    assert_says(&error, &["not worked at any point", "no licence"]);
    assert_eq!((open(folder.path()).stored(), calls.load(SeqCst)), (0, 2));
}

#[test]
fn old_failures_stay_void_once_a_retry_has_begun() {
    let folder = tempfile::tempdir().unwrap();
    let (points, old) = ([1.0, 4.0, 9.0, -1.0], [1.0, f64::NAN, f64::NAN, f64::NAN]);
    let batch = Batch::new(1, &points).unwrap();
    (open(folder.path()).record(batch, &old, None, OnError::Bound)).unwrap();
    let run = |journal: Journal, points: &[f64]| {
        let (pool, calls) = licensed(0..0, 1);
        let found = shown(values(&pool.with_journal(journal.into()), points));
        (found, calls.load(SeqCst))
    };
    assert_eq!(open(folder.path()).failures(), 3);
    assert_eq!(run(open(folder.path()), &points), (format!("{old:?}"), 0));

    let retrying = open(folder.path());
    retrying.forget_failures();
    assert_eq!(run(retrying, &points[..2]), (roots(&points[..2]), 1));
    for calls in [4, 0] {
        assert_eq!(run(open(folder.path()), &points), (roots(&points), calls));
    }
    let journal = open(folder.path());
    assert_eq!((journal.stored(), journal.failures()), (7, 1));
}
