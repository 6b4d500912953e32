//! The population's result, in numbers and in words.

use lsf_core::{Estimate, Status, Warning};

use super::blend::Family;
use super::census::Census;
use super::tally::Pooled;
use super::{PATIENCE, Population};
use crate::lab::Lab;

/// Student's quantile for 95%, at the some tens of families that a variance here rests on.
const QUANTILE: f64 = 2.05;
const MOST_MODES: usize = 100;

/// On the scale of ln p, because an estimate that is too low also has too low a standard error.
/// What no witness has met can only add to p, so it raises the upper end.
fn interval(pooled: &Pooled) -> [f64; 2] {
    let reach = QUANTILE * pooled.precision.cov;
    [-reach, reach + pooled.unseen.min(reach)].map(|shift| pooled.probability * shift.exp())
}

/// The end of a sentence on the far points.
pub(super) fn passed_over(lab: &Lab<'_>) -> String {
    match lab.passed_over {
        0 => String::new(),
        count => format!("; g was undefined at {count} points far out, which were passed over"),
    }
}

impl Population {
    pub(super) fn fill(&self, lab: &Lab<'_>, estimate: &mut Estimate) {
        if self.fruitless >= PATIENCE {
            estimate.warnings.push(Warning::new(
                "not_confirmed",
                "Neither climbing particles nor far points led back to failure, so nothing has \
                 tested the estimate, and it may be far too low. A g that falls steadily towards \
                 failure would guide the search.",
            ));
        }
        let Some(pooled) = self.tally.pooled() else {
            return;
        };
        let [mut low, mut high] = interval(&pooled);
        if self.tally.has_undefined() {
            let safe = self.tally.pooled_with_errors_safe();
            let [safe_low, safe_high] = safe.as_ref().map_or([0.0; 2], interval);
            (low, high) = (low.min(safe_low), high.max(safe_high));
            estimate.probability_errors_safe = Some(safe.map_or(0.0, |safe| safe.probability));
        }
        estimate.probability = pooled.probability;
        estimate.std_error = Some(pooled.probability * pooled.precision.cov);
        estimate.interval = Some([low, high]);
        estimate.warnings.extend(pooled.precision.doubt());
        estimate.samples = self.gallery.samples(&pooled.parts);
        let mut centres = match self.blend.is_useful(Family::Planes) {
            true => self.planes.feet(),
            false => self.gaussian_means.clone(),
        };
        self.strays.means().for_each(|mean| centres.push(mean));
        let mut census = Census::new(centres);
        let failures = estimate.samples.iter().filter(|sample| sample.weight > 0.0);
        failures.for_each(|sample| census.add(&sample.point, sample.weight));
        estimate.modes = census.modes();
        estimate.modes.truncate(MOST_MODES);
        if estimate.status == Status::Converged {
            estimate.checked = Some(self.checked(lab, &pooled));
        }
    }

    fn checked(&self, lab: &Lab<'_>, pooled: &Pooled) -> String {
        let (reason, scouts, ending) = (self.survey.reason, self.survey.scouts, passed_over(lab));
        match self.tally.is_blind() {
            true => format!(
                "The values of g do not lead to failure, so {scouts} far points tested the sampled \
                 regions, and those that failed led into them{ending}."
            ),
            false => format!(
                "Since {reason}, {} climbing particles and {scouts} far points tested the sampled \
                 regions. The {:.0}% of p that lay outside them is included{ending}.",
                self.tally.starts(),
                100.0 * pooled.uncovered
            ),
        }
    }
}
