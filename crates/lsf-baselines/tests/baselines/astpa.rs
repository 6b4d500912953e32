use std::ops::ControlFlow;

use lsf_baselines::Astpa;
use lsf_baselines::lsf_core::problems::{FourBranch, Linear};
use lsf_baselines::lsf_core::{Counted, Method, OnError, Progress, Status, from_fn, normal};
use proptest::prelude::*;

use crate::{assert_near, cases, seeded};

#[test]
fn the_mean_is_right_and_the_intervals_cover() {
    const RUNS: u64 = 60;
    let g = Linear::new(20, 4.0);
    let (mut ratios, mut covered) = (Vec::new(), 0);
    for seed in 0..RUNS {
        let estimate = Astpa::default().run(&g, &seeded(seed)).unwrap();
        let [low, high] = estimate.interval.unwrap();
        covered += u64::from((low..=high).contains(&g.probability()));
        ratios.push(estimate.probability / g.probability());
    }
    let mean = ratios.iter().sum::<f64>() / RUNS as f64;
    let squares: f64 = ratios.iter().map(|ratio| (ratio - mean).powi(2)).sum();
    assert!(
        (mean - 1.0).abs() < 4.0 * squares.sqrt() / RUNS as f64,
        "{mean}"
    );
    // More than 9 misses of 60 have a chance below 0.001.
    assert!(covered >= RUNS - 9, "{covered}");
}

#[test]
fn it_needs_no_gradient_and_no_particular_units() {
    let g = |unit: f64| from_fn(2, move |x| unit * (3.0 - x[0]));
    for unit in [1e-200, 1.0, 1e200] {
        let estimate = Astpa::default().run(&g(unit), &seeded(0)).unwrap();
        assert_eq!(
            (estimate.status, estimate.calls.gradients),
            (Status::Converged, 0)
        );
        assert_near(&estimate, normal::cdf(-3.0));
    }
}

#[test]
fn undefined_points_are_counted_both_ways() {
    let g = from_fn(2, |x| if x[0] > 3.2 { f64::NAN } else { 3.0 - x[0] });
    let method = Astpa::default().with_samples(10_000);
    let estimate = (method.run(&g.with_on_error(OnError::Bound), &seeded(0))).unwrap();
    assert_near(&estimate, 1.3499e-3);
    let safe = estimate.probability_errors_safe.unwrap();
    assert!((safe - 6.628e-4).abs() < 4.0 * estimate.std_error.unwrap());
    assert!(estimate.interval.unwrap()[0] < safe);
}

#[test]
fn certain_failure_and_no_failure_are_told_apart() {
    let run = |value: f64| Astpa::default().run(&from_fn(3, move |_| value), &seeded(0));
    for value in [-1.0, 0.0, f64::NEG_INFINITY] {
        assert_near(&run(value).unwrap(), 1.0);
    }
    for value in [1.0, f64::INFINITY] {
        assert_eq!(run(value).unwrap().status, Status::NoFailureFound);
    }
}

#[test]
fn a_cancelled_run_makes_no_further_call() {
    let mut cancel = |progress: &Progress| match progress.calls.total() {
        ..1000 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    let estimate = Astpa::default().run_observed(&Linear::new(2, 3.0), &seeded(0), &mut cancel);
    let estimate = estimate.unwrap();
    assert_eq!(
        (estimate.status, estimate.calls.total()),
        (Status::Interrupted, 1000)
    );
}

proptest! {
    #![proptest_config(cases(16))]

    #[test]
    fn every_call_is_counted_and_within_the_budget(limit in 1..4000_u64, seed: u64) {
        let g = Counted::new(FourBranch::new());
        let options = seeded(seed).with_target_cov(1e-3).with_max_calls(limit);
        let estimate = Astpa::default().run(&g, &options).unwrap();
        prop_assert_eq!(estimate.calls, g.calls());
        prop_assert!(g.calls().total() <= limit && estimate.status != Status::Converged);
        prop_assert!(limit < 1200 || estimate.probability > 0.0);
    }
}
