//! Lists, formulas and tables as the keys of a variable.

use lsf_problem::input_model::{Copula, Field, Kernel, Marginal};
use lsf_problem::lsf_core::{Batch, LimitState};
use lsf_problem::{Execution, Inputs, Parameter, Variable};

use crate::{edited, g, parse};

const SITE: &str = r#"
[[variables]]
name = "c"
distribution = "normal"
mean = "level + trend * linspace(0, 2, 3)"
std = [1, "0.1 * level", 3]
field = { kernel = "exponential", length = "2 * unit", points = [[0, 0], [1, 0], [1, 1]] }
characteristic = [7, 8, 9]

[[variables]]
name = "level"
distribution = "lognormal"
quantile = { probability = 0.5, value = 20 }
cov = 0.1

[[variables]]
name = "trend"
distribution = "gumbel"
location = "unit"
scale = 0.3
truncate = [0, inf]

[[variables]]
name = "blow"
distribution = "mixture"
components = [
  { weight = "1 - trend / 100", distribution = "constant", value = 0 },
  { weight = "trend / 100", distribution = "exponential", mean = "c[2]", shift = 1 },
]

[[copulas]]
between = ["level", "trend"]
family = "student"
tau = 0.2
df = 4

[definitions]
unit = 1

[limit_state]
expression = "sum(c) - blow"
"#;

#[test]
fn conditional_elements_follow_their_formulas() {
    let problem = parse(SITE);
    let (inputs, median) = (problem.inputs(), problem.inputs().median().unwrap());
    let [c, level, ..] = inputs.variables() else {
        panic!("four variables")
    };
    assert!((median[3] - 20.0).abs() < 1e-12 && median[2] == median[3] + 2.0 * median[4]);
    assert_eq!(c.marginals()[1].std(), Some(0.1 * median[3]));
    assert_eq!(
        (c.given(), c.characteristic(), level.characteristic()),
        (&[3, 4][..], &[7.0, 8.0, 9.0][..], &[20.0][..])
    );
}

#[test]
fn the_gradient_runs_through_conditions_copulas_and_fields() {
    let problem = parse(SITE);
    let limit_state = problem.limit_state(&Execution::default()).unwrap();
    for u in [
        [0.3, -1.0, 0.5, 1.2, -0.7, 3.5],
        [2.0, 0.1, -0.5, -2.0, 1.5, 0.0],
    ] {
        let mut gradient = [0.0; 6];
        (limit_state.values_and_gradients(Batch::single(&u), &mut [0.0], &mut gradient)).unwrap();
        for (k, slope) in gradient.into_iter().enumerate() {
            let at = |step: f64| {
                let mut moved = u;
                moved[k] += step;
                g(&problem, &moved).unwrap()
            };
            let difference = (at(1e-4) - at(-1e-4)) / 2e-4;
            assert!(
                (slope - difference).abs() < 1e-6 * (1.0 + slope.abs()),
                "{k}: {slope} for {difference}"
            );
        }
    }
}

#[test]
fn the_fingerprint_follows_every_key_that_changes_the_probability() {
    let print = |old: &str, new: &str| parse(&edited(SITE, old, new)).fingerprint().to_owned();
    let mut seen = vec![parse(SITE).fingerprint().to_owned()];
    // Journals hold it, so this value may never change.
    assert_eq!(
        seen[0],
        "caa6b23653621f141481109e7000b9338cd34260559ad6a22e6846a965f0723f"
    );
    assert_eq!(print("[7, 8, 9]", "5"), seen[0]);
    assert_eq!(print("0.1 * level", ".1*level"), seen[0]);
    for (old, new) in [
        ("unit = 1", "unit = 2"),
        ("0.1 * level", "0.2 * level"),
        ("\"exponential\", length", "\"gaussian\", length"),
        ("[1, 1]]", "[1, 2]]"),
        ("probability = 0.5", "probability = 0.4"),
        ("[0, inf]", "[0, 9]"),
        ("\"exponential\", mean", "\"rayleigh\", mean"),
        ("shift = 1", "shift = 2"),
        ("tau = 0.2", "tau = 0.3"),
        ("df = 4", "df = 5"),
    ] {
        assert!(!seen.contains(&print(old, new)), "{new}");
        seen.push(print(old, new));
    }
}

#[test]
fn a_matrix_is_its_pairs() {
    let with = |table: &str| {
        parse(&format!("{}[[correlations]]\n{table}", crate::BAR))
            .fingerprint()
            .to_owned()
    };
    let matrix =
        "between = ['F']\nmatrix = [[1, 0, 0, 0], [0, 1, 0, 0.4], [0, 0, 1, 0], [0, 0.4, 0, 1]]";
    assert_eq!(
        with(matrix),
        with("between = ['F[4]', 'F[2]']\nvalue = 0.4")
    );
}

#[test]
fn a_program_can_declare_the_same() {
    let field = Field::on_line(Kernel::Gaussian, 1e9, 1.0, 2).unwrap();
    let quantile = Parameter::table([("probability", 0.5.into()), ("value", "2 * k".into())]);
    let variables = vec![
        Variable::new("a", Marginal::standard_normal()),
        Variable::declared("b", "normal")
            .with("quantile", quantile)
            .with("std", 1.0),
        Variable::declared("c", "normal")
            .with("mean", ["a", "b"])
            .with("std", 2.0)
            .with_field(field),
    ];
    let builder = Inputs::builder(variables).with_definition("k", "3");
    let inputs = builder
        .with_copula("a", "b", Copula::frank(0.0).unwrap())
        .build()
        .unwrap();
    let point = inputs.to_physical(&[1.0, 2.0, 3.0]).unwrap();
    assert!(
        point
            .iter()
            .zip([1.0, 8.0, 7.0, 14.0])
            .all(|(x, expected)| (x - expected).abs() < 1e-12),
        "{point:?}"
    );
}
