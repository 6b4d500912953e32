//! In words, what was understood of the inputs' distributions and dependence.

use std::ops::Range;

use lsf_problem::input_model::Field;
use lsf_problem::{Inputs, Variable};

use crate::number;
use crate::text::one_line;

/// The characters of a distribution's parameters that are shown.
const LENGTH: usize = 600;
/// The names of a list that are shown.
const NAMES: usize = 6;

/// A number that was typed is shown whole; one that was derived is rounded.
fn parameter(value: f64) -> String {
    match number::short(value, 12) {
        _ if value.is_infinite() => value.to_string(),
        typed if typed == number::short(value, 15) => typed,
        _ => number::short(value, 6),
    }
}

/// Whether one marginal says all about each element.
pub(crate) fn is_uniform(variable: &Variable) -> bool {
    variable.marginals().len() == 1 && variable.given().is_empty()
}

/// The native parameters, or those that were given if they vary.
pub(crate) fn parameters(variable: &Variable) -> String {
    let mut text = if is_uniform(variable) {
        variable.marginal().describe(&parameter)
    } else {
        let keys = (variable.keys().iter())
            .filter(|(key, _)| !matches!(key.as_str(), "field" | "characteristic"));
        Vec::from_iter(keys.map(|(key, value)| format!("{key} = {value}"))).join(", ")
    };
    text = one_line(&text, LENGTH);
    if variable.marginal().to_string().contains("gev(") {
        text += " (a positive GEV shape is a heavy tail: it is minus SciPy's c)";
    }
    match variable.characteristic() {
        [] => text,
        &[value] => format!("{text}; characteristic value {}", parameter(value)),
        values => format!(
            "{text}; characteristic values {}",
            listed(values.iter().map(|&x| parameter(x)))
        ),
    }
}

/// Each field, condition and copula: whom it concerns, and what it is.
pub(crate) fn dependence(inputs: &Inputs) -> Vec<[String; 2]> {
    let places: Vec<(&Variable, Range<usize>)> = inputs.iter().collect();
    let mut rows = Vec::new();
    for (variable, coordinates) in &places {
        let name = || variable.name().to_owned();
        if let Some(field) = variable.field() {
            let terms = inputs
                .model()
                .standard_coordinates(coordinates.clone())
                .len();
            rows.push([name(), describe_field(field, terms)]);
        }
        let owner = |&input: &usize| {
            places[places.partition_point(|(_, range)| range.end <= input)]
                .0
                .name()
        };
        let mut given: Vec<&str> = variable.given().iter().map(owner).collect();
        given.dedup();
        if !given.is_empty() {
            rows.push([
                name(),
                format!(
                    "conditional on {}",
                    listed(given.into_iter().map(String::from))
                ),
            ]);
        }
    }
    for (between, copula) in inputs.copulas() {
        let values = copula
            .parameters()
            .into_iter()
            .map(|(name, value)| format!("{name} = {}", parameter(value)));
        rows.push([
            between.join(", "),
            format!("{} copula: {}", copula.family(), listed(values)),
        ]);
    }
    rows
}

fn describe_field(field: &Field, terms: usize) -> String {
    let points = field.points();
    let extent = |axis: usize| {
        let along = || points.iter().map(move |point| point[axis]);
        let (low, high) = (
            along().fold(f64::MAX, f64::min),
            along().fold(f64::MIN, f64::max),
        );
        format!("{} to {}", parameter(low), parameter(high))
    };
    format!(
        "random field: {} kernel of length {}; {} from {}; {}",
        field.kernel(),
        listed(field.lengths().iter().map(|&length| parameter(length))),
        number::counted(points.len() as u64, "point"),
        listed((0..points.dim()).map(extent)),
        number::counted(terms as u64, "term")
    )
}

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = (items.len() > NAMES).then(|| format!("... {} in all", items.len()));
    Vec::from_iter(items.take(NAMES).chain(more)).join(", ")
}
