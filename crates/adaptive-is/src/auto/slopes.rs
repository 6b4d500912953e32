//! Gradients by the cheapest route that can be trusted.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Error, LimitState, Points, Run};

const BATCH_COORDINATES: usize = 2_000_000;
/// The spacing of the probe for roughness, and the difference step for a smooth g.
const FINE_STEP: f64 = 0.01;
/// A step that spans noise, ripples and small jumps.
const COARSE_STEP: f64 = 0.4;

pub(super) struct Slopes {
    dim: usize,
    /// The step of forward differences, or `None` while the model's own gradient is used.
    step: Option<f64>,
    /// Whether a gradient was left out for lack of calls.
    pub(super) starved: bool,
}

impl Slopes {
    pub(super) fn new(limit_state: &dyn LimitState) -> Self {
        Self {
            dim: limit_state.dim(),
            step: (!limit_state.profile().has_analytic_gradient()).then_some(FINE_STEP),
            starved: false,
        }
    }

    pub(super) fn are_analytic(&self) -> bool {
        self.step.is_none()
    }

    /// The calls for one gradient at a point whose value is known.
    pub(super) fn cost(&self) -> usize {
        if self.are_analytic() { 2 } else { self.dim }
    }

    /// Values and gradients. Differences reuse the values that are `known`.
    pub(super) fn at(
        &mut self,
        run: &mut Run<'_>,
        points: Batch<'_>,
        known: &[Option<f64>],
    ) -> Result<(Vec<f64>, Points), Error> {
        let Some(step) = self.step else {
            return run.values_and_gradients(points);
        };
        // Stepping towards the origin keeps the inputs within the range already visited.
        let signed = |x: f64| -step.copysign(x);
        // Under a tight budget the last points go without, and sampling keeps a third of what is left.
        let affordable = run.affordable() / 3 * 2 / (self.dim + 1);
        self.starved |= affordable < points.len();
        let axes = |index: usize| 0..if index < affordable { self.dim } else { 0 };
        let stencil: Vec<(usize, Option<usize>)> = (0..points.len())
            .flat_map(|index| {
                let centre = known[index].is_none().then_some((index, None));
                centre
                    .into_iter()
                    .chain(axes(index).map(move |axis| (index, Some(axis))))
            })
            .collect();
        let mut values: Vec<f64> = known
            .iter()
            .map(|value| value.unwrap_or(f64::NAN))
            .collect();
        let mut gradients = Points::zeros(self.dim, points.len());
        let mut shifted = Points::zeros(self.dim, 0);
        for block in stencil.chunks((BATCH_COORDINATES / self.dim).max(1)) {
            shifted.resize(block.len());
            for (&(index, axis), point) in block.iter().zip(shifted.iter_mut()) {
                point.copy_from_slice(points.point(index));
                axis.into_iter()
                    .for_each(|axis| point[axis] += signed(point[axis]));
            }
            for (&(index, axis), value) in block.iter().zip(run.values(shifted.batch())?) {
                match axis {
                    None => values[index] = value,
                    Some(axis) => {
                        let moved = signed(points.point(index)[axis]);
                        gradients.point_mut(index)[axis] = (value - values[index]) / moved;
                    }
                }
            }
        }
        Ok((values, gradients))
    }

    /// From now on, uses differences that span noise and small jumps.
    pub(super) fn coarsen(&mut self) {
        self.step = Some(COARSE_STEP);
    }
}

/// Walks three fine steps from a point, and says whether g is noisy or flat there, or does not
/// follow its own `gradient`.
pub(super) fn is_rough(
    run: &mut Run<'_>,
    point: &[f64],
    value: f64,
    gradient: Option<&[f64]>,
) -> Result<bool, Error> {
    let usable = |vector: &&[f64]| norm(vector) > 0.0 && norm(vector).is_finite();
    let heading = gradient.filter(usable).unwrap_or(point);
    let unit = -FINE_STEP / norm(heading);
    let mut line = Points::zeros(point.len(), 3);
    for (steps, moved) in [1.0, 2.0, 3.0].into_iter().zip(line.iter_mut()) {
        moved.copy_from_slice(point);
        add_scaled(moved, steps * unit, heading);
    }
    let values = run.values(line.batch())?;
    let [first, second, third] = [
        values[0] - value,
        values[1] - values[0],
        values[2] - values[1],
    ];
    let size = (first.abs() + second.abs() + third.abs()) / 3.0;
    let predicted = gradient.map(|gradient| unit * dot(gradient, heading));
    let agrees =
        |slope: f64| predicted.is_none_or(|p| (p - slope).abs() < 0.25 * size.max(slope.abs()));

    let parabolic =
        (first - 2.0 * second + third).abs() < 0.03 * size && agrees(1.5 * first - 0.5 * second);
    let (growth, later_growth) = ((second / first).ln(), (third / second).ln());
    let exponential =
        (later_growth - growth).abs() < 0.3 * growth.abs() && agrees(first * (-0.5 * growth).exp());
    Ok(!(parabolic || exponential))
}
