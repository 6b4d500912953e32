//! Failure modes from failure samples.

use lsf_core::vector::dot;
use lsf_core::{Mode, Points, Sample, stream};
use mixture_fit::VmfnmFit;

/// More points would only split one curved region into pieces, and take longer.
const MAX_FITTED: usize = 300;
const MAX_MODES: usize = 6;
/// Pieces less than 45 degrees apart are one mode.
const SAME_MODE_COSINE: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// Groups the weighted failures by direction. Each mode's point is the mean of its group.
///
/// The groups come from `independent` samples, since correlated ones form clusters of their own.
pub(crate) fn from_samples(samples: &[Sample], independent: &[Sample], seed: u64) -> Vec<Mode> {
    let failed: Vec<_> = independent.iter().filter(|s| s.weight > 0.0).collect();
    let Some(first) = failed.first() else {
        return Vec::new();
    };
    let (mut points, mut log_weights) = (Points::zeros(first.point.len(), 0), Vec::new());
    // In many dimensions, one heavy point would earn a component of its own.
    let mean_weight = failed.iter().map(|s| s.weight).sum::<f64>() / failed.len() as f64;
    for sample in failed.iter().step_by(failed.len().div_ceil(MAX_FITTED)) {
        points.push(&sample.point);
        log_weights.push(sample.weight.min(mean_weight).ln());
    }
    // Modes only describe a result, so a fit that fails must not cost the user that result.
    (VmfnmFit::default().with_max_components(MAX_MODES))
        .with_shrinkage(true)
        .fit_weighted(points.batch(), &log_weights, &mut stream(seed, u64::MAX))
        .and_then(|mixture| mixture.modes(samples))
        .map_or_else(|_| Vec::new(), merge)
}

fn merge(pieces: Vec<Mode>) -> Vec<Mode> {
    let mut modes: Vec<Mode> = Vec::new();
    for piece in pieces {
        let near = |mode: &&mut Mode| dot(&mode.direction, &piece.direction) > SAME_MODE_COSINE;
        let Some(mode) = modes.iter_mut().find(near) else {
            modes.push(piece);
            continue;
        };
        let share = mode.share + piece.share;
        let mean: Vec<f64> = (mode.point.iter().zip(&piece.point))
            .map(|(a, b)| (mode.share * a + piece.share * b) / share)
            .collect();
        *mode = Mode::new(share, mean.clone(), mean);
    }
    modes
}
