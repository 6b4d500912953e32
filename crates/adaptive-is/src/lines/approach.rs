//! Whether lines suit g, and the direction that they take.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Error, is_failure};

use crate::lab::{Lab, downhill, scaled};
use crate::regions::Starts;

/// Every start's slope must have this cosine with their mean, or g may have several ways to fail.
const CONE: f64 = 0.7;
/// Most slopes must stick out of the earlier ones' span by less than this, or g bends in more
/// directions than a few dozen gradients can show.
const NOVELTY: f64 = 0.05;
/// The slopes that are judged so. At least as many must go before them.
const JUDGED: usize = 5;
/// The most steps towards the boundary, the longest, and the distance at which they end.
const STEPS: usize = 8;
const STRIDE: f64 = 3.0;
const NEAR: f64 = 0.3;

/// The mean direction in which g falls, if it falls one way and bends in few directions.
pub(super) fn heading(starts: &Starts) -> Option<Vec<f64>> {
    let mut slopes = Vec::from_iter(starts.gradients.iter().map(downhill));
    slopes.retain(|slope| slope.iter().all(|x| x.is_finite()));
    if slopes.len() < 2 * JUDGED || starts.values.iter().copied().any(is_failure) {
        return None;
    }
    let mut sum = vec![0.0; starts.points.dim()];
    (slopes.iter()).for_each(|slope| add_scaled(&mut sum, -1.0, slope));
    let heading = downhill(&sum);
    let is_aligned = slopes.iter().all(|slope| dot(slope, &heading) >= CONE);
    let novelties = novelties(slopes);
    let latest = novelties.iter().rev().take(JUDGED);
    let is_simple = 2 * latest.filter(|novelty| **novelty < NOVELTY).count() > JUDGED;
    (is_aligned && is_simple).then_some(heading)
}

/// Each vector's distance from the span of those before it.
fn novelties(vectors: Vec<Vec<f64>>) -> Vec<f64> {
    let mut axes: Vec<Vec<f64>> = Vec::new();
    let novelty = |mut rest: Vec<f64>| {
        for axis in &axes {
            let along = dot(&rest, axis);
            add_scaled(&mut rest, -along, axis);
        }
        let length = norm(&rest);
        if length > f64::EPSILON.sqrt() {
            axes.push(scaled(&rest, length.recip()));
        }
        length
    };
    vectors.into_iter().map(novelty).collect()
}

/// Goes from tangent plane to tangent plane, and gives the last one's normal and distance.
pub(super) fn walk(lab: &mut Lab<'_>, heading: &[f64]) -> Result<Option<(Vec<f64>, f64)>, Error> {
    let mut point = scaled(heading, STRIDE);
    for _ in 0..STEPS {
        let (values, gradient) = lab.far_out(Batch::single(&point), true)?;
        let (normal, gap) = (
            downhill(gradient.as_flat()),
            values[0] / norm(gradient.as_flat()),
        );
        let distance = dot(&point, &normal) + gap.clamp(-STRIDE, STRIDE);
        if !(gap.is_finite() && distance > 0.0) {
            break;
        }
        if gap.abs() < NEAR {
            return Ok(Some((normal, distance)));
        }
        point = scaled(&normal, distance);
    }
    Ok(None)
}
