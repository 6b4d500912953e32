//! Tests of the public API.

use darcy_fem::lsf_core::vector::{add_scaled, dot, norm};
use darcy_fem::lsf_core::{
    Batch, FiniteDifference, LimitState, Points, fill_standard_normal, normal, stream,
};
use darcy_fem::{Darcy, KarhunenLoeve, Settings};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn standard() -> Darcy {
    Darcy::new(&Settings::default()).unwrap()
}

fn draws(dim: usize, len: usize, seed: u64) -> Points {
    let mut points = Points::zeros(dim, len);
    fill_standard_normal(&mut stream(seed, 0), points.as_flat_mut());
    points
}

fn evaluate(g: &impl LimitState, point: &[f64]) -> (f64, Vec<f64>) {
    let (mut value, mut gradient) = ([0.0], vec![0.0; point.len()]);
    (g.values_and_gradients(Batch::single(point), &mut value, &mut gradient)).unwrap();
    (value[0], gradient)
}

/// By the damped Hasofer-Lind iteration.
fn design_point(darcy: &Darcy) -> Vec<f64> {
    let mut point = vec![0.0; darcy.dim()];
    for _ in 0..100 {
        let (value, gradient) = evaluate(darcy, &point);
        let factor = (dot(&gradient, &point) - value) / dot(&gradient, &gradient);
        point.iter_mut().for_each(|x| *x *= 0.7);
        add_scaled(&mut point, 0.3 * factor, &gradient);
    }
    point
}

/// The expected values come from an independent NumPy model.
#[test]
fn check_values_hold() {
    let expansion = KarhunenLoeve::new(0.1, 100).unwrap();
    for (found, expected) in expansion
        .eigenvalues()
        .iter()
        .zip([0.187083, 0.156046, 0.121154])
    {
        assert!((found - expected).abs() < 1e-6);
    }
    assert!((expansion.eigenvalues().iter().sum::<f64>() - 0.979644).abs() < 1e-6);

    let (darcy, mut point) = (standard(), [0.0; 101]);
    assert!((evaluate(&darcy, &point).0 - 1.58815).abs() < 1e-5);
    point[0] = 3.0;
    assert!((evaluate(&darcy, &point).0 - 1.06677).abs() < 1e-5);
    assert!((norm(&design_point(&darcy)) - 4.587).abs() < 1e-3);
}

#[test]
fn the_probability_is_the_published_one() {
    let darcy = standard();
    let centre = design_point(&darcy);
    let mut weights = Vec::new();
    for seed in 0..600 {
        let mut points = draws(101, 1000, seed);
        points
            .iter_mut()
            .for_each(|point| add_scaled(point, 1.0, &centre));
        let mut values = vec![0.0; points.len()];
        darcy.values(points.batch(), &mut values).unwrap();
        weights.extend(points.iter().zip(values).map(|(point, value)| {
            f64::from(value <= 0.0) * (0.5 * dot(&centre, &centre) - dot(&centre, point)).exp()
        }));
    }
    let count = weights.len() as f64;
    let p = weights.iter().sum::<f64>() / count;
    let cov = ((dot(&weights, &weights) / (count * p * p) - 1.0) / count).sqrt();
    println!("p = {p:.3e}, cov = {cov:.4}");
    assert!(cov < 0.0075, "3% must be at least four standard errors");
    assert!((p / Darcy::REFERENCE_PROBABILITY - 1.0).abs() < 0.03);
}

#[test]
fn the_error_falls_with_the_square_of_the_cell_width() {
    let mut points = draws(101, 20, 0);
    // With this flux the peak is at y = 0, a node of every mesh.
    points.iter_mut().for_each(|point| point[0] = 4.0);
    let values = [250, 500, 1000, 2000].map(|cells| {
        let darcy = Darcy::new(&Settings::default().with_cells(cells)).unwrap();
        let mut values = vec![0.0; points.len()];
        darcy.values(points.batch(), &mut values).unwrap();
        values
    });
    let changes = [0, 1, 2].map(|mesh| {
        let mut change = values[mesh].clone();
        add_scaled(&mut change, -1.0, &values[mesh + 1]);
        norm(&change)
    });
    for pair in changes.windows(2) {
        assert!((pair[0] / pair[1] - 4.0).abs() < 0.2, "{changes:?}");
    }
    assert!(changes[1] < 1e-4);
}

#[test]
fn bad_settings_and_points_are_not_hidden() {
    let base = Settings::default;
    for (settings, name) in [
        (
            base().with_correlation_length(f64::NAN),
            "correlation_length",
        ),
        (base().with_correlation_length(0.0), "correlation_length"),
        (base().with_variance(-1.0), "variance"),
        (base().with_terms(0), "terms"),
        (base().with_terms(usize::MAX), "terms"),
        (base().with_cells(0), "cells"),
        (base().with_cells(usize::MAX), "cells"),
        (base().with_threshold(f64::NAN), "threshold"),
    ] {
        assert!(
            Darcy::new(&settings)
                .unwrap_err()
                .to_string()
                .starts_with(name)
        );
    }
    assert!(
        standard()
            .values(Batch::single(&[0.0; 3]), &mut [0.0])
            .is_err()
    );
    let mut point = [-5.0; 101];
    point[50] = f64::NAN;
    assert!(evaluate(&standard(), &point).0.is_nan());
}

/// The load of the hat function at `node`, by the midpoint rule.
fn load(node: usize, cells: usize) -> f64 {
    const STEPS: usize = 2000;
    let step = 1.0 / (cells * STEPS) as f64;
    let source = |y: f64| -> f64 {
        let bump = |i: i32| normal::log_density(&[(y - 0.2 * f64::from(i)) / 0.05]).exp();
        0.8 / 0.05 * (1..=4).map(bump).sum::<f64>()
    };
    (node.saturating_sub(1) * STEPS..(node + 1) * STEPS)
        .map(|k| (k as f64 + 0.5) * step)
        .map(|y| step * source(y) * (1.0 - (y * cells as f64 - node as f64).abs()))
        .sum()
}

fn any_settings() -> impl Strategy<Value = Settings> {
    (0.02..2.0, 0.0..1.0, 1..60usize, 10..90usize).prop_map(|(length, variance, terms, cells)| {
        (Settings::default().with_correlation_length(length))
            .with_variance(variance)
            .with_terms(terms)
            .with_cells(cells)
    })
}

proptest! {
    #![proptest_config(Config {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn modes_are_orthonormal_eigenfunctions(length in 0.02..5.0, i in 0..30usize, j in 0..30usize, at in 0.0..1.0f64) {
        let expansion = KarhunenLoeve::new(length, 30).unwrap();
        let phi = |index, y| expansion.eigenfunction(index, y);
        let integral = |f: &dyn Fn(f64) -> f64| (0..20_000).map(|k| f((f64::from(k) + 0.5) / 2e4)).sum::<f64>() / 2e4;
        prop_assert!((integral(&|y| phi(i, y) * phi(i, y)) - 1.0).abs() < 1e-6);
        prop_assert!((integral(&|y| phi(i, y) * phi(j, y)) - f64::from(i == j)).abs() < 1e-6);
        let image = integral(&|y| (-(y - at).abs() / length).exp() * phi(i, y));
        prop_assert!((image - expansion.eigenvalues()[i] * phi(i, at)).abs() < 1e-7);
    }

    #[test]
    fn the_pressure_solves_the_finite_element_equations(settings in any_settings(), seed: u64) {
        let (darcy, cells) = (Darcy::new(&settings).unwrap(), settings.cells);
        let points = draws(darcy.dim(), 1, seed);
        let point = points.point(0);
        let (u, kappa) = (darcy.pressure(point).unwrap(), darcy.conductivity(point).unwrap());
        let mut flux_before = 2.0 - 0.5f64.sqrt() * point[0];
        for node in 0..cells {
            let flux = kappa[node] * (u[node + 1] - u[node]) * cells as f64;
            prop_assert!((flux_before - flux - load(node, cells)).abs() < 1e-7);
            flux_before = flux;
        }
        prop_assert_eq!(u[cells], 1.0);
        let peak = u.into_iter().fold(f64::MIN, f64::max);
        prop_assert!((evaluate(&darcy, point).0 - (2.7 - peak)).abs() < 1e-13);
    }

    #[test]
    fn the_adjoint_matches_differences(settings in any_settings(), seed: u64) {
        let darcy = Darcy::new(&settings).unwrap();
        let points = draws(darcy.dim(), 1, seed);
        let differenced = FiniteDifference::new(&darcy).with_step(1e-7).unwrap();
        let (adjoint, differences) = (evaluate(&darcy, points.point(0)), evaluate(&differenced, points.point(0)));
        for (a, b) in adjoint.1.iter().zip(differences.1) {
            prop_assert!((a - b).abs() < 1e-6);
        }
    }

    #[test]
    fn results_do_not_depend_on_the_batch(settings in any_settings(), len in 0..150usize, seed: u64) {
        let darcy = Darcy::new(&settings).unwrap();
        let points = draws(darcy.dim(), len, seed);
        let (mut values, mut alone) = (vec![0.0; len], vec![0.0; len]);
        let mut gradients = Points::zeros(darcy.dim(), len);
        darcy.values_and_gradients(points.batch(), &mut values, gradients.as_flat_mut()).unwrap();
        darcy.values(points.batch(), &mut alone).unwrap();
        prop_assert_eq!(&values, &alone);
        for (index, point) in points.iter().enumerate() {
            prop_assert_eq!(evaluate(&darcy, point), (values[index], gradients.point(index).to_vec()));
        }
    }
}
