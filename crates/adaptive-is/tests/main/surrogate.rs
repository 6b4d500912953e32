//! What the surrogate rung promises, on limit states with closed forms.

use std::sync::Mutex;

use adaptive_is::estimate;
use lsf_core::problems::{FourBranch, Linear};
use lsf_core::*;

use crate::common::{assert_meets, seeded};

fn is_by_surrogate(result: &Estimate) -> bool {
    (result.checked.as_deref()).is_some_and(|checked| checked.starts_with("A surrogate"))
}

/// A lognormal resistance against a lognormal load. Its boundary is a plane at distance 4.
fn lognormal(x: &[f64]) -> f64 {
    (2.0 + 0.3 * x[0]).exp() - (0.4 * x[1]).exp()
}

#[test]
fn a_smooth_model_takes_few_calls_in_few_batches() {
    let plain = from_fn(3, lognormal);
    let printed = from_fn(3, |x| format!("{:.5e}", lognormal(x)).parse().unwrap());
    let many = Linear::new(100, 4.0);
    for (g, most) in [
        (&plain as &dyn LimitState, 90),
        (&printed, 90),
        (&many, 100),
    ] {
        for (target, most) in [(0.1, most), (0.02, 150)] {
            let result = estimate(g, &seeded(1).with_target_cov(target)).unwrap();
            assert_meets(&result, normal::cdf(-4.0));
            assert!(is_by_surrogate(&result) && result.cov.unwrap() <= target);
            assert!(
                result.calls.total() <= most && result.batches.unwrap() <= 12,
                "{result}"
            );
        }
    }
}

#[test]
fn a_cheap_model_is_sampled_itself() {
    let options = seeded(1).with_model_cost(ModelCost::Cheap);
    assert!(!is_by_surrogate(
        &estimate(&from_fn(3, lognormal), &options).unwrap()
    ));
}

#[test]
fn the_samples_follow_the_law_of_failure_in_all_inputs() {
    let g = from_fn(40, |x| 4.0 - x[0])
        .with_gradient(|x| Vec::from_iter((0..x.len()).map(|axis| -f64::from(axis == 0))));
    let result = estimate(&g, &seeded(2)).unwrap();
    assert!(is_by_surrogate(&result));
    let mean = |of: &dyn Fn(&Sample) -> f64| -> f64 {
        result.samples.iter().map(|s| s.weight * of(s)).sum()
    };
    let error = mean(&|sample| sample.weight).sqrt();
    assert!(error.powi(-2) > 500.0);
    // Beyond 4, a normal has the mean 4.2256 and the standard deviation 0.216.
    assert!((mean(&|sample| sample.point[0]) - 4.2256).abs() < 4.0 * 0.216 * error);
    assert!((mean(&|sample| sample.point[9].powi(2)) - 1.0).abs() < 4.0 * 2f64.sqrt() * error);
    assert!(
        (result.samples.iter()).all(|sample| sample.failed == (sample.point[0] > 3.99)
            || (sample.point[0] - 4.0).abs() < 0.02)
    );
    assert!(
        (result.modes[0].point[0] - 4.0).abs() < 0.01 && result.modes[0].importance()[0] > 0.999
    );
}

#[test]
fn kinks_are_learnt_and_the_interval_holds() {
    let g = BlackBox::new(WithoutGradient::new(FourBranch::new()));
    let results = Vec::from_iter((0..12).map(|seed| estimate(&g, &seeded(seed)).unwrap()));
    results
        .iter()
        .for_each(|result| assert_meets(result, FourBranch::new().probability()));
    assert!(
        results
            .iter()
            .map(|result| result.calls.total())
            .sum::<u64>()
            <= 12 * 110
    );
}

#[test]
fn two_margins_in_six_inputs_are_learnt_one_by_one() {
    let margin = |x: &[f64]| 4.0 - x.iter().sum::<f64>() / 3f64.sqrt();
    let g = from_fn(6, move |x| margin(&x[..3]).min(margin(&x[3..])));
    let results = Vec::from_iter((0..8).map(|seed| estimate(&g, &seeded(seed)).unwrap()));
    (results.iter()).for_each(|result| assert_meets(result, 1.0 - normal::cdf(4.0).powi(2)));
    let is_cheap = |result: &&Estimate| is_by_surrogate(result) && result.calls.total() <= 150;
    assert!(results.iter().filter(is_cheap).count() >= 6);
}

#[test]
fn a_branch_that_hides_behind_its_units_is_not_missed() {
    let g = from_fn(8, |x| (4.2 - x[0]).min(1e6 * (4.0 - x[1])));
    for seed in 0..6 {
        let result = estimate(&g, &seeded(seed)).unwrap();
        assert_meets(&result, normal::cdf(-4.2) + normal::cdf(-4.0));
    }
}

#[test]
fn a_rare_switch_is_not_missed() {
    let g = from_fn(4, |x| 5.0 - x[0] - 3.0 * f64::from(x[1] > 2.5));
    let switch = normal::cdf(-2.5);
    for seed in 0..6 {
        let result = estimate(&g, &seeded(seed)).unwrap();
        assert_meets(
            &result,
            switch * normal::cdf(-2.0) + (1.0 - switch) * normal::cdf(-5.0),
        );
    }
}

#[test]
fn a_simulator_with_its_own_noise_is_met() {
    let rng = Mutex::new(stream(5, 0));
    let g = from_fn(3, |x| {
        let mut noise = [0.0];
        fill_standard_normal(&mut rng.lock().unwrap(), &mut noise);
        4.0 - x[0] + 0.01 * noise[0]
    });
    let result = estimate(&g, &seeded(1)).unwrap();
    assert!(is_by_surrogate(&result));
    assert_meets(&result, normal::cdf(-4.0 / 1f64.hypot(0.01)));
}

#[test]
fn a_solver_may_diverge_deep_in_failure() {
    let g = from_fn(2, |x| if x[0] > 5.0 { f64::NAN } else { 3.5 - x[0] });
    let result = estimate(&g.with_on_error(OnError::Fail), &seeded(1)).unwrap();
    assert!(is_by_surrogate(&result));
    assert_meets(&result, normal::cdf(-3.5));
}

#[test]
fn a_surrogate_that_was_not_tested_gets_no_interval() {
    let result = estimate(&from_fn(3, lognormal), &seeded(1).with_max_calls(60)).unwrap();
    assert!(result.status == Status::BudgetExhausted && result.interval.is_none());
    assert!(
        result
            .warnings
            .iter()
            .any(|warning| warning.code == "surrogate_untested")
    );
    assert!((result.probability / normal::cdf(-4.0)).ln().abs() < 0.5);
}

#[test]
fn a_target_beyond_its_tests_repeats_them_and_goes_on() {
    let visits = |target_cov| {
        let seen = Mutex::new(Vec::new());
        let g = from_fn(2, |x| {
            seen.lock().unwrap().push(x.to_vec());
            lognormal(x)
        });
        let result = estimate(&g, &seeded(3).with_target_cov(target_cov)).unwrap();
        assert_meets(&result, normal::cdf(-4.0));
        (is_by_surrogate(&result), seen.lock().unwrap().clone())
    };
    let [loose, tight] = [0.02, 0.009].map(visits);
    assert!(loose.0 && !tight.0 && tight.1.starts_with(&loose.1));
}

#[test]
fn a_narrow_resonance_is_not_passed_over() {
    // By SciPy's quadrature. Without the resonance it would be 3.4e-6.
    const RESONANCE: f64 = 1.0813e-04;
    let g = from_fn(2, |x| 4.5 - x[0] - 0.05 / (x[1] - 3.0).abs());
    let results = Vec::from_iter((0..10).map(|seed| estimate(&g, &seeded(seed)).unwrap()));
    let is_found = |result: &&Estimate| (result.probability / RESONANCE).ln().abs() < 0.4;
    assert!(results.iter().filter(is_found).count() >= 8);
}
