//! Finding where lines cross the boundary of failure.

use lsf_core::vector::{dot, norm};
use lsf_core::{Error, Points};

use super::chart::Chart;
use crate::lab::{Lab, gather, scaled};

/// After a step this short, Newton's method is off by about its square. Beyond so many lines, that
/// square shrinks as the error of their mean does.
const CLOSE: (f64, f64) = (0.1, 64.0);
/// The most steps on a line, and the longest.
const STEPS: usize = 6;
const STRIDE: f64 = 2.0;

#[derive(Clone)]
pub(super) struct Crossing {
    /// Where the line meets the plane through the origin.
    pub(super) foot: Vec<f64>,
    /// How far along it failure begins, and the gradient of that with respect to the foot.
    pub(super) height: f64,
    pub(super) tilt: Vec<f64>,
    /// The height that the chart expected.
    pub(super) forecast: f64,
    /// How fast g falls there.
    pub(super) slope: f64,
}

/// Newton's method from the chart's forecasts, for lines that join so many `counted` ones. Lines on
/// which it does not settle are left out, and all are if g lacks a value on one.
pub(super) fn find(
    lab: &mut Lab<'_>,
    chart: &Chart,
    feet: &Points,
    counted: usize,
) -> Result<Vec<Crossing>, Error> {
    let close = CLOSE.0 * (CLOSE.1 / counted as f64).min(1.0).powf(0.25);
    let mut crossings = vec![None; feet.len()];
    let forecasts = Vec::from_iter(feet.iter().map(|foot| chart.height.value(foot)));
    let mut open = Vec::from_iter(forecasts.iter().copied().enumerate());
    for _ in 0..STEPS {
        let point = |(line, height): &(usize, f64)| chart.point(feet.point(*line), *height);
        let points = gather(lab.dim, open.iter().map(point));
        let (values, gradients) = lab.far_out(points.batch(), true)?;
        if !values.iter().all(|value| value.is_finite()) {
            return Ok(Vec::new());
        }
        let answers = values.into_iter().zip(gradients.iter());
        for ((line, height), (value, gradient)) in
            std::mem::take(&mut open).into_iter().zip(answers)
        {
            let slope = -dot(gradient, &chart.direction);
            let tilt = chart.point(&scaled(gradient, slope.recip()), 0.0);
            // Where g does not fall along the line, its sign still tells the way.
            let step = match slope > 0.0 && (slope + norm(&tilt)).is_finite() {
                true => value / slope,
                false => STRIDE.copysign(value),
            };
            if step.abs() <= close {
                crossings[line] = Some(Crossing {
                    foot: feet.point(line).to_vec(),
                    height: height + step,
                    forecast: forecasts[line],
                    tilt,
                    slope,
                });
            } else {
                open.push((line, height + step.clamp(-STRIDE, STRIDE)));
            }
        }
    }
    Ok(crossings.into_iter().flatten().collect())
}
