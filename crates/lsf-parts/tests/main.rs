//! The models of a system's parts, against closed forms.

use std::ops::ControlFlow;

use lsf_parts::lsf_core::{
    LimitState, Options, Points, Progress, Proposal, Run, System, from_margins, normal, stream,
};
use lsf_parts::{Found, Search};
use proptest::prelude::*;

fn search(model: &dyn LimitState, seed: u64) -> (Option<Found>, u64) {
    let mut observer = |_: &Progress| ControlFlow::Continue(());
    let mut run = Run::new(model, &Options::default(), 1_000_000, &mut observer).unwrap();
    let found = Search::for_sampling().run(&mut run, &mut stream(seed, 0));
    (found.unwrap(), run.calls().total())
}

fn names(count: usize) -> impl Iterator<Item = String> {
    (0..count).map(|margin| margin.to_string())
}

/// Asserts that the models are trusted, and that sampling from them gives `expected`.
#[track_caller]
fn assert_samples_to(model: &dyn LimitState, seed: u64, expected: f64) {
    const COUNT: usize = 20_000;
    let found = search(model, seed).0.unwrap();
    assert!(found.is_trusted);
    let mut points = Points::zeros(model.dim(), COUNT);
    found
        .regions
        .sample(&mut stream(seed, 1), &mut points)
        .unwrap();
    let (mut values, mut densities) = (vec![0.0; COUNT], vec![0.0; COUNT]);
    model.values(points.batch(), &mut values).unwrap();
    found
        .regions
        .log_density(points.batch(), &mut densities)
        .unwrap();
    let ratios: Vec<f64> = (points.iter().zip(values).zip(densities))
        .filter(|((_, value), _)| *value <= 0.0)
        .map(|((point, _), density)| (normal::log_density(point) - density).exp() / expected)
        .collect();
    let mean = ratios.iter().sum::<f64>() / COUNT as f64;
    let square = ratios.iter().map(|ratio| ratio * ratio).sum::<f64>() / COUNT as f64;
    let error = ((square - mean * mean) / COUNT as f64).sqrt();
    assert!(
        error < 0.08 && (mean - 1.0).abs() < 4.5 * error,
        "{mean} +- {error}"
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0),
        ..ProptestConfig::default()
    })]

    #[test]
    fn independent_margins_in_any_units(
        margins in proptest::collection::vec((1.5..5.0, -6.0..6.0_f64), 2..6),
        seed: u64,
    ) {
        let count = margins.len();
        let at = |u: &[f64]| (margins.iter().zip(u)).map(|((index, unit), u)| 10_f64.powf(*unit) * (index - u)).collect();
        let tails = || margins.iter().map(|(index, _): &(f64, f64)| normal::cdf(-index));
        let series = from_margins(count, System::series(names(count)).unwrap(), at);
        assert_samples_to(&series, seed, 1.0 - tails().map(|p| 1.0 - p).product::<f64>());
        let parallel = from_margins(count, System::parallel(names(count)).unwrap(), at);
        assert_samples_to(&parallel, seed, tails().product());
    }

    /// The wedge holds the density at its edge times the mean of its width, w max(u1, 0).
    #[test]
    fn a_wedge_however_thin(index in 2.0..5.0_f64, digits in 3.0..5.5_f64, seed: u64) {
        let width = 10_f64.powf(-digits);
        let at = |u: &[f64]| vec![index - u[0], u[0] - index - width * u[1]];
        let wedge = from_margins(3, System::parallel(names(2)).unwrap(), at);
        assert_samples_to(&wedge, seed, width * normal::log_density(&[index, 0.0]).exp());
    }

    #[test]
    fn a_switch_is_searched_under_its_condition(digits in 1.0..6.0_f64, seed: u64) {
        let chance = 10_f64.powf(-digits);
        let at = |u: &[f64]| vec![normal::cdf(u[0]) - chance, 1.0 - u[1]];
        let switch = from_margins(2, System::parallel(names(2)).unwrap(), at);
        assert_samples_to(&switch, seed, chance * normal::cdf(-1.0));
    }
}

/// The planes touch a circle, beyond which the probability is exp(-r^2 / 2).
#[test]
fn ten_thousand_parts_take_few_calls() {
    const PARTS: usize = 10_000;
    let normals: Vec<(f64, f64)> = (0..PARTS)
        .map(|part| (std::f64::consts::TAU * part as f64 / PARTS as f64).sin_cos())
        .collect();
    let at = |u: &[f64]| {
        normals
            .iter()
            .map(|(sin, cos)| 5.0 - cos * u[0] - sin * u[1])
            .collect()
    };
    let system = System::series(names(PARTS)).unwrap();
    let (found, calls) = search(&from_margins(20, system.clone(), at), 0);
    assert_eq!(calls, 13 + 20 + 16);
    let regions = found.unwrap().regions;
    let shares = regions.shares(&mut stream(0, 1));
    assert!((shares.probability() / (-12.5_f64).exp() - 1.0).abs() < 0.1);
    let own = shares.parts(&system, shares.probability())[17].probability;
    assert!((own.unwrap() / normal::cdf(-5.0) - 1.0).abs() < 1e-6);

    let (found, calls) = search(&from_margins(1001, system, at), 0);
    assert!(found.is_none() && calls == 0);
}

#[test]
fn a_margin_that_hides_a_region_from_the_axes_is_not_trusted() {
    let hidden: [fn(&[f64]) -> f64; 3] = [
        |u| 12.0 - u[1] * u[2],
        |u| 15.0 - u[1] * u[1],
        |u| 22.0 - u[1] * u[1] - u[2] * u[2],
    ];
    for (case, margin) in hidden.into_iter().enumerate() {
        for seed in 0..10 {
            let model = from_margins(3, System::series(names(2)).unwrap(), |u| {
                vec![4.0 - u[0], margin(u)]
            });
            let (found, calls) = search(&model, seed);
            assert!(
                found.is_none_or(|found| !found.is_trusted),
                "case {case}, seed {seed}"
            );
            assert!(calls < 100, "case {case}, seed {seed}: {calls}");
        }
    }
}

/// A rare input takes `drop` off the margin, once it passes `onset`.
#[test]
fn a_jump_is_modelled_or_doubted() {
    for (onset, drop) in [(2.0, 1.2), (2.5, 1.5), (3.1, 2.0), (3.9, 2.2), (4.3, 3.0)] {
        let margin = |u: &[f64]| vec![4.5 - u[0] - drop * f64::from(u[1] > onset)];
        let model = from_margins(12, System::series(names(1)).unwrap(), margin);
        let exact =
            normal::cdf(onset) * normal::cdf(-4.5) + normal::cdf(-onset) * normal::cdf(drop - 4.5);
        for seed in 0..20 {
            if let Some(found) = search(&model, seed).0.filter(|found| found.is_trusted) {
                let ratio = found.regions.shares(&mut stream(seed, 1)).probability() / exact;
                assert!(ratio > 0.7, "onset {onset}, seed {seed}: {ratio}");
            }
        }
    }
}
