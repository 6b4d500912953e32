use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::thread;

use lsf_external::lsf_core::{
    Batch, Budgeted, Counted, Error, FiniteDifference, LimitState, OnError,
};
use lsf_external::{Journal, Pool};
use proptest::prelude::*;

use crate::{Scalar, assert_says, cases, values, wait_until};

fn root() -> Pool {
    Pool::new(Scalar(|x: f64| Ok(x.sqrt())))
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn values_and_the_first_error_do_not_depend_on_jobs(
        points in prop::collection::vec(-1.0..20.0, 0..40),
        jobs in 1..9usize,
    ) {
        let pool = || root().with_jobs(jobs).unwrap();
        let bounded = values(&pool().with_on_error(OnError::Bound), &points).unwrap();
        let expected: Vec<f64> = points.iter().map(|x: &f64| x.sqrt()).collect();
        prop_assert_eq!(format!("{bounded:?}"), format!("{expected:?}"));

        let stopped_at = match values(&pool(), &points) {
            Err(Error::Model { point, .. }) => Some(point[0]),
            other => other.map(|_| None).unwrap(),
        };
        prop_assert_eq!(stopped_at, points.iter().copied().find(|&x| x < 0.0));
    }
}

#[test]
fn exactly_as_many_as_the_jobs_are_in_flight_even_from_several_threads() {
    static RUNNING: AtomicUsize = AtomicUsize::new(0);
    static MOST: AtomicUsize = AtomicUsize::new(0);
    let pool = Pool::new(Scalar(|x| {
        MOST.fetch_max(RUNNING.fetch_add(1, SeqCst) + 1, SeqCst);
        wait_until(|| MOST.load(SeqCst) >= 4);
        thread::sleep(std::time::Duration::from_millis(2));
        RUNNING.fetch_sub(1, SeqCst);
        Ok(x)
    }));
    let g = FiniteDifference::new(pool.with_jobs(4).unwrap());
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                let points = Batch::new(1, &[1.0, 2.0]).unwrap();
                g.values_and_gradients(points, &mut [0.0; 2], &mut [0.0; 2])
                    .unwrap();
            });
        }
    });
    assert_eq!(MOST.load(SeqCst), 4);
}

#[test]
fn nothing_starts_after_a_failure() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let pool = Pool::new(Scalar(|x| {
        CALLS.fetch_add(1, SeqCst);
        if x == 2.0 { Err("no licence") } else { Ok(x) }
    }));
    let error = values(&pool, &[1.0, 2.0, 3.0, 4.0]).unwrap_err();
    assert_says(&error, &["[2.0]", "no licence"]);
    assert_eq!(CALLS.load(SeqCst), 2);
    assert_eq!(values(&pool, &[5.0]).unwrap(), [5.0]);
}

#[test]
fn what_is_in_flight_at_a_failure_is_journalled() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Journal::open(folder.path().join("j"), "", None).unwrap();
    let together = Barrier::new(3);
    let pool = Pool::new(Scalar(move |x| {
        together.wait();
        if x == 1.0 {
            return Err("crashed");
        }
        thread::sleep(std::time::Duration::from_millis(50));
        Ok(x)
    }));
    let pool = pool.with_jobs(3).unwrap().with_journal(Arc::new(open()));
    assert!(values(&pool, &[1.0, 2.0, 3.0]).is_err());
    drop(pool);
    assert_eq!(open().stored(), 2);
}

#[test]
fn retries_count_as_calls_and_stay_within_the_budget() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let every_other = Scalar(|x| match CALLS.fetch_add(1, SeqCst) % 2 {
        0 => Err("busy"),
        _ => Ok(x),
    });
    let g = Budgeted::new(Pool::new(every_other).with_retries(1).unwrap(), 5);
    assert_eq!(values(&g, &[1.0, 2.0]).unwrap(), [1.0, 2.0]);
    assert_eq!((g.calls().values, CALLS.load(SeqCst)), (4, 4));
    assert!(matches!(values(&g, &[3.0]), Err(Error::BudgetExhausted)));

    let g = Counted::new(
        root()
            .with_retries(2)
            .unwrap()
            .with_on_error(OnError::Bound),
    );
    assert!(values(&g, &[-1.0]).unwrap()[0].is_nan());
    assert_eq!(g.calls().values, 3);
}

#[test]
fn a_failure_during_cancellation_is_no_failed_point() {
    let cancel = Arc::new(AtomicBool::new(false));
    let flag = cancel.clone();
    let killed = Scalar(move |_| {
        flag.store(true, SeqCst);
        Err("killed by the scheduler")
    });
    let pool = Pool::new(killed)
        .with_on_error(OnError::Bound)
        .with_cancel(cancel);
    assert!(matches!(values(&pool, &[1.0]), Err(Error::Interrupted)));
}

#[test]
fn bad_settings_and_lengths_are_refused() {
    assert_eq!(root().with_jobs(0).unwrap_err().key(), Some("jobs"));
    assert_eq!(root().with_retries(101).unwrap_err().key(), Some("retries"));
    let point = Batch::single(&[1.0]);
    assert!(matches!(
        root().outputs(point, &mut [0.0; 2]),
        Err(Error::Length { .. })
    ));
    assert!(matches!(
        root().gradients(point, &[1.0], &mut [0.0]),
        Err(Error::NoGradient)
    ));
}
