//! Tests of the public API.

mod marginals;
mod nataf;
mod refusals;

use input_model::Marginal;
use proptest::test_runner::{Config, RngSeed};

/// Reads text such as `gamma shape=2 scale=1`.
fn try_marginal(text: &str) -> Result<Marginal, input_model::Error> {
    let mut words = text.split(' ');
    let name = words.next().unwrap();
    let parameters: Vec<(&str, f64)> = words
        .map(|pair| pair.split_once('=').unwrap())
        .map(|(key, value)| (key, value.parse().unwrap()))
        .collect();
    Marginal::new(name, &parameters)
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
