use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use lsf_baselines::MonteCarlo;
use lsf_baselines::lsf_core::problems::{FourBranch, Linear};
use lsf_baselines::lsf_core::*;

#[test]
fn the_interval_matches_scipy() {
    for (failures, count, expected) in [
        (7, 1000, [2.818_858_8e-3, 1.436_919_5e-2]),
        (0, 1000, [0.0, 3.682_083_9e-3]),
        (1000, 1000, [0.996_317_92, 1.0]),
        (3, 30_000_000, [2.062_240_4e-8, 2.922_424_1e-7]),
    ] {
        let calls = AtomicU64::new(0);
        let g = from_fn(1, |_| {
            calls.fetch_add(1, Ordering::Relaxed) as f64 + 0.5 - f64::from(failures)
        });
        let method = MonteCarlo::default().with_samples(count);
        let estimate = method.run(&g, &Options::default()).unwrap();
        assert_eq!(estimate.calls.total(), count);
        for (found, expected) in estimate.interval.unwrap().iter().zip(expected) {
            assert!((found - expected).abs() <= 1e-6 * expected, "{found}");
        }
    }
}

#[test]
fn threads_change_nothing() {
    let options = Options::default().with_target_cov(0.03);
    for options in [options.clone().with_max_calls(100_003), options] {
        let run = |threads| {
            let method = MonteCarlo::default().with_threads(threads);
            method.run(&FourBranch::new(), &options).unwrap()
        };
        assert_eq!(run(1), run(2));
        assert_eq!(run(1), run(7));
    }
}

#[test]
fn it_stops_soon_after_the_target() {
    for seed in 0..20 {
        let options = Options::default().with_seed(seed);
        let estimate = (MonteCarlo::default().run(&Linear::new(2, 2.5), &options)).unwrap();
        assert!((0.097..=0.1).contains(&estimate.cov.unwrap()));
    }
}

/// Reserves room for retries, so that rounds near the end of a budget stop inside a block.
#[derive(Default)]
struct Recorder(Mutex<Vec<f64>>);

impl LimitState for Recorder {
    fn dim(&self) -> usize {
        3
    }
    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.0.lock().unwrap().extend(points.as_flat());
        Linear::new(3, 1.5).values(points, values)
    }
    fn profile(&self) -> Profile {
        let mut profile = Profile::default();
        profile.max_retries = 2;
        profile
    }
}

#[test]
fn the_points_depend_on_neither_target_nor_budget() {
    let points = |options: Options| {
        let g = Recorder::default();
        MonteCarlo::default().run(&g, &options).unwrap();
        g.0.into_inner().unwrap()
    };
    let long = points(Options::default().with_target_cov(0.05));
    assert!(long.starts_with(&points(Options::default())));
    let short = points(Options::default().with_max_calls(301));
    assert!(short.len() > 800 && long.starts_with(&short));
}

#[test]
fn it_finds_the_four_branches() {
    let options = Options::default().with_target_cov(0.03);
    let estimate = (MonteCarlo::default().run(&FourBranch::new(), &options)).unwrap();
    assert_eq!(estimate.modes.len(), 4);
    // The straight branches each hold Phi(-3.5) / p.
    assert!((estimate.modes[3].share - 0.105).abs() < 0.04);
    assert!((estimate.modes[0].importance()[0] - 0.5).abs() < 0.1);
}
