//! Subset simulation.

mod level;
mod walk;

use is_estimate::Tally;
use lsf_core::{
    Error, Estimate, LimitState, Method, Observer, Options, Run, Sample, Stage, Status, Warning,
    is_failure, stream,
};

use crate::{levels, modes};
use level::Level;
use walk::Moves;

const DEFAULT_MAX_CALLS: u64 = 10_000_000;
const FIRST_PASS: usize = 1000;
/// A smaller pass has too few chains, and a noticeable bias.
const SMALLEST_PASS: usize = 200;
/// Calls after which passes that all ended on a plateau are not tried again.
const PLATEAU_PATIENCE: u64 = 50_000;
/// A pass gives up below this probability.
const SMALLEST_PROBABILITY: f64 = 1e-40;
const MAX_LEVELS: usize = 200;
/// With fewer effective families, the standard error is itself too uncertain.
const MIN_FAMILIES: f64 = 10.0;

/// Subset simulation with adaptive conditional sampling. Its name in a result is `subset`.
///
/// Each level keeps the points with the lowest g, and Markov chains grow them into the next level.
/// The points that descend from one point of the first level are a family. Families are nearly
/// independent, so their scatter gives a standard error that includes the correlation within chains
/// and between levels.
///
/// A first pass with 1000 points a level shows how many more the target needs, and further passes
/// supply them. Without [`Options::max_calls`] it stops at 1e7 calls.
#[derive(Clone, Debug, PartialEq)]
pub struct Subset {
    samples_per_level: Option<usize>,
    level_probability: f64,
    moves: Moves,
}

impl Default for Subset {
    fn default() -> Self {
        Self {
            samples_per_level: None,
            level_probability: 0.1,
            moves: Moves::Conditional,
        }
    }
}

/// The passes so far.
#[derive(Default)]
struct Passes {
    /// One entry for each family: what it adds to the estimate, times the size of its pass.
    families: Tally,
    /// The same with undefined points counted as safe.
    errors_safe: Tally,
    /// From the largest pass that found failure.
    samples: Vec<Sample>,
    one_per_family: Vec<Sample>,
    largest: usize,
}

impl Passes {
    fn add(&mut self, level: &Level) -> Result<(), Error> {
        level.tally_families(&mut self.families, is_failure)?;
        level.tally_families(&mut self.errors_safe, |value| value <= 0.0)?;
        if self.samples.is_empty() || (level.len() >= self.largest && level.has_failure()) {
            (self.samples, self.largest) = (level.samples(), level.len());
            self.one_per_family = level.one_failure_per_family();
        }
        Ok(())
    }
}

impl Subset {
    /// Subset simulation with Hamiltonian moves that are rejected outside the level (Wang,
    /// Broccardo and Song, 2019). Its name in a result is `hmc-subset`.
    ///
    /// The standard normal density's flow is known exactly, so this needs no gradient of g. A fifth
    /// of each level seeds the next, and the seeds themselves are not part of it.
    pub fn hamiltonian() -> Self {
        Self {
            moves: Moves::Hamiltonian,
            level_probability: 0.2,
            ..Self::default()
        }
    }

    /// Makes one pass with `count` points a level, at least 20, whatever the target.
    #[must_use]
    pub fn with_samples_per_level(mut self, count: usize) -> Self {
        self.samples_per_level = Some(count);
        self
    }

    /// Sets the part of each level that seeds the next, from 0.01 to 0.5. Default 0.1, or 0.2
    /// with Hamiltonian moves.
    #[must_use]
    pub fn with_level_probability(mut self, probability: f64) -> Self {
        self.level_probability = probability;
        self
    }

    fn sample(
        &self,
        run: &mut Run<'_>,
        options: &Options,
        passes: &mut Passes,
    ) -> Result<(), Error> {
        let largest = levels::largest_size(run.limit_state().dim());
        // A small budget must last for several levels.
        let first = (run.affordable() / 8).clamp(50, FIRST_PASS).min(largest);
        let mut size = self.samples_per_level.unwrap_or(first);
        for index in 0.. {
            let mut rng = stream(options.seed, index);
            let mut level = Level::first(run, size, &mut rng)?;
            let outcome = level.descend(run, self.level_probability, self.moves, &mut rng);
            // Any level gives an estimate, but an early one is too rough to join a complete pass.
            if outcome.is_ok() || (passes.families.count() == 0 && level.has_failure()) {
                passes.add(&level)?;
            }
            outcome?;
            let families = &passes.families;
            run.set_stage(Stage::Sampling);
            run.report(
                families.probability(),
                families.std_error().unwrap_or(f64::NAN),
            )?;

            let hopeless = families.failures() == 0
                && (level.is_out_of_range() || run.calls().total() >= PLATEAU_PATIENCE);
            let growth = (families.cov().unwrap_or(f64::INFINITY) / options.target_cov).powi(2);
            let growth = growth.max(MIN_FAMILIES / families.effective_sample_size());
            if self.samples_per_level.is_some() || hopeless || growth <= 1.0 {
                break;
            }
            // Early variances are rough, so the total grows at most fourfold.
            let count = families.count() as f64;
            let wanted = (count * (1.05 * growth - 1.0).min(3.0)) as usize;
            let calls_per_family = run.calls().total() as f64 / count;
            let affordable = (run.affordable() as f64 / (1.2 * calls_per_family)) as usize;
            if affordable < SMALLEST_PASS {
                return Err(Error::BudgetExhausted);
            }
            size = wanted.max(FIRST_PASS / 2).min(affordable).min(largest);
        }
        Ok(())
    }
}

impl Method for Subset {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        let limit = (self.samples_per_level).map_or(DEFAULT_MAX_CALLS, |_| u64::MAX);
        let mut run = Run::new(limit_state, options, limit, observer)?;
        levels::check_size(self.samples_per_level, limit_state.dim())?;
        if !(0.01..=0.5).contains(&self.level_probability) {
            let (name, value) = ("level_probability", self.level_probability);
            return Err(Error::setting(name, value, "from 0.01 to 0.5"));
        }
        let mut passes = Passes::default();
        let outcome = self.sample(&mut run, options, &mut passes);
        let status = outcome.map_or_else(Error::into_status, |()| Ok(Status::Converged))?;

        let name = match self.moves {
            Moves::Conditional => "subset",
            Moves::Hamiltonian => "hmc-subset",
        };
        let mut estimate = Estimate::new(name, status);
        passes.families.fill(&mut estimate);
        if passes.errors_safe != passes.families {
            estimate.probability_errors_safe = Some(passes.errors_safe.probability());
            let [safe_low, _] = passes.errors_safe.interval().unwrap_or_default();
            estimate.interval = (estimate.interval).map(|[low, high]| [low.min(safe_low), high]);
        }
        let families = passes.families.effective_sample_size();
        if status == Status::Converged && families > 0.0 && families < MIN_FAMILIES {
            estimate.status = Status::Unreliable;
            let message = format!(
                "The failures descend from about {families:.0} of the first samples, too few to \
                 trust the interval. Use more samples for each level."
            );
            (estimate.warnings).push(Warning::new("few_effective_samples", message));
        }
        estimate.modes = modes::from_samples(&passes.samples, &passes.one_per_family, options.seed);
        estimate.samples = passes.samples;
        Ok(run.finish(estimate))
    }
}
