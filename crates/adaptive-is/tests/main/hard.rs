//! Each kind of problem that defeats a fit to the first regions, with a closed form.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use std::sync::Mutex;

use adaptive_is::{Ladder, estimate};
use lsf_core::problems::Linear;
use lsf_core::*;

const SEEDS: u64 = 8;

fn cheap() -> Options {
    Options::default().with_model_cost(ModelCost::Cheap)
}

/// Every run converges, and neither one nor their mean is off by more than its own error allows.
/// Returns the mean of the calls.
#[track_caller]
fn assert_honest(g: &dyn LimitState, options: &Options, p: f64) -> u64 {
    let (mut errors, mut calls) = (0.0, 0);
    for seed in 0..SEEDS {
        let result = estimate(g, &options.clone().with_seed(seed)).unwrap();
        assert!(
            result.status == Status::Converged && result.checked.is_some(),
            "{result}"
        );
        let error = (result.probability / p).ln() / result.cov.unwrap();
        assert!(error.abs() < 4.5, "seed {seed}: {result}, not {p:e}");
        errors += error;
        calls += result.calls.total();
    }
    assert!(errors.abs() < 4.0 * (SEEDS as f64).sqrt(), "{errors}");
    calls / SEEDS
}

/// Any of the inputs exceeds its limit.
fn weakest(limits: &[f64]) -> (FnLimitState<'_>, f64) {
    let least = |x: &[f64]| {
        let margins = limits.iter().zip(x).map(|(limit, x)| limit - x).enumerate();
        margins.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
    };
    let gradient = move |x: &[f64]| {
        let mut gradient = vec![0.0; x.len()];
        gradient[least(x).0] = -1.0;
        gradient
    };
    let safe: f64 = limits.iter().map(|&limit| normal::log_cdf(limit)).sum();
    (
        from_fn(limits.len(), move |x| least(x).1).with_gradient(gradient),
        -safe.exp_m1(),
    )
}

#[test]
fn two_hundred_like_modes_are_all_counted() {
    let (g, p) = weakest(&[5.0; 200]);
    assert!(assert_honest(&g, &Options::default(), p) < 10_000);
}

#[test]
fn many_modes_without_a_gradient_cost_less_than_splitting() {
    let limits = Vec::from_iter((0..60).map(|k| 4.4 + 0.02 * f64::from(k)));
    let (g, p) = weakest(&limits);
    assert!(assert_honest(&WithoutGradient::new(g), &Options::default(), p) < 25_000);
}

#[test]
fn differences_never_eat_the_budget() {
    let (g, p) = weakest(&[4.5; 2000]);
    let options = Options::default().with_target_cov(0.3);
    let result = estimate(&WithoutGradient::new(g), &options.with_max_calls(20_000)).unwrap();
    assert_eq!(result.status, Status::Converged);
    assert!((result.probability / p).ln().abs() < 4.0 * result.cov.unwrap());
}

#[test]
fn a_rare_switch_is_found() {
    // A load of 3 acts only while the first input exceeds 3.
    let g = from_fn(4, |x| 5.0 - x[1] - if x[0] > 3.0 { 3.0 } else { 0.0 });
    let p = normal::cdf(-3.0) * normal::cdf(-2.0) + normal::cdf(3.0) * normal::cdf(-5.0);
    assert_honest(&g, &Options::default(), p);
}

#[test]
fn a_simulator_with_its_own_noise_gets_an_honest_interval() {
    let noise = |x: &[f64]| {
        let mut hasher = DefaultHasher::new();
        x.iter().for_each(|x| x.to_bits().hash(&mut hasher));
        normal::quantile(((hasher.finish() >> 12) as f64 + 0.5) / 2f64.powi(52))
    };
    let g = from_fn(5, move |x| 3.5 - 0.9 * x[0] - 0.19f64.sqrt() * noise(x));
    assert_honest(&g, &Options::default(), normal::cdf(-3.5));
}

#[test]
fn a_thin_strip_among_idle_inputs_is_sampled() {
    let along = |x: &[f64]| x.iter().sum::<f64>() / 20f64.sqrt() - 3.0;
    let g = from_fn(20, move |x| along(x).abs() - 0.01)
        .with_gradient(move |x| vec![along(x).signum() / 20f64.sqrt(); 20]);
    assert_honest(
        &g,
        &Options::default(),
        normal::cdf(3.01) - normal::cdf(2.99),
    );
}

#[test]
fn a_cheap_model_has_a_hidden_corner_found_and_included() {
    // No value of g hints at the corner, which holds nine tenths of p.
    let g = from_fn(6, |x| {
        if x[1..4].iter().all(|x| *x > 1.5) {
            -1.0
        } else {
            4.0 - x[0]
        }
    });
    let corner = normal::cdf(-1.5).powi(3);
    assert_honest(&g, &cheap(), corner + (1.0 - corner) * normal::cdf(-4.0));
}

#[test]
fn a_mixture_that_does_no_better_than_plain_draws_gives_way_to_them() {
    // Narrow stripes hold a twentieth of any wide density.
    let g = from_fn(2, |x| {
        (std::f64::consts::PI / 20.0).cos() - (9.0 * x[0] + 4.0 * x[1]).cos()
    });
    // Plain draws need 1900.
    assert!(assert_honest(&g, &Options::default(), 0.05) < 4000);
}

#[test]
fn the_audit_repeats_by_its_seed_and_stays_within_the_limit() {
    let g = Linear::new(10, 4.0);
    let [first, again] = [0, 1].map(|_| estimate(&g, &cheap()).unwrap());
    assert_eq!(
        (first.probability, first.calls),
        (again.probability, again.calls)
    );
    assert!(first.checked.unwrap().contains("A second search"));
    for limit in [400, 2000] {
        let result = estimate(&g, &cheap().with_max_calls(limit)).unwrap();
        assert!(result.status == Status::Converged && result.calls.total() <= limit);
        assert!(result.calls.total() < first.calls.total());
    }
}

#[test]
fn the_step_of_differences_is_the_users() {
    const STEP: f64 = 0.0625;
    let seen = Mutex::new(Vec::new());
    // With fewer inputs a surrogate would need no gradient.
    let g = from_fn(20, |x| {
        seen.lock().unwrap().push(x[0]);
        4.0 - x[0]
    });
    let differenced = FiniteDifference::new(g).with_step(STEP).unwrap();
    estimate(&differenced, &Options::default()).unwrap();
    assert!(
        seen.lock()
            .unwrap()
            .windows(2)
            .any(|pair| pair[1] == pair[0] + STEP)
    );
}

#[test]
fn stepping_gives_the_same_result_and_an_early_finish_is_not_vouched_for() {
    let ((g, _), options) = (weakest(&[4.5; 30]), Options::default());
    let mut go_on = |_: &Progress| ControlFlow::Continue(());
    let (mut ladder, mut steps) = (Ladder::new(&g, &options, &mut go_on).unwrap(), 0);
    while ladder.step().unwrap().is_none() {
        steps += 1;
    }
    assert_eq!(
        ladder.finish().probability,
        estimate(&g, &options).unwrap().probability
    );

    let mut ladder = Ladder::new(&g, &options, &mut go_on).unwrap();
    for _ in 0..steps {
        ladder.step().unwrap();
    }
    let early = ladder.finish();
    assert!(early.status == Status::Interrupted && early.checked.is_none());
}
