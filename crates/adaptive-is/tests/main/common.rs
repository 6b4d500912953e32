//! What the tests of several rungs share.

use lsf_core::{Estimate, Options, Status};

pub(crate) fn seeded(seed: u64) -> Options {
    Options::default().with_seed(seed)
}

#[track_caller]
pub(crate) fn assert_meets(result: &Estimate, p: f64) {
    assert_eq!(result.status, Status::Converged, "{:?}", result.warnings);
    let error = (result.probability - p).abs();
    assert!(
        error < 4.0 * result.std_error.unwrap(),
        "{result}, not {p:e}"
    );
}
