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
}

impl Slopes {
    pub(super) fn new(limit_state: &dyn LimitState) -> Self {
        Self {
            dim: limit_state.dim(),
            step: (!limit_state.profile().has_analytic_gradient()).then_some(FINE_STEP),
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
        &self,
        run: &mut Run<'_>,
        points: Batch<'_>,
        known: &[Option<f64>],
    ) -> Result<(Vec<f64>, Points), Error> {
        let Some(step) = self.step else {
            return run.values_and_gradients(points);
        };
        // Stepping towards the origin keeps the inputs within the range already visited.
        let signed = |x: f64| -step.copysign(x);
        let stencil: Vec<(usize, Option<usize>)> = (0..points.len())
            .flat_map(|index| {
                let centre = known[index].is_none().then_some((index, None));
                centre
                    .into_iter()
                    .chain((0..self.dim).map(move |axis| (index, Some(axis))))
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

    /// Walks three fine steps from a point. If g is rough there, or does not follow its own
    /// `gradient`, coarse differences are used from now on. Says whether that happened.
    pub(super) fn probe(
        &mut self,
        run: &mut Run<'_>,
        point: &[f64],
        value: f64,
        gradient: Option<&[f64]>,
    ) -> Result<bool, Error> {
        let usable = |vector: &&[f64]| norm(vector) > 0.0 && norm(vector).is_finite();
        let heading = gradient.filter(usable).unwrap_or(point);
        let unit = -FINE_STEP / norm(heading);
        let mut line = Points::zeros(self.dim, 0);
        for steps in [1.0, 2.0, 3.0] {
            line.push(point);
            add_scaled(line.point_mut(steps as usize - 1), steps * unit, heading);
        }
        let values = run.values(line.batch())?;
        let changes = [
            values[0] - value,
            values[1] - values[0],
            values[2] - values[1],
        ];
        let size = changes.iter().map(|change| change.abs()).sum::<f64>() / 3.0;
        let third_difference = changes[0] - 2.0 * changes[1] + changes[2];
        let mismatch = gradient.map_or(0.0, |gradient| changes[0] - unit * dot(gradient, heading));
        let smooth = third_difference.abs() < 0.03 * size && mismatch.abs() < 0.25 * size;
        if !smooth {
            self.step = Some(COARSE_STEP);
        }
        Ok(!smooth)
    }
}
