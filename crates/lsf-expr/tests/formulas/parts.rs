//! Formulas as systems.

use lsf_core::{Batch, LimitState};
use lsf_expr::{Formula, Scope};
use proptest::prelude::*;

fn compile(expression: &str) -> Formula {
    let scope = Scope::new()
        .with_scalar("w")
        .with_scalar("R")
        .with_vector("Q", 3);
    (scope.with_definition("sliding", "R / Q[1]"))
        .with_definition("overturning", "R * w")
        .with_definition("drift", "Q * w")
        .with_definition("sway", "2 - abs(w)")
        .compile(expression)
        .unwrap()
}

fn part_names(expression: &str) -> Vec<String> {
    let formula = compile(expression);
    let names = |system: &lsf_core::System| {
        (0..system.parts().len())
            .map(|part| system.part_name(part))
            .collect()
    };
    formula.system().map(names).unwrap_or_default()
}

#[test]
fn parts_have_the_names_that_the_user_wrote() {
    let cases: [(&str, &[&str]); 13] = [
        ("min(sliding, overturning) - 1", &["sliding", "overturning"]),
        (
            "min([sliding, overturning]) - 1",
            &["sliding", "overturning"],
        ),
        ("R - max(Q)", &["Q[1]", "Q[2]", "Q[3]"]),
        ("R / max(Q[2:3]) - 1", &["Q[2]", "Q[3]"]),
        (
            "1 - max(abs(drift[1:2])) / R",
            &["drift[1]", "-drift[1]", "drift[2]", "-drift[2]"],
        ),
        ("min(sliding, sway)", &["sliding", "sway: w", "sway: -w"]),
        ("min(R - w, 2 * R - Q[1])", &["R - w", "2 * R - Q[1]"]),
        ("R - min(Q)", &["Q[1] and Q[2] and Q[3]"]),
        (
            "R - if(w < 0.001, Q[1], 0)",
            &["w < 0.001 and Q[1]", "not w < 0.001"],
        ),
        ("if(w > 3 or R < 1, -1, 1)", &["w > 3", "R < 1"]),
        ("R - w", &[]),
        ("sin(max(Q))", &[]),
        ("2.5 - sum(if(Q > w, 1, 0))", &[]),
    ];
    for (expression, expected) in cases {
        assert_eq!(part_names(expression), expected, "{expression}");
    }
}

#[test]
fn ten_thousand_parts_are_split_and_an_explosion_is_not() {
    let scope = Scope::new().with_scalar("R").with_vector("Q", 10_000);
    let series = scope.compile("R - max(Q)").unwrap();
    assert_eq!(series.system().unwrap().parts().len(), 10_000);
    // Each of 40 margins fails on either side: 2^40 cut sets.
    let explosion = scope.compile("R - min(abs(Q[1:40]))").unwrap();
    assert!(explosion.system().is_none());

    let mut doubling = Scope::new().with_scalar("x0").with_scalar("y");
    for level in 0..400 {
        let formula = format!("min(x{level} + 1, y - x{level})");
        doubling = doubling.with_definition(format!("x{}", level + 1), formula);
    }
    assert!(doubling.compile("x400").unwrap().system().is_none());
}

fn expression() -> impl Strategy<Value = String> {
    let leaves = [
        "w",
        "R",
        "Q[2]",
        "max(Q)",
        "min(drift)",
        "sway",
        "2",
        "0",
        "(-3)",
    ];
    let leaf = proptest::sample::select(leaves.to_vec()).prop_map(String::from);
    leaf.prop_recursive(4, 12, 3, |inner| {
        let forms = [
            "min(@a, @b)",
            "max(@a, @b, @c)",
            "abs(@a)",
            "(@a + @b)",
            "(@a - @b)",
            "(@a * @b)",
            "(@a / @b)",
            "(-@a)",
            "tanh(@a)",
            "if(@a < @b, @c, w)",
            "if(@a >= w and R > 0, @b, @c)",
            "if(@a == 2 or @b <= R, 1, @c)",
            "max(if(Q > @a, Q, @b))",
            "min([Q, @a] - @b)",
            "sort([@a, @b, @c])[2]",
            "sort([Q, @a])[3]",
        ];
        let parts = (
            proptest::sample::select(forms.to_vec()),
            inner.clone(),
            inner.clone(),
            inner,
        );
        parts.prop_map(|(form, a, b, c)| form.replace("@a", &a).replace("@b", &b).replace("@c", &c))
    })
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    /// Whole numbers make the two sides of a comparison equal.
    #[test]
    fn the_system_fails_exactly_where_the_formula_does(
        text in expression(),
        points in proptest::collection::vec(prop_oneof![-3.0..3.0, (-2..3).prop_map(f64::from)], 100),
    ) {
        let formula = compile(&format!("{text} - 0.37"));
        let Some(system) = formula.system() else { return Ok(()) };
        let points = Batch::new(5, &points).unwrap();
        let count = system.margin_names().len();
        let (mut plain, mut values, mut margins) = ([0.0; 20], [0.0; 20], vec![0.0; 20 * count]);
        formula.values(points, &mut plain).unwrap();
        formula.values_and_margins(points, &mut values, &mut margins).unwrap();
        prop_assert_eq!(plain.map(f64::to_bits), values.map(f64::to_bits));
        for (value, margins) in values.iter().zip(margins.chunks(count)) {
            if value.is_finite() && margins.iter().all(|margin| margin.is_finite()) {
                prop_assert_eq!(*value <= 0.0, system.value(margins) <= 0.0, "{:?}", margins);
            }
        }
    }
}
