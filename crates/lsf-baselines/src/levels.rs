//! What the methods that work in levels share.

use lsf_core::{Error, Sample};

/// Coordinates in a level whose size the method chooses: 128 MB.
const CHOSEN_COORDINATES: usize = 1 << 24;
/// Coordinates in a level whose size the user sets: 1 GB.
const MAX_COORDINATES: usize = 1 << 27;
const MAX_SAMPLES: usize = 10_000_000;
const MIN_SAMPLES: usize = 20;

/// The largest level that a method may choose by itself.
pub(crate) fn largest_size(dim: usize) -> usize {
    (CHOSEN_COORDINATES / dim).clamp(MIN_SAMPLES, 1_000_000)
}

/// Checks a level size that the user has set.
pub(crate) fn check_size(size: Option<usize>, dim: usize) -> Result<(), Error> {
    let most = (MAX_COORDINATES / dim).min(MAX_SAMPLES);
    match size {
        Some(size) if !(MIN_SAMPLES..=most).contains(&size) => {
            let requirement = format!("from {MIN_SAMPLES} to {most} in {dim} dimensions");
            Err(Error::setting("samples_per_level", size, requirement))
        }
        _ => Ok(()),
    }
}

/// A value of g that can be ordered: an undefined point counts as failed, so it comes first.
pub(crate) fn rank(value: f64) -> f64 {
    if value.is_nan() {
        f64::NEG_INFINITY
    } else {
        value
    }
}

/// Evenly spaced ones among `count` points, as many as half of a result holds.
pub(crate) fn thin<T>(
    points: impl Iterator<Item = T>,
    count: usize,
    dim: usize,
) -> impl Iterator<Item = T> {
    points.step_by(count.div_ceil(Sample::capacity(dim).div_ceil(2)).max(1))
}
