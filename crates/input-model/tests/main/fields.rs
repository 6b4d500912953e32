//! Random fields and singular correlations.

use input_model::lsf_core::Batch;
use input_model::lsf_core::vector::dot;
use input_model::{Correlation, Field, InputModel, Kernel, Marginal};
use proptest::prelude::*;

use crate::{check_gradient, close, physical, seeded};

fn standard(size: usize) -> InputModel {
    InputModel::new(vec![Marginal::standard_normal(); size]).unwrap()
}

fn model(field: Field) -> InputModel {
    standard(field.points().len())
        .with_fields(&[(0, field)])
        .unwrap()
}

/// The map is linear, so the images of the unit vectors give the covariance exactly.
fn largest_error(inputs: &InputModel, expected: impl Fn(usize, usize) -> f64) -> f64 {
    let terms = inputs.standard_dim();
    let unit: Vec<f64> = (0..terms * terms)
        .map(|k| f64::from(k % (terms + 1) == 0))
        .collect();
    let images = inputs
        .to_physical(Batch::new(terms, &unit).unwrap())
        .unwrap();
    let sampled = (0..inputs.dim()).step_by(inputs.dim().div_ceil(120));
    let rows: Vec<(usize, Vec<f64>)> = sampled
        .map(|i| (i, images.iter().map(|z| z[i]).collect()))
        .collect();
    let pairs = rows.iter().flat_map(|a| rows.iter().map(move |b| (a, b)));
    let errors: Vec<f64> = pairs
        .map(|((i, a), (j, b))| (dot(a, b) - expected(*i, *j)).abs())
        .collect();
    errors.into_iter().max_by(f64::total_cmp).unwrap()
}

fn smooth(i: usize, j: usize) -> f64 {
    (-(i.abs_diff(j) as f64 / 20.0).powi(2)).exp()
}

#[test]
fn a_smooth_field_takes_few_coordinates_the_largest_first() {
    let inputs = model(Field::on_line(Kernel::Gaussian, 20.0, 1.0, 101).unwrap());
    assert!(inputs.standard_dim() <= 22 && largest_error(&inputs, smooth) < 1e-9);
    let term = |k: usize| {
        physical(
            &inputs,
            &Vec::from_iter((0..inputs.standard_dim()).map(|i| f64::from(i == k))),
        )
    };
    // The two largest eigenvalues, by NumPy.
    assert!(close(dot(&term(0), &term(0)), 33.005_255_702, 1e-8));
    assert!(close(dot(&term(1), &term(1)), 26.660_642_477, 1e-8));
}

#[test]
fn fields_of_many_terms_have_their_covariance() {
    let line = model(Field::on_line(Kernel::Exponential, 30.0, 0.5, 1200).unwrap());
    assert!(largest_error(&line, |i, j| (-(i.abs_diff(j) as f64) / 60.0).exp()) < 1e-12);
    check_gradient(&line, &[0.3; 1200]);

    let place = |k: usize| [(k % 33) as f64, (k / 33) as f64];
    let grid: Vec<f64> = (0..33 * 33).flat_map(place).collect();
    let plane = model(
        Field::at_points(Kernel::Exponential, &[9.0], Batch::new(2, &grid).unwrap()).unwrap(),
    );
    let expected =
        |i, j| (-(place(i)[0] - place(j)[0]).hypot(place(i)[1] - place(j)[1]) / 9.0).exp();
    assert!(largest_error(&plane, expected) < 1e-12);
    check_gradient(&plane, &[0.3; 33 * 33]);
}

#[test]
fn a_singular_matrix_is_no_contradiction() {
    for (unit, tolerance) in [(1e17, 1e-9), (1e7, 1e-5)] {
        let pairs = (0..60).flat_map(|i| {
            (0..i).map(move |j| Correlation::normal(i, j, (smooth(i, j) * unit).round() / unit))
        });
        let inputs = standard(60)
            .with_correlations(&Vec::from_iter(pairs))
            .unwrap();
        assert!(inputs.standard_dim() < 20 && largest_error(&inputs, smooth) < tolerance);
    }
}

#[test]
fn a_field_keeps_its_total_importance() {
    let field = Field::on_line(Kernel::Gaussian, 20.0, 1.0, 50).unwrap();
    let inputs = standard(52).with_fields(&[(1, field)]).unwrap();
    let terms = inputs.standard_coordinates(1..51);
    let mut direction = vec![0.0; inputs.standard_dim()];
    (direction[terms.start], direction[terms.end]) = (0.6, 0.8);
    let importance = inputs.importance(&direction).unwrap();
    assert!(
        close(importance[1..51].iter().sum(), 0.36, 1e-12) && close(importance[51], 0.64, 1e-12)
    );
}

#[test]
fn a_field_beyond_the_limit_is_refused() {
    let error = Field::on_line(Kernel::Gaussian, 1.0, 1.0, 8001).unwrap_err();
    assert!(error.to_string().contains("from 1 to 8000"));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_covariance_is_the_kernel(
        is_smooth: bool, dim in 1..=3_usize, size in 1..60_usize,
        coordinates in prop::collection::vec((-8..8).prop_map(f64::from), 180),
        log_lengths in prop::array::uniform3(-1.0..3.0),
    ) {
        let (kernel, power) = if is_smooth { (Kernel::Gaussian, 1.0) } else { (Kernel::Exponential, 0.5) };
        let (points, lengths) = (Batch::new(dim, &coordinates[..size * dim]).unwrap(), log_lengths.map(|x| 10f64.powf(x)));
        let inputs = model(Field::at_points(kernel, &lengths[..dim], points).unwrap());
        let square = |i, j| (0..dim).map(|k| ((points.point(i)[k] - points.point(j)[k]) / lengths[k]).powi(2)).sum::<f64>();
        prop_assert!(largest_error(&inputs, |i, j| (-square(i, j).powf(power)).exp()) < 1e-9);
        check_gradient(&inputs, &coordinates[..inputs.standard_dim()]);
    }
}
