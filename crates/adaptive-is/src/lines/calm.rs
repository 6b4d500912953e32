//! Scouts that the chart can vouch for, so that the failure of one is news.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Error, Points, Stream, is_failure};
use rand::RngExt;

use super::chart::Chart;
use super::crossing::Crossing;
use crate::lab::{Lab, gather, normal_points, scaled};
use crate::stopping::NEAR;

/// Scouts put each input between this part of the horizon and all of it from the origin.
const LEAST_REACH: f64 = 0.35;
/// Along no axis does a scout go so far that the boundary bends by more than this.
const MOST_BEND: f64 = 0.03;
/// A failure this far before the boundary belongs to another region, even where the chart is exact.
pub(super) const STRAY_GAP: f64 = 0.4;
/// A round of thinning has so many trials, and hands on so many of them.
const TRIALS: usize = 12;
const SURVIVORS: usize = 3;
/// The most rounds for each doubling of the inputs, and the most in a row that meet no failure.
const ROUNDS: u32 = 2;
const PATIENCE: u32 = 2;
/// The parts of an input that a trial may keep.
const KEPT: [f64; 7] = [1.0, 1.0, 1.0, 0.8, 0.0, 0.0, 0.0];
/// The parts of a stray's height that trials keep in turn. `None` goes as high as is safe.
const HEIGHTS: [Option<f64>; 4] = [None, Some(0.85), None, Some(0.0)];

pub(super) struct Calm<'a> {
    chart: &'a Chart,
    horizon: f64,
    /// The median error of the chart's forecasts.
    usual_error: f64,
}

impl<'a> Calm<'a> {
    pub(super) fn new(chart: &'a Chart, crossings: &[Crossing], horizon: f64) -> Self {
        let mut errors = Vec::from_iter(crossings.iter().map(|at| (at.height - at.forecast).abs()));
        errors.sort_by(f64::total_cmp);
        Self {
            chart,
            horizon,
            usual_error: errors[errors.len() / 2],
        }
    }

    /// The point on this line at the `height`, or lower if that is not surely safe. What the
    /// quadratic lacks grows with the mean square of the inputs.
    fn place(&self, foot: &[f64], height: Option<f64>) -> Vec<f64> {
        let gap = STRAY_GAP + self.usual_error * dot(foot, foot) / foot.len() as f64;
        let highest = self.chart.height.value(foot) - gap;
        (self.chart).point(foot, height.map_or(highest, |height| height.min(highest)))
    }

    /// Mirrored pairs that are far out wherever the boundary is flat, so that a pair throws every
    /// switch within its reach. Every other pair lies just before the boundary, where a switch
    /// that only worsens the known failure shows.
    pub(super) fn scouts(&self, pairs: usize, rng: &mut Stream) -> Points {
        let dim = self.chart.direction.len();
        let mut scouts = Points::zeros(dim, 0);
        for (pair, signs) in normal_points(dim, pairs, rng).iter().enumerate() {
            let reach = self.horizon * LEAST_REACH.powf(pair as f64 / (pairs - 1) as f64);
            let mut half = Vec::from_iter(signs.iter().map(|sign| reach.copysign(*sign)));
            for (axis, curvature) in self.chart.height.bends() {
                let kept = ((2.0 * MOST_BEND / curvature.abs()).sqrt().max(1.0) / reach).min(1.0);
                let along = dot(&half, axis);
                add_scaled(&mut half, (kept - 1.0) * along, axis);
            }
            for scout in [scaled(&half, -1.0), half] {
                let height = (pair % 2 == 1).then(|| dot(&scout, &self.chart.direction));
                scouts.push(&self.place(&self.chart.point(&scout, 0.0), height));
            }
        }
        scouts
    }

    /// Sets random inputs of failing scouts to zero, and gives the likely failures that are left.
    /// A switch or a corner survives that. Curvature that the chart lacks is spread over many
    /// inputs, and does not.
    pub(super) fn thin_out(
        &self,
        lab: &mut Lab<'_>,
        mut strays: Vec<Vec<f64>>,
        rng: &mut Stream,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let mut fruitless = 0;
        for _ in 0..ROUNDS * lab.dim.ilog2() {
            let trial = |(stray, kept): (&Vec<f64>, Option<f64>)| {
                let thin = |x: &f64| x * KEPT[rng.random_range(0..KEPT.len())];
                let foot = Vec::from_iter(self.chart.point(stray, 0.0).iter().map(thin));
                self.place(
                    &foot,
                    kept.map(|kept| kept * dot(stray, &self.chart.direction)),
                )
            };
            let parents = strays.iter().cycle().zip(HEIGHTS.into_iter().cycle());
            let trials = gather(lab.dim, parents.take(TRIALS).map(trial));
            let values = lab.far_out(trials.batch(), false)?.0;
            let has_failure = values.iter().copied().any(is_failure);
            fruitless = if has_failure { 0 } else { fruitless + 1 };
            if fruitless == PATIENCE {
                break;
            }
            let failing = (trials.iter().zip(values)).filter(|(_, value)| is_failure(*value));
            strays.extend(failing.map(|(point, _)| point.to_vec()));
            strays.sort_by(|a, b| norm(a).total_cmp(&norm(b)));
            strays.truncate(SURVIVORS);
        }
        strays.retain(|stray| norm(stray) < self.horizon + NEAR);
        Ok(strays)
    }
}
