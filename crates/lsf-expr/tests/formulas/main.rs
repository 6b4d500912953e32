//! The formula language, from the outside.

mod limits;
mod parts;
mod properties;
mod refusals;
mod sequences;
mod values;
mod vectors;

use lsf_expr::lsf_core::{Batch, LimitState};
use lsf_expr::{Formula, Scope};

/// Points are a, b, x[1] to x[4].
fn scope() -> Scope {
    let scalars = Scope::new().with_scalar("a").with_scalar("b");
    scalars.with_vector("x", 4)
}

fn compile(text: &str) -> Formula {
    (scope().compile(text)).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn value(formula: &Formula, point: &[f64]) -> f64 {
    let mut value = [0.0];
    formula.values(Batch::single(point), &mut value).unwrap();
    value[0]
}

fn gradient(formula: &Formula, point: &[f64]) -> Vec<f64> {
    // Whatever the buffer held must not matter.
    let mut gradient = vec![f64::NAN; point.len()];
    (formula.values_and_gradients(Batch::single(point), &mut [0.0], &mut gradient)).unwrap();
    gradient
}
