//! The plane of the two leading inputs, and the failure boundary in it.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Error, LimitState, Mode, Points, Sample};
use lsf_problem::input_model::InputModel;
use serde::{Deserialize, Serialize};

use crate::axis::Axis;
use crate::contour::{Place, outline};
use crate::physical::{StoredMode, StoredSample, largest, mean_importance};

/// An input that spans more than this factor gets a logarithmic axis.
const LOG_RATIO: f64 = 300.0;
/// As far as a tail can be told from the end of a distribution's range.
const FARTHEST: f64 = 37.0;
/// The coordinates that tracing may spend on its grid, which gets coarser as the dimension grows.
const GRID_COORDINATES: usize = 20_000_000;
const BATCH_COORDINATES: usize = 1 << 16;
const TANGENTS: usize = 8;

/// What the chart of samples shows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct View {
    /// The coordinates drawn, each with its axis: one if there is only one, else two.
    pub(crate) axes: Vec<(usize, Axis)>,
    /// The regions where g <= 0 and where g is NaN, if g was cheap enough to trace them.
    pub(crate) traced: Option<[Vec<Vec<Place>>; 2]>,
    /// Linear approximations of the boundary, which cost no model calls.
    pub(crate) tangents: Vec<Vec<Place>>,
    /// How far each sample lies along the first mode's direction, if two inputs show too little.
    pub(crate) along_mode: Vec<f64>,
}

impl View {
    /// A view of the modes and samples, if there are any. They are given twice: in standard normal
    /// space, and in physical units.
    pub(crate) fn new(
        model: &InputModel,
        (modes, standard): (&[Mode], &[Sample]),
        (physical_modes, samples): (&[StoredMode], &[StoredSample]),
    ) -> Result<Option<Self>, Error> {
        if samples.is_empty() && modes.is_empty() {
            return Ok(None);
        }
        let importance = mean_importance(physical_modes, model.dim());
        let mut leading = largest(&importance, 2);
        let shows_little = leading.iter().map(|&k| importance[k]).sum::<f64>() < 0.5;
        leading.sort_unstable();
        let mut view = Self {
            axes: Vec::new(),
            traced: None,
            tangents: Vec::new(),
            along_mode: Vec::new(),
        };
        for k in leading {
            let at = |u: f64| model.marginal(k).to_physical(u);
            let mut values = vec![at(-2.0)?, at(2.0)?];
            values.extend(samples.iter().map(|sample| sample.point[k]));
            for mode in physical_modes {
                // Room to see the region beyond the mode.
                let reach = mode.point[k] - at(0.0)?;
                values.extend([0.0, 0.15, 0.3].map(|beyond| mode.point[k] + beyond * reach));
            }
            // A custom marginal may not reach this far; the axis then keeps its margin.
            let mut range = [-FARTHEST, FARTHEST].map(|u| at(u).unwrap_or(f64::NAN));
            // The range of a conditional input moves with the others.
            let points = samples.iter().map(|sample| &sample.point);
            for point in points.chain(physical_modes.iter().map(|mode| &mode.point)) {
                if point[k] < range[0] || point[k] > range[1] {
                    range = [range[0].min(point[k]), range[1].max(point[k])];
                }
            }
            values.retain(|&x| !(x < range[0] || x > range[1]));
            view.axes
                .push((k, Axis::around(values, LOG_RATIO).within(range)));
        }
        if let Some(mode) = modes.first().filter(|_| shows_little && model.dim() > 2) {
            let distances = standard
                .iter()
                .map(|sample| dot(&mode.direction, &sample.point));
            view.along_mode = distances
                .map(|x| if x.is_finite() { x } else { 0.0 })
                .collect();
        }
        let shown = match model.dim() {
            // The axes are then no coordinates of standard normal space.
            dim if dim != model.standard_dim() => 0,
            ..=2 => TANGENTS,
            _ => 1,
        };
        for index in 0..modes.len().min(shown) {
            if let Some(offset) = boundary_offset(modes, index, standard) {
                view.add_tangent(&modes[index], offset, model);
            }
        }
        Ok(Some(view))
    }

    /// Where a physical point lies in the unit square. With one input, `height` places it.
    pub(crate) fn place(&self, point: impl Fn(usize) -> f64, height: f64) -> Place {
        let fraction = |&(k, axis): &(usize, Axis)| axis.fraction(point(k));
        [0, 1].map(|n| self.axes.get(n).map_or(height, fraction))
    }

    /// Draws the plane direction . u = offset where it cuts the view's plane through the mode.
    fn add_tangent(&mut self, mode: &Mode, offset: f64, model: &InputModel) {
        let (first, last) = (self.axes[0].0, self.axes[self.axes.len() - 1].0);
        let dim = model.dim();
        let mut centre = mode.point.clone();
        add_scaled(
            &mut centre,
            offset - dot(&mode.direction, &mode.point),
            &mode.direction,
        );
        let (a, b) = (mode.direction[first], mode.direction[last]);
        let mut line = Points::zeros(dim, 0);
        for step in -10..=10 {
            let mut point = centre.clone();
            let along = 0.25 * f64::from(step) / a.hypot(b);
            if !along.is_finite() {
                return;
            }
            if dim > 1 {
                point[first] -= along * b;
                point[last] += along * a;
            }
            line.push(&point);
        }
        // The line may leave the region where a conditional input is defined.
        let Ok(physical) = model.to_physical(line.batch()) else {
            return;
        };
        let places = (physical.iter().enumerate())
            .map(|(n, point)| self.place(|k| point[k], n as f64 / 20.0))
            .filter(|place| place.iter().all(|x| x.is_finite()))
            .collect();
        self.tangents.push(places);
    }

    /// Traces g, a limit state on physical points, with the other inputs held at `anchor`.
    pub(crate) fn trace(&mut self, g: &dyn LimitState, anchor: &[f64]) -> Result<(), Error> {
        let dim = anchor.len();
        let side = (GRID_COORDINATES / dim).isqrt().clamp(4, 120);
        let cells = [side, if dim == 1 { 1 } else { side * 3 / 4 }];
        let mut buffer = Points::from_flat(dim, anchor.repeat(BATCH_COORDINATES.div_ceil(dim)))?;
        let mut values_at = |places: &[Place]| {
            let mut values = vec![0.0; places.len()];
            let size = buffer.len();
            for (places, values) in places.chunks(size).zip(values.chunks_mut(size)) {
                for (place, point) in places.iter().zip(buffer.iter_mut()) {
                    for (&(k, axis), &fraction) in self.axes.iter().zip(place) {
                        // Just inside, since g need not be defined at the end of an input's range.
                        point[k] = axis.value(fraction.clamp(1e-6, 1.0 - 1e-6));
                    }
                }
                let flat = &buffer.as_flat()[..places.len() * dim];
                g.values(lsf_core::Batch::new(dim, flat)?, values)?;
            }
            Ok::<_, Error>(values)
        };
        let mut any_undefined = false;
        let failing = outline(cells, |places| {
            let values = values_at(places)?;
            any_undefined |= values.iter().any(|value| value.is_nan());
            Ok::<_, Error>(values.iter().map(|&value| value <= 0.0).collect())
        })?;
        let mut undefined = Vec::new();
        if any_undefined {
            undefined = outline(cells, |places| {
                Ok::<_, Error>(
                    values_at(places)?
                        .iter()
                        .map(|value| value.is_nan())
                        .collect(),
                )
            })?;
        }
        self.traced = Some([failing, undefined]);
        Ok(())
    }
}

/// How far along its direction a mode begins: the cut that best parts the failed from the safe among
/// the samples on that mode's side. A result without samples has its modes on the boundary.
fn boundary_offset(modes: &[Mode], index: usize, samples: &[Sample]) -> Option<f64> {
    let direction = &modes[index].direction;
    if samples.is_empty() {
        return Some(dot(direction, &modes[index].point));
    }
    let mut projected: Vec<(f64, bool)> = (samples.iter())
        .map(|sample| (dot(direction, &sample.point), sample))
        .filter(|(own, sample)| {
            modes
                .iter()
                .all(|mode| dot(&mode.direction, &sample.point) <= *own)
        })
        .map(|(own, sample)| (own, sample.failed))
        .collect();
    projected.sort_by(|a, b| a.0.total_cmp(&b.0));
    let failed = projected.iter().filter(|(_, failed)| *failed).count();
    let safe = projected.len() - failed;
    let mut misplaced = safe;
    let cuts = projected.windows(2).map(|pair| {
        misplaced = if pair[0].1 {
            misplaced + 1
        } else {
            misplaced - 1
        };
        (misplaced, 0.5 * (pair[0].0 + pair[1].0))
    });
    // A plane that parts them poorly would mislead.
    let (misplaced, offset) = cuts.min_by_key(|(misplaced, _)| *misplaced)?;
    (2 * misplaced < safe.min(failed)).then_some(offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_offset_parts_failed_from_safe_samples_of_each_mode() {
        let modes = [1.0, -1.0].map(|sign| Mode::new(0.5, vec![4.0 * sign], vec![sign]));
        let samples: Vec<Sample> = (-20..=20)
            .map(|step| 0.25 * f64::from(step))
            .map(|x| Sample::new(&[x], !(-2.1..3.1).contains(&x), 1.0))
            .collect();
        assert_eq!(boundary_offset(&modes, 0, &samples), Some(3.125));
        assert_eq!(boundary_offset(&modes, 1, &samples), Some(2.125));
        assert_eq!(boundary_offset(&modes, 0, &samples[15..25]), None);
    }
}
