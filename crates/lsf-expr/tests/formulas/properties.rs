//! Random formulas against a plain evaluator and against differences, and random text.

use lsf_expr::lsf_core::{Batch, LimitState, fill_standard_normal, stream};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::{compile, gradient, scope, value};

/// A formula that is finite everywhere, with its elements at `point` worked out one by one.
#[derive(Clone, Debug)]
struct Known {
    text: String,
    elements: Vec<f64>,
}

type OfOne = (&'static str, fn(f64) -> f64);
type OfTwo = (&'static str, fn(f64, f64) -> f64);
type OfAll = (&'static str, fn(&[f64]) -> f64);

const POINT: [f64; 6] = [0.731, -1.213, 0.377, -0.859, 1.493, 0.117];

const OF_ONE: [OfOne; 17] = [
    ("(-$)", |a| -a),
    ("$^2", |a| a * a),
    ("sin($)^5", |a| a.sin().powf(5.0)),
    ("(2 + cos($))^-3", |a| (2.0 + a.cos()).powf(-3.0)),
    ("sqrt(1 + $^2)", |a| a.hypot(1.0)),
    ("exp(sin($))", |a| a.sin().exp()),
    ("ln(2 + cos($))", |a| (2.0 + a.cos()).ln()),
    ("log10(1 + $^2)", |a| (1.0 + a * a).log10()),
    ("abs($ - 0.0123)", |a| (a - 0.0123).abs()),
    ("tan(sin($))", |a| a.sin().tan()),
    ("asin(sin($) / 2)", |a| (a.sin() / 2.0).asin()),
    ("acos(sin($) / 2)", |a| (a.sin() / 2.0).acos()),
    ("atan($)", f64::atan),
    ("sinh(atan($))", |a| a.atan().sinh()),
    ("cosh(atan($))", |a| a.atan().cosh()),
    ("tanh($)", f64::tanh),
    ("(3 - $)", |a| 3.0 - a),
];

const OF_TWO: [OfTwo; 8] = [
    ("($ + @)", |a, b| a + b),
    ("($ - @)", |a, b| a - b),
    ("($ * @)", |a, b| a * b),
    ("($ / (2 + sin(@)))", |a, b| a / (2.0 + b.sin())),
    ("(2 + sin($))^cos(@)", |a, b| (2.0 + a.sin()).powf(b.cos())),
    ("min($, @ + 0.0171)", |a, b| a.min(b + 0.0171)),
    ("max($, @ + 0.0171)", |a, b| a.max(b + 0.0171)),
    ("if($ > 0.2173, @, 2 * $)", |a, b| {
        if a > 0.2173 { b } else { 2.0 * a }
    }),
];

const OF_ALL: [OfAll; 6] = [
    ("sum($)", |v| v.iter().sum()),
    ("prod(sin($))", |v| v.iter().map(|a| a.sin()).product()),
    ("mean([$, b, $, $])", |v| {
        (3.0 * v.iter().sum::<f64>() + POINT[1]) / (3 * v.len() + 1) as f64
    }),
    ("min($)", |v| v.iter().copied().fold(f64::MAX, f64::min)),
    ("max($)", |v| v.iter().copied().fold(f64::MIN, f64::max)),
    ("[a, $][2]", |v| v[0]),
];

fn known() -> impl Strategy<Value = Known> {
    let leaves = [
        ("a", vec![POINT[0]]),
        ("b", vec![POINT[1]]),
        ("x[4]", vec![POINT[5]]),
        ("x[1:3]", POINT[2..5].to_vec()),
        ("x[2:4]", POINT[3..6].to_vec()),
        ("[b, 1.5, x[1]]", vec![POINT[1], 1.5, POINT[2]]),
        ("0.7", vec![0.7]),
    ];
    let leaf = select(leaves.to_vec()).prop_map(|(text, elements)| Known {
        text: text.into(),
        elements,
    });
    let tree = leaf.prop_recursive(5, 40, 2, |inner| {
        let fill = |form: &str, a: &Known| format!("({})", form.replace('$', &a.text));
        prop_oneof![
            2 => (select(&OF_ONE[..]), inner.clone()).prop_map(move |((form, f), a)| Known {
                text: fill(form, &a),
                elements: a.elements.iter().copied().map(f).collect(),
            }),
            1 => (select(&OF_ALL[..]), inner.clone()).prop_map(move |((form, f), a)| Known {
                text: fill(form, &a),
                elements: vec![f(&a.elements)],
            }),
            3 => (select(&OF_TWO[..]), inner.clone(), inner).prop_map(move |((form, f), a, b)| {
                let pairs = a.elements.iter().cycle().zip(b.elements.iter().cycle());
                let len = a.elements.len().max(b.elements.len());
                Known {
                    text: fill(form, &a).replace('@', &b.text),
                    elements: pairs.take(len).map(|(&a, &b)| f(a, b)).collect(),
                }
            }),
        ]
    });
    tree.prop_map(|Known { text, elements }| Known {
        text: format!("sum({text})"),
        elements: vec![elements.iter().sum()],
    })
}

fn fragments() -> impl Strategy<Value = String> {
    let pieces = "a b x é 1 2 0.5 1e . + - − * / ^ ( ( ) ) [ ] , : < >= and min( if( sum( sqrt( d";
    let piece = select(pieces.split(' ').chain([" "]).collect::<Vec<_>>());
    prop::collection::vec(piece, 0..10).prop_map(|pieces| pieces.concat())
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn values_match_a_plain_evaluation(known in known()) {
        let (found, expected) = (value(&compile(&known.text), &POINT), known.elements[0]);
        prop_assert!((found - expected).abs() <= 1e-11 * (1.0 + expected.abs()), "{found}");
    }

    #[test]
    fn gradients_match_central_differences(known in known()) {
        const STEP: f64 = 1e-6;
        let formula = compile(&known.text);
        for (axis, found) in gradient(&formula, &POINT).into_iter().enumerate() {
            let shifted = |step: f64| {
                let mut point = POINT;
                point[axis] += step;
                value(&formula, &point)
            };
            let expected = (shifted(STEP) - shifted(-STEP)) / (2.0 * STEP);
            let scale = 1.0 + expected.abs() + known.elements[0].abs();
            prop_assert!((found - expected).abs() <= 1e-6 * scale, "{axis}: {found}, {expected}");
        }
    }

    #[test]
    fn a_point_does_not_depend_on_its_batch(known in known(), len in 1..600_usize) {
        let formula = compile(&known.text);
        let mut flat = vec![0.0; 6 * len];
        fill_standard_normal(&mut stream(7, 0), &mut flat);
        let points = Batch::new(6, &flat).unwrap();
        let (mut values, mut fused, mut gradients) = (vec![0.0; len], vec![0.0; len], flat.clone());
        formula.values(points, &mut values).unwrap();
        formula.values_and_gradients(points, &mut fused, &mut gradients).unwrap();
        prop_assert_eq!(&values, &fused);
        for index in (0..len).rev().step_by(13) {
            prop_assert_eq!(value(&formula, points.point(index)), values[index]);
            prop_assert_eq!(gradient(&formula, points.point(index)), &gradients[6 * index..][..6]);
        }
    }
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn any_text_compiles_or_is_refused_in_place(text in prop_oneof![4 => fragments(), 1 => ".*"]) {
        match scope().compile(&text) {
            Ok(formula) => {
                let is_undefined = value(&formula, &POINT).is_nan();
                prop_assert!(!is_undefined || gradient(&formula, &POINT)[0].is_nan());
            }
            Err(error) => {
                prop_assert!(text.get(error.span()).is_some());
                prop_assert!(!error.cause().is_empty() && !error.remedy().is_empty());
                prop_assert!(!error.to_string().contains(char::is_control));
            }
        }
    }
}
