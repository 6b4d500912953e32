//! What the default method promises, on limit states with closed forms.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use adaptive_is::{Auto, estimate};
use lsf_core::problems::{FourBranch, Linear};
use lsf_core::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::common::seeded;

#[track_caller]
fn assert_meets(result: &Estimate, p: f64) {
    assert_eq!(result.status, Status::Converged, "{:?}", result.warnings);
    assert!(
        (result.probability - p).abs() < 4.5 * result.std_error.unwrap(),
        "{result}, not {p:e}"
    );
}

fn warns(result: &Estimate, code: &str) -> bool {
    result.warnings.iter().any(|warning| warning.code == code)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(32)
    })]

    #[test]
    fn half_spaces_are_met_from_certain_to_remote(seed: u64, dim in 1..200usize, beta in -4.0..8.8, gradient: bool) {
        let g = Linear::new(dim, beta);
        let result = match gradient {
            true => estimate(&g, &seeded(seed)),
            false => estimate(&WithoutGradient::new(g), &seeded(seed)),
        };
        let result = result.unwrap();
        assert_meets(&result, g.probability());
        prop_assert!(result.cov.unwrap() <= 0.1 && result.modes.len() == 1);
    }

    #[test]
    fn the_units_of_g_change_nothing(seed: u64, exponent in -400..400) {
        let in_units = |unit: f64| {
            let g = from_fn(3, move |x| unit * (4.0 - x[0] - 0.1 * x[1] * x[2]));
            estimate(&g, &seeded(seed)).unwrap()
        };
        let (plain, scaled) = (in_units(1.0), in_units(2f64.powi(exponent)));
        prop_assert_eq!((plain.probability, plain.calls), (scaled.probability, scaled.calls));
    }

    #[test]
    fn every_call_is_counted_and_the_limit_holds(seed: u64, dim in 1..40usize, limit in 1..400u64) {
        let ran = AtomicU64::new(0);
        let g = from_fn(dim, |x| {
            ran.fetch_add(1, Ordering::Relaxed);
            4.0 - x[0]
        });
        let result = estimate(&g, &seeded(seed).with_max_calls(limit).with_target_cov(0.01)).unwrap();
        prop_assert_eq!(result.calls.total(), ran.load(Ordering::Relaxed));
        prop_assert!(result.calls.total() <= limit && result.status == Status::BudgetExhausted);
    }

    #[test]
    fn wild_values_give_no_panic(seed: u64, dim in 1..14usize, values in prop::collection::vec(prop::num::f64::ANY, 2..12)) {
        let pick = |x: f64| values[(x.abs() * 1.5) as usize % values.len()];
        let g = from_fn(dim, |x| if x[0] < 2.0 { 1.0 + pick(x[0]).abs().min(1e300) } else { pick(x[dim - 1]) });
        let g = g.with_gradient(|x| x.iter().map(|&x| pick(x)).collect()).with_on_error(OnError::Bound);
        let result = estimate(&g, &seeded(seed).with_max_calls(1500)).unwrap();
        prop_assert!(result.probability.is_finite() || !result.warnings.is_empty());
    }
}

#[test]
fn ten_thousand_dimensions_cost_no_more_than_ten() {
    let [few, many] = [10, 10_000].map(|dim| estimate(&Linear::new(dim, 5.0), &seeded(1)).unwrap());
    assert_meets(&many, normal::cdf(-5.0));
    assert!(many.calls.total() < 2 * few.calls.total());
}

#[test]
fn four_branch_has_four_modes() {
    let result = estimate(&FourBranch::new(), &seeded(1).with_target_cov(0.02)).unwrap();
    assert_meets(&result, FourBranch::new().probability());
    // Each straight branch holds Phi(-3.5), a tenth of p.
    let expected = [(0.395, 3.0), (0.395, 3.0), (0.105, 3.5), (0.105, 3.5)];
    assert_eq!(result.modes.len(), 4);
    for (mode, (share, distance)) in result.modes.iter().zip(expected) {
        assert!((mode.share - share).abs() < 0.05);
        assert!((mode.point[0].hypot(mode.point[1]) - distance).abs() < 0.15);
        assert!((mode.importance()[0] - 0.5).abs() < 0.1);
    }
}

#[test]
fn a_tighter_target_repeats_the_looser_run() {
    let visits = |target_cov| {
        let seen = Mutex::new(Vec::new());
        let g = from_fn(2, |x| {
            seen.lock().unwrap().push(x.to_vec());
            3.0 - x[0] * x[1]
        });
        estimate(&g, &seeded(3).with_target_cov(target_cov)).unwrap();
        seen.lock().unwrap().clone()
    };
    let (loose, tight) = (visits(0.1), visits(0.03));
    assert!(tight.len() > loose.len() && tight.starts_with(&loose));
}

#[test]
fn rounding_and_a_wrong_gradient_cost_calls_but_not_accuracy() {
    let rounded = from_fn(4, |x| (10.0 * (4.0 - x[0])).ceil());
    assert_meets(&estimate(&rounded, &seeded(1)).unwrap(), normal::cdf(-4.0));
    for wrong in [[0.0; 4], [1.0, 0.0, 0.0, 0.0], [f64::NAN; 4]] {
        let g = from_fn(4, |x| 4.0 - x[0]).with_gradient(move |_| wrong.to_vec());
        assert_meets(&estimate(&g, &seeded(1)).unwrap(), normal::cdf(-4.0));
    }
}

#[test]
fn a_common_failure_on_a_plateau_is_found() {
    let g = from_fn(1, |x| if (x[0] - 1.0).abs() < 0.1 { -1.0 } else { 1.0 });
    for seed in 0..10 {
        assert_meets(
            &estimate(&g, &seeded(seed)).unwrap(),
            normal::cdf(1.1) - normal::cdf(0.9),
        );
    }
}

#[test]
fn a_budget_too_small_for_a_gradient_is_named() {
    let g = WithoutGradient::new(Linear::new(3000, 5.0));
    let result = estimate(&g, &seeded(1).with_max_calls(300)).unwrap();
    assert!(result.status == Status::BudgetExhausted && warns(&result, "search_cut_short"));
}

#[test]
fn undefined_points_are_bounded_both_ways() {
    let g = from_fn(1, |x| (3.2 - x[0]).sqrt() - 0.2f64.sqrt()).with_on_error(OnError::Bound);
    let result = estimate(&g, &seeded(1).with_target_cov(0.01)).unwrap();
    assert_meets(&result, normal::cdf(-3.0));
    let safe = normal::cdf(-3.0) - normal::cdf(-3.2);
    assert!(
        (result.probability_errors_safe.unwrap() - safe).abs() < 6.0 * result.std_error.unwrap()
    );
    assert!(result.interval.unwrap()[0] < result.probability_errors_safe.unwrap());
}

#[test]
fn a_region_without_volume_is_not_vouched_for() {
    let g = from_fn(2, |x| {
        if (x[0] - 3.0).abs() < 1e-9 {
            0.0
        } else {
            (x[0] - 3.0).abs()
        }
    });
    let result = estimate(&g, &seeded(1).with_max_calls(30_000)).unwrap();
    assert_ne!(result.status, Status::Converged);
    assert!(!result.warnings.is_empty());
}

#[test]
fn a_cancelled_run_keeps_its_estimate() {
    let mut stop = |progress: &Progress| match progress.calls.total() {
        0..500 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    let (g, options) = (Linear::new(5, 4.0), seeded(1).with_target_cov(0.001));
    let result = Auto::default()
        .run_observed(&g, &options, &mut stop)
        .unwrap();
    assert_eq!(result.status, Status::Interrupted);
    assert!((result.probability - g.probability()).abs() < 4.5 * result.std_error.unwrap());
}
