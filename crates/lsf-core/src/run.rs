//! The bookkeeping that every method needs.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::{
    Batch, Budgeted, Calls, Checkpoint, Error, Estimate, LimitState, Observer, OnError, Options,
    Points, Profile, Progress, Sample, Stage, Status, System, Warning, is_failure,
};

const MAX_DIM: usize = 1_000_000;
const MAX_CHECKPOINTS: usize = 512;

/// A method's access to the limit state: it counts calls, enforces the budget, catches NaN and
/// tells the observer.
///
/// A value is NaN only under [`OnError::Bound`]. A gradient is passed on as it is, finite or not.
pub struct Run<'a> {
    guarded: Guarded<'a>,
    observer: &'a mut dyn Observer,
    seed: u64,
    limit: u64,
    stage: Stage,
    cancelled: bool,
    history: Vec<Checkpoint>,
}

impl<'a> Run<'a> {
    /// Checks the options and starts a run. `default_max_calls` applies if they set no limit.
    ///
    /// # Errors
    /// If an option or the dimension is out of range.
    pub fn new(
        limit_state: &'a dyn LimitState,
        options: &Options,
        default_max_calls: u64,
        observer: &'a mut dyn Observer,
    ) -> Result<Self, Error> {
        options.validate()?;
        let dim = limit_state.dim();
        if !(1..=MAX_DIM).contains(&dim) {
            let requirement = format!("from 1 to {MAX_DIM}");
            return Err(Error::setting("the dimension", dim, requirement));
        }
        let limit = options.max_calls.unwrap_or(default_max_calls);
        Ok(Self {
            guarded: Guarded {
                budgeted: Budgeted::new(limit_state, limit),
                batches: AtomicU64::new(0),
                undefined: AtomicU64::new(0),
                failure_seen: AtomicBool::new(false),
            },
            observer,
            seed: options.seed,
            limit,
            stage: Stage::Search,
            cancelled: false,
            history: Vec::new(),
        })
    }

    /// The limit state behind the run's count, budget and NaN check, for use on other threads or by
    /// other crates. Calls made this way do not reach the observer until the next [`report`](Self::report).
    pub fn limit_state(&self) -> &(dyn LimitState + 'a) {
        &self.guarded
    }

    /// Does `work`, whose calls do not wait for one another and so count as one batch.
    pub fn side_by_side<T>(&self, work: impl FnOnce() -> T) -> T {
        let batches = &self.guarded.batches;
        let before = batches.load(Ordering::Relaxed);
        let outcome = work();
        batches.fetch_min(before + 1, Ordering::Relaxed);
        outcome
    }

    /// The calls so far.
    pub fn calls(&self) -> Calls {
        self.guarded.budgeted.calls()
    }

    /// The largest batch of values that the budget still allows.
    pub fn affordable(&self) -> usize {
        usize::try_from(self.guarded.budgeted.affordable()).unwrap_or(usize::MAX)
    }

    /// Whether any point has failed so far.
    pub fn has_failure(&self) -> bool {
        self.guarded.failure_seen.load(Ordering::Relaxed)
    }

    /// g at each point.
    ///
    /// # Errors
    /// If the run is cancelled, the batch could exceed the budget, or the model fails or gives NaN
    /// where that is not allowed.
    pub fn values(&mut self, points: Batch<'_>) -> Result<Vec<f64>, Error> {
        self.notify()?;
        let mut values = vec![0.0; points.len()];
        self.guarded.values(points, &mut values)?;
        Ok(values)
    }

    /// g and its gradient at each point.
    ///
    /// # Errors
    /// Those of [`values`](Self::values), and [`Error::NoGradient`] if there is no gradient.
    pub fn values_and_gradients(&mut self, points: Batch<'_>) -> Result<(Vec<f64>, Points), Error> {
        self.notify()?;
        let mut values = vec![0.0; points.len()];
        let mut gradients = Points::zeros(points.dim(), points.len());
        (self.guarded).values_and_gradients(points, &mut values, gradients.as_flat_mut())?;
        Ok((values, gradients))
    }

    /// g and every margin at each point, for one value each. A margin is passed on as it is.
    ///
    /// # Errors
    /// Those of [`values`](Self::values), and [`Error::NoParts`] if the limit state has no system.
    pub fn values_and_margins(&mut self, points: Batch<'_>) -> Result<(Vec<f64>, Points), Error> {
        self.notify()?;
        let system = self.guarded.system().ok_or(Error::NoParts)?;
        let mut values = vec![0.0; points.len()];
        let mut margins = Points::zeros(system.margin_names().len(), points.len());
        (self.guarded).values_and_margins(points, &mut values, margins.as_flat_mut())?;
        Ok((values, margins))
    }

    /// Sets what the observer is told that the run is doing.
    pub fn set_stage(&mut self, stage: Stage) {
        self.stage = stage;
    }

    /// Records the current estimate and shows it to the observer, who may cancel the run.
    ///
    /// # Errors
    /// [`Error::Interrupted`] if the observer cancels the run, or has done so before.
    pub fn report(&mut self, probability: f64, std_error: f64) -> Result<(), Error> {
        if probability.is_finite() && std_error.is_finite() {
            if self.history.len() == MAX_CHECKPOINTS {
                self.history = self.history.iter().copied().step_by(2).collect();
            }
            self.history.push(Checkpoint {
                calls: self.calls().total(),
                probability,
                std_error,
            });
        }
        self.notify()
    }

    fn notify(&mut self) -> Result<(), Error> {
        let progress = Progress {
            stage: self.stage,
            calls: self.calls(),
            estimate: self.history.last().copied(),
        };
        self.cancelled = self.cancelled || self.observer.observe(&progress).is_break();
        if self.cancelled {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    /// Completes a result: its calls, seed, history, derived numbers, and the reason for its status.
    ///
    /// A run that was cut short before any point failed keeps its status and gains the warning
    /// `no_failure_found`. Its probability is NaN, unless an interval bounds it.
    pub fn finish(self, mut estimate: Estimate) -> Estimate {
        if estimate.status == Status::Converged && estimate.probability == 0.0 {
            estimate.status = Status::NoFailureFound;
        }
        if matches!(
            estimate.status,
            Status::BudgetExhausted | Status::Interrupted
        ) {
            self.qualify_early_end(&mut estimate);
        }
        estimate.calls = self.calls();
        estimate.batches = Some(self.guarded.batches.load(Ordering::Relaxed));
        estimate.seed = self.seed;
        (estimate.samples).truncate(Sample::capacity(self.guarded.dim()));
        estimate.normalise();

        let code = estimate.status.to_string();
        if let Some(reason) = self.reason_for(estimate.status)
            && !estimate.warnings.iter().any(|warning| warning.code == code)
        {
            estimate.warnings.insert(0, Warning::new(code, reason));
        }
        let undefined = self.guarded.undefined.load(Ordering::Relaxed);
        if undefined > 0 {
            let meaning = match self.guarded.profile().on_error {
                OnError::Fail => "They count as failures, as on_error says.",
                _ => {
                    "So there are two bounds: the probability counts such points as failures, and \
                     probability_errors_safe counts them as safe. More calls do not close the gap. \
                     Mend the model, or set on_error to \"fail\" if such points do fail."
                }
            };
            let message = format!("The model gave no value at {undefined} points. {meaning}");
            (estimate.warnings).push(Warning::new("model_errors", message));
        }
        estimate.history = self.history;
        estimate
    }

    fn qualify_early_end(&self, estimate: &mut Estimate) {
        if estimate.probability > 0.0 {
            return;
        }
        if estimate.interval.is_none() {
            (estimate.probability, estimate.std_error) = (f64::NAN, None);
        }
        let code = Status::NoFailureFound.to_string();
        if !self.has_failure() && !estimate.warnings.iter().any(|warning| warning.code == code) {
            let message = "No point had failed when the run ended, so there is no estimate.";
            estimate.warnings.push(Warning::new(code, message));
        }
    }

    fn reason_for(&self, status: Status) -> Option<String> {
        match status {
            Status::Converged | Status::Unreliable => None,
            Status::BudgetExhausted => Some(format!(
                "The limit of {} model calls left no room for the next batch, before the method \
                 had both met the target and finished its checks. Allow more calls.",
                self.limit
            )),
            Status::NoFailureFound => Some(format!(
                "No point failed in {} model calls. That does not prove p = 0: check that failure \
                 means g <= 0 and that the inputs can reach it.",
                self.calls().total()
            )),
            Status::Interrupted => {
                Some("The run was interrupted; this is the result so far.".into())
            }
        }
    }
}

struct Guarded<'a> {
    budgeted: Budgeted<&'a dyn LimitState>,
    batches: AtomicU64,
    undefined: AtomicU64,
    failure_seen: AtomicBool,
}

impl Guarded<'_> {
    fn screen(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        (self.batches).fetch_add(u64::from(!points.is_empty()), Ordering::Relaxed);
        let undefined = values.iter().filter(|value| value.is_nan()).count();
        if undefined > 0 && self.profile().on_error == OnError::Stop {
            let first = values.iter().take_while(|value| !value.is_nan()).count();
            return Err(Error::undefined(points.point(first)));
        }
        if undefined > 0 && self.profile().on_error == OnError::Fail {
            let failures = values.iter_mut().filter(|value| value.is_nan());
            failures.for_each(|value| *value = f64::NEG_INFINITY);
        }
        (self.undefined).fetch_add(undefined as u64, Ordering::Relaxed);
        if !self.failure_seen.load(Ordering::Relaxed) && values.iter().copied().any(is_failure) {
            self.failure_seen.store(true, Ordering::Relaxed);
        }
        Ok(())
    }
}

impl LimitState for Guarded<'_> {
    fn dim(&self) -> usize {
        self.budgeted.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.budgeted.values(points, values)?;
        self.screen(points, values)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        (self.budgeted).values_and_gradients(points, values, gradients)?;
        self.screen(points, values)
    }

    fn system(&self) -> Option<&System> {
        self.budgeted.system()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        (self.budgeted).values_and_margins(points, values, margins)?;
        self.screen(points, values)
    }

    fn profile(&self) -> Profile {
        self.budgeted.profile()
    }

    fn retries(&self) -> Calls {
        self.budgeted.retries()
    }
}
