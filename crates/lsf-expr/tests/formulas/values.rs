//! Values and gradients that can be worked out by hand.

use std::f64::consts::{E, FRAC_PI_3, FRAC_PI_4, FRAC_PI_6, LN_2, PI};

use lsf_expr::Scope;
use lsf_expr::lsf_core::{Batch, LimitState, OnError};

use crate::{compile, gradient, scope, value};

const POINT: [f64; 6] = [3.0, 2.0, 1.0, -2.0, 4.0, 0.5];

fn assert_values(cases: &[(&str, f64)]) {
    for &(text, expected) in cases {
        let found = value(&compile(text), &POINT);
        let is_close = (found - expected).abs() <= 1e-14 * expected.abs();
        assert!(is_close, "{text} gives {found}, not {expected}");
    }
}

#[test]
fn operators_bind_as_in_mathematics() {
    assert_values(&[
        ("-a^2", -9.0),
        ("-3^2", -9.0),
        ("(-a)^2", 9.0),
        ("b^a^b", 512.0),
        ("b**a**b", 512.0),
        ("b^-a", 0.125),
        ("b^-b^b", 0.0625),
        ("b^-b*a", 0.75),
        ("a - b - 4", -3.0),
        ("12 / a / b", 2.0),
        ("12 / a * b", 8.0),
        ("1 + a * b^2", 13.0),
        ("a * -b + +1", -5.0),
        ("a - -b", 5.0),
        ("-x[2]^2", -4.0),
        ("1 / 2", 0.5),
    ]);
}

#[test]
fn powers_are_right_as_products_and_otherwise() {
    for n in -20..=20 {
        let expected = (-1.5_f64).powf(n.into());
        assert_values(&[(&format!("(x[2] + 0.5)^{n}"), expected)]);
    }
    assert_values(&[("x[3]^0.5", 2.0), ("x[3]^1.5", 8.0), ("x[2]^a", -8.0)]);
}

#[test]
fn each_function_is_the_one_it_is_called() {
    assert_values(&[
        ("sqrt(x[3])", 2.0),
        ("exp(x[1])", E),
        ("ln(b)", LN_2),
        ("log10(500 * b)", 3.0),
        ("abs(x[2])", 2.0),
        ("sin(pi / (a * b))", 0.5),
        ("cos(pi / a)", 0.5),
        ("tan(pi / x[3])", 1.0),
        ("asin(x[4])", FRAC_PI_6),
        ("acos(x[4])", FRAC_PI_3),
        ("atan(x[1])", FRAC_PI_4),
        ("sinh(ln(b))", 0.75),
        ("cosh(ln(b))", 1.25),
        ("tanh(ln(b))", 0.6),
        ("SQRT(x[3]) + Max(a, b)", 5.0),
    ]);
}

#[test]
fn vectors_count_from_one_and_go_element_by_element() {
    assert_values(&[
        ("x[1]", 1.0),
        ("sum(x)", 3.5),
        ("sum(x[2:3])", 2.0),
        ("sum(x[4:4])", 0.5),
        ("x[2:4][2]", 4.0),
        ("(a * x)[2:4][2]", 12.0),
        ("prod(x)", -4.0),
        ("mean(x)", 0.875),
        ("mean(x + a)", 3.875),
        ("min(x) * max(x)", -8.0),
        ("sum(max(x, 0))", 5.5),
        ("sum(min(x, b, 0.75))", 0.0),
        ("sum(x[1:3] * x[2:4])", -8.0),
        ("sum(if(x > 0.7, x, -a))", -1.0),
        ("sum(if(1 < 2, 3, x))", 12.0),
        ("sum([1, 10, 100, a] * x)", 382.5),
        ("[x[3:4], a, x][5]", -2.0),
        ("x[[4, 3][2]] + x[6 / 3]", 6.0 - 4.0),
    ]);
}

#[test]
fn conditions_compare_and_combine() {
    for (condition, holds) in [
        ("a < 3", false),
        ("a <= 3", true),
        ("a > 3", false),
        ("a >= 3", true),
        ("a > b", true),
        ("b >= a", false),
        ("a == 3", true),
        ("a != 3", false),
        ("(a - 2 < b)", true),
        ("a > 0 and b > 5", false),
        ("a > 0 && b > 0", true),
        ("a > 0 or a > 5 and b > 5", true),
        ("a > 5 || b > 5", false),
    ] {
        let expected = if holds { 1.0 } else { -1.0 };
        assert_values(&[(&format!("if({condition}, 1, -1)"), expected)]);
    }
}

#[test]
fn pasted_text_means_the_same() {
    assert_values(&[
        ("a − b", 1.0),
        ("a – 1e−1", 2.9),
        ("a\u{a0}×\u{2009}b·b ÷ 4", 3.0),
        ("if(a ≥ 3 and b ≤ 2 and a ≠ b, π, 0)", PI),
        (".5 + 5. + 1.E1\n\t+ 1e+1", 25.5),
        ("if(a<0,1,2)", 2.0),
        ("max(a,0) + max(0,b) + min(0.5,1) + min(1,1.5)", 6.5),
        ("sum([1,2,3])", 6.0),
    ]);
    // The micro sign and Greek mu; é in one character and in two.
    let scope = Scope::new().with_scalar("\u{b5}").with_scalar("\u{e9}₁");
    let formula = scope.compile("\u{3bc} - e\u{301}1").unwrap();
    assert_eq!(value(&formula, &[5.0, 1.0]), 4.0);
}

#[test]
fn a_variable_may_be_named_like_a_function() {
    let scope = Scope::new().with_vector("mean", 2).with_scalar("or");
    let formula = scope.compile("mean(mean) - or").unwrap();
    assert_eq!(value(&formula, &[1.0, 5.0, 1.0]), 2.0);
}

#[test]
fn definitions_come_in_any_order() {
    let formula = scope()
        .with_definition("margin", "if(large, sum(scaled[1:n]), 0)")
        .with_definition("scaled", "b * x")
        .with_definition("unused", "x[4]")
        .with_definition("large", "b > 1")
        .with_definition("n", "3")
        .compile("margin - 1")
        .unwrap();
    assert_eq!(value(&formula, &POINT), 5.0);
    let expected: [&[f64]; 5] = [&[6.0], &[2.0, -4.0, 8.0, 1.0], &[0.5], &[1.0], &[3.0]];
    assert_eq!(formula.definitions_at(&POINT).unwrap(), expected);
    let used = ["a", "b", "x", "n", "unused"].map(|name| formula.uses(name));
    assert_eq!(used, [false, true, true, true, false]);
}

#[test]
fn the_branch_that_is_not_taken_does_no_harm() {
    for text in [
        "if(a > 0, 2*a, sqrt(-a))",
        "if(a < 0, ln(-a) * b, 2*a)",
        "if(a < 0, sum(sqrt(x)) + prod(ln(x)), 2*a)",
        "min(2*a, 1 / (b - 2))",
        "min(2*a, 7 + sqrt(b - 2))",
        "max(ln(b - 2), 2*a)",
        "max([ln(b - 2), 2*a, -exp(1000 * b)])",
    ] {
        let formula = compile(text);
        assert_eq!(value(&formula, &POINT), 6.0, "{text}");
        let expected = [2.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        assert_eq!(gradient(&formula, &POINT), expected, "{text}");
    }
}

#[test]
fn a_nan_is_never_dropped() {
    for text in [
        "min(a, nan)",
        "min(nan, a)",
        "max(a, nan, b)",
        "max(nan, 1)",
        "min(sqrt(x))",
        "max([nan, x, x, x, x])",
        "min([x, x, nan, x, x])",
        "max([x, x, x, x, nan])",
        "if(nan < 1, a, b)",
        "if(1 != nan, a, a)",
        "if(a > 0 or nan > 0, a, b)",
        "if(sqrt(-1) > 0, 1, 2)",
        "nan^0",
        "1^nan",
        "0 * nan",
    ] {
        let scope = scope().with_definition("nan", "sqrt(-b)");
        let formula = scope.compile(text).unwrap();
        assert!(value(&formula, &POINT).is_nan(), "{text}");
        assert!(gradient(&formula, &POINT).iter().all(|g| g.is_nan()));
    }
}

#[test]
fn kinks_and_zeros_have_a_subgradient() {
    let origin = [0.0; 6];
    for (text, expected) in [
        ("abs(a)", [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ("min(a, b)", [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ("max(x)", [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]),
        ("sqrt(sum(x^2))", [0.0; 6]),
        ("a^2.5 + b^0 + a^(b + 2)", [0.0; 6]),
        ("prod(x + [2, 0, 3, 4])", [0.0, 0.0, 0.0, 24.0, 0.0, 0.0]),
        ("7", [0.0; 6]),
    ] {
        assert_eq!(gradient(&compile(text), &origin), expected, "{text}");
    }
}

#[test]
fn it_keeps_the_contract_of_a_limit_state() {
    let formula = compile("a").with_on_error(OnError::Bound);
    assert_eq!(formula.dim(), 6);
    assert!(formula.profile().has_analytic_gradient());
    assert_eq!(formula.profile().on_error, OnError::Bound);
    assert!(formula.values(Batch::single(&[1.0]), &mut [0.0]).is_err());
    assert!(formula.values(Batch::single(&POINT), &mut []).is_err());
    assert!(formula.values(Batch::new(6, &[]).unwrap(), &mut []).is_ok());
}

#[test]
fn the_canonical_text_is_fixed() {
    let scope = (scope().with_definition("z", "b**2"))
        .with_definition("unused", "1")
        .with_definition("k", " 2.0 ");
    assert_eq!(
        scope.compile("z−k×x[1]").unwrap().canonical_text(),
        "k = #4000000000000000\nz = b ^ #4000000000000000\nz - k * x [ #3ff0000000000000 ]"
    );
}
