//! The estimate, modes and samples of a surrogate that has passed its test.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Estimate, Mode, Points, Sample, Stream};

use super::design_points::{boundary_before, cosine};
use super::exam::Correction;
use super::notebook::Notebook;
use super::picture::Picture;
use crate::lab::scaled;

/// The surrogate is sampled in blocks of this size, up to so many.
const BLOCK: usize = 4000;
const MOST_BLOCKS: usize = 25;
/// After n tests without a fault, a part of p of about this over n may still be wrong unseen.
const UNSEEN: f64 = 1.8;
/// Far points look no further than for regions that hold about this part, however many they are.
const LEAST_UNSEEN: f64 = 0.01;
/// Sampling goes on until its error is this part of that allowance.
const SAMPLING_ERROR: f64 = 0.5;
/// Design points with a larger cosine are one mode, and a mode needs this share.
const SAME_MODE: f64 = 0.8;
const LEAST_SHARE: f64 = 0.002;
/// Student's 97.5% quantile is close to the first number plus the second over the degrees of freedom.
const STUDENT: (f64, f64) = (1.96, 2.8);

pub(super) struct Finding {
    pub(super) probability: f64,
    pub(super) cov: f64,
    /// Half the width of the interval of ln p.
    reach: f64,
    /// Failures of the surrogate, in the subspace.
    failures: Points,
    weights: Vec<f64>,
    /// Shares and points, in the subspace.
    modes: Vec<(f64, Vec<f64>)>,
}

impl Finding {
    /// `None` if no draw fails.
    pub(super) fn new(
        picture: &Picture,
        correction: Correction,
        tests: usize,
        rng: &mut Stream,
    ) -> Option<Self> {
        let unseen = (UNSEEN / tests as f64).max(LEAST_UNSEEN);
        let (mut failures, mut weights) = (Points::zeros(picture.model.dim(), 0), Vec::new());
        let (mut drawn, mut sampling) = (0, f64::INFINITY);
        while sampling > SAMPLING_ERROR * unseen && drawn < MOST_BLOCKS * BLOCK {
            for point in picture.sampler.draw(BLOCK, rng).iter() {
                if picture.model.mean(point) <= 0.0 {
                    failures.push(point);
                    weights.push(picture.sampler.weight(point));
                }
            }
            drawn += BLOCK;
            let total: f64 = weights.iter().sum();
            sampling = (dot(&weights, &weights) / (total * total) - 1.0 / drawn as f64).sqrt();
        }
        let others = sampling.hypot(unseen);
        let quantile = STUDENT.0 + STUDENT.1 / (correction.residuals - 1) as f64;
        sampling.is_finite().then(|| Self {
            probability: correction.factor * weights.iter().sum::<f64>() / drawn as f64,
            cov: correction.cov.hypot(others),
            reach: (quantile * correction.cov).hypot(STUDENT.0 * others),
            modes: modes(picture, &failures, &weights),
            failures,
            weights,
        })
    }

    pub(super) fn fill(&self, notebook: &Notebook, rng: &mut Stream, estimate: &mut Estimate) {
        estimate.probability = self.probability;
        estimate.std_error = Some(self.cov * self.probability);
        estimate.interval = Some([-self.reach, self.reach].map(|x| self.probability * x.exp()));
        let mode = |(share, point): &(f64, Vec<f64>)| {
            Mode::new(*share, notebook.embed(point), notebook.embed(point))
        };
        estimate.modes = self.modes.iter().map(mode).collect();

        let capacity = Sample::capacity(notebook.inputs);
        let safe = &notebook.safe[..notebook.safe.len().min(capacity / 10)];
        let mut failures = self.failures.clone();
        failures.resize(failures.len().min(capacity - safe.len()));
        let failures = notebook.lift(&failures, rng);
        let sample = |(point, weight): (&[f64], &f64)| Sample::new(point, true, *weight);
        estimate.samples = failures.iter().zip(&self.weights).map(sample).collect();
        estimate.samples.extend_from_slice(safe);
    }
}

/// Each failure goes to the design point in its direction. A mode's point is where the way to the
/// mean of its failures meets the boundary, which a ripple moves less than it does a design point.
fn modes(picture: &Picture, failures: &Points, weights: &[f64]) -> Vec<(f64, Vec<f64>)> {
    let mut leaders: Vec<&[f64]> = Vec::new();
    for point in &picture.design_points {
        if leaders
            .iter()
            .all(|leader| cosine(leader, point) < SAME_MODE)
        {
            leaders.push(point);
        }
    }
    let directions = Vec::from_iter(leaders.iter().map(|x| scaled(x, norm(x).recip())));
    let total: f64 = weights.iter().sum();
    let mut sums = vec![(0.0, vec![0.0; failures.dim()]); leaders.len()];
    for (point, weight) in failures.iter().zip(weights) {
        let along = |index: &usize| dot(&directions[*index], point);
        let nearest = (0..leaders.len()).max_by(|a, b| along(a).total_cmp(&along(b)));
        let (share, sum) = &mut sums[nearest.unwrap_or(0)];
        *share += weight / total;
        add_scaled(sum, weight / total, point);
    }
    let mut modes = Vec::from_iter(sums.into_iter().zip(leaders));
    modes.retain(|((share, _), _)| *share >= LEAST_SHARE);
    let kept: f64 = modes.iter().map(|((share, _), _)| share).sum();
    let mode = |((share, sum), leader): ((f64, Vec<f64>), &[f64])| {
        let mean = scaled(&sum, share.recip());
        match picture.model.mean(&mean) <= 0.0 {
            true => (share / kept, boundary_before(&picture.model, &mean)),
            false => (share / kept, leader.to_vec()),
        }
    };
    modes.into_iter().map(mode).collect()
}
