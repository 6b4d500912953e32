//! Problem files as people write, save and mistype them.

mod corpus;
mod declarations;
mod fingerprints;
mod inputs;
mod models;
mod properties;
mod refusals;
mod spellings;

use lsf_problem::lsf_core::{Batch, Error, LimitState};
use lsf_problem::{Execution, Problem};

const BAR: &str = r#"# Résistance of a bar
name = "bar"

[[variables]]
name = "Ré"
distribution = "lognormal"
mean = 300.0
cov = 0.1

[[variables]]
name = "F"
distribution = "gumbel_min"
location = -7500.0
scale = 900.0
size = 4

[[variables]]
name = "D"
distribution = "normal"
mean = 20.0
std = 2e-1

[[correlations]]
between = ["Ré", "D"]
value = -0.3

[definitions]
area = "pi * D^2 / 4"
k = 0.5

[limit_state]
expression = "Ré - k * sum(-F) / area"
on_error = "stop"
"#;

/// `text` with `old`, which must be there, replaced.
fn edited(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "no {old} to replace");
    text.replace(old, new)
}

fn parse(text: &str) -> Problem {
    (text.parse()).unwrap_or_else(|error| panic!("{error}\nin\n{text}"))
}

fn value(g: &dyn LimitState, point: &[f64]) -> Result<f64, Error> {
    let mut value = [0.0];
    g.values(Batch::single(point), &mut value)?;
    Ok(value[0])
}

/// g at a standard normal point.
fn g(problem: &Problem, point: &[f64]) -> Result<f64, Error> {
    value(&problem.limit_state(&Execution::default()).unwrap(), point)
}
