//! Tests of the public API.

mod composed;
mod conditionals;
mod copulas;
mod fields;
mod inverse;
mod marginals;
mod nataf;
mod refusals;

use input_model::lsf_core::{Batch, LimitState, from_fn};
use input_model::{InputModel, Marginal};
use proptest::test_runner::{Config, RngSeed};

/// Reads text such as `gamma shape=2 scale=1`. `from` and `to` truncate it, and weighted parts
/// joined by ` + ` make a mixture.
fn try_marginal(text: &str) -> Result<Marginal, input_model::Error> {
    if text.contains(" + ") {
        let parts = text.split(" + ").map(|part| part.split_once(' ').unwrap());
        return Marginal::mixture(
            parts.map(|(weight, part)| (weight.parse().unwrap(), marginal(part))),
        );
    }
    let mut words = text.split(' ');
    let name = words.next().unwrap();
    let (changes, parameters): (Vec<(&str, f64)>, Vec<_>) = words
        .map(|pair| pair.split_once('=').unwrap())
        .map(|(key, value)| (key, value.parse().unwrap()))
        .partition(|(key, _)| matches!(*key, "from" | "to" | "maximum_of" | "minimum_of"));
    let mut marginal = Marginal::new(name, &parameters)?;
    for (index, &(key, value)) in changes.iter().enumerate() {
        marginal = match key {
            "from" => marginal.truncated(value, changes[index + 1].1)?,
            "maximum_of" => marginal.maximum_of(value)?,
            "minimum_of" => marginal.minimum_of(value)?,
            _ => marginal,
        };
    }
    Ok(marginal)
}

/// Asserts that the gradient of a weighted sum of the inputs is that of central differences.
fn check_gradient(inputs: &InputModel, u: &[f64]) {
    let weight = |k: usize| (1.0 + k as f64).sin();
    let sum = from_fn(inputs.dim(), |x| {
        x.iter().enumerate().map(|(k, x)| weight(k) * x).sum()
    })
    .with_gradient(|x| (0..x.len()).map(weight).collect());
    let g = inputs.standardize(sum).unwrap();
    // As the second of two points, so that rows cannot be confused.
    let both = [&vec![0.1; u.len()], u].concat();
    let mut gradients = vec![f64::NAN; both.len()];
    (g.values_and_gradients(
        Batch::new(u.len(), &both).unwrap(),
        &mut [0.0; 2],
        &mut gradients,
    ))
    .unwrap();
    for k in (0..u.len()).step_by(u.len().div_ceil(20)) {
        let at = |step: f64| {
            let (mut moved, mut value) = (u.to_vec(), [0.0]);
            moved[k] += step;
            g.values(Batch::single(&moved), &mut value).unwrap();
            value[0]
        };
        let (slope, difference) = (gradients[u.len() + k], (at(1e-4) - at(-1e-4)) / 2e-4);
        assert!(
            (slope - difference).abs() < 1e-5 * (1.0 + slope.abs()),
            "{slope} for {difference} at {k}"
        );
    }
}

fn physical(inputs: &InputModel, u: &[f64]) -> Vec<f64> {
    (inputs.to_physical(Batch::single(u)).unwrap().as_flat()).to_vec()
}

fn marginal(text: &str) -> Marginal {
    try_marginal(text).unwrap()
}

fn close(found: f64, expected: f64, tolerance: f64) -> bool {
    (found - expected).abs() <= tolerance * expected.abs()
}

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
