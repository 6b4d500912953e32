//! Each method against known probabilities, and the promises that all of them make.

mod astpa;
mod form;
mod levels;
mod monte_carlo;
mod promises;

use lsf_baselines::lsf_core::{Estimate, Options};
use proptest::test_runner::{Config, RngSeed};

fn seeded(seed: u64) -> Options {
    Options::default().with_seed(seed)
}

fn cases(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn warns(estimate: &Estimate, code: &str) -> bool {
    estimate.warnings.iter().any(|warning| warning.code == code)
}

/// Within four of its own standard errors.
#[track_caller]
fn assert_near(estimate: &Estimate, expected: f64) {
    let near = (estimate.probability - expected).abs() <= 4.0 * estimate.std_error.unwrap();
    assert!(near, "{}: {estimate}, not {expected:e}", estimate.method);
}
