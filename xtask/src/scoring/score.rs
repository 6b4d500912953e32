//! Honesty and cost over many seeds.

use std::ops::Range;

use lsf_core::{Method, Options, Status, WithoutGradient};
use rayon::prelude::*;

use crate::{Case, Peer, Result};

/// How a method did on one problem.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Score {
    /// The problem.
    pub name: String,
    /// Its dimension.
    pub dim: usize,
    /// The number of seeds.
    pub runs: usize,
    /// The part of the runs that converged.
    pub converged: f64,
    /// The part of the runs that converged to an interval without the true probability.
    pub silent_misses: f64,
    /// The mean estimate over the true probability. A run without an estimate counts as zero.
    pub mean_ratio: f64,
    /// The root mean square of the relative error, over all runs.
    pub nrmse: f64,
    /// The mean of values plus gradients.
    pub calls: f64,
    /// The calls, scaled up if the error is above the target.
    pub cost: f64,
    /// The cheapest peer that had the same access to gradients.
    pub best_peer: Option<Peer>,
}

impl Score {
    /// Runs `method` once for each seed, on all cores.
    pub fn measure(
        case: &Case,
        method: &(dyn Method + Sync),
        options: &Options,
        gradient: bool,
        seeds: Range<u64>,
    ) -> Result<Self> {
        let run = |seed: u64| -> Result<[f64; 5]> {
            let options = options.clone().with_seed(seed);
            let estimate = match gradient {
                true => method.run(&case.limit_state, &options),
                false => method.run(&WithoutGradient::new(&case.limit_state), &options),
            };
            let estimate =
                estimate.map_err(|error| format!("{}, seed {seed}: {error}", case.name))?;
            let converged = estimate.status == Status::Converged;
            let excludes = |[low, high]: [f64; 2]| !(low..=high).contains(&case.probability);
            let missed = converged && estimate.interval.is_some_and(excludes);
            let ratio = estimate.probability.max(0.0) / case.probability;
            let calls = estimate.calls.total() as f64;
            Ok([
                converged.into(),
                missed.into(),
                ratio,
                (ratio - 1.0).powi(2),
                calls,
            ])
        };
        let runs: Vec<[f64; 5]> = seeds.into_par_iter().map(run).collect::<Result<_>>()?;
        let mean =
            |column: usize| runs.iter().map(|run| run[column]).sum::<f64>() / runs.len() as f64;
        Ok(Self {
            name: case.name.clone(),
            dim: case.limit_state.dim(),
            runs: runs.len(),
            converged: mean(0),
            silent_misses: mean(1),
            mean_ratio: mean(2),
            nrmse: mean(3).sqrt(),
            calls: mean(4),
            cost: mean(4) * (mean(3) / options.target_cov.powi(2)).max(1.0),
            best_peer: case.best_peer(gradient).cloned(),
        })
    }
}

/// The scores of a whole set.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Summary {
    /// Silent misses over all runs.
    pub silent_misses: f64,
    /// Silent misses on the worst problem.
    pub worst_silent_misses: f64,
    /// Problems on which under 95% of the runs converged.
    pub problems_not_converging: usize,
    /// The geometric mean of the cost over the best peer's, where there are peers.
    pub cost_ratio: Option<f64>,
}

impl Summary {
    /// Sums up scores with equal numbers of runs.
    pub fn of(scores: &[Score]) -> Self {
        let misses = scores.iter().map(|score| score.silent_misses);
        let log_ratio = |score: &Score| Some((score.cost / score.best_peer.as_ref()?.cost).ln());
        let logs: Vec<f64> = scores.iter().filter_map(log_ratio).collect();
        Self {
            silent_misses: misses.clone().sum::<f64>() / scores.len() as f64,
            worst_silent_misses: misses.fold(0.0, f64::max),
            problems_not_converging: scores.iter().filter(|score| score.converged < 0.95).count(),
            cost_ratio: (!logs.is_empty())
                .then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp()),
        }
    }
}
