//! The Monte Carlo reference for the Darcy problem.

use std::ops::ControlFlow;

use lsf_baselines::MonteCarlo;
use lsf_core::{Method, Options, Progress};

use super::measure::progress_bar;
use super::problem::Problem;
use crate::Result;

/// Reads a count such as `1000000` or `1e6`.
pub(super) fn parse_samples(text: &str) -> std::result::Result<u64, &'static str> {
    (text.parse::<f64>().ok())
        .filter(|count| (1.0..=1e15).contains(count) && count.fract() == 0.0)
        .map(|count| count as u64)
        .ok_or("expected a whole number from 1 to 1e15, such as 1e6")
}

pub(super) fn darcy(samples: u64, seed: u64) -> Result<String> {
    let options = Options::default().with_seed(seed);
    let bar = progress_bar("Monte Carlo", samples)?;
    let mut observer = |progress: &Progress| {
        bar.set_position(progress.calls.values);
        ControlFlow::Continue(())
    };
    let threads = std::thread::available_parallelism()?.get();
    let method = (MonteCarlo::default().with_threads(threads)).with_samples(samples);
    let estimate = method.run_observed(&Problem::Darcy.limit_state()?, &options, &mut observer)?;

    let [low, high] = estimate.interval.ok_or("Monte Carlo gave no interval")?;
    Ok(format!(
        "Darcy, {} samples: p = {:.3e}, 95% interval [{low:.3e}, {high:.3e}]; the paper has {:.2e}",
        estimate.calls.values,
        estimate.probability,
        Problem::Darcy.probability()
    ))
}
