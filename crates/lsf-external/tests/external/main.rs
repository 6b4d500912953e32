//! Tests through the public API. Those with real solvers belong to the command line's crate.

#[cfg(unix)]
mod command;
mod journal;
mod outages;
#[cfg(unix)]
mod output;
mod pool;
#[cfg(all(unix, feature = "tls"))]
mod tls;
mod umbridge;

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use lsf_external::Model;
use lsf_external::lsf_core::{Batch, Error, LimitState};
use proptest::test_runner::{Config, RngSeed};

static NEVER: AtomicBool = AtomicBool::new(false);

/// A model with one input and one output.
struct Scalar<F>(F);

impl<F: Fn(f64) -> Result<f64, &'static str> + Send + Sync> Model for Scalar<F> {
    fn dim(&self) -> usize {
        1
    }

    fn output_len(&self) -> usize {
        1
    }

    fn evaluate(&self, point: &[f64], _: &AtomicBool) -> Result<Vec<f64>, Error> {
        let output = self.0(point[0]).map_err(|cause| Error::model(point, cause))?;
        Ok(vec![output])
    }
}

fn values(g: &dyn LimitState, coordinates: &[f64]) -> Result<Vec<f64>, Error> {
    let points = Batch::new(g.dim(), coordinates)?;
    let mut values = vec![0.0; points.len()];
    g.values(points, &mut values).map(|()| values)
}

/// The limit only keeps a broken test from hanging.
fn wait_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "waited in vain");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[track_caller]
fn assert_says(error: &dyn std::error::Error, parts: &[&str]) {
    let message = error.to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

fn cases(cases: u32) -> Config {
    Config {
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        cases,
        ..Config::default()
    }
}
