//! What the models promise, on functions with closed forms.

use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Points, fill_standard_normal, stream};
use lsf_surrogate::{Envelope, Kriging, Quadratic, Subspace};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn normal_points(dim: usize, count: usize, spread: f64, seed: u64) -> Points {
    let mut points = Points::zeros(dim, count);
    fill_standard_normal(&mut stream(seed, count as u64), points.as_flat_mut());
    points.as_flat_mut().iter_mut().for_each(|x| *x *= spread);
    points
}

fn fit(points: &Points, g: impl Fn(&[f64]) -> f64, unit: f64) -> Kriging {
    Kriging::fit(points.batch(), &Vec::from_iter(points.iter().map(g)), unit).unwrap()
}

fn wavy(x: &[f64]) -> f64 {
    3.0 - x[0] + x[1].sin()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(16)
    })]

    #[test]
    fn a_quadratic_is_met_well_beyond_the_points(seed: u64, dim in 2..6usize, bend in -0.3..0.3) {
        let g = |x: &[f64]| 4.0 - x[0] + bend * x[0] * x[1] + 0.1 * x[dim - 1].powi(2);
        let model = fit(&normal_points(dim, 40, 1.0, seed), g, 4.0);
        for point in normal_points(dim, 20, 2.0, seed).iter() {
            prop_assert!((model.mean(point) - model.warp(g(point))).abs() < 0.01);
        }
    }

    #[test]
    fn means_and_gradients_agree(seed: u64) {
        let model = fit(&normal_points(2, 20, 2.0, seed), wavy, 3.0);
        let fresh = normal_points(2, 150, 2.0, seed);
        for (point, at) in fresh.iter().zip(model.predict(fresh.batch())) {
            prop_assert!((at.mean - model.mean(point)).abs() < 1e-6);
            let [low, high] = [-1e-3, 1e-3].map(|step| model.mean(&[point[0], point[1] + step]));
            prop_assert!((model.gradient(point)[1] - (high - low) / 2e-3).abs() < 1e-4);
        }
    }

    #[test]
    fn the_units_change_nothing(seed: u64, exponent in -400..400) {
        let (points, unit) = (normal_points(2, 12, 2.0, seed), 2f64.powi(exponent));
        let [plain, scaled] = [1.0, unit].map(|unit| fit(&points, |x| unit * wavy(x), unit));
        prop_assert_eq!(plain.left_out(), scaled.left_out());
    }

    #[test]
    fn gradients_give_their_span(seed: u64, dim in 8..200usize, rank in 1..6usize) {
        let (axes, mixtures) = (normal_points(dim, rank, 1.0, seed), normal_points(rank, 16, 1.0, seed));
        let mut gradients = Points::zeros(dim, 16);
        for (gradient, mixture) in gradients.iter_mut().zip(mixtures.iter()) {
            for (axis, part) in axes.iter().zip(mixture) {
                lsf_core::vector::add_scaled(gradient, *part, axis);
            }
        }
        prop_assert!(Subspace::of_gradients(gradients.batch(), rank - 1).is_none());
        let subspace = Subspace::of_gradients(gradients.batch(), 6).unwrap();
        prop_assert_eq!(subspace.dim(), rank);
        // At the origin of the subspace, a point has no part along any of the axes.
        let mut point = vec![1.0; dim];
        subspace.place(&mut point, &vec![0.0; rank]);
        for axis in axes.iter() {
            prop_assert!((norm(&subspace.coordinates(axis)) / norm(axis) - 1.0).abs() < 1e-9);
            prop_assert!(dot(axis, &point).abs() < 1e-9);
        }
    }
}

#[test]
fn noise_is_measured_and_not_followed() {
    let (points, noise) = (normal_points(2, 100, 1.5, 1), normal_points(1, 100, 0.1, 2));
    let values = Vec::from_iter(
        points
            .iter()
            .zip(noise.iter())
            .map(|(x, e)| 3.0 - x[0] + e[0]),
    );
    let model = Kriging::fit(points.batch(), &values, 3.0).unwrap();
    let at = model.predict(Batch::single(&[3.0, 0.0]))[0];
    // A standard deviation from 100 values is known to 7%, and the plane there to 0.022.
    assert!((at.deviation / model.warp(0.1) - 1.0).abs() < 0.3, "{at:?}");
    assert!(at.mean.abs() < model.warp(0.09), "{at:?}");
}

#[test]
fn a_point_that_is_left_out_is_forecast_by_the_others() {
    let points = normal_points(2, 40, 1.0, 3);
    let mut values = Vec::from_iter(points.iter().map(|x| 3.0 - x[0]));
    values[7] -= 1.0;
    let model = Kriging::fit(points.batch(), &values, 3.0).unwrap();
    assert!((model.left_out()[7].mean - model.warp(values[7] + 1.0)).abs() < model.warp(0.2));
}

#[test]
fn a_batch_does_not_ask_the_same_twice() {
    let model = fit(&normal_points(2, 12, 1.0, 4), wavy, 3.0);
    let two_places = [0.0, 5.0, 0.01, 5.0, 0.0, 5.01, 0.0, -5.0];
    let candidates = Batch::new(2, &two_places).unwrap();
    let chosen = model.most_telling(candidates, 2);
    assert!(chosen[0] < 3 && chosen[1] == 3, "{chosen:?}");
    assert_eq!(model.most_telling(candidates, 9).len(), 4);
}

#[test]
fn bad_input_is_refused() {
    let two = Batch::new(1, &[0.0, 1.0]).unwrap();
    for (values, unit) in [
        (&[1.0][..], 1.0),
        (&[1.0, f64::NAN], 1.0),
        (&[1.0, 2.0], 0.0),
    ] {
        assert!(Kriging::fit(two, values, unit).is_err());
    }
    assert!(Kriging::fit(Points::zeros(1, 601).batch(), &[1.0; 601], 1.0).is_err());
    for gradient in [[0.0, 0.0], [1.0, f64::NAN]] {
        assert!(Subspace::of_gradients(Batch::single(&gradient), 2).is_none());
    }
}

#[test]
fn branches_meet_a_kink_and_a_smooth_g_gets_none() {
    let seeds = Points::from_flat(4, vec![4.0, 0.0, 0.0, 0.0, -2.0, 2.0, 0.0, 0.0]).unwrap();
    let g = |x: &[f64]| (4.0 - x[0]).min(2.0 + 0.5 * (x[0] - x[1]));
    let mut branched = 0;
    for seed in 0..12 {
        let [points, fresh] = [50, 30].map(|count| normal_points(4, count, 2.0, seed));
        let mut smooth = Envelope::from(fit(&points, |x| 4.0 - 0.2 * x[0] * x[0] - x[1], 3.0));
        assert!(!smooth.branch_out(seeds.batch()));

        // Dealing out the points can stick at a poor split, which is then refused.
        let mut model = Envelope::from(fit(&points, g, 3.0));
        if !model.branch_out(seeds.batch()) {
            continue;
        }
        branched += 1;
        for (point, at) in fresh.iter().zip(model.predict(fresh.batch())) {
            assert!((at.mean - model.warp(g(point))).abs() < 0.02);
            assert!((at.mean - model.mean(point)).abs() < 1e-6);
            let moved = |step: f64| model.mean(&[point[0] + step, point[1], point[2], point[3]]);
            assert!((model.gradient(point)[0] - (moved(1e-5) - moved(-1e-5)) / 2e-5).abs() < 1e-3);
        }
        assert_eq!(model.most_telling(fresh.batch(), 5).len(), 5);
    }
    assert!(branched >= 9, "{branched}");
}

fn fit_quadratic(points: &Points, g: impl Fn(&[f64]) -> (f64, Vec<f64>)) -> Quadratic {
    let (values, gradients): (Vec<_>, Vec<_>) = points.iter().map(g).unzip();
    let gradients = gradients.concat();
    let gradients = Batch::new(points.dim(), &gradients).unwrap();
    Quadratic::fit(points.batch(), &values, gradients).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(16)
    })]

    #[test]
    fn a_quadratic_is_found_from_fewer_gradients_than_inputs(seed: u64, unit in 1e-6..1e6_f64) {
        // The second derivatives are 0.3 along x1 + x2, and -0.3 along x1 - x2.
        let g = |x: &[f64]| {
            let mut gradient = vec![0.0; x.len()];
            gradient[..3].copy_from_slice(&[-unit, 0.3 * unit * x[2], 0.3 * unit * x[1]]);
            (unit * (3.0 - x[0] + 0.3 * x[1] * x[2]), gradient)
        };
        let model = fit_quadratic(&normal_points(200, 40, 1.0, seed), g);
        let curvatures = Vec::from_iter(model.bends().map(|bend| bend.1 / unit));
        // The ridge takes a few percent.
        prop_assert!(curvatures.len() == 2 && curvatures.iter().all(|x| (x.abs() - 0.29).abs() < 0.02));
        for point in normal_points(200, 10, 1.0, seed).iter() {
            prop_assert!((model.value(point) - g(point).0).abs() < 0.1 * unit);
        }
    }
}

#[test]
fn a_plane_has_no_bends_and_bad_numbers_are_refused() {
    let points = normal_points(2, 5, 1.0, 0);
    let model = fit_quadratic(&points, |x| (3.0 - 0.1 * x[0], vec![-0.1, 0.0]));
    assert!(model.bends().count() == 0 && (model.value(&[30.0, 7.0])).abs() < 1e-12);
    let one = Batch::single(&[1.0]);
    assert!(Quadratic::fit(one, &[0.0], Batch::single(&[f64::NAN])).is_err());
    assert!(Quadratic::fit(one, &[], one).is_err());
    assert!(Quadratic::fit(one, &[0.0], Batch::single(&[1.0, 2.0])).is_err());
}
