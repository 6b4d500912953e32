//! What all studies share: the budget, the record, and the ways to reach the model.

use std::ops::ControlFlow;
use std::{panic, thread};

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{
    Calls, Counted, Error, Estimate, LimitState, Method, ModelCost, Observer, OnError, Options,
    Points, Progress, Status, Stream, Warning, stream,
};

use crate::record::{Entry, Recorder, Selection, Shape};
use crate::regression::Tuning;
use crate::surrogate::Surrogate;
use crate::{Evaluation, Family, Point};

/// The surrogate's own sampling error, as a part of the target.
const SURROGATE_COV: f64 = 0.5;
/// Times 1 / CoV^2, the limit on the calls of one run on the surrogate.
const SURROGATE_CALLS: f64 = 500.0;
/// Tests and scouts may take this part of what full runs in their place would, and at least so many.
const ALLOWANCE: (f64, f64) = (1.0 / 3.0, 60.0);
/// The surrogates that one study may fit.
const MAX_FITS: usize = 16;
/// The directions of modes that a surrogate is told of, and how much of each must be new.
const RIDGES: (usize, f64) = (4, 0.2);
/// No method draws from this stream of the seed.
const STREAM: u64 = 0x5eed_fa31;

/// Estimates the failure probability at several values of a family's parameter.
///
/// [`Options::max_calls`] limits the whole study. A spent budget or a cancellation is no error: the
/// points that it hits have that status.
pub struct Study<'a> {
    family: &'a dyn Family,
    method: &'a dyn Method,
    observer: &'a mut dyn Observer,
    pub(crate) options: Options,
    jobs: usize,
    calls: Calls,
    /// Rounds of calls that waited for one another.
    batches: u64,
    pub(crate) rng: Stream,
    /// The value whose limit state was last used, which an error then names.
    value: f64,
    /// Why no more runs start.
    pub(crate) ended: Option<Status>,
    /// False from the moment that no surrogate can be trusted.
    pub(crate) may_share: bool,
    shape: Option<Shape>,
    pub(crate) entries: Vec<Entry>,
    /// The converged results of [`run`](Self::run), which a surrogate must agree with.
    pub(crate) anchors: Vec<Point>,
    /// What each of them cost, or was known before.
    costs: Vec<f64>,
    reused: usize,
    /// The calls for tests and scouts.
    asked: u64,
    fits: usize,
    tuning: Tuning,
}

impl<'a> Study<'a> {
    /// A study that shares evaluations among the values if the model is
    /// [expensive](ModelCost::Expensive), and otherwise runs `method` at each.
    pub fn new(
        family: &'a dyn Family,
        method: &'a dyn Method,
        options: &Options,
        observer: &'a mut dyn Observer,
    ) -> Self {
        Self {
            family,
            method,
            observer,
            options: options.clone(),
            jobs: 1,
            calls: Calls::default(),
            batches: 0,
            rng: stream(options.seed, STREAM),
            value: f64::NAN,
            ended: None,
            may_share: options.model_cost == ModelCost::Expensive,
            shape: None,
            entries: Vec::new(),
            anchors: Vec::new(),
            costs: Vec::new(),
            reused: 0,
            asked: 0,
            fits: 0,
            tuning: Tuning::default(),
        }
    }

    /// Runs the method at each value. Sharing needs a method that finds every mode by itself.
    #[must_use]
    pub fn without_sharing(mut self) -> Self {
        self.may_share = false;
        self
    }

    /// Sets how many evaluations may be in flight. The results do not depend on it. Default 1.
    #[must_use]
    pub fn with_jobs(mut self, jobs: usize) -> Self {
        self.jobs = jobs.max(1);
        self
    }

    /// All calls to the model so far.
    pub fn calls(&self) -> Calls {
        self.calls
    }

    /// The most [known](Family::known) evaluations that were taken up at any one value.
    pub fn reused(&self) -> usize {
        self.reused
    }

    /// The estimate at one value: from what the family [knows](Family::known) there if that passes
    /// its tests, and else by a run of the method.
    ///
    /// # Errors
    /// If an option is out of range, or the model fails.
    pub fn estimate(&mut self, value: f64) -> Result<Point, crate::Error> {
        self.naming_the_value(|study| study.run(value))
    }

    pub(crate) fn naming_the_value<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, crate::Error> {
        (self.options.validate().and_then(|()| work(self)))
            .map_err(|cause| crate::Error::new(self.value, cause))
    }

    pub(crate) fn run(&mut self, value: f64) -> Result<Point, Error> {
        let (before, batches) = (self.calls, self.batches);
        let known = self.recall(value)?;
        let reused = match known {
            0 => None,
            _ => self.attempt(|study| study.reuse(value))?,
        };
        let mut point = reused.map_or_else(|| self.run_in_full(value), Ok)?;
        self.costs.push(match point.is_shared {
            true => known as f64,
            false => point.estimate.calls.total() as f64,
        });
        point.estimate.calls = Calls::new(
            self.calls.values - before.values,
            self.calls.gradients - before.gradients,
        );
        point.estimate.batches = Some(self.batches - batches);
        match point.estimate.status {
            Status::Converged => self.anchors.push(point.clone()),
            Status::NoFailureFound => {}
            _ => self.may_share = false,
        }
        Ok(point)
    }

    /// Records what the family knows at `value`, and says how much that is.
    fn recall(&mut self, value: f64) -> Result<usize, Error> {
        self.value = value;
        // Beyond the two ends, a run is asked for only where a surrogate has already failed.
        if !self.may_share || self.ended.is_some() || self.costs.len() >= 2 {
            return Ok(0);
        }
        let mut selection = Selection::default();
        for evaluation in self.family.known(value)? {
            selection.offer(evaluation.g, || evaluation);
        }
        let count = selection.kept.len();
        if count > 0 {
            self.open(value, 1)?;
            self.reused = self.reused.max(count);
            self.record(value, selection);
        }
        Ok(count)
    }

    fn run_in_full(&mut self, value: f64) -> Result<Point, Error> {
        let mut options = self.options.clone();
        options.max_calls = self.remaining();
        if options.max_calls == Some(0) {
            self.ended.get_or_insert(Status::BudgetExhausted);
        }
        let estimate = match self.ended {
            Some(status) => self.not_run(status),
            None => {
                let limit_state = self.open(value, self.jobs)?;
                let shape = self.shape.as_ref().filter(|_| self.may_share);
                let recorder = shape.map(|shape| Recorder::new(&limit_state, shape));
                let watched = recorder.as_ref().map_or(&*limit_state, |own| own);
                let mut observer = |progress: &Progress| {
                    let mut progress = *progress;
                    progress.calls += self.calls;
                    self.observer.observe(&progress)
                };
                let estimate = self.method.run_observed(watched, &options, &mut observer)?;
                if let Some(recorder) = recorder {
                    self.record(value, recorder.finish());
                }
                estimate
            }
        };
        self.calls += estimate.calls;
        self.batches += estimate.batches.unwrap_or(0);
        match estimate.status {
            Status::Interrupted => self.ended = Some(Status::Interrupted),
            Status::BudgetExhausted if options.max_calls.is_some() => {
                self.ended = Some(Status::BudgetExhausted);
            }
            _ => {}
        }
        Ok(Point {
            value,
            estimate,
            is_shared: false,
        })
    }

    fn not_run(&self, status: Status) -> Estimate {
        let mut estimate = Estimate::new("", status);
        estimate.seed = self.options.seed;
        let message = match status {
            Status::Interrupted => "The study was interrupted before this run.",
            _ => "The limit on model calls was reached before this run. Allow more calls.",
        };
        (estimate.warnings).push(Warning::new(status.to_string(), message));
        estimate
    }

    fn remaining(&self) -> Option<u64> {
        (self.options.max_calls).map(|limit| limit.saturating_sub(self.calls.total()))
    }

    fn open(&mut self, value: f64, jobs: usize) -> Result<Box<dyn LimitState + 'a>, Error> {
        self.value = value;
        let limit_state = self.family.limit_state(value, jobs)?;
        if self.may_share {
            let shape = Shape::of(&limit_state);
            self.may_share = shape.is_some() && (self.shape.is_none() || self.shape == shape);
            self.shape = self.shape.take().or(shape);
        }
        Ok(limit_state)
    }

    fn record(&mut self, value: f64, selection: Selection) {
        if let Some(shape) = &self.shape {
            // A surrogate cannot give the two bounds.
            self.may_share &= !(selection.has_undefined && shape.on_error == OnError::Bound);
            let kept = selection.kept.into_iter();
            (self.entries).extend(kept.filter_map(|evaluation| shape.entry(value, evaluation)));
        }
    }

    /// What a full run takes, as far as that is known.
    pub(crate) fn run_cost(&self) -> f64 {
        (self.costs.iter().copied().reduce(f64::min)).unwrap_or(self.reused as f64)
    }

    /// A new surrogate over `range`, unless those so far have cost too much beside the `runs` that
    /// they would save.
    pub(crate) fn fit(&mut self, range: [f64; 2], runs: usize) -> Option<Surrogate> {
        let allowance = (ALLOWANCE.0 * runs as f64 * self.run_cost()).max(ALLOWANCE.1);
        let is_worthwhile = self.fits < MAX_FITS && (self.asked as f64) < allowance;
        if !(self.may_share && self.ended.is_none() && is_worthwhile) {
            return None;
        }
        self.fits += 1;
        let values = || self.entries.iter().map(|entry| entry.value).chain(range);
        let range = [values().reduce(f64::min)?, values().reduce(f64::max)?];
        let (shape, ridges) = (self.shape.as_ref()?, self.ridges());
        let surrogate = Surrogate::fit(shape, &self.entries, range, &ridges, &self.tuning)?;
        self.tuning = surrogate.tuning().clone();
        Some(surrogate)
    }

    /// Orthonormal directions that span the anchors' modes.
    fn ridges(&self) -> Vec<Vec<f64>> {
        let mut ridges: Vec<Vec<f64>> = Vec::new();
        for mode in self.anchors.iter().flat_map(|point| &point.estimate.modes) {
            let mut new = mode.direction.clone();
            for ridge in &ridges {
                add_scaled(&mut new, -dot(&mode.direction, ridge), ridge);
            }
            let length = norm(&new);
            if length > RIDGES.1 && ridges.len() < RIDGES.0 {
                ridges.push(new.iter().map(|x| x / length).collect());
            }
        }
        ridges
    }

    /// The method's estimate for the surrogate at `value`, at no calls to the model.
    pub(crate) fn integrate(
        &mut self,
        surrogate: &Surrogate,
        value: f64,
    ) -> Result<Estimate, Error> {
        let cov = SURROGATE_COV * self.options.target_cov;
        let options = (self.options.clone().with_target_cov(cov))
            .with_max_calls((SURROGATE_CALLS / (cov * cov)) as u64)
            .with_model_cost(ModelCost::Cheap);
        let mut observer = |progress: &Progress| -> ControlFlow<()> {
            let mut progress = *progress;
            (progress.calls, progress.estimate) = (self.calls, None);
            self.observer.observe(&progress)
        };
        let estimate = (self.method).run_observed(&surrogate.at(value), &options, &mut observer)?;
        match estimate.status {
            Status::Interrupted => Err(Error::Interrupted),
            _ => Ok(estimate),
        }
    }

    /// Does `work` on surrogates. If that is cut short, full runs will say so.
    pub(crate) fn attempt<T: Default>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        work(self).or_else(|error| {
            if error.into_status()? == Status::Interrupted {
                self.ended = Some(Status::Interrupted);
            }
            self.may_share = false;
            Ok(T::default())
        })
    }

    /// Evaluates the model at some points for each of some values, and records the answers. A point
    /// at which a formula is undefined, against its `on_error`, has none.
    pub(crate) fn ask(&mut self, requests: &[(f64, Points)]) -> Result<Vec<Vec<Entry>>, Error> {
        let mut answers = Vec::new();
        self.batches += u64::from(!requests.is_empty());
        for together in requests.chunks(self.jobs) {
            let jobs = self.jobs / together.len();
            let models = together.iter().map(|(value, _)| self.open(*value, jobs));
            let models = models.collect::<Result<Vec<_>, _>>()?;
            let points: usize = requests.iter().map(|(_, points)| points.len()).sum();
            let worst = points as u64 * (1 + u64::from(models[0].profile().max_retries));
            let is_unaffordable = answers.is_empty() && self.remaining().is_some_and(|n| n < worst);
            let Some(shape) = (self.shape.clone()).filter(|_| self.may_share && !is_unaffordable)
            else {
                return Err(Error::BudgetExhausted);
            };
            let outcomes: Vec<_> = thread::scope(|scope| {
                let running =
                    Vec::from_iter(models.iter().zip(together).map(|(model, request)| {
                        scope.spawn(|| evaluate(&**model, &shape, &request.1))
                    }));
                let joined = running.into_iter().map(|thread| thread.join());
                (joined.map(|outcome| outcome.unwrap_or_else(|p| panic::resume_unwind(p))))
                    .collect()
            });
            for (calls, _) in &outcomes {
                self.calls += *calls;
                self.asked += calls.total();
            }
            for ((_, outcome), (value, _)) in outcomes.into_iter().zip(together) {
                self.value = *value;
                let (start, mut selection) = (self.entries.len(), Selection::default());
                (outcome?.into_iter()).for_each(|found| selection.offer(found.g, || found));
                self.record(*value, selection);
                (self.entries[start..].iter_mut()).for_each(|entry| entry.is_pinned = true);
                answers.push(self.entries[start..].to_vec());
            }
        }
        Ok(answers)
    }
}

fn evaluate(
    model: &dyn LimitState,
    shape: &Shape,
    points: &Points,
) -> (Calls, Result<Vec<Evaluation>, Error>) {
    let counted = Counted::new(model);
    let recorder = Recorder::new(&counted, shape);
    let outcome = match recorder.values(points.batch(), &mut vec![0.0; points.len()]) {
        // A surrogate may point to places that no run would visit.
        Ok(()) | Err(Error::Undefined { .. }) => Ok(recorder.finish().kept),
        Err(error) => Err(error),
    };
    (counted.calls(), outcome)
}
