//! Rust programs written against release 2614b40. They must go on compiling and passing unedited.

mod examples;
mod extensions;
mod front_end;

/// Phi(-3).
const P: f64 = 1.349_898_031_630_093e-3;

#[track_caller]
fn assert_meets(estimate: &lsf_core::Estimate, probability: f64) {
    let tolerance = 4.0 * estimate.std_error.unwrap_or(1e-4 * probability);
    let error = (estimate.probability - probability).abs();
    assert!(error <= tolerance, "{}: {estimate}", estimate.method);
}
