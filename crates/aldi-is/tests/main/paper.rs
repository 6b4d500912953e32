//! Algorithm 1.

use std::ops::ControlFlow;

use aldi_is::lsf_core::{Counted, normal};
use aldi_is::paper::{Level, RareEventPotential, SmoothedIndicator, TimeStep};
use aldi_is::problems::{FourBranch, Linear};
use aldi_is::{
    Error, Estimate, LimitState, Method, OnError, Options, Paper, Progress, Stage, Status, from_fn,
    try_from_fn,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn run(settings: &Paper, g: &dyn LimitState, seed: u64) -> Estimate {
    let options = Options::default().with_seed(seed);
    settings.run(g, &options).unwrap()
}

fn warns(estimate: &Estimate, code: &str) -> bool {
    estimate.warnings.iter().any(|warning| warning.code == code)
}

#[track_caller]
fn assert_near(estimate: &Estimate, truth: f64) {
    assert_eq!(
        estimate.status,
        Status::Converged,
        "{:?}",
        estimate.warnings
    );
    let error = (estimate.probability - truth).abs();
    assert!(error <= 4.5 * estimate.std_error.unwrap(), "{estimate}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_potential_has_its_gradient(
        smoothing in 0.01..1.0, threshold in 0.0..1.0, x in -3.0..3.0_f64, y in -3.0..3.0_f64,
    ) {
        let g = |x: f64, y: f64| 1.0 - x * y;
        let indicator = SmoothedIndicator::new(smoothing).unwrap();
        let potential = RareEventPotential::new(indicator, threshold);
        let mut gradient = [-y, -x];
        potential.chain_gradient(&[x, y], g(x, y), &mut gradient).unwrap();
        let at = |x, y| potential.value(&[x, y], g(x, y));
        let h = 1e-6;
        let differences = [at(x + h, y) - at(x - h, y), at(x, y + h) - at(x, y - h)];
        for (slope, difference) in gradient.iter().zip(differences) {
            prop_assert!((slope - difference / (2.0 * h)).abs() < 1e-4);
        }
    }

    #[test]
    fn the_defaults_suit_any_dimension_distance_and_unit(
        seed: u64, dim in prop_oneof![1..4_usize, 4..40_usize], beta in -2.0..9.0_f64,
        power in -12..12, dbscan: bool,
    ) {
        let g = from_fn(dim, |x| 10_f64.powi(power) * (beta - x[0]));
        assert_near(&run(&Paper::default().with_dbscan(dbscan), &g, seed), normal::cdf(-beta));
    }

    #[test]
    fn the_budget_holds_and_every_call_is_counted(limit in 1..6000_u64, dbscan: bool) {
        let g = Counted::new(Linear::new(3, 4.0));
        let settings = Paper::default().with_dbscan(dbscan);
        let needed = run(&settings, &Linear::new(3, 4.0), 0).calls.total();
        let estimate = settings.run(&g, &Options::default().with_max_calls(limit)).unwrap();
        prop_assert_eq!(estimate.calls, g.calls());
        prop_assert!(estimate.calls.total() <= limit);
        prop_assert_eq!(estimate.status == Status::BudgetExhausted, limit < needed);
    }
}

#[test]
fn the_indicator_has_the_papers_constants() {
    let indicator = SmoothedIndicator::new(1e-3).unwrap();
    assert!((indicator.sigma() - 5.513_288_954e-4).abs() < 1e-13);
    assert!((indicator.mu() - 0.067_898_5).abs() < 1e-6);
    assert!((indicator.log_value(indicator.mu()) + 2_f64.ln()).abs() < 1e-15);
    let far = indicator.log_value(indicator.mu() + 1e6 * indicator.sigma());
    assert!((far + 1e6).abs() < 1e-6);
}

#[test]
fn it_is_unbiased_and_no_costlier_than_the_papers_rows() {
    const RUNS: u64 = 60;
    let (linear, branches) = (Linear::new(100, 5.0), FourBranch::new());
    let rows: [(&dyn LimitState, f64, usize, usize, bool, f64); 3] = [
        (
            &linear,
            2.866_515_7e-7,
            50,
            2000,
            true,
            2650.0 * 0.18 * 0.18,
        ),
        (
            &branches,
            2.222_795_1e-3,
            50,
            1000,
            false,
            4000.0 * 0.1 * 0.1,
        ),
        (
            &branches,
            2.222_795_1e-3,
            10,
            1000,
            true,
            1420.0 * 0.12 * 0.12,
        ),
    ];
    for (g, truth, particles, samples, dbscan, papers_cost) in rows {
        let settings = (Paper::default().with_particles(particles))
            .with_samples(samples)
            .with_dbscan(dbscan);
        let runs: Vec<_> = (0..RUNS).map(|seed| run(&settings, g, seed)).collect();
        let mean = |of: &dyn Fn(&Estimate) -> f64| runs.iter().map(of).sum::<f64>() / RUNS as f64;
        let bias = mean(&|run| run.probability / truth - 1.0);
        let square = mean(&|run| (run.probability / truth - 1.0).powi(2));
        assert!(bias.abs() < 4.0 * (square / RUNS as f64).sqrt(), "{bias}");
        let cost = mean(&|run| run.calls.total() as f64) * square;
        assert!(cost < 1.5 * papers_cost, "{cost} against {papers_cost}");
    }
}

#[test]
fn shared_gradients_keep_both_sides_and_save_calls() {
    let g = from_fn(30, |x| 4.0 - x[0].abs());
    let (own, shared) = (Paper::default(), Paper::default().with_dbscan(true));
    let (own, shared) = (run(&own, &g, 1), run(&shared, &g, 1));
    assert_near(&own, 2.0 * normal::cdf(-4.0));
    assert_near(&shared, 2.0 * normal::cdf(-4.0));
    assert!(4 * shared.calls.total() < own.calls.total());
    assert!(shared.modes.len() >= 2 && shared.modes[0].importance()[0] > 0.8);
}

#[test]
fn ula_with_fixed_steps_takes_that_many() {
    let settings = (Paper::default().with_ula().with_smoothing(1e-2))
        .with_time_step(TimeStep::Fixed(1e-3))
        .with_steps(100, 100);
    let g = Linear::new(10, 5.0);
    let estimate = run(&settings, &g, 1);
    assert_near(&estimate, g.probability());
    assert_eq!(estimate.calls.gradients, 101 * 50);
}

#[test]
fn the_final_particles_are_at_the_failure_set() {
    let g = from_fn(5, |x| 4.0 - x[2]);
    let (_, ensemble) = (Paper::default().run_with_ensemble(&g, &Options::default())).unwrap();
    let arrived = ensemble.particles.iter().filter(|x| x[2] > 3.99).count();
    assert_eq!(ensemble.particles.len(), 50);
    assert!(arrived >= 40);
}

#[test]
fn a_seed_fixes_the_result_and_settings_survive_json() {
    let settings = Paper::printed().with_dbscan(true).with_samples(300);
    let text = serde_json::to_string(&settings).unwrap();
    let restored: Paper = serde_json::from_str(&text).unwrap();
    assert_eq!(restored, settings);
    let g = FourBranch::new();
    assert_eq!(run(&settings, &g, 5), run(&restored, &g, 5));
    assert_ne!(
        run(&settings, &g, 5).probability,
        run(&settings, &g, 6).probability
    );
    let partial: Paper = serde_json::from_str(r#"{"particles": 7}"#).unwrap();
    assert_eq!(partial, Paper::default().with_particles(7));
    assert!(serde_json::from_str::<Paper>(r#"{"particle": 7}"#).is_err());
}

#[test]
fn bad_settings_are_named_before_any_call() {
    let good = Paper::default;
    let level =
        |threshold, gamma, tolerance| good().with_levels([Level::new(threshold, gamma, tolerance)]);
    let rising = [Level::new(0.5, 1.0, 0.1), Level::new(1.0, 1.0, 0.1)];
    let changed = |change: fn(&mut Paper)| {
        let mut settings = good();
        change(&mut settings);
        settings
    };
    for (settings, expected) in [
        (good().with_particles(0), "particles"),
        (good().with_particles(usize::MAX), "particles"),
        (good().with_samples(0), "samples"),
        (good().with_smoothing(f64::NAN), "smoothing"),
        (good().with_levels([]), "levels"),
        (good().with_levels(rising), "threshold"),
        (level(f64::NAN, 1.0, 0.1), "threshold"),
        (level(0.0, f64::NAN, 0.1), "gamma"),
        (level(0.0, 1.0, 0.0), "tolerance"),
        (good().with_time_step(TimeStep::Fixed(-1.0)), "time_step"),
        (good().with_steps(5, 4), "min_steps"),
        (changed(|s| s.arrival = Some(f64::NAN)), "arrival"),
        (changed(|s| s.defensive = 1.0), "defensive"),
        (changed(|s| s.clustering.radius = Some(0.0)), "radius"),
        (changed(|s| s.clustering.interval = 0), "interval"),
    ] {
        let g = Counted::new(FourBranch::new());
        let outcome = settings.run(&g, &Options::default());
        let named = matches!(outcome, Err(Error::Setting { name, .. }) if name == expected);
        assert!(named && g.calls().total() == 0, "{expected}");
    }
    let huge = good().with_particles(100_000);
    assert!(
        huge.run(&Linear::new(100_000, 3.0), &Options::default())
            .is_err()
    );
}

#[test]
fn a_faulty_model_gives_a_typed_error() {
    let error = |g: &dyn LimitState| Paper::default().run(g, &Options::default()).unwrap_err();
    let plane = || from_fn(2, |x| 3.0 - x[0]);
    let undefined = from_fn(2, |x| (2.5 - x[0]).sqrt() + 1.0);
    assert!(matches!(error(&undefined), Error::Undefined { .. }));
    let crashing = try_from_fn(2, |_| Err::<f64, _>("no licence"));
    assert!(matches!(error(&crashing), Error::Model { .. }));
    let short = plane().with_gradient(|_| vec![-1.0]);
    assert!(matches!(error(&short), Error::Length { .. }));
    let useless = plane().with_gradient(|_| vec![f64::NAN; 2]);
    assert!(matches!(error(&useless), Error::Model { .. }));
}

#[test]
fn undefined_points_are_bounded_on_request() {
    let g = from_fn(2, |x| if x[0] > 3.3 { f64::NAN } else { 3.0 - x[0] });
    let settings = Paper::default().with_samples(20_000);
    let estimate = run(&settings, &g.with_on_error(OnError::Bound), 1);
    assert_near(&estimate, normal::cdf(-3.0));
    let safe = normal::cdf(-3.0) - normal::cdf(-3.3);
    let found = estimate.probability_errors_safe.unwrap();
    assert!((found - safe).abs() < 4.5 * estimate.std_error.unwrap());
    assert!(estimate.interval.unwrap()[0] < found && warns(&estimate, "model_errors"));
}

#[test]
fn doubtful_runs_say_why() {
    let settings = Paper::default();
    for never in [from_fn(2, |x| 1.0 + x[0] * x[0]), from_fn(2, |_| 1.0)] {
        let estimate = run(&settings, &never, 1);
        assert_eq!(estimate.status, Status::NoFailureFound);
        assert_eq!(estimate.probability, 0.0);
    }
    let g = Linear::new(10, 4.0);
    for (settings, code) in [
        (Paper::printed(), "not_arrived"),
        (settings.clone().with_steps(2, 5), "not_arrived"),
        (settings.with_samples(20), "few_effective_samples"),
    ] {
        let estimate = run(&settings, &g, 1);
        assert_ne!(estimate.status, Status::Converged);
        assert!(warns(&estimate, code), "{:?}", estimate.warnings);
    }
    let two_sided = from_fn(120, |x| 4.0 - x[0].abs());
    let mut settings = Paper::default().with_dbscan(true);
    assert_near(&run(&settings, &two_sided, 1), 2.0 * normal::cdf(-4.0));
    settings.gradient_share = 0.0;
    let estimate = run(&settings, &two_sided, 1);
    assert!(estimate.status == Status::Unreliable && warns(&estimate, "few_particles"));
}

#[test]
fn an_interruption_returns_the_result_so_far() {
    let g = Linear::new(4, 3.0);
    let settings = Paper::default().with_samples(1_000_000);
    let stop_when = |stop: fn(&Progress) -> bool| {
        let mut observer = |progress: &Progress| match stop(progress) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let estimate = settings.run_observed(&g, &Options::default(), &mut observer);
        estimate.unwrap()
    };
    let early = stop_when(|progress| progress.calls.values > 0);
    assert!(early.status == Status::Interrupted && early.probability.is_nan());
    assert_eq!(early.calls.values, 50);
    let late =
        stop_when(|progress| progress.stage == Stage::Sampling && progress.calls.values > 9000);
    assert!(late.status == Status::Interrupted && late.calls.values < 100_000);
    assert!((late.probability - g.probability()).abs() < 4.5 * late.std_error.unwrap());
}
