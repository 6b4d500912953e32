//! Crude Monte Carlo.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;

use lsf_core::{
    Error, Estimate, LimitState, Method, Observer, Options, Points, Run, Sample, Stage, Status,
    fill_standard_normal, is_failure, stream,
};

use crate::modes;

const DEFAULT_MAX_CALLS: u64 = 100_000_000;
const MAX_THREADS: usize = 4096;
/// Points that share a random stream. Changing it changes every result and spoils stored journals.
const BLOCK: u64 = 16;
const SMALLEST_ROUND: u64 = 64;
/// Coordinates in a batch: 512 kB, to stay in the cache.
const BATCH_COORDINATES: u64 = 1 << 16;
/// Coordinates in a round: about a tenth of a second of drawing.
const ROUND_COORDINATES: u64 = 1 << 24;

/// Crude Monte Carlo with an exact binomial (Clopper-Pearson) interval. Its name in a result is `mc`.
///
/// It needs about 1 / (p cov^2) calls, and assumes nothing about g. Without [`Options::max_calls`]
/// it stops at 1e8 calls, or at its fixed number of samples.
///
/// The seed alone fixes the sequence of points, so a tighter target repeats those of a looser one.
/// Memory does not grow with their number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MonteCarlo {
    threads: usize,
    samples: Option<u64>,
}

impl Default for MonteCarlo {
    fn default() -> Self {
        Self {
            threads: 1,
            samples: None,
        }
    }
}

impl MonteCarlo {
    /// Draws and evaluates on `threads` threads, from 1 to 4096. Default 1.
    ///
    /// The result and the number of calls do not depend on it.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Draws exactly `count` points, whatever the target.
    #[must_use]
    pub fn with_samples(mut self, count: u64) -> Self {
        self.samples = Some(count);
        self
    }

    fn sample(&self, run: &mut Run<'_>, options: &Options, seen: &mut Seen) -> Result<(), Error> {
        let dim = run.limit_state().dim();
        let largest_round = (ROUND_COORDINATES / dim as u64).max(SMALLEST_ROUND);
        loop {
            run.report(seen.probability(), seen.std_error())?;
            let wanted = self.wanted(seen, options.target_cov).min(largest_round);
            if wanted == 0 {
                return Ok(());
            }
            if run.affordable() == 0 {
                return Err(Error::BudgetExhausted);
            }
            let round = Round {
                limit_state: run.limit_state(),
                seed: options.seed,
                indices: seen.count..seen.count + wanted.min(run.affordable() as u64),
                room: seen.kept.each_ref().map(|kept| room(dim) - kept.len()),
            };
            for batch in run.side_by_side(|| round.evaluate(self.threads)) {
                seen.merge(batch?, room(dim));
            }
        }
    }

    /// The size of the next round. It depends on the counts alone, and so not on the threads.
    fn wanted(&self, seen: &Seen, target_cov: f64) -> u64 {
        // Slow growth keeps progress reports and cancellation prompt for a slow model.
        let largest = (seen.count / 4).max(SMALLEST_ROUND);
        if let Some(samples) = self.samples {
            return (samples - seen.count).min(largest);
        }
        if seen.failed == 0 {
            return largest;
        }
        let growth = (seen.std_error() / seen.probability() / target_cov).powi(2);
        if growth <= 1.0 {
            return 0;
        }
        let half_of_the_rest = (0.5 * seen.count as f64 * (growth - 1.0)) as u64;
        (half_of_the_rest.clamp(SMALLEST_ROUND, largest)).next_multiple_of(BLOCK)
    }
}

impl Method for MonteCarlo {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        if !(1..=MAX_THREADS).contains(&self.threads) {
            return Err(Error::setting("threads", self.threads, "from 1 to 4096"));
        }
        if self.samples == Some(0) {
            return Err(Error::setting("the number of samples", 0, "at least 1"));
        }
        let limit = self.samples.map_or(DEFAULT_MAX_CALLS, |_| u64::MAX);
        let mut run = Run::new(limit_state, options, limit, observer)?;
        run.set_stage(Stage::Sampling);
        let mut seen = Seen::default();
        let status = match self.sample(&mut run, options, &mut seen) {
            Ok(()) => Status::Converged,
            Err(Error::BudgetExhausted) if seen.count > 0 && seen.failed == 0 => {
                Status::NoFailureFound
            }
            Err(error) => error.into_status()?,
        };
        let mut estimate = seen.into_estimate(status);
        estimate.modes = modes::from_samples(&estimate.samples, &estimate.samples, options.seed);
        Ok(run.finish(estimate))
    }
}

/// How many failed points a result keeps, and how many safe ones.
fn room(dim: usize) -> usize {
    Sample::capacity(dim).div_ceil(2)
}

/// What some points showed.
#[derive(Default)]
struct Seen {
    count: u64,
    /// With the undefined ones.
    failed: u64,
    undefined: u64,
    /// The first safe points, and the first failed ones.
    kept: [Vec<Sample>; 2],
}

impl Seen {
    fn merge(&mut self, later: Self, room: usize) {
        self.count += later.count;
        self.failed += later.failed;
        self.undefined += later.undefined;
        for (kept, more) in self.kept.iter_mut().zip(later.kept) {
            kept.extend(more.into_iter().take(room - kept.len()));
        }
    }

    fn probability(&self) -> f64 {
        self.failed as f64 / self.count as f64
    }

    fn std_error(&self) -> f64 {
        (self.probability() * (1.0 - self.probability()) / self.count as f64).sqrt()
    }

    fn into_estimate(self, status: Status) -> Estimate {
        let mut estimate = Estimate::new("mc", status);
        if self.count > 0 {
            let (count, failed) = (self.count as f64, self.failed as f64);
            let surely_failed = failed - self.undefined as f64;
            estimate.probability = self.probability();
            estimate.probability_errors_safe = (self.undefined > 0).then(|| surely_failed / count);
            estimate.std_error = (self.failed > 0).then(|| self.std_error());
            estimate.interval = Some([lower_end(surely_failed, count), upper_end(failed, count)]);
        }
        estimate.samples = self.kept.into_iter().rev().flatten().collect();
        estimate
    }
}

fn lower_end(failed: f64, count: f64) -> f64 {
    if failed == 0.0 {
        return 0.0;
    }
    xsf::betaincinv(failed, count - failed + 1.0, 0.025)
}

fn upper_end(failed: f64, count: f64) -> f64 {
    if failed == count {
        return 1.0;
    }
    xsf::betaincinv(failed + 1.0, count - failed, 0.975)
}

/// The points between two looks at the stopping rule.
struct Round<'a> {
    limit_state: &'a dyn LimitState,
    seed: u64,
    indices: Range<u64>,
    /// How many more safe and failed points to keep.
    room: [usize; 2],
}

impl Round<'_> {
    /// The outcome of each batch, in order. Batches start in order and none starts after an error,
    /// so all those before the first error are there.
    fn evaluate(&self, threads: usize) -> impl Iterator<Item = Result<Seen, Error>> + use<> {
        let Range { start, end } = self.indices;
        let dim = self.limit_state.dim();
        // Several batches for each thread even out their loads.
        let batches = if threads == 1 { 1 } else { 4 * threads as u64 };
        let size = ((end - start).div_ceil(batches))
            .min((BATCH_COORDINATES / dim as u64).max(1))
            .next_multiple_of(BLOCK);
        let (next, stopped) = (AtomicU64::new(start), AtomicBool::new(false));
        let work = || {
            let (mut points, mut values) = (Points::zeros(dim, 0), Vec::new());
            let mut outcomes = Vec::new();
            while !stopped.load(Ordering::Relaxed) {
                let first = next.fetch_add(size, Ordering::Relaxed);
                if first >= end {
                    break;
                }
                points.resize(size.min(end - first) as usize);
                self.draw(first, &mut points);
                let outcome = self.look_at(&points, &mut values);
                stopped.fetch_or(outcome.is_err(), Ordering::Relaxed);
                outcomes.push((first, outcome));
            }
            outcomes
        };
        let mut outcomes = thread::scope(|scope| {
            // If the system refuses a thread, the others do its share.
            let helpers: Vec<_> = (1..(end - start).div_ceil(size).min(threads as u64))
                .map_while(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
                .collect();
            let mut outcomes = work();
            for helper in helpers {
                let joined = helper.join();
                outcomes.extend(joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            outcomes
        });
        outcomes.sort_by_key(|(first, _)| *first);
        outcomes.into_iter().map(|(_, outcome)| outcome)
    }

    /// Fills `points` with the seed's sequence from number `first` on.
    fn draw(&self, first: u64, points: &mut Points) {
        let dim = points.dim();
        let mut rest = points.as_flat_mut();
        let mut skipped = (first % BLOCK) as usize;
        for block in first / BLOCK.. {
            if rest.is_empty() {
                break;
            }
            let mut rng = stream(self.seed, block);
            (0..skipped).for_each(|_| fill_standard_normal(&mut rng, &mut rest[..dim]));
            let length = rest.len().min((BLOCK as usize - skipped) * dim);
            let (now, later) = rest.split_at_mut(length);
            fill_standard_normal(&mut rng, now);
            (rest, skipped) = (later, 0);
        }
    }

    fn look_at(&self, points: &Points, values: &mut Vec<f64>) -> Result<Seen, Error> {
        values.resize(points.len(), 0.0);
        self.limit_state.values(points.batch(), values)?;
        let mut seen = Seen {
            count: values.len() as u64,
            failed: values.iter().filter(|value| is_failure(**value)).count() as u64,
            undefined: values.iter().filter(|value| value.is_nan()).count() as u64,
            ..Seen::default()
        };
        let room = [self.room[0], self.room[1].min(seen.failed as usize)];
        seen.kept = [false, true].map(|failed| {
            (points.iter().zip(values.iter()))
                .filter(|(_, value)| is_failure(**value) == failed)
                .take(room[usize::from(failed)])
                .map(|(point, _)| Sample::new(point, failed, 1.0))
                .collect()
        });
        Ok(seen)
    }
}
