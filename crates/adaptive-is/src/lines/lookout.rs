//! Tests of what lines take for granted: that g is safe before the chart's boundary, and fails behind it.

use lsf_core::vector::dot;
use lsf_core::{Error, Points, Stream, is_failure};

use super::calm::{Calm, STRAY_GAP};
use super::chart::Chart;
use super::crossing::Crossing;
use crate::lab::{Lab, downhill, gather, normal_points, scaled};
use crate::rung::Fault;
use crate::stopping::{INPUT_MARGIN, horizon};

/// The mirrored pairs of calm scouts, and of wild ones.
const PAIRS: usize = 18;
pub(super) const FAR_POINTS: usize = 4 * PAIRS;
/// Directions with a larger cosine are followed as one, for at most so many steps.
const ALIKE: f64 = 0.9;
const FOLLOWED_STEPS: usize = 3;
/// The depths behind the boundary at which g must fail.
const DEPTHS: [f64; 4] = [0.5, 1.0, 2.2, 3.0];
/// On so many lines, at this depth, g must be within this part of what its slope foretells.
const SLOPE_TEST: (usize, f64, f64) = (4, 0.2, 0.25);

const NO_VALUE: Sighting = Sighting::Fault("g has no value at some points");

pub(super) enum Sighting {
    Nothing,
    Fault(Fault),
    /// Failing points where the chart expects safety, the likeliest first.
    Strays(Vec<Vec<f64>>),
}

/// Looks far out on all sides, and behind the first of some fresh `crossings`.
pub(super) fn look(
    lab: &mut Lab<'_>,
    chart: &Chart,
    crossings: &[Crossing],
    rng: &mut Stream,
) -> Result<Sighting, Error> {
    let horizon = horizon(chart.rough_probability());
    let calm = Calm::new(chart, crossings, horizon);
    let scouts = calm.scouts(PAIRS, rng);
    let (sloped, shallow, tolerance) = SLOPE_TEST;
    let depths = std::iter::repeat_n(shallow, sloped).chain(DEPTHS);
    let behind =
        (crossings.iter().zip(depths)).map(|(at, depth)| chart.point(&at.foot, at.height + depth));
    let points = gather(lab.dim, scouts.iter().map(<[f64]>::to_vec).chain(behind));
    let values = lab.far_out(points.batch(), false)?.0;
    let (before, behind) = values.split_at(scouts.len());

    let follows_slope =
        |(at, value): (&Crossing, &f64)| (value / (at.slope * shallow) + 1.0).abs() < tolerance;
    // A solver that diverges well inside of failure does no harm, if that counts as failure.
    if !(before.iter().all(|value| value.is_finite()) && behind.iter().all(|x| *x < f64::INFINITY))
    {
        return Ok(NO_VALUE);
    } else if !crossings.iter().zip(&behind[..sloped]).all(follows_slope) {
        return Ok(Sighting::Fault("g does not follow its gradient"));
    } else if !behind.iter().copied().all(is_failure) {
        return Ok(Sighting::Fault("the failure region is an island"));
    }
    let failing = (scouts.iter().zip(before)).filter(|(_, value)| is_failure(**value));
    let strays = calm.thin_out(lab, failing.map(|(point, _)| point.to_vec()).collect(), rng)?;
    match strays.is_empty() {
        true => follow_slopes(lab, chart, horizon, rng),
        false => Ok(Sighting::Strays(strays)),
    }
}

/// Wild scouts are so far out in every direction that a half-space at the horizon holds one in six.
/// Where the boundary bends they fail for a known reason, and only their slopes tell of another. So
/// each new direction of a slope is tried at the horizon, where the chart holds.
fn follow_slopes(
    lab: &mut Lab<'_>,
    chart: &Chart,
    horizon: f64,
    rng: &mut Stream,
) -> Result<Sighting, Error> {
    let (mut halves, bound) = (normal_points(lab.dim, PAIRS, rng), horizon + INPUT_MARGIN);
    (halves.as_flat_mut().iter_mut()).for_each(|x| *x = (*x * horizon).clamp(-bound, bound));
    let pair = |half: &[f64]| [half.to_vec(), scaled(half, -1.0)];
    let mut points = gather(lab.dim, halves.iter().flat_map(pair));
    let mut tried = vec![chart.direction.clone()];
    for step in 0..=FOLLOWED_STEPS {
        let (values, gradients) = lab.far_out(points.batch(), true)?;
        let (mut next, mut strays) = (Points::zeros(lab.dim, 0), Vec::new());
        for ((point, value), gradient) in points.iter().zip(values).zip(gradients.iter()) {
            let direction = downhill(gradient);
            let has_slope = direction.iter().all(|x| x.is_finite());
            // By Newton's method, a failing point's line crosses the boundary this much earlier.
            let depth = (value / dot(gradient, &chart.direction)).max(0.0);
            let is_early = step > 0 && chart.gap(point) + depth > STRAY_GAP;
            if !value.is_finite() {
                return Ok(NO_VALUE);
            } else if is_failure(value) && (is_early || !has_slope) {
                strays.push(point.to_vec());
            } else if has_slope && tried.iter().all(|other| dot(other, &direction) < ALIKE) {
                next.push(&scaled(&direction, horizon));
                tried.push(direction);
            }
        }
        if !strays.is_empty() {
            return Ok(Sighting::Strays(strays));
        } else if next.is_empty() {
            return Ok(Sighting::Nothing);
        }
        points = next;
    }
    Ok(Sighting::Fault("the slopes of g keep turning"))
}
