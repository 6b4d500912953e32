//! Repeating a method over seeds, and what the repetitions add up to.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lsf_core::{Calls, Estimate, Method, Options, Status, stream};
use rand::RngExt;
use rayon::prelude::*;

use super::problem::Problem;
use crate::Result;

pub(super) type SharedMethod = dyn Method + Sync;

/// The error and the mean calls of a row.
#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    pub(super) nrmse: f64,
    pub(super) values: f64,
    pub(super) gradients: f64,
}

impl Score {
    /// (values + gradients) x nRMSE^2, which for plain sampling does not depend on the sample count.
    pub(super) fn cost(self) -> f64 {
        (self.values + self.gradients) * self.nrmse.powi(2)
    }
}

struct Trial {
    /// The estimate over the true probability. A run without an estimate counts as zero.
    ratio: f64,
    calls: Calls,
    converged: bool,
    covered: bool,
}

impl Trial {
    fn new(estimate: &Estimate, truth: f64) -> Self {
        Self {
            ratio: estimate.probability.max(0.0) / truth,
            calls: estimate.calls,
            converged: estimate.status == Status::Converged,
            covered: (estimate.interval).is_some_and(|[low, high]| low <= truth && truth <= high),
        }
    }
}

/// The repetitions of one method on one problem.
pub(super) struct Measurement {
    truth: f64,
    trials: Vec<Trial>,
}

impl Measurement {
    pub(super) fn runs(&self) -> usize {
        self.trials.len()
    }

    pub(super) fn mean(&self) -> f64 {
        self.truth * self.average(|trial| trial.ratio)
    }

    /// The mean's distance from the truth in standard errors, given two runs or more.
    pub(super) fn z_score(&self) -> Option<f64> {
        let mean = self.average(|trial| trial.ratio);
        let variance = self.average(|trial| (trial.ratio - mean).powi(2));
        let z_score = (mean - 1.0) / (variance / (self.runs() - 1) as f64).sqrt();
        z_score.is_finite().then_some(z_score)
    }

    pub(super) fn score(&self) -> Score {
        Score {
            nrmse: self.average(|trial| (trial.ratio - 1.0).powi(2)).sqrt(),
            values: self.average(|trial| trial.calls.values as f64),
            gradients: self.average(|trial| trial.calls.gradients as f64),
        }
    }

    /// The share of runs with status `converged`.
    pub(super) fn converged(&self) -> f64 {
        self.average(|trial| f64::from(trial.converged))
    }

    /// The share of runs whose interval holds the truth.
    pub(super) fn coverage(&self) -> f64 {
        self.average(|trial| f64::from(trial.covered))
    }

    pub(super) fn absolute_errors(&self) -> Vec<f64> {
        (self.trials.iter().map(|trial| (trial.ratio - 1.0).abs())).collect()
    }

    fn average(&self, of: impl Fn(&Trial) -> f64) -> f64 {
        self.trials.iter().map(of).sum::<f64>() / self.runs() as f64
    }
}

pub(super) struct Runner {
    runs: u64,
    seed: u64,
}

impl Runner {
    pub(super) fn new(runs: u64, seed: u64) -> Self {
        Self { runs, seed }
    }

    pub(super) fn runs(&self) -> u64 {
        self.runs
    }

    /// The options of one repetition. Neighbouring values of `--seed` share no repetition.
    pub(super) fn options(&self, repetition: u64) -> Options {
        Options::default().with_seed(stream(self.seed, repetition).random())
    }

    /// Repeats each job on all cores, under one progress bar.
    pub(super) fn measure(
        &self,
        title: &'static str,
        jobs: &[(Problem, &SharedMethod)],
    ) -> Result<Vec<Measurement>> {
        let bar = progress_bar(title, self.runs * jobs.len() as u64)?;
        let repeat = |&(problem, method): &(Problem, &SharedMethod)| {
            let (limit_state, truth) = (problem.limit_state()?, problem.probability());
            let trial = |repetition| {
                let estimate = method.run(&limit_state, &self.options(repetition))?;
                bar.inc(1);
                Ok(Trial::new(&estimate, truth))
            };
            let trials = (0..self.runs).into_par_iter().map(trial);
            let trials = trials.collect::<Result<_>>()?;
            Ok(Measurement { truth, trials })
        };
        jobs.iter().map(repeat).collect()
    }

    /// [`measure`](Self::measure) for jobs that all use one type of method.
    pub(super) fn measure_each<M: Method + Sync + 'static>(
        &self,
        title: &'static str,
        jobs: &[(Problem, M)],
    ) -> Result<Vec<Measurement>> {
        let jobs: Vec<_> = (jobs.iter())
            .map(|(problem, method)| (*problem, method as &SharedMethod))
            .collect();
        self.measure(title, &jobs)
    }
}

/// A bar on stderr, shown only on a terminal.
pub(super) fn progress_bar(title: &'static str, length: u64) -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, {eta} left")?;
    Ok((ProgressBar::new(length).with_style(style))
        .with_message(title)
        .with_finish(ProgressFinish::AndClear))
}
