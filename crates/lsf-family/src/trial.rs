//! Testing a surrogate's probability on fresh calls, and correcting it.
//!
//! Where the true boundary lies a distance e beyond the surrogate's, failure is less likely by the
//! factor exp(-h e), with h the rate at which its probability falls with depth. So a test drawn from
//! the surrogate's failures gives a shift s = -h e, and p is the surrogate's times the mean of exp(s).

use lsf_core::{Calls, Error, Estimate, Points, Status, normal};
use rand::RngExt;

use crate::Point;
use crate::study::Study;
use crate::surrogate::Surrogate;

/// The spread of the shifts is taken from at least so many tests, at the nearest values.
const WINDOW: usize = 10;
/// So few tests may understate the variance by this factor.
const CAUTION: f64 = 1.3;
/// Beyond this spread the correction is no longer a small one.
const MAX_SPREAD: f64 = 0.5;
/// This part of the target is set aside for errors too rare for the tests to meet.
const UNSEEN: f64 = 0.25;
/// The relative error of h, which scales the correction.
const RATE_ERROR: f64 = 0.3;
/// So many tests go ahead, to spare the rest if the surrogate is poor.
const PILOTS: usize = 4;
/// In so many rounds any poor pilot ends the round. Later it takes half of them.
const LEARNING_ROUNDS: u32 = 2;
/// h comes from the depth of this part of the failures, among so many of them.
const SHALLOW: (f64, usize) = (0.3, 400);
const Z_95: f64 = 1.96;

/// A surrogate's estimate at one value, on trial.
pub(crate) struct Trial {
    value: f64,
    estimate: Estimate,
    /// h, for each standard deviation.
    rate: f64,
    shifts: Vec<f64>,
}

impl Trial {
    /// `None` if the method could not vouch for the surrogate's own probability.
    pub(crate) fn new(surrogate: &Surrogate, value: f64, estimate: Estimate) -> Option<Self> {
        let member = surrogate.at(value);
        let failures = Vec::from_iter(estimate.samples.iter().filter(|s| s.weight > 0.0));
        let mut depths = Vec::from_iter(
            (failures.iter())
                .step_by(failures.len().div_ceil(SHALLOW.1).max(1))
                .map(|sample| (-member.forecast(&sample.point).distance(), sample.weight)),
        );
        depths.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut rest = SHALLOW.0 * depths.iter().map(|depth| depth.1).sum::<f64>();
        let (depth, _) = depths.into_iter().find(|(_, weight)| {
            rest -= weight;
            rest <= 0.0
        })?;
        (estimate.status == Status::Converged && depth > 0.0 && depth.is_finite()).then(|| Self {
            rate: -(1.0 - SHALLOW.0).ln() / depth,
            shifts: Vec::new(),
            value,
            estimate,
        })
    }

    fn correction(&self) -> f64 {
        (self.shifts.iter().map(|s| s.exp()).sum::<f64>() / self.shifts.len() as f64).ln()
    }

    /// The variance that `count` tests with this mean square leave in ln p.
    fn variance(&self, square: f64, count: usize, target_cov: f64) -> f64 {
        let second_order = (RATE_ERROR * self.correction()).powi(2) + (0.5 * square).powi(2);
        CAUTION * square / count as f64 + second_order + (UNSEEN * target_cov).powi(2)
    }

    fn suffices(&self, square: f64, count: usize, target_cov: f64) -> bool {
        let own = self.estimate.cov.unwrap_or(f64::NAN).powi(2);
        square <= MAX_SPREAD.powi(2)
            && own + self.variance(square, count, target_cov) <= target_cov.powi(2)
    }

    fn conclude(self, square: f64, target_cov: f64) -> Point {
        let added = self.variance(square, self.shifts.len(), target_cov).sqrt();
        let (old, factor) = (self.estimate.probability, self.correction().exp());
        let probability = (old * factor).min(1.0);
        let mut estimate = self.estimate;
        let reach = |end: f64| (end / old).ln().hypot(Z_95 * added).exp();
        estimate.interval = (estimate.interval).map(|[low, high]| {
            [
                probability / reach(low),
                (probability * reach(high)).min(1.0),
            ]
        });
        estimate.cov = estimate.cov.map(|cov| cov.hypot(added));
        estimate.std_error = estimate.cov.map(|cov| cov * probability);
        estimate.probability = probability;
        estimate.reliability_index = Some(-normal::quantile(probability)).filter(|x| x.is_finite());
        for part in &mut estimate.parts {
            part.probability = part.probability.map(|p| (p * factor).min(1.0));
        }
        estimate.calls = Calls::new(self.shifts.len() as u64, 0);
        (estimate.batches, estimate.history) = (None, Vec::new());
        estimate.checked = Some(format!(
            "A surrogate gave the samples. It was corrected by {} at fresh points of its failure \
             region, and the scatter of such tests is in the interval.",
            counted(self.shifts.len(), "call")
        ));
        Point {
            value: self.value,
            estimate,
            is_shared: true,
        }
    }
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn mean_square(shifts: &[f64]) -> f64 {
    shifts.iter().map(|s| s * s).sum::<f64>() / shifts.len() as f64
}

/// The mean square of the shifts at and around a trial, and no less than its own.
fn square_around(trials: &[Trial], index: usize) -> f64 {
    let mut nearest = Vec::from_iter(0..trials.len());
    nearest.sort_by_key(|other| other.abs_diff(index));
    let mut window = Vec::new();
    for other in nearest {
        if window.len() < WINDOW {
            window.extend(&trials[other].shifts);
        }
    }
    mean_square(&window).max(mean_square(&trials[index].shifts))
}

impl Study<'_> {
    /// The corrected estimates at those of the ordered `values` where the surrogate meets the target.
    /// `start` gives each its trial. Each later `round` may take more tests to get there.
    pub(crate) fn test(
        &mut self,
        surrogate: &Surrogate,
        values: &[f64],
        round: u32,
        start: &mut impl FnMut(&mut Self, f64) -> Result<Option<Trial>, Error>,
    ) -> Result<Vec<Point>, Error> {
        let least = WINDOW.div_ceil(values.len());
        let (most, target) = ((2 * least).max(1 << round), self.options.target_cov);
        let count = PILOTS.min(values.len());
        let pilots =
            Vec::from_iter((0..count).map(|k| values[(2 * k + 1) * values.len() / (2 * count)]));
        let mut trials = Vec::new();
        for &value in &pilots {
            trials.extend(start(self, value)?);
        }
        self.add_tests(surrogate, &mut trials, &|_| PILOTS / count)?;
        let mut squares = Vec::from_iter(trials.iter().flat_map(|t| &t.shifts).map(|s| s * s));
        squares.sort_by(f64::total_cmp);
        let square = match round < LEARNING_ROUNDS {
            true => squares.iter().sum::<f64>() / squares.len() as f64,
            false => squares.get(squares.len() / 2).copied().unwrap_or(0.0),
        };
        let hopeless = MAX_SPREAD.powi(2).min(most as f64 * target * target / 2.0);
        if square > hopeless {
            return Ok(Vec::new());
        }

        for &value in values.iter().filter(|value| !pilots.contains(value)) {
            trials.extend(start(self, value)?);
        }
        trials.sort_by(|a, b| a.value.total_cmp(&b.value));
        let least = WINDOW.div_ceil(trials.len().max(1));
        self.add_tests(surrogate, &mut trials, &|_| least)?;
        let needed = Vec::from_iter(trials.iter().enumerate().map(|(index, trial)| {
            let square = square_around(&trials, index);
            (1..=most).find(|&count| trial.suffices(square, count, target))
        }));
        self.add_tests(surrogate, &mut trials, &|index| needed[index].unwrap_or(0))?;
        let squares = Vec::from_iter((0..trials.len()).map(|index| square_around(&trials, index)));
        Ok((trials.into_iter().zip(squares))
            .filter(|(trial, square)| trial.suffices(*square, trial.shifts.len(), target))
            .map(|(trial, square)| trial.conclude(square, target))
            .collect())
    }

    /// The trial of the surrogate's estimate at `value`.
    pub(crate) fn start_trial(
        &mut self,
        surrogate: &Surrogate,
        value: f64,
    ) -> Result<Option<Trial>, Error> {
        let estimate = self.integrate(surrogate, value)?;
        Ok(Trial::new(surrogate, value, estimate))
    }

    /// Brings the tests of each trial up to the number `wanted` for its index.
    fn add_tests(
        &mut self,
        surrogate: &Surrogate,
        trials: &mut [Trial],
        wanted: &dyn Fn(usize) -> usize,
    ) -> Result<(), Error> {
        let (mut short, mut requests) = (Vec::new(), Vec::new());
        for (index, trial) in trials.iter_mut().enumerate() {
            let count = wanted(index).saturating_sub(trial.shifts.len());
            if count > 0 {
                requests.push((trial.value, self.draw(surrogate, &trial.estimate, count)));
                short.push((trial, count));
            }
        }
        for ((trial, count), entries) in short.into_iter().zip(self.ask(&requests)?) {
            let (member, total) = (surrogate.at(trial.value), trial.shifts.len() + count);
            for entry in entries {
                let forecast = member.forecast(&entry.point);
                let shift = trial.rate * (forecast.g - surrogate.truth(&entry)) / forecast.slope;
                trial.shifts.extend(shift.is_finite().then_some(shift));
            }
            // A test without a value has failed.
            trial.shifts.resize(total, f64::INFINITY);
        }
        Ok(())
    }

    /// Failures by their weights, spread evenly over them.
    fn draw(&mut self, surrogate: &Surrogate, estimate: &Estimate, count: usize) -> Points {
        let mut points = Points::zeros(surrogate.shape.dim, 0);
        let mut due = self.rng.random::<f64>() / count as f64;
        for sample in &estimate.samples {
            due -= sample.weight;
            while due < 0.0 && points.len() < count {
                points.push(&sample.point);
                due += 1.0 / count as f64;
            }
        }
        points
    }
}
