//! What holds for every method.

use std::ops::ControlFlow;

use lsf_baselines::lsf_core::problems::{FourBranch, Linear};
use lsf_baselines::lsf_core::*;
use lsf_baselines::{Astpa, Form, Ice, MonteCarlo, Subset};
use proptest::prelude::*;

use crate::{assert_near, cases, seeded, warns};

fn samplers() -> Vec<Box<dyn Method>> {
    vec![
        Box::new(MonteCarlo::default()),
        Box::new(Subset::default()),
        Box::new(Subset::hamiltonian()),
        Box::new(Ice::default()),
    ]
}

fn methods() -> Vec<Box<dyn Method>> {
    let mut methods = samplers();
    methods.push(Box::new(Form::default()));
    methods
}

#[test]
fn the_units_of_g_change_nothing() {
    let g = |unit: f64| from_fn(2, move |x| unit * (3.0 - x[0] + 0.1 * x[1] * x[1]));
    for method in methods() {
        let plain = method.run(&g(1.0), &seeded(0)).unwrap();
        for unit in [1e-200, 1e200] {
            let scaled = method.run(&g(unit), &seeded(0)).unwrap();
            assert_eq!(scaled.calls, plain.calls, "{}", plain.method);
            assert!((scaled.probability / plain.probability - 1.0).abs() < 1e-6);
        }
    }
}

#[test]
fn undefined_points_stop_a_run_or_are_counted_both_ways() {
    let g = || from_fn(2, |x| if x[0] > 3.2 { f64::NAN } else { 3.0 - x[0] });
    let options = seeded(0).with_target_cov(0.03);
    for method in samplers() {
        assert!(matches!(
            method.run(&g(), &options),
            Err(Error::Undefined { .. })
        ));
        let estimate = method
            .run(&g().with_on_error(OnError::Bound), &options)
            .unwrap();
        assert_near(&estimate, 1.3499e-3);
        let safe = estimate.probability_errors_safe.unwrap();
        assert!((safe / 6.628e-4 - 1.0).abs() < 0.2, "{}", estimate.method);
        let [low, high] = estimate.interval.unwrap();
        assert!(low < safe && estimate.probability < high);
    }
    let estimate = Form::default()
        .run(&g().with_on_error(OnError::Bound), &options)
        .unwrap();
    assert!((estimate.reliability_index.unwrap() - 3.0).abs() < 1e-6);
}

#[test]
fn certain_failure_and_no_failure_are_told_apart() {
    for method in samplers() {
        let always = method.run(&from_fn(3, |_| -1.0), &seeded(0)).unwrap();
        assert_eq!(always.status, Status::Converged);
        assert_near(&always, 1.0);
        for g in [from_fn(3, |_| 1.0), from_fn(3, |x| 1.0 + x[0] * x[0])] {
            let never = method.run(&g, &seeded(0).with_max_calls(200_000)).unwrap();
            assert_eq!(never.status, Status::NoFailureFound, "{}", never.method);
        }
    }
}

#[test]
fn a_budget_that_ends_before_any_failure_is_reported_as_both() {
    for method in methods() {
        for limit in [3, 60, 200] {
            let options = seeded(0).with_max_calls(limit);
            let estimate = method.run(&from_fn(300, |x| 9.0 - x[0]), &options).unwrap();
            assert!(warns(&estimate, "no_failure_found"), "{estimate}");
            if estimate.method == "mc" {
                assert_eq!(estimate.status, Status::NoFailureFound);
                assert!(estimate.interval.is_some());
            } else {
                assert_eq!(estimate.status, Status::BudgetExhausted, "{estimate}");
                assert!(estimate.probability.is_nan(), "{estimate}");
            }
        }
    }
}

#[test]
fn samples_follow_the_inputs_given_failure() {
    for method in samplers() {
        let estimate = (method.run(&Linear::new(1, 3.0), &seeded(0))).unwrap();
        // The mean of a normal variable beyond 3, whose deviation is 0.27.
        let mean: f64 = estimate.samples.iter().map(|s| s.weight * s.point[0]).sum();
        assert!((mean - 3.2831).abs() < 0.11);
        assert!((estimate.modes[0].point[0] - mean).abs() < 1e-6);
        assert!(estimate.samples.iter().any(|sample| !sample.failed));
        assert_eq!(
            estimate.history.last().unwrap().probability,
            estimate.probability
        );
    }
}

#[test]
fn bad_settings_are_refused_before_any_call() {
    let methods: [&dyn Method; 14] = [
        &MonteCarlo::default().with_threads(0),
        &MonteCarlo::default().with_samples(0),
        &Form::default().with_starts(0),
        &Form::default().with_max_iterations(0),
        &Subset::default().with_samples_per_level(1),
        &Subset::default().with_samples_per_level(usize::MAX),
        &Subset::default().with_level_probability(f64::NAN),
        &Astpa::default().with_samples(0),
        &Astpa::default().with_samples(usize::MAX),
        &Astpa::default().with_smoothing(f64::NAN),
        &Ice::default().with_samples_per_level(0),
        &Ice::default().with_samples_per_level(usize::MAX),
        &Ice::default().with_components(0),
        &Ice::default().with_weight_cov(f64::NAN),
    ];
    let g = Counted::new(Linear::new(2, 1.0));
    for method in methods {
        assert!(matches!(
            method.run(&g, &seeded(0)),
            Err(Error::Setting { .. })
        ));
    }
    assert_eq!(g.calls().total(), 0);
}

proptest! {
    #![proptest_config(cases(16))]

    #[test]
    fn every_call_is_counted_and_within_the_budget(log_limit in 0.0..9.0_f64, seed: u64) {
        let limit = log_limit.exp() as u64;
        let options = seeded(seed).with_target_cov(1e-3).with_max_calls(limit);
        for method in methods() {
            let g = Counted::new(FourBranch::new());
            let estimate = method.run(&g, &options).unwrap();
            prop_assert_eq!(estimate.calls, g.calls());
            prop_assert!(g.calls().total() <= limit);
            prop_assert!(estimate.status != Status::Converged || estimate.method == "form");
            prop_assert!(limit < 2000 || estimate.probability >= 0.0);
        }
    }

    #[test]
    fn no_call_follows_a_cancellation(log_calls in 0.0..9.0_f64, seed: u64) {
        for method in methods() {
            let (g, mut cancelled_at) = (Counted::new(FourBranch::new()), None);
            let mut cancel = |progress: &Progress| {
                if (progress.calls.total() as f64) < log_calls.exp() {
                    return ControlFlow::Continue(());
                }
                cancelled_at.get_or_insert(progress.calls);
                ControlFlow::Break(())
            };
            let options = seeded(seed).with_target_cov(1e-3);
            let estimate = method.run_observed(&g, &options, &mut cancel).unwrap();
            if let Some(calls) = cancelled_at {
                prop_assert_eq!((estimate.status, g.calls()), (Status::Interrupted, calls));
                prop_assert!(calls.total() < 4000 || estimate.probability > 0.0);
            } else {
                prop_assert_eq!(estimate.method, "form");
            }
        }
    }
}
