//! Densities against closed forms, samplers against densities, and fits against known mixtures.

mod boundary;
mod unions;

use std::f64::consts::TAU;

use mixture_fit::lsf_core::vector::{dot, norm};
use mixture_fit::lsf_core::{Batch, Points, Proposal, Sample, StandardNormal, stream};
use mixture_fit::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn vmfn(direction: &[f64], concentration: f64, shape: f64, spread: f64) -> Vmfn {
    Vmfn::new(
        VonMisesFisher::new(direction.to_vec(), concentration).unwrap(),
        Nakagami::new(shape, spread).unwrap(),
    )
}

fn axis(dim: usize, index: usize, sign: f64) -> Vec<f64> {
    let mut unit = vec![0.0; dim];
    unit[index] = sign;
    unit
}

fn draw(density: &dyn Proposal, count: usize, seed: u64) -> Points {
    let mut points = Points::zeros(density.dim(), count);
    density.sample(&mut stream(seed, 0), &mut points).unwrap();
    points
}

fn log_densities(density: &dyn Proposal, points: &Points) -> Vec<f64> {
    let mut out = vec![0.0; points.len()];
    density.log_density(points.batch(), &mut out).unwrap();
    out
}

/// Five standard errors: a false alarm once in a million.
#[track_caller]
fn assert_mean(values: impl Iterator<Item = f64>, expected: f64) {
    let values: Vec<f64> = values.collect();
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let error = values
        .iter()
        .map(|x| (x - mean).powi(2))
        .sum::<f64>()
        .sqrt()
        / n;
    let close = (mean - expected).abs() <= 5.0 * error + 1e-12;
    assert!(close, "{mean} +- {error}, not {expected}");
}

#[test]
fn bessel_matches_mpmath() {
    let rows: Vec<_> = include_str!("bessel.txt").lines().skip(1).collect();
    assert_eq!(rows.len(), 90);
    for row in rows {
        let numbers: Vec<f64> = row.split(' ').map(|x| x.parse().unwrap()).collect();
        let (found, expected) = (log_bessel_i(numbers[0], numbers[1]), numbers[2]);
        let close = (found - expected).abs() < 1e-13 * expected.abs().max(1.0);
        assert!(close, "{row}: {found}");
    }
    assert_eq!(log_bessel_i(0.0, 0.0), 0.0);
    assert_eq!(log_bessel_i(2.0, 0.0), f64::NEG_INFINITY);
    assert!(log_bessel_i(1.0, -1.0).is_nan() && log_bessel_i(f64::NAN, 1.0).is_nan());
}

#[test]
fn the_standard_normal_is_a_vmfn_in_every_dimension() {
    for dim in [1, 2, 3, 80, 83, 1000, 100_000] {
        let (normal, d) = (StandardNormal::new(dim), dim as f64);
        let points = draw(&normal, 3, 1);
        let found = log_densities(&vmfn(&axis(dim, 0, 1.0), 0.0, 0.5 * d, d), &points);
        for (found, expected) in found.iter().zip(log_densities(&normal, &points)) {
            assert!((found - expected).abs() < 1e-13 * d, "d = {dim}");
        }
    }
}

#[test]
fn cosines_have_the_right_mean_and_the_fit_inverts_it() {
    for (dim, kappa) in [(1, 0.7), (2, 3.0), (3, 1e9), (100, 60.0), (100_000, 3e5)] {
        let count = (2_000_000 / dim).min(20_000);
        let points = draw(&vmfn(&axis(dim, 0, -1.0), kappa, 2.0, 9.0), count, 2);
        let cosines = || points.iter().map(|x| -x[0] / norm(x));
        let ratio = |kappa| xsf::iv_ratio(0.5 * dim as f64, kappa);
        assert_mean(cosines(), ratio(kappa));
        assert_mean(points.iter().map(|x| dot(x, x)), 9.0);

        let fit = (VmfnmFit::default().with_components(1)).with_max_resultant_length(1.0 - 1e-12);
        let fitted = fit.fit(points.batch(), &mut stream(0, 0)).unwrap();
        let angular = fitted.components()[0].angular();
        let sum: f64 = (points.iter().map(|x| dot(x, angular.direction()) / norm(x))).sum();
        assert!((ratio(angular.concentration()) - sum / count as f64).abs() < 1e-9);
    }
}

#[test]
fn weights_turn_a_sample_into_another_density() {
    // N(0, I) weighted by exp(x_1) is N(e_1, I), whose mean square is d + 1.
    let points = draw(&StandardNormal::new(3), 40_000, 3);
    let log_weights: Vec<f64> = points.iter().map(|x| x[0] - 5000.0).collect();
    let fit = VmfnmFit::default().with_components(1);
    let fitted = (fit.fit_weighted(points.batch(), &log_weights, &mut stream(0, 0))).unwrap();
    assert!(fitted.components()[0].angular().direction()[0] > 0.998);
    assert!((fitted.components()[0].radial().spread() - 4.0).abs() < 0.2);
}

#[test]
fn shrinkage_sees_no_direction_in_noise() {
    let points = draw(&StandardNormal::new(1000), 20, 4);
    let concentration = |shrinkage| {
        let fit = VmfnmFit::default().with_shrinkage(shrinkage);
        let fitted = fit.fit(points.batch(), &mut stream(0, 0)).unwrap();
        fitted.components()[0].angular().concentration()
    };
    // Noise alone gives d / sqrt(n) = 224, with a relative scatter of sqrt(2 / d).
    assert!(concentration(false) > 200.0 && concentration(true) < 50.0);
}

#[test]
fn degenerate_points_give_a_usable_fit() {
    let samples: [&[f64]; 5] = [
        &[3.0, 4.0],
        &[3.0, 4.0, 3.0, 4.0, 3.0, 4.0],
        &[1.0, 0.0, -1.0, 0.0],
        &[0.0, 0.0, 1.0, 1.0],
        &[1e-100, 0.0, 0.0, 1e100],
    ];
    for flat in samples {
        for dim in [1, 2] {
            let default = VmfnmFit::default();
            let fixed = |count| default.clone().with_components(count);
            for fit in [fixed(1), fixed(5), fixed(2).with_shrinkage(true), default] {
                let points = Batch::new(dim, flat).unwrap();
                let fitted = fit.fit(points, &mut stream(0, 0)).unwrap();
                let mut points = draw(&fitted, 20, 0);
                assert!(
                    log_densities(&fitted, &points)
                        .iter()
                        .all(|x| x.is_finite())
                );
                points.resize(21);
                assert!(!log_densities(&fitted, &points)[20].is_nan());
            }
        }
    }
}

#[test]
fn the_caps_hold() {
    let fit = (VmfnmFit::default().with_max_resultant_length(0.8)).with_max_shape(4.0);
    let fitted = (fit.fit(Batch::single(&[3.0, 4.0]), &mut stream(0, 0))).unwrap();
    let component = &fitted.components()[0];
    assert!((xsf::iv_ratio(1.0, component.angular().concentration()) - 0.8).abs() < 1e-9);
    assert_eq!(component.radial(), &Nakagami::new(4.0, 25.0).unwrap());
}

#[test]
fn bad_input_is_refused() {
    let fit = |fit: VmfnmFit, flat: &[f64], log_weights: &[f64]| {
        let points = Batch::new(1, flat).unwrap();
        (fit.fit_weighted(points, log_weights, &mut stream(0, 0))).unwrap_err()
    };
    let default = VmfnmFit::default;
    assert_eq!(fit(default(), &[], &[]), Error::NoPoints);
    assert_eq!(fit(default(), &[0.0], &[0.0]), Error::NoPoints);
    assert_eq!(fit(default(), &[1.0], &[-f64::INFINITY]), Error::NoPoints);
    for (x, log_weight) in [(f64::NAN, 0.0), (1.0, f64::NAN), (1.0, f64::INFINITY)] {
        let error = fit(default(), &[1.0, x], &[0.0, log_weight]);
        assert!(matches!(error, Error::NotFinite { index: 1, .. }));
    }
    for bad in [
        default().with_components(0),
        default().with_max_components(usize::MAX),
        default().with_max_resultant_length(1.0),
        default().with_max_shape(f64::NAN),
    ] {
        assert!(matches!(fit(bad, &[1.0], &[0.0]), Error::Setting { .. }));
    }
    assert!(matches!(fit(default(), &[1.0], &[]), Error::Setting { .. }));
    assert!(VonMisesFisher::new(vec![], 1.0).is_err());
    assert!(VonMisesFisher::new(vec![1.0], f64::NAN).is_err());
    assert!(Nakagami::new(0.4, 1.0).is_err() && Nakagami::new(1.0, 0.0).is_err());
    assert!(Vmfnm::new([]).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_mixture_integrates_to_one_and_agrees_with_its_sampler(
        kappa in 0.0..60.0, shape in 1.0..20.0, spread in 1.0..16.0, weight in 0.1..0.9, seed: u64,
    ) {
        let mixture = Vmfnm::new([
            (weight, vmfn(&[1.0, 2.0], kappa, shape, spread)),
            (1.0 - weight, vmfn(&[-1.0, 0.0], 2.0, 3.0, 4.0)),
        ]).unwrap();
        let (step, turn) = (0.02, TAU / 100.0);
        let mut grid = Points::zeros(2, 0);
        for cell in 0..100_000 {
            let radius = (f64::from(cell / 100) + 0.5) * step;
            let (sin, cos) = (f64::from(cell % 100) * turn).sin_cos();
            grid.push(&[radius * cos, radius * sin]);
        }
        let log_density = log_densities(&mixture, &grid);
        let integral = |f: fn(&[f64]) -> f64| -> f64 {
            let cells = grid.iter().zip(&log_density);
            cells.map(|(x, log)| f(x) * log.exp() * norm(x) * step * turn).sum()
        };
        prop_assert!((integral(|_| 1.0) - 1.0).abs() < 1e-4);
        let points = draw(&mixture, 20_000, seed);
        for f in [|x: &[f64]| x[0], |x: &[f64]| x[0] * x[1], |x: &[f64]| x[1].cos()] {
            assert_mean(points.iter().map(f), integral(f));
        }
    }

    #[test]
    fn weights_against_the_standard_normal_average_one(
        dim in 1..200_usize, shift in 0.0..1.0, seed: u64,
    ) {
        let d = dim as f64;
        let density = vmfn(&vec![1.0; dim], shift * d.sqrt(), 0.5 * d, d + shift * d.sqrt());
        let points = draw(&density, 5000, seed);
        let normal = log_densities(&StandardNormal::new(dim), &points);
        let own = log_densities(&density, &points);
        assert_mean(normal.iter().zip(own).map(|(normal, own)| (normal - own).exp()), 1.0);
    }

    #[test]
    fn em_recovers_a_known_mixture_and_its_size(dim in 2..40_usize, count in 1..=3_usize, seed: u64) {
        let directions = [axis(dim, 0, 1.0), axis(dim, 0, -1.0), axis(dim, 1, 1.0)];
        let kappa = 20.0 + 2.0 * dim as f64;
        let part = |k: usize| (0.5_f64.powi(k as i32), vmfn(&directions[k], kappa, 5.0, 9.0 + k as f64));
        let truth = Vmfnm::new((0..count).map(part)).unwrap();
        let points = draw(&truth, 1500, seed);
        let fit = VmfnmFit::default().with_max_resultant_length(0.999);
        let fitted = fit.fit(points.batch(), &mut stream(seed, 1)).unwrap();
        prop_assert_eq!(fitted.components().len(), count);

        let samples: Vec<_> = points.iter().map(|x| Sample::new(x, true, 1.0)).collect();
        let modes = fitted.modes(&samples).unwrap();
        for (k, found) in fitted.components().iter().enumerate() {
            // Five standard errors of a mean over this component's points.
            let tolerance = 5.0 / (1500.0 * truth.weights()[k]).sqrt();
            let near = |found: f64, expected: f64, scatter: f64| {
                (found / expected - 1.0).abs() < scatter * tolerance
            };
            prop_assert!(near(fitted.weights()[k], truth.weights()[k], 1.0));
            prop_assert!(near(modes[k].share, truth.weights()[k], 1.0));
            prop_assert!(near(found.angular().concentration(), kappa, 1.5));
            prop_assert!(near(found.radial().shape(), 5.0, 1.5));
            prop_assert!(near(found.radial().spread(), 9.0 + k as f64, 0.45));
            prop_assert!(dot(found.angular().direction(), &directions[k]) > 0.99);
            prop_assert!(dot(&modes[k].direction, &directions[k]) > 0.99);
        }
    }
}
