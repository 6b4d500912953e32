//! What the methods that work in levels or chains share.

use is_estimate::Tally;
use lsf_core::{Error, Points, Sample, is_failure};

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
    size.map_or(Ok(()), |size| {
        check_count("samples_per_level", size, MIN_SAMPLES, dim)
    })
}

/// Checks a number of points that are to be held at once.
pub(crate) fn check_count(
    name: &'static str,
    count: usize,
    least: usize,
    dim: usize,
) -> Result<(), Error> {
    let most = (MAX_COORDINATES / dim).min(MAX_SAMPLES);
    if (least..=most).contains(&count) {
        return Ok(());
    }
    let requirement = format!("from {least} to {most} in {dim} dimensions");
    Err(Error::setting(name, count, requirement))
}

/// Adds a group of points as one sample of this weight, which is zero if none of them failed.
pub(crate) fn add_weight(tally: &mut Tally, weight: f64) -> Result<(), Error> {
    tally.add(if weight > 0.0 { -1.0 } else { 1.0 }, weight.ln())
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

/// Failed and safe samples from among `points`, with the `weight` that their value of g has.
pub(crate) fn samples(points: &Points, values: &[f64], weight: impl Fn(f64) -> f64) -> Vec<Sample> {
    let weight = &weight;
    let of_kind = |failed: bool| {
        let all = points.iter().zip(values);
        let chosen = all.filter(move |(_, value)| is_failure(**value) == failed);
        thin(chosen.clone(), chosen.count(), points.dim())
            .map(move |(point, value)| Sample::new(point, failed, weight(*value)))
    };
    of_kind(true).chain(of_kind(false)).collect()
}
