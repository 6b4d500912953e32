use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use lsf_external::lsf_core::{Batch, Counted, LimitState, OnError, from_fn, try_from_fn};
use lsf_external::{Error, Journal, Journaled, Pool};
use proptest::prelude::*;
use tempfile::TempDir;

use crate::{Scalar, assert_says, cases, values};

/// Every release must read this. Its checksums are from Python's zlib.
const VERSION_1: &str = include_str!("version-1.jsonl");

struct Place {
    _folder: TempDir,
    path: PathBuf,
}

impl Place {
    fn with(content: impl AsRef<[u8]>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run.jsonl");
        fs::write(&path, content).unwrap();
        Self {
            _folder: folder,
            path,
        }
    }

    fn open(&self) -> Arc<Journal> {
        Arc::new(Journal::open(&self.path, "bar", None).unwrap())
    }

    #[track_caller]
    fn refusal(&self, fingerprint: &str, seed: Option<u64>) -> Error {
        let before = fs::read(&self.path).unwrap();
        let error = Journal::open(&self.path, fingerprint, seed).unwrap_err();
        assert!(error.is_refusal(), "{error}");
        assert_eq!(fs::read(&self.path).unwrap(), before);
        error
    }
}

#[test]
fn reads_version_1() {
    let place = Place::with(VERSION_1);
    let journal = place.open();
    assert_eq!((journal.seed(), journal.stored()), (7, 5));
    let mut gradient = [0.0];
    assert_eq!(
        journal.replay(&[4.0], Some(&mut gradient), OnError::Stop),
        Some(2.0)
    );
    assert_eq!(gradient, [0.25]);

    let pool = Pool::new(Scalar(|_| Err("not in the journal"))).with_journal(journal.clone());
    let g = Counted::new(pool.with_retries(1).unwrap().with_on_error(OnError::Bound));
    let replayed = values(&g, &[0.1, -1.0, 1e300]).unwrap();
    assert_eq!(format!("{replayed:?}"), "[0.30000000000000004, NaN, -inf]");
    assert_eq!((g.calls().values, journal.replayed()), (4, 4));
}

#[test]
fn a_file_cut_anywhere_keeps_its_whole_records_and_takes_more() {
    let ends: Vec<usize> = VERSION_1.match_indices('\n').map(|(end, _)| end).collect();
    let near_an_end = ends
        .iter()
        .flat_map(|&end| [end - 1, end, end + 1, end + 2]);
    for len in near_an_end
        .chain([0, 1, 30, 150])
        .filter(|&len| len <= VERSION_1.len())
    {
        let place = Place::with(&VERSION_1[..len]);
        let whole = ends[1..].iter().filter(|&&end| end <= len).count() as u64;
        let journal = place.open();
        assert_eq!(journal.stored(), whole, "cut at {len}");
        journal
            .record(Batch::single(&[9.0]), &[3.0], None, OnError::Stop)
            .unwrap();
        drop(journal);
        assert_eq!(place.open().stored(), whole + 1, "cut at {len}");
    }
}

#[test]
fn any_flipped_bit_before_the_last_line_feed_is_refused() {
    let place = Place::with("");
    for index in 0..VERSION_1.len() - 1 {
        let mut damaged = VERSION_1.as_bytes().to_vec();
        damaged[index] ^= 1 << (index % 8);
        fs::write(&place.path, damaged).unwrap();
        place.refusal("bar", None);
    }
    let place = Place::with(VERSION_1.replace("0.25", "0.26"));
    assert_says(&place.refusal("bar", None), &["damaged on line 5"]);
}

#[test]
fn a_lock_that_is_about_to_go_is_waited_for() {
    let place = Place::with(VERSION_1);
    let first = Journal::open(&place.path, "bar", None).unwrap();
    std::thread::spawn(move || {
        std::thread::sleep(std::time::Duration::from_millis(100));
        drop(first);
    });
    Journal::open(&place.path, "bar", None).unwrap();
}

#[test]
fn other_files_problems_seeds_versions_and_writers_are_refused() {
    for other in ["name = \"bar\"", "{\"probability\": 1}\n", "\n", "\0\0\0"] {
        assert_says(
            &Place::with(other).refusal("bar", None),
            &["other kind of file"],
        );
    }
    let later = Place::with(VERSION_1.replace("\"version\":1", "\"version\":2"));
    assert_says(&later.refusal("bar", None), &["version 2"]);

    let torn = Place::with(format!("{VERSION_1}{{\"x\":[1"));
    assert_says(&torn.refusal("beam", None), &["different problem"]);
    assert_says(&torn.refusal("bar", Some(8)), &["seed 7, not 8"]);
    let first = Journal::open(&torn.path, "bar", Some(7)).unwrap();
    #[cfg(unix)]
    assert_says(&torn.refusal("bar", None), &["in use"]);
    drop(first);
    torn.open();
}

#[test]
fn a_journal_without_evaluations_is_started_anew() {
    let place = Place::with("");
    Journal::open(&place.path, "before the mistake was mended", Some(3)).unwrap();
    assert_eq!(place.open().seed(), 3);
}

#[test]
fn a_failure_is_replayed_only_from_bound_to_bound() {
    for (first, second, expected) in [
        (OnError::Stop, OnError::Stop, "[1.0]"),
        (OnError::Stop, OnError::Bound, "[1.0]"),
        (OnError::Bound, OnError::Stop, "[1.0]"),
        (OnError::Bound, OnError::Bound, "[NaN]"),
    ] {
        let pool = |place: &Place, y: f64, on_error| {
            let pool = Pool::new(Scalar(move |_| Ok(y))).with_journal(place.open());
            values(&pool.with_on_error(on_error), &[0.0])
        };
        let closure = |place: &Place, y: f64, on_error| {
            let g = from_fn(1, |_| y).with_on_error(on_error);
            values(&Journaled::new(g, place.open()), &[0.0])
        };
        for run in [pool, closure] {
            let place = Place::with("");
            let _ = run(&place, f64::NAN, first);
            assert_eq!(format!("{:?}", run(&place, 1.0, second).unwrap()), expected);
        }
    }
}

#[test]
fn a_noisy_model_with_retries_replays_in_order_at_its_first_cost() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let noisy = || {
        let pool = Pool::new(Scalar(|_| match CALLS.fetch_add(1, SeqCst) {
            1 | 5 => Err("busy"),
            call => Ok(call as f64),
        }));
        pool.with_retries(1).unwrap()
    };
    let run = |g: &dyn LimitState| {
        let g = Counted::new(g);
        (values(&g, &[0.0, 0.0, -0.0]).unwrap(), g.calls().values)
    };
    let (inside, around) = (Place::with(""), Place::with(""));
    for _ in 0..2 {
        assert_eq!(
            run(&noisy().with_journal(inside.open())),
            (vec![0.0, 2.0, 3.0], 4)
        );
        assert_eq!(
            run(&Journaled::new(noisy(), around.open())),
            (vec![4.0, 6.0, 7.0], 4)
        );
    }
    assert_eq!(CALLS.load(SeqCst), 8);
}

#[test]
fn small_batches_are_saved_before_a_later_one_fails() {
    let place = Place::with("");
    let g = try_from_fn(1, |x| if x[0] < 3.0 { Ok(x[0]) } else { Err("crash") });
    let g = Journaled::new(g, place.open()).with_max_batch(1);
    assert!(values(&g, &[1.0, 2.0, 3.0]).is_err());
    drop(g);
    assert_eq!(place.open().stored(), 2);
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn any_numbers_come_back_bit_for_bit_and_only_new_points_are_evaluated(
        points in prop::collection::vec((any::<[f64; 2]>(), any::<bool>()), 1..30),
    ) {
        let calls = AtomicUsize::new(0);
        let place = Place::with("");
        let run = |coordinates: &[f64]| {
            let g = from_fn(2, |x| {
                calls.fetch_add(1, SeqCst);
                x[0]
            });
            let g = Journaled::new(g.with_gradient(|x| vec![x[1], 1.0 / x[0]]), place.open());
            let batch = Batch::new(2, coordinates).unwrap();
            let (mut values, mut gradients) = (vec![0.0; batch.len()], vec![0.0; coordinates.len()]);
            g.values_and_gradients(batch, &mut values, &mut gradients).unwrap();
            format!("{values:?} {gradients:?}")
        };
        run(&points.iter().filter(|(_, early)| *early).flat_map(|(x, _)| *x).collect::<Vec<_>>());
        let resumed = run(&points.iter().flat_map(|(x, _)| *x).collect::<Vec<_>>());

        let values: Vec<f64> = points.iter().map(|(x, _)| x[0]).collect();
        let gradients: Vec<f64> = points.iter().flat_map(|(x, _)| [x[1], 1.0 / x[0]]).collect();
        prop_assert_eq!(resumed, format!("{values:?} {gradients:?}"));
        prop_assert_eq!(calls.load(SeqCst), points.len());
    }
}
