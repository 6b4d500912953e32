//! `--set`, design values and sensitivities, against closed forms.

use crate::support::{Folder, assert_has, assert_meets, assert_near};

/// beta = (300 - load) / 50.
pub(crate) const LOADED: &str = r#"
variables = [
  { name = "R", distribution = "normal", mean = 300, std = 40, characteristic = 240 },
  { name = "S", distribution = "normal", mean = "load", std = 30, characteristic = 170 },
]
definitions = { load = 150, twice = "2 * load" }
limit_state = { expression = "R - S" }
"#;

#[track_caller]
fn assert_derivatives(problem: &str, expected: &[(&str, &str, f64)]) {
    let ran = Folder::with(problem).run("run p.toml --seed 1 --json --target-cov 0.02");
    let result = ran.exits(0).json();
    for &(variable, parameter, exact) in expected {
        let found = &result["sensitivities"][variable][parameter];
        let error = found["std_error"].as_f64().unwrap();
        assert!(error < 0.3 * exact.abs(), "{variable} {parameter} {found}");
        assert_near(&found["value"], exact, 4.0 * error);
    }
}

#[test]
fn set_overrides_a_numeric_definition_only() {
    let folder = Folder::with(LOADED);
    let result = folder.run("run p.toml --set load=100 --seed 1 --json");
    assert_meets(&result.exits(0).json(), 3.167_124_183e-5);
    folder
        .run("check p.toml --set load=-7")
        .exits(0)
        .prints("twice = -14");
    folder
        .run("run p.toml --set twice=1")
        .exits(2)
        .complains("choose one of load");
    folder
        .run("run p.toml --set load")
        .exits(2)
        .complains("NAME=VALUE");
    folder
        .run("run p.toml --set load=inf")
        .exits(2)
        .complains("finite");
}

#[cfg(unix)]
#[test]
fn a_definition_reaches_the_solver_and_its_journal() {
    let folder = Folder::with(
        r#"variables = [{ name = "x", distribution = "normal", mean = 0, std = 1 }]
definitions = { size = 2 }
model = { command = ["echo", "y={{size:.2f}}"], outputs = [{ name = "y", pattern = 'y=(\S+)' }] }
limit_state = { expression = "y - x" }"#,
    );
    folder
        .run("check p.toml --set size=3.5")
        .exits(0)
        .prints("y = 3.5");
    folder
        .run("run p.toml --journal j --max-calls 20 --method mc")
        .exits(3);
    folder
        .run("run p.toml --journal j --set size=3")
        .exits(2)
        .complains("different problem");
}

#[test]
fn design_values_and_partial_factors_are_those_of_the_plane() {
    let folder = Folder::with(LOADED);
    let result = folder.run("run p.toml --method form --json --report r.html");
    let mode = &result.exits(0).json()["modes"][0];
    assert_near(&mode["alpha"]["R"], 0.8, 1e-4);
    assert_near(&mode["alpha"]["S"], -0.6, 1e-4);
    assert_near(&mode["design_values"]["S"], 204.0, 0.01);
    assert_near(&mode["partial_factors"]["R"], 240.0 / 204.0, 1e-4);
    assert_near(&mode["partial_factors"]["S"], 1.2, 1e-4);
    assert_has(&folder.read("r.html"), "Partial factor");
}

#[test]
fn derivatives_of_independent_and_correlated_normals() {
    assert_derivatives(
        LOADED,
        &[
            ("R", "mean", 0.02),
            ("S", "mean", -0.02),
            ("R", "std", -0.048),
        ],
    );
    // The margin's variance is 1600 + 900 - 2 * 0.25 * 1200 = 1900.
    let correlated = format!("{LOADED}correlations = [{{ between = ['R', 'S'], value = 0.25 }}]");
    let std = 1900f64.sqrt();
    let by_std = -150.0 * (40.0 - 7.5) / std.powi(3);
    assert_derivatives(
        &correlated,
        &[("S", "mean", -1.0 / std), ("R", "std", by_std)],
    );
}

#[test]
fn a_bound_that_moves_counts_and_a_discrete_input_says_why_not() {
    let problem = r#"variables = [
  { name = "R", distribution = "uniform", lower = 5, upper = 7 },
  { name = "S", distribution = "exponential", mean = 1 },
  { name = "N", distribution = "poisson", mean = 2 },
]
limit_state = { expression = "R - S + 0 * N" }"#;
    // p = (exp(-5) - exp(-7)) / 2.
    let p = ((-5f64).exp() - (-7f64).exp()) / 2.0;
    let density = lsf_core::normal::log_density(&[lsf_core::normal::quantile(p)]).exp();
    assert_derivatives(
        problem,
        &[("R", "lower", ((-5f64).exp() - p) / 2.0 / density)],
    );
    let result = Folder::with(problem)
        .run("run p.toml --seed 1 --json")
        .json();
    let discrete = &result["sensitivities"]["N"]["mean"];
    assert!(discrete["value"].is_null());
    assert_has(discrete["reason"].as_str().unwrap(), "discrete");
}
