//! `HalfSpaces` and `Gaussians` as proposals: their draws must follow their densities.

use mixture_fit::lsf_core::{Points, Proposal, fill_standard_normal, normal, stream};
use mixture_fit::{Gaussians, HalfSpaces};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const DRAWS: usize = 4000;

/// Estimates P(x_0 > 4 or x_last < -4), and returns the relative variance of one draw.
fn assert_unbiased(proposal: &dyn Proposal, seed: u64) -> f64 {
    let (dim, tail) = (proposal.dim(), normal::cdf(-4.0));
    let (mut points, mut densities) = (Points::zeros(dim, DRAWS), vec![0.0; DRAWS]);
    proposal.sample(&mut stream(seed, 1), &mut points).unwrap();
    (proposal.log_density(points.batch(), &mut densities)).unwrap();
    let errors: Vec<f64> = (points.iter().zip(densities))
        .map(|(x, density)| match x[0] > 4.0 || x[dim - 1] < -4.0 {
            true => (normal::log_density(x) - density).exp() / (tail * (2.0 - tail)) - 1.0,
            false => -1.0,
        })
        .collect();
    let squares: f64 = errors.iter().map(|error| error * error).sum();
    assert!(errors.iter().sum::<f64>().abs() < 4.5 * squares.sqrt());
    squares / DRAWS as f64
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(24)
    })]

    #[test]
    fn half_spaces_are_unbiased_with_wrong_and_repeated_planes(
        seed: u64,
        dim in 2..30usize,
        heights in prop::array::uniform3(3.5..4.2),
        blur in 0.01..0.5,
        wide_share in 0.2..1.0,
    ) {
        let mut normals = Points::zeros(dim, 3);
        normals.point_mut(0)[0] = 2.0;
        normals.point_mut(1)[..2].copy_from_slice(&[1.0, 0.1]);
        normals.point_mut(2)[dim - 1] = -1.0;
        let union = HalfSpaces::new(normals.batch(), &heights).unwrap();
        assert_unbiased(&union.with_defence(blur, wide_share).unwrap(), seed);
    }

    #[test]
    fn gaussians_fitted_to_few_points_are_unbiased_and_efficient(seed: u64, dim in 2..150usize) {
        let mut points = Points::zeros(dim, 240);
        fill_standard_normal(&mut stream(seed, 0), points.as_flat_mut());
        let groups: Vec<usize> = (0..points.len()).map(|index| index % 12).collect();
        for (point, group) in points.iter_mut().zip(&groups) {
            let (axis, side) = if group % 2 == 0 { (0, 1.0) } else { (dim - 1, -1.0) };
            point[axis] = -side * normal::quantile(normal::cdf(point[axis]) * normal::cdf(-4.0));
        }
        let fitted = Gaussians::fit(points.batch(), &[1.0; 240], &groups).unwrap();
        prop_assert!(assert_unbiased(&fitted, seed) < 12.0);
        assert_unbiased(&fitted.tempered(), seed);
    }

    #[test]
    fn any_points_give_a_finite_density(
        flat in prop::collection::vec(prop_oneof![Just(1.0), -30.0..30.0], 20..200),
        dim in 1..20usize,
    ) {
        let count = flat.len() / dim;
        let points = Points::from_flat(dim, flat[..count * dim].to_vec()).unwrap();
        let weights: Vec<f64> = (0..count).map(|index| (-9.0 * index as f64).exp()).collect();
        let groups: Vec<usize> = (0..count).map(|index| index % 3).collect();
        let (fitted, mut out) = (Gaussians::fit(points.batch(), &weights, &groups), vec![0.0; count]);
        fitted.unwrap().log_density(points.batch(), &mut out).unwrap();
        prop_assert!(out.iter().all(|density| density.is_finite()));
    }
}

#[test]
fn like_coordinates_share_their_mean_and_their_spread() {
    // Half of 200 inputs have the mean 0.6 and the deviation 1.3. One alone has an error of 0.2.
    let mut points = Points::zeros(200, 40);
    fill_standard_normal(&mut stream(1, 0), points.as_flat_mut());
    for point in points.iter_mut() {
        point[..100].iter_mut().for_each(|x| *x = 0.6 + 1.3 * *x);
    }
    let fitted = Gaussians::fit_one(points.batch(), &[1.0; 40]).unwrap();
    let error = |mean: &dyn Fn(usize) -> f64| -> f64 {
        let square = |j| (mean(j) - if j < 100 { 0.6 } else { 0.0 }).powi(2);
        (0..200).map(square).sum()
    };
    let pooled = error(&|j| fitted.means().point(0)[j]);
    let unpooled = error(&|j| points.iter().map(|x| x[j]).sum::<f64>() / 40.0);
    // The 16 that stand out most keep their own means, and with them the largest errors.
    assert!(pooled < 0.8 * unpooled, "{pooled} against {unpooled}");

    let (mut draws, mut densities) = (Points::zeros(200, DRAWS), vec![0.0; DRAWS]);
    fitted.sample(&mut stream(1, 1), &mut draws).unwrap();
    let variance = |from: usize| {
        let offsets = draws
            .iter()
            .flat_map(|x| x.iter().zip(fitted.means().point(0)).skip(from).take(100));
        offsets.map(|(x, mean)| (x - mean).powi(2)).sum::<f64>() / (100 * DRAWS) as f64
    };
    let (wide, free) = (variance(0), variance(100));
    // Pooled variances are shrunk towards 1, but the first must be nearer to 1.69.
    assert!(wide > 1.345 && free < 1.25, "{wide} and {free}");

    // Over its own draws, a density's score along any axis times x has the mean -1.
    fitted.log_density(draws.batch(), &mut densities).unwrap();
    let (mut moved, mut others) = (draws.clone(), vec![0.0; DRAWS]);
    moved.iter_mut().for_each(|x| x[0] += 1e-6);
    fitted.log_density(moved.batch(), &mut others).unwrap();
    let products =
        (draws.iter().zip(&others).zip(&densities)).map(|((x, a), b)| x[0] * (a - b) / 1e-6);
    assert!((products.sum::<f64>() / DRAWS as f64 + 1.0).abs() < 4.5 * (2.5 / DRAWS as f64).sqrt());
}
