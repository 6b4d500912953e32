//! What the wrappers and the run promise.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};

use lsf_core::problems::{FourBranch, Linear};
use lsf_core::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn normal_points(dim: usize, len: usize, seed: u64) -> Points {
    let mut points = Points::zeros(dim, len);
    fill_standard_normal(&mut stream(seed, 0), points.as_flat_mut());
    points
}

fn evaluate(g: &dyn LimitState, points: &Points) -> (Vec<f64>, Vec<f64>) {
    let (mut values, mut gradients) = (vec![0.0; points.len()], points.as_flat().to_vec());
    g.values_and_gradients(points.batch(), &mut values, &mut gradients)
        .unwrap();
    (values, gradients)
}

fn go_on(_: &Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// Needs two attempts for every point.
#[derive(Default)]
struct Flaky(AtomicU64);

impl LimitState for Flaky {
    fn dim(&self) -> usize {
        1
    }
    fn values(&self, points: Batch<'_>, _: &mut [f64]) -> Result<(), Error> {
        self.0.fetch_add(points.len() as u64, Ordering::Relaxed);
        Ok(())
    }
    fn profile(&self) -> Profile {
        let mut profile = Profile::default();
        profile.max_retries = 1;
        profile
    }
    fn retries(&self) -> Calls {
        Calls::new(self.0.load(Ordering::Relaxed), 0)
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(64)
    })]

    #[test]
    fn gradients_agree_with_differences(seed: u64, dim in 1..40usize) {
        let problems: [&dyn LimitState; 2] = [&Linear::new(dim, 3.0), &FourBranch::new()];
        for g in problems {
            let points = normal_points(g.dim(), 5, seed);
            let (values, exact) = evaluate(g, &points);
            let differences = FiniteDifference::new(g).with_step(1e-7).unwrap();
            let (same_values, approximate) = evaluate(&differences, &points);
            prop_assert_eq!(values, same_values);
            for (a, b) in exact.iter().zip(approximate) {
                prop_assert!((a - b).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn the_count_is_what_really_ran(dim in 1..20usize, len in 0..20usize) {
        let ran = AtomicU64::new(0);
        let g = from_fn(dim, |_| ran.fetch_add(1, Ordering::Relaxed) as f64);
        let counted = Counted::new(FiniteDifference::new(g));
        evaluate(&counted, &Points::zeros(dim, len));
        prop_assert_eq!(counted.calls(), Calls::new(ran.load(Ordering::Relaxed), 0));
    }

    #[test]
    fn threads_do_not_change_values(seed: u64, len in 0..100usize, threads in 1..9usize) {
        let (g, points) = (FourBranch::new(), normal_points(2, len, seed));
        let threaded = Threaded::new(g, threads).unwrap();
        prop_assert_eq!(evaluate(&g, &points), evaluate(&threaded, &points));
    }

    #[test]
    fn retries_never_break_the_budget(
        limit in 0..200u64,
        sizes in prop::collection::vec(1..30usize, 1..20),
    ) {
        let g = Budgeted::new(Flaky::default(), limit);
        let mut attempts = 0;
        for size in sizes {
            let fits = size as u64 <= g.affordable();
            let ran = g.values(Points::zeros(1, size).batch(), &mut vec![0.0; size]).is_ok();
            prop_assert_eq!(ran, fits);
            attempts += if ran { 2 * size as u64 } else { 0 };
            prop_assert!(attempts <= limit);
            prop_assert_eq!(g.calls().total(), attempts);
        }
    }

    #[test]
    fn the_norm_scales_without_overflow(exponent in -300..300i32) {
        let unit = 10f64.powi(exponent);
        prop_assert!((vector::norm(&[3.0 * unit, -4.0 * unit]) / unit - 5.0).abs() < 1e-14);
    }
}

#[test]
fn crude_sampling_meets_the_true_probabilities() {
    let (linear, four_branch) = (Linear::new(3, 2.0), FourBranch::new());
    assert!((Linear::new(100, 5.0).probability() / 2.866515718791939e-7 - 1.0).abs() < 1e-13);
    let problems: [(&dyn LimitState, f64); 2] = [
        (&linear, linear.probability()),
        (&four_branch, four_branch.probability()),
    ];
    for (g, p) in problems {
        let count = 2_000_000;
        let (values, _) = evaluate(g, &normal_points(g.dim(), count, 1));
        let failures = values.into_iter().filter(|&g| is_failure(g)).count() as f64;
        let expected = p * count as f64;
        assert!((failures - expected).abs() < 4.0 * expected.sqrt());
    }
}

#[test]
fn bad_models_give_typed_errors() {
    let points = Points::from_flat(1, vec![1.0, -4.0]).unwrap();
    let error_of = |g: &dyn LimitState| {
        let mut observer = go_on;
        let mut run = Run::new(g, &Options::default(), 100, &mut observer).unwrap();
        run.values_and_gradients(points.batch()).unwrap_err()
    };
    let root = || from_fn(1, |x| x[0].sqrt());
    assert!(matches!(error_of(&root()), Error::NoGradient));
    assert!(matches!(
        error_of(&root().with_gradient(|_| vec![0.0; 2])),
        Error::Length {
            expected: 1,
            found: 2,
            ..
        }
    ));
    assert!(matches!(
        error_of(&root().with_gradient(|_| vec![0.0])),
        Error::Undefined { point, .. } if point == [-4.0]
    ));
    let crashes = FiniteDifference::new(try_from_fn(1, |_| Err("no mesh")));
    let error = error_of(&Threaded::new(crashes, 2).unwrap());
    assert_eq!(error.to_string(), "the model failed at [1.0]: no mesh");
}

#[test]
fn bad_options_are_refused() {
    let g = Linear::new(2, 3.0);
    let base = Options::default;
    let bad = [f64::NAN, 0.0, 10.0].map(|cov| base().with_target_cov(cov));
    for options in bad.iter().chain([&base().with_max_calls(0)]) {
        let refusal = Run::new(&g, options, 1, &mut go_on).err();
        assert!(matches!(refusal, Some(Error::Setting { .. })));
    }
    assert!(Run::new(&Linear::new(0, 3.0), &base(), 1, &mut go_on).is_err());
}

#[test]
fn a_cancelled_run_makes_no_more_calls() {
    let g = Linear::new(1, 3.0);
    let mut stop_at_two = |progress: &Progress| match progress.calls.total() {
        0..2 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    let mut run = Run::new(&g, &Options::default(), 100, &mut stop_at_two).unwrap();
    let outcomes = [(); 4].map(|()| run.values(Batch::single(&[0.0])).is_ok());
    assert_eq!(outcomes, [true, true, false, false]);
    assert_eq!(run.calls().total(), 2);
}

#[test]
fn zero_is_never_converged() {
    let (g, mut observer) = (Linear::new(1, 3.0), go_on);
    let run = Run::new(&g, &Options::default(), 100, &mut observer).unwrap();
    let mut estimate = Estimate::new("test", Status::Converged);
    estimate.probability = 0.0;
    let estimate = run.finish(estimate);
    assert_eq!(estimate.status, Status::NoFailureFound);
    assert_eq!(estimate.warnings[0].code, "no_failure_found");
}

#[cfg(feature = "serde")]
#[test]
fn a_result_without_numbers_survives_json() {
    let text = serde_json::to_string(&Estimate::new("test", Status::Interrupted)).unwrap();
    let back: Estimate = serde_json::from_str(&text).unwrap();
    assert!(back.probability.is_nan());
    assert_eq!(back.status, Status::Interrupted);
}

#[test]
fn batches_are_the_rounds_that_waited_for_one_another() {
    let g = from_fn(1, |x| x[0]);
    let mut observer = |_: &Progress| ControlFlow::Continue(());
    let mut run = Run::new(&g, &Options::default(), 9, &mut observer).unwrap();
    let three = Batch::new(1, &[1.0, 2.0, 3.0]).unwrap();
    run.values(three).unwrap();
    run.values(Batch::new(1, &[]).unwrap()).unwrap();
    run.side_by_side(|| {
        for _ in 0..2 {
            run.limit_state().values(three, &mut [0.0; 3]).unwrap();
        }
    });
    run.side_by_side(|| ());
    assert!(run.values(three).is_err());
    let result = run.finish(Estimate::new("test", Status::BudgetExhausted));
    assert_eq!((result.calls.total(), result.batches), (9, Some(2)));
}
