//! Far points that test the models where they were not fitted.

use lsf_core::vector::{dot, norm};
use lsf_core::{Error, Points, Run, Stream};
use rand::seq::SliceRandom;

use crate::face::Face;
use crate::normal_points;
use crate::quadratic::Quadratic;
use crate::survey::margins_at;

/// Every input goes far out, both ways, within this many mirrored pairs.
pub(crate) const PAIRS_IN_A_ROUND: usize = 8;
/// A model must follow its margin with this correlation, in value or in rank.
const LEAST_CORRELATION: f64 = 0.9;
/// The part of the usual shortfall of the unluckiest margin that is forgiven.
const LUCK_ALLOWED: f64 = 0.5;
/// A margin that never moves by this part of its value at the origin needs no model.
const UNMOVED: f64 = 0.02;
/// A margin is a surprise if it falls below the first part of its value at the origin, and lies
/// below its model by the second.
const NEARLY_FAILED: f64 = 0.25;
const FAR_BELOW: f64 = 0.5;
/// So is a drop below the model by this many standard deviations, if that is also so many times the
/// model's median error: it is a jump, which a rare input may bring about.
const JUMP: f64 = 1.0;
const OUTLIER: f64 = 20.0;

pub(crate) struct Scouts {
    points: Points,
    margins: Points,
}

impl Scouts {
    /// Plain samples in which some inputs are put at `reach`. `None` if a margin has no value.
    pub(crate) fn send(
        run: &mut Run<'_>,
        rounds: usize,
        reach: f64,
        rng: &mut Stream,
    ) -> Result<Option<Self>, Error> {
        let dim = run.limit_state().dim();
        let (mut points, mut inputs) = (Points::zeros(dim, 0), Vec::from_iter(0..dim));
        for _ in 0..rounds {
            inputs.shuffle(rng);
            for (pair, point) in normal_points(dim, PAIRS_IN_A_ROUND, rng)
                .iter_mut()
                .enumerate()
            {
                for &input in inputs.iter().skip(pair).step_by(PAIRS_IN_A_ROUND) {
                    point[input] = reach.copysign(point[input]);
                }
                // With few inputs, the other pairs look between the axes.
                let stretch = (reach / norm(point)).max(1.0);
                for factor in [stretch, -1.0] {
                    point.iter_mut().for_each(|x| *x *= factor);
                    points.push(point);
                }
            }
        }
        Ok(margins_at(run, points.batch())?.map(|margins| Self { points, margins }))
    }

    pub(crate) fn len(&self) -> usize {
        self.points.len()
    }

    /// What a model predicts for each scout, and what the margin was.
    fn compare(&self, margin: usize, model: &Quadratic) -> [Vec<f64>; 2] {
        [
            self.points.iter().map(|point| model.value(point)).collect(),
            self.margins
                .iter()
                .map(|margins| model.link.apply(margins[margin]))
                .collect(),
        ]
    }

    /// The root mean square error of a model, unless it does not even follow its margin.
    ///
    /// Ranks serve too, since any rising function of a margin fails where the margin does.
    pub(crate) fn error(&self, margin: usize, model: &Quadratic) -> Option<f64> {
        let [predicted, found] = self.compare(margin, model);
        let errors: Vec<f64> = predicted.iter().zip(&found).map(|(a, b)| a - b).collect();
        // Among many margins one is unlucky. Fisher's z has a variance of 1 / (n - 3).
        let luck = (2.0 * (self.margins.dim() as f64).ln() / (self.len() - 3) as f64).sqrt();
        let least = (LEAST_CORRELATION.atanh() - LUCK_ALLOWED * luck).tanh();
        let follows = found
            .iter()
            .all(|value| (value - model.constant).abs() <= UNMOVED * model.constant.abs())
            || correlation(&predicted, &found) >= least
            || correlation(&ranks(&predicted), &ranks(&found)) >= least;
        follows.then(|| norm(&errors) / (errors.len() as f64).sqrt())
    }

    /// Whether a scout came near failure where the face's model has it well safe.
    pub(crate) fn surprise(&self, face: &Face, at_origin: f64) -> bool {
        let [predicted, found] = self.compare(face.margin, &face.model);
        let is_far_below = |(predicted, found): (&f64, f64)| {
            found < NEARLY_FAILED * at_origin && predicted - found.max(0.0) > FAR_BELOW * at_origin
        };
        at_origin > 0.0 && predicted.iter().zip(found).any(is_far_below)
    }

    /// Whether a margin, whose scale is `slope`, dropped at a scout by far more than its model usually errs.
    pub(crate) fn met_jump(&self, margin: usize, model: &Quadratic, slope: f64) -> bool {
        let [predicted, found] = self.compare(margin, model);
        let pairs = || predicted.iter().copied().zip(found.iter().copied());
        let mut errors: Vec<f64> = pairs()
            .map(|(predicted, found)| (predicted - found).abs())
            .collect();
        errors.sort_by(f64::total_cmp);
        let jump = (JUMP * slope).max(OUTLIER * errors[errors.len() / 2]);
        pairs().any(|(predicted, found)| {
            // Parabolas stray far out, which is harmless deep in failure and on the safe side.
            let matters = model.bends().is_empty() || (predicted > 0.0 && found < model.constant);
            matters && predicted - found > jump
        })
    }
}

/// NaN if either list is constant.
fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let [a, b] = [a, b].map(|list| {
        let mean = list.iter().sum::<f64>() / list.len() as f64;
        let centred: Vec<f64> = list.iter().map(|x| x - mean).collect();
        let length = norm(&centred);
        centred.iter().map(|x| x / length).collect::<Vec<_>>()
    });
    dot(&a, &b)
}

fn ranks(list: &[f64]) -> Vec<f64> {
    let mut sorted = list.to_vec();
    sorted.sort_by(f64::total_cmp);
    list.iter()
        .map(|x| sorted.partition_point(|other| other < x) as f64)
        .collect()
}
