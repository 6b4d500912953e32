//! Honesty and cost over many seeds.

use std::ops::Range;
use std::time::Instant;

use lsf_core::{Method, Options, Status, WithoutGradient};
use rayon::prelude::*;

use crate::timed::Timed;
use crate::{Case, Kriging, Peer, Result};

/// A converged run that is off by more than this factor is a gross miss.
const GROSS_FACTOR: f64 = 2.0;
/// The relative error by which tools without an interval are judged.
const FAR_ERROR: f64 = 0.3;
/// The target at which the stored costs of `subset` and of the release were measured.
const STORED_TARGET: f64 = 0.1;
/// Problems with up to so many inputs are those on which Kriging competes.
pub const FEW_INPUTS: usize = 12;

/// How a method did on one problem.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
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
    /// The part of the runs that converged to under half or over twice the true probability.
    pub gross_misses: f64,
    /// The part of the runs that converged, and were over 30% off.
    pub far_misses: f64,
    /// The mean estimate over the true probability. A run without an estimate counts as zero.
    pub mean_ratio: f64,
    /// The root mean square of the relative error, over all runs.
    pub nrmse: f64,
    /// The mean of values plus gradients.
    pub calls: f64,
    /// The calls, scaled up if the error is above the target.
    pub cost: f64,
    /// The median number of rounds of evaluation.
    pub batches: f64,
    /// The median wall time of a run, in seconds.
    pub median_seconds: f64,
    /// The mean wall time of a run outside the model, in seconds.
    pub engine_seconds: f64,
    /// The cost over the calls of `subset`, where those are known.
    pub subset_ratio: Option<f64>,
    /// The cost over that of release 0.1.0, where that is known.
    pub release_ratio: Option<f64>,
    /// The cheapest peer that had the same access to gradients.
    pub best_peer: Option<Peer>,
    /// What active-learning Kriging needed, where that is known.
    pub kriging: Option<Kriging>,
}

/// How one run went.
struct Trial {
    converged: bool,
    covered: bool,
    /// The estimate over the true probability.
    ratio: f64,
    calls: f64,
    batches: f64,
    seconds: f64,
    model_seconds: f64,
}

impl Trial {
    fn run(case: &Case, method: &dyn Method, options: &Options, gradient: bool) -> Result<Self> {
        let (model, start) = (Timed::new(&case.limit_state), Instant::now());
        let estimate = match gradient {
            true => method.run(&model, options),
            false => method.run(&WithoutGradient::new(&model), options),
        };
        let estimate =
            estimate.map_err(|error| format!("{}, seed {}: {error}", case.name, options.seed))?;
        let slack = 1.0 + case.probability_cov;
        let covers =
            |[low, high]: [f64; 2]| (low / slack..=high * slack).contains(&case.probability);
        Ok(Self {
            converged: estimate.status == Status::Converged,
            covered: estimate.interval.is_none_or(covers),
            ratio: estimate.probability.max(0.0) / case.probability,
            calls: estimate.calls.total() as f64,
            batches: estimate.batches.unwrap_or(0) as f64,
            seconds: start.elapsed().as_secs_f64(),
            model_seconds: model.spent().as_secs_f64(),
        })
    }

    fn is_gross_miss(&self) -> bool {
        self.converged && !(GROSS_FACTOR.recip()..=GROSS_FACTOR).contains(&self.ratio)
    }
}

impl Score {
    /// Runs `method` once for each seed, on all cores.
    ///
    /// # Errors
    /// If a run fails, or there are no seeds.
    pub fn measure(
        case: &Case,
        method: &(dyn Method + Sync),
        options: &Options,
        gradient: bool,
        seeds: Range<u64>,
    ) -> Result<Self> {
        let run = |seed| Trial::run(case, method, &options.clone().with_seed(seed), gradient);
        let trials: Vec<Trial> = seeds.into_par_iter().map(run).collect::<Result<_>>()?;
        let mean = |of: fn(&Trial) -> f64| mean(trials.iter().map(of));
        let middle =
            |of: fn(&Trial) -> f64| median(trials.iter().map(of)).ok_or("there are no seeds");

        let calls = mean(|trial| trial.calls);
        let nrmse = mean(|trial| (trial.ratio - 1.0).powi(2)).sqrt();
        let cost = calls * (nrmse / options.target_cov).powi(2).max(1.0);
        let over = |stored: Option<f64>| {
            Some(cost / stored.filter(|_| options.target_cov == STORED_TARGET)?)
        };
        Ok(Self {
            name: case.name.clone(),
            dim: case.limit_state.dim(),
            runs: trials.len(),
            converged: mean(|trial| trial.converged.into()),
            silent_misses: mean(|trial| (trial.converged && !trial.covered).into()),
            gross_misses: mean(|trial| trial.is_gross_miss().into()),
            far_misses: mean(|trial| {
                (trial.converged && (trial.ratio - 1.0).abs() > FAR_ERROR).into()
            }),
            mean_ratio: mean(|trial| trial.ratio),
            nrmse,
            calls,
            cost,
            batches: middle(|trial| trial.batches)?,
            median_seconds: middle(|trial| trial.seconds)?,
            engine_seconds: mean(|trial| (trial.seconds - trial.model_seconds).max(0.0)),
            subset_ratio: over(case.subset_calls),
            release_ratio: over(case.release_costs.map(|costs| costs[usize::from(gradient)])),
            best_peer: case.best_peer(gradient).cloned(),
            kriging: case.kriging,
        })
    }

    /// The cost over the best peer's, where there are peers.
    pub fn peer_ratio(&self) -> Option<f64> {
        Some(self.cost / self.best_peer.as_ref()?.cost)
    }
}

/// The scores of a whole set.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Summary {
    /// Silent misses over all runs.
    pub silent_misses: f64,
    /// Silent misses on the worst problem.
    pub worst_silent_misses: f64,
    /// Gross misses over all runs.
    pub gross_misses: f64,
    /// Problems on which under 95% of the runs converged.
    pub problems_not_converging: usize,
    /// The geometric mean of the cost.
    pub cost: Option<f64>,
    /// The median cost of the problems with up to [`FEW_INPUTS`].
    pub few_inputs_cost: Option<f64>,
    /// The median of their [`Score::batches`].
    pub few_inputs_batches: Option<f64>,
    /// The geometric mean of the cost over the best peer's, where there are peers.
    pub cost_ratio: Option<f64>,
    /// The geometric mean of [`Score::subset_ratio`].
    pub subset_ratio: Option<f64>,
    /// The geometric mean of [`Score::release_ratio`].
    pub release_ratio: Option<f64>,
}

impl Summary {
    /// Sums up scores with equal numbers of runs.
    pub fn of(scores: &[Score]) -> Self {
        let pooled = |of: fn(&Score) -> f64| mean(scores.iter().map(of));
        let typical = |of: fn(&Score) -> Option<f64>| geometric_mean(scores.iter().filter_map(of));
        let few_inputs = || scores.iter().filter(|score| score.dim <= FEW_INPUTS);
        Self {
            silent_misses: pooled(|score| score.silent_misses),
            worst_silent_misses: scores
                .iter()
                .map(|score| score.silent_misses)
                .fold(0.0, f64::max),
            gross_misses: pooled(|score| score.gross_misses),
            problems_not_converging: scores.iter().filter(|score| score.converged < 0.95).count(),
            cost: typical(|score| Some(score.cost)),
            few_inputs_cost: median(few_inputs().map(|score| score.cost)),
            few_inputs_batches: median(few_inputs().map(|score| score.batches)),
            cost_ratio: typical(Score::peer_ratio),
            subset_ratio: typical(|score| score.subset_ratio),
            release_ratio: typical(|score| score.release_ratio),
        }
    }
}

/// The arithmetic mean.
pub fn mean(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let numbers = Vec::from_iter(numbers);
    numbers.iter().sum::<f64>() / numbers.len() as f64
}

/// The middle number, or the upper of two.
pub fn median(numbers: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut numbers = Vec::from_iter(numbers);
    numbers.sort_by(f64::total_cmp);
    numbers.get(numbers.len() / 2).copied()
}

/// The geometric mean, if there are any numbers.
pub fn geometric_mean(numbers: impl IntoIterator<Item = f64>) -> Option<f64> {
    let logs: Vec<f64> = numbers.into_iter().map(f64::ln).collect();
    (!logs.is_empty()).then(|| mean(logs).exp())
}
