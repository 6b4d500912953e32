//! The estimate from the lines, its error, and its samples.

use is_estimate::Tally;
use lsf_core::{Error, Estimate, Sample, Stream, normal};
use rand::RngExt;

use super::chart::Chart;
use super::crossing::Crossing;
use crate::lab::Lab;
use crate::regions::Starts;
use crate::stopping::Precision;

/// The error allows for one more line as heavy as the heaviest, and at least this many times the mean.
const UNSEEN_WEIGHT: f64 = 3.0;
/// With more variance than this in one line, over the squared mean, the boundary is no quadratic.
const MOST_VARIANCE: f64 = 1.0;
/// The standard errors in a 95% interval.
const QUANTILE: f64 = 2.15;

pub(super) struct Count {
    tally: Tally,
    log_heaviest: f64,
    /// The starts, and a failure on each of the first lines. Their weights have the scale of p.
    samples: Vec<Sample>,
}

impl Count {
    pub(super) fn new(starts: &Starts) -> Self {
        let safe = |point| Sample::new(point, false, 0.0);
        Self {
            tally: Tally::new(),
            log_heaviest: f64::NEG_INFINITY,
            samples: starts.points.iter().map(safe).collect(),
        }
    }

    pub(super) fn lines(&self) -> usize {
        self.tally.count() as usize
    }

    /// Counts lines that were drawn from this `chart`.
    pub(super) fn add(
        &mut self,
        lab: &mut Lab<'_>,
        chart: &Chart,
        crossings: &[Crossing],
        rng: &mut Stream,
    ) -> Result<(), Error> {
        for Crossing { foot, height, .. } in crossings {
            let log_beyond = normal::log_cdf(-height);
            let log_weight = chart.log_weight(foot) + log_beyond;
            self.tally.add(0.0, log_weight)?;
            self.log_heaviest = self.log_heaviest.max(log_weight);
            if self.samples.len() < Sample::capacity(foot.len()) {
                let log_part = (-rng.random::<f64>()).ln_1p();
                let point = chart.point(foot, -normal::quantile_from_log(log_beyond + log_part));
                (self.samples).push(Sample::new(&point, true, log_weight.exp()));
            }
        }
        let probability = self.tally.probability();
        (lab.run).report(probability, probability * self.precision().cov)
    }

    pub(super) fn is_poor(&self) -> bool {
        (self.tally.cov()).is_some_and(|cov| cov * cov * self.lines() as f64 > MOST_VARIANCE)
    }

    pub(super) fn meets(&self, target_cov: f64) -> bool {
        self.precision().meets(target_cov)
    }

    fn precision(&self) -> Precision {
        let heaviest = (self.log_heaviest - self.tally.log_probability()).exp();
        let unseen = heaviest.max(UNSEEN_WEIGHT) / self.lines() as f64;
        Precision {
            cov: self.tally.cov().unwrap_or(f64::INFINITY).hypot(unseen),
            failures: self.tally.effective_sample_size(),
        }
    }

    pub(super) fn fill(&self, estimate: &mut Estimate) {
        let (probability, precision) = (self.tally.probability(), self.precision());
        let reach = QUANTILE * precision.cov;
        estimate.probability = probability;
        estimate.std_error = Some(precision.cov * probability);
        estimate.interval = Some([-reach, reach].map(|shift| probability * shift.exp()));
        estimate.samples.clone_from(&self.samples);
        estimate.warnings.extend(precision.doubt());
    }
}
