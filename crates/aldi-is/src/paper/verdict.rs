//! Whether a run deserves the status `converged`.

use lsf_core::{Estimate, Status, Warning};

use super::Paper;
use super::search::Search;

/// Below this share of particles in the last set, the fit describes the way there, not the set.
const MIN_ARRIVED: f64 = 0.5;
/// Above this, the weights are uneven enough for their variance to be commonly underestimated.
const MAX_COV: f64 = 0.15;
/// Noise in the fitted directions multiplies the weights' variance by about e to this power.
const MAX_DIRECTION_NOISE: f64 = 1.5;

/// Adds the reasons for doubt that importance sampling cannot see by itself.
pub(super) fn judge(
    settings: &Paper,
    search: &Search<'_>,
    components: usize,
    estimate: &mut Estimate,
) {
    if search.unusable_gradients > 0 {
        let message = format!(
            "The gradient was NaN or infinite {} times, and was taken as zero there.",
            search.unusable_gradients
        );
        (estimate.warnings).push(Warning::new("gradient_not_finite", message));
    }
    if search.stalled || search.arrived < MIN_ARRIVED {
        let remedy = if search.stalled {
            "The rest met a flat or safe valley of g, or need a higher max_steps."
        } else {
            "Allow more calls, or set `arrival` to 0.5 or more."
        };
        let message = format!(
            "Only {:.0}% of the particles reached their last level, so the samples may miss part \
             of the failure set. {remedy}",
            100.0 * search.arrived
        );
        doubt(estimate, Warning::new("not_arrived", message));
    }
    // Each component's mean is off by d / (its particles) in squared length; centring removes
    // one such term. Components that follow the gradients have no such noise.
    let noisy_means = components - usize::from(settings.centred_start);
    let dim = search.particles.dim();
    let needed = ((noisy_means * dim) as f64 / MAX_DIRECTION_NOISE).ceil() as usize;
    if settings.particles < needed && settings.gradient_share == 0.0 {
        let message = format!(
            "{} particles are too few to place {components} component(s) in {dim} dimensions, so \
             rare large weights may be missing from the sample. Use at least {needed} particles.",
            settings.particles
        );
        doubt(estimate, Warning::new("few_particles", message));
    }
    let cov = estimate.std_error.unwrap_or(0.0) / estimate.probability;
    if estimate.status == Status::Converged && cov > MAX_COV {
        let message = format!(
            "The coefficient of variation is {cov:.2}: a few samples carry the estimate, so its \
             interval may be too narrow. Use more samples or more particles."
        );
        (estimate.warnings).retain(|warning| warning.code != "target_not_met");
        doubt(estimate, Warning::new("few_effective_samples", message));
    }
}

fn doubt(estimate: &mut Estimate, reason: Warning) {
    if estimate.status == Status::Converged {
        estimate.status = Status::Unreliable;
    }
    estimate.warnings.push(reason);
}
