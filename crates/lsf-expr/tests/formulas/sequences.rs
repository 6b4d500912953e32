//! Special functions, and those of a vector's order.

use lsf_expr::Scope;
use lsf_expr::lsf_core::{Batch, LimitState};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{compile, gradient, value};

const POINT: [f64; 6] = [0.5, -2.0, 3.0, 1.0, 4.0, 1.5];

/// From mpmath, or by hand.
const CASES: [(&str, f64); 20] = [
    ("normal_cdf(10 * b)", 2.753_624_118_606_233_6e-89),
    ("normal_quantile(a / 20)", -1.959_963_984_540_054_3),
    ("erf(a)", 0.520_499_877_813_046_5),
    ("gamma(a)", 1.772_453_850_905_516),
    ("floor(a + b) + 10 * ceil(a)", 8.0),
    ("atan2(a, b)", 2.896_613_990_462_929),
    ("log1p(a * 1e-20)", 5e-21),
    ("expm1(a * 1e-20)", 5e-21),
    ("cumsum(x)[3]", 8.0),
    ("sum(cumsum(x))", 24.5),
    ("sort(x)[2]", 1.5),
    ("sum(sort(x) * [1, 10, 100, 1000])", 4316.0),
    ("linspace(0, 1, 11)[4]", 0.3),
    ("linspace(a, b, 6)[2]", 0.0),
    ("interp(a, [0, 2], [10, 20])", 12.5),
    ("interp(b, [0, 2], [10, 20])", 10.0),
    ("sum(interp(x, [0, 2], [10, 20]))", 72.5),
    ("interp(1, [0, 1, 1, 2], [0, 0, 5, 5])", 5.0),
    ("interp(a + 2, sort(x), x)", 3.0),
    (
        "sum(interp([a, b + 4], sort(x), cumsum(x)))",
        8.333_333_333_333_334,
    ),
];

#[test]
fn values_are_right() {
    for (text, expected) in CASES {
        let found = value(&compile(text), &POINT);
        assert!(
            (found - expected).abs() <= 1e-13 * expected.abs(),
            "{text} is {found}"
        );
    }
}

#[test]
fn what_is_undefined_stays_so() {
    for text in [
        "sort([sqrt(b), a])[1]",
        "interp(sqrt(b), [0, 1], [0, 1])",
        "interp(a, x, x)",
        "normal_quantile(b)",
        "gamma(b)",
    ] {
        assert!(value(&compile(text), &POINT).is_nan(), "{text}");
    }
}

#[test]
fn a_name_may_be_that_of_a_function() {
    let scope = Scope::new()
        .with_scalar("gamma")
        .with_definition("floor", "2");
    let formula = scope.compile("gamma * floor + gamma(gamma)").unwrap();
    assert_eq!(value(&formula, &[4.0]), 14.0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn gradients_match_differences_and_batches_match_points(moves in prop::array::uniform6(-0.2..0.2)) {
        let point: Vec<f64> = POINT.iter().zip(moves).map(|(x, step)| x + step).collect();
        for (text, _) in CASES {
            let formula = compile(text);
            let slopes = gradient(&formula, &point);
            for (k, slope) in slopes.iter().enumerate() {
                let at = |step: f64| {
                    let mut moved = point.clone();
                    moved[k] += step;
                    value(&formula, &moved)
                };
                let difference = (at(1e-6) - at(-1e-6)) / 2e-6;
                prop_assert!((slope - difference).abs() <= 1e-6 * (slope.abs() + at(0.0).abs()), "{text}, {k}");
            }
            let (mut values, mut gradients) = ([0.0; 2], [0.0; 12]);
            let both = [&POINT[..], &point].concat();
            formula.values_and_gradients(Batch::new(6, &both).unwrap(), &mut values, &mut gradients).unwrap();
            prop_assert_eq!(values[1], value(&formula, &point));
            prop_assert_eq!(&gradients[6..], &slopes[..]);
        }
    }
}

#[test]
fn an_element_of_a_sorted_vector_is_a_k_out_of_n_system() {
    let scope = Scope::new().with_vector("x", 12);
    for text in ["2.6 + sort(x)[3]", "2.6 - sort(x)[10]"] {
        let formula = scope.compile(text).unwrap();
        let system = formula.system().unwrap();
        assert_eq!(
            (system.margin_names().len(), system.parts().len()),
            (12, 220)
        );
        assert!(system.parts().iter().all(|part| part.len() == 3));
    }
    let long = Scope::new().with_vector("x", 500).compile("sort(x)[250]");
    assert!(long.unwrap().system().is_none());
}
