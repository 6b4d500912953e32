//! The tally against direct sums, and the estimator against known probabilities.

mod staged;

use std::ops::ControlFlow;

use is_estimate::lsf_core::problems::Linear;
use is_estimate::lsf_core::*;
use is_estimate::{ImportanceSampling, SmoothingBound, Tally};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// N(shift, 1) in one dimension.
struct Shifted(f64);

impl Proposal for Shifted {
    fn dim(&self) -> usize {
        1
    }
    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        fill_standard_normal(rng, points.as_flat_mut());
        points.iter_mut().for_each(|x| x[0] += self.0);
        Ok(())
    }
    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error> {
        for (x, out) in points.iter().zip(out) {
            *out = normal::log_density(&[x[0] - self.0]);
        }
        Ok(())
    }
}

#[test]
fn intervals_cover_at_their_stated_rate() {
    let (g, proposal) = (Linear::new(1, 5.0), Shifted(5.0));
    let covers = |seed: &u64| {
        let options = Options::default().with_seed(*seed);
        let estimate = ImportanceSampling::new(&proposal)
            .run(&g, &options)
            .unwrap();
        assert!(estimate.status == Status::Converged && estimate.cov.unwrap() <= 0.1);
        let [low, high] = estimate.interval.unwrap();
        (low..high).contains(&g.probability())
    };
    // 950, with a standard deviation of 7.
    assert!((925..=975).contains(&(0..1000).filter(covers).count()));
}

#[test]
fn a_spent_budget_or_a_cancellation_keeps_the_result_so_far() {
    let (g, proposal) = (Linear::new(1, 3.0), Shifted(3.0));
    let method = ImportanceSampling::new(&proposal);
    let options = Options::default().with_target_cov(1e-3);
    let spent = method
        .run(&g, &options.clone().with_max_calls(777))
        .unwrap();
    assert_eq!(spent.status, Status::BudgetExhausted);
    assert_eq!(spent.calls.total(), 777);

    let mut cancel = |progress: &Progress| match progress.calls.total() {
        0..500 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    let cancelled = method.run_observed(&g, &options, &mut cancel).unwrap();
    assert_eq!(cancelled.status, Status::Interrupted);
    for estimate in [spent, cancelled] {
        let error = estimate.std_error.unwrap();
        assert!((estimate.probability - g.probability()).abs() < 4.0 * error);
        assert_eq!(estimate.history.last().unwrap().std_error, error);
        // The mean of a normal variable beyond 3 is 3.2831.
        let mean: f64 = estimate.samples.iter().map(|s| s.weight * s.point[0]).sum();
        assert!((mean - 3.2831).abs() < 0.06);
    }
}

#[test]
fn undefined_points_are_counted_both_ways() {
    let g = || from_fn(1, |x| if x[0] > 3.2 { f64::NAN } else { 3.0 - x[0] });
    let (proposal, options) = (Shifted(3.0), Options::default());
    let method = ImportanceSampling::new(&proposal).with_samples(100_000);
    let stopped = method.run(&g(), &options);
    assert!(matches!(stopped, Err(Error::Undefined { .. })));

    let estimate = (method.run(&g().with_on_error(OnError::Bound), &options)).unwrap();
    assert!((estimate.probability / 1.3499e-3 - 1.0).abs() < 0.03);
    assert!((estimate.probability_errors_safe.unwrap() / 6.628e-4 - 1.0).abs() < 0.05);
    let [low, high] = estimate.interval.unwrap();
    assert!(low < estimate.probability_errors_safe.unwrap() && estimate.probability < high);
}

#[test]
fn a_poor_proposal_is_not_called_converged() {
    let status = |shift| {
        let (g, proposal) = (Linear::new(1, 5.0), Shifted(shift));
        let method = ImportanceSampling::new(&proposal).with_samples(1000);
        method.run(&g, &Options::default()).unwrap().status
    };
    assert_eq!(status(0.0), Status::NoFailureFound);
    assert_eq!(status(9.0), Status::Unreliable);
}

#[test]
fn a_budget_that_ends_before_any_failure_is_reported_as_both() {
    let (g, options) = (Linear::new(1, 6.0), Options::default().with_max_calls(500));
    let estimate = (ImportanceSampling::new(&Shifted(0.0)).run(&g, &options)).unwrap();
    assert_eq!(estimate.status, Status::BudgetExhausted);
    assert!(estimate.probability.is_nan());
    let codes: Vec<_> = estimate.warnings.iter().map(|w| w.code.as_str()).collect();
    assert_eq!(codes, ["budget_exhausted", "no_failure_found"]);
}

#[test]
fn bad_input_is_refused() {
    let (proposal, options) = (Shifted(0.0), Options::default());
    let method = ImportanceSampling::new(&proposal);
    assert!(method.run(&Linear::new(2, 1.0), &options).is_err());
    assert!((method.with_samples(0).run(&Linear::new(1, 1.0), &options)).is_err());
    assert!(Tally::new().add(-1.0, f64::NAN).is_err());
    assert!(Tally::new().add(-1.0, f64::INFINITY).is_err());
    assert!(SmoothingBound::new(f64::NAN, 1.0, 0.1, 0.1).is_err());
    assert!(SmoothingBound::new(1.0, 1.0, 0.0, 0.1).is_err());
}

#[test]
fn the_bounds_follow_their_formulas() {
    let bound = SmoothingBound::new(0.5, 1.0, 0.1, 0.2).unwrap();
    let expected = 6.0 * ((-2.0_f64).exp() + 0.2 + 144.0 * (-4.0_f64).exp()).sqrt();
    assert!((bound.nrmse(100, 36.0).unwrap() - expected).abs() < 1e-12);
    assert!((bound.nrmse_lipschitz(100, 2.0, 3.0).unwrap() - expected).abs() < 1e-12);
    let sharp = SmoothingBound::new(1e-200, 1e-100, 0.1, 0.04).unwrap();
    assert!((sharp.nrmse(100, 1.0).unwrap() - 1.2).abs() < 1e-12);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_tally_equals_direct_sums_at_any_scale(
        logs in prop::collection::vec(-5.0..5.0_f64, 2..50), safe in 0..50_usize, offset in -1e4..1e4_f64,
    ) {
        let mut tally = Tally::new();
        logs.iter().for_each(|log| tally.add(0.0, log + offset).unwrap());
        (0..safe).for_each(|_| tally.add(1.0, f64::NAN).unwrap());
        let n = (logs.len() + safe) as f64;
        let sum: f64 = logs.iter().map(|log| log.exp()).sum();
        let squares: f64 = logs.iter().map(|log| (2.0 * log).exp()).sum();
        let cov = ((n * squares / (sum * sum) - 1.0) / (n - 1.0)).sqrt();
        prop_assert!((tally.log_probability() - offset - (sum / n).ln()).abs() < 1e-9);
        prop_assert!((tally.cov().unwrap() - cov).abs() < 1e-9);
        prop_assert!((tally.effective_sample_size() - sum * sum / squares).abs() < 1e-8);
    }

    #[test]
    fn estimates_are_unbiased_with_the_known_variance(beta in 0.0..12.0_f64, seed: u64) {
        let (g, proposal) = (Linear::new(1, beta), Shifted(beta));
        let method = ImportanceSampling::new(&proposal).with_samples(50_000);
        let estimate = method.run(&g, &Options::default().with_seed(seed)).unwrap();
        let second_moment = (beta * beta + normal::log_cdf(-2.0 * beta)).exp();
        let error = ((second_moment - g.probability().powi(2)) / 50_000.0).sqrt();
        prop_assert_eq!(estimate.calls.total(), 50_000);
        prop_assert!((estimate.probability - g.probability()).abs() < 5.0 * error);
        prop_assert!((estimate.std_error.unwrap() / error - 1.0).abs() < 0.06);
    }
}
