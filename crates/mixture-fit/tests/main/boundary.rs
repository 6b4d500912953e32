//! The boundary mixture's density against its sampler, and its fit against known regions.

use mixture_fit::BoundaryMixture;
use mixture_fit::lsf_core::vector::dot;
use mixture_fit::lsf_core::{Batch, Points, Proposal, StandardNormal, normal, stream};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{assert_mean, axis, draw, log_densities};

/// The importance weights of points, with zero where `g` is safe.
fn weights(mixture: &BoundaryMixture, points: &Points, g: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let weight = |(x, log_density): (&[f64], f64)| match g(x) <= 0.0 {
        true => (normal::log_density(x) - log_density).exp(),
        false => 0.0,
    };
    points
        .iter()
        .zip(log_densities(mixture, points))
        .map(weight)
        .collect()
}

/// Starts from one boundary point and its normal, and refits four times.
fn fitted(point: &[f64], normal: &[f64], g: impl Fn(&[f64]) -> f64, seed: u64) -> BoundaryMixture {
    let mut mixture = BoundaryMixture::new(point.len()).unwrap();
    let (point, normal) = (Batch::single(point), Batch::single(normal));
    mixture.fit_directions(point, normal).unwrap();
    assert_eq!(mixture.add_regions(point, normal).unwrap(), 1);
    let nothing = Points::zeros(point.dim(), 0);
    for round in 0..4 {
        let points = draw(&mixture, 200, seed.wrapping_add(round));
        let values: Vec<f64> = points.iter().map(&g).collect();
        let weights = weights(&mixture, &points, &g);
        mixture
            .refit(points.batch(), &values, &weights, nothing.batch(), &[])
            .unwrap();
    }
    mixture
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(12)
    })]

    #[test]
    fn the_density_integrates_to_one(seed: u64, dim in prop::sample::select(vec![1, 2, 5, 40]), bend in -0.1..0.3) {
        let g = |x: &[f64]| 1.0 - x[0] + bend * x[dim - 1].powi(2);
        let mixture = fitted(&axis(dim, 0, 1.0), &axis(dim, 0, 1.0), g, seed);
        // Over equal numbers of draws from q and from phi, q / (q + phi) averages half of q's integral.
        let mut points = draw(&mixture, 10_000, seed);
        draw(&StandardNormal::new(dim), 10_000, !seed).iter().for_each(|x| points.push(x));
        let ratios = weights(&mixture, &points, |_| -1.0);
        assert_mean(ratios.into_iter().map(|ratio| 1.0 / (1.0 + ratio)), 0.5);
    }

    #[test]
    fn weighted_draws_give_a_known_tail(seed: u64, dim in 1..60usize, beta in 2.0..9.0, evenly: bool) {
        let g = |x: &[f64]| beta - x[0];
        let mixture = fitted(&axis(dim, 0, beta), &axis(dim, 0, 1.0), g, seed);
        let (mut points, rng) = (Points::zeros(dim, 5000), &mut stream(seed, 1));
        match evenly {
            true => mixture.sample_evenly(rng, &mut points).unwrap(),
            false => mixture.sample(rng, &mut points).unwrap(),
        }
        let p = normal::cdf(-beta);
        assert_mean(weights(&mixture, &points, g).into_iter().map(|w| w / p), 1.0);
    }
}

#[test]
fn a_curved_edge_is_found_whatever_the_units() {
    // SciPy's quad of phi(z) Phi(-2.5 - 0.2 z^2).
    let p = 4.207306e-3;
    for unit in [1e-150, 1.0, 1e150] {
        let g = |x: &[f64]| unit * (2.5 - x[0] + 0.2 * x[1] * x[1]);
        let mixture = fitted(&[2.7, 0.8], &[1.0, -0.3], g, 1);
        let weights = weights(&mixture, &draw(&mixture, 20_000, 9), g);
        assert_mean(weights.iter().map(|w| w / p), 1.0);
        // A unit normal at the design point has a second moment of 4.5.
        assert!(dot(&weights, &weights) / (20_000.0 * p * p) < 1.7);
    }
}

#[test]
fn a_sphere_needs_one_coordinate() {
    let mut points = draw(&StandardNormal::new(50), 6, 1);
    for point in points.iter_mut() {
        let stretch = 12.1 / dot(point, point).sqrt();
        point.iter_mut().for_each(|x| *x *= stretch);
    }
    let mut mixture = BoundaryMixture::new(50).unwrap();
    mixture
        .fit_directions(points.batch(), points.batch())
        .unwrap();
    mixture.add_regions(points.batch(), points.batch()).unwrap();
    assert_eq!((mixture.reduced_dim(), mixture.component_count()), (1, 1));
    let weights = weights(&mixture, &draw(&mixture, 5000, 2), |x| 144.0 - dot(x, x));
    // SciPy's chi2.sf(144, 50).
    assert_mean(weights.into_iter().map(|w| w / 4.851930e-11), 1.0);
}

#[test]
fn bad_data_is_refused() {
    let mut mixture = BoundaryMixture::new(2).unwrap();
    let (point, nothing) = (Batch::single(&[1.0, 2.0]), Points::zeros(2, 0));
    let none = nothing.batch();
    assert!(BoundaryMixture::new(0).is_err());
    assert!(
        mixture
            .fit_directions(point, Batch::single(&[1.0]))
            .is_err()
    );
    assert!(
        mixture
            .refit(point, &[1.0], &[f64::NAN], none, &[])
            .is_err()
    );
    assert!(mixture.refit(point, &[], &[1.0], none, &[]).is_err());
    assert_eq!(
        mixture
            .add_regions(point, Batch::single(&[f64::NAN, 0.0]))
            .unwrap(),
        0
    );
}
