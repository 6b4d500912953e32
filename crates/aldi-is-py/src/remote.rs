//! A Python function as the engine's thread sees it: a limit state on physical points.
//!
//! A function that has lost its licence raises just as one that diverges. So the points of a batch
//! that have no value are believed, and journalled, only once a control has worked after them.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use lsf_core::{Batch, Calls, Error, LimitState, OnError, Points, Profile, System};
use lsf_external::Journal;
use pyo3::prelude::*;

use crate::driver::Caller;
use crate::{buffer, error};

/// One failure in each block of this many points is repeated, to see an outage that is over.
const BLOCK: usize = 16;
/// A budget leaves room for one more untried control for each so many points of a batch.
const POINTS_PER_CANDIDATE: usize = 4;
/// At worst a point takes a control and a repeat.
const CHECKS_PER_POINT: u32 = 2;

pub(crate) struct Remote<'a> {
    /// Takes points, whether gradients are wanted, and whether an exception must come through.
    /// Yields, in any order, the index of a piece's first point with its values, and its
    /// gradients or else its margins.
    evaluate: Arc<Py<PyAny>>,
    profile: Profile,
    system: Option<System>,
    caller: &'a Caller<'a>,
    journal: Option<Journal>,
    /// The first point that worked, and those to try until then.
    control: OnceLock<Vec<f64>>,
    candidates: Points,
    checks: Mutex<Calls>,
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// New points. Those with a value go to the journal as soon as they are finished.
    Estimate,
    Check,
    /// A check after whose failure the run ends.
    LastCheck,
}

/// What the function gives beside g.
#[derive(Clone, Copy, PartialEq)]
enum Detail {
    Nothing,
    Gradient,
    /// So many margins.
    Margins(usize),
}

/// g at some points, each with a row of details.
struct Answers {
    detail: Detail,
    width: usize,
    values: Vec<f64>,
    rows: Vec<f64>,
}

impl Answers {
    fn new(points: Batch<'_>, detail: Detail) -> Self {
        let width = match detail {
            Detail::Nothing => 0,
            Detail::Gradient => points.dim(),
            Detail::Margins(count) => count,
        };
        Self {
            detail,
            width,
            values: vec![f64::NAN; points.len()],
            rows: vec![f64::NAN; points.len() * width],
        }
    }

    fn row_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.rows[index * self.width..][..self.width]
    }

    /// Puts `found` at `places`.
    fn set(&mut self, places: impl IntoIterator<Item = usize>, found: &Self) {
        for (index, (place, &value)) in places.into_iter().zip(&found.values).enumerate() {
            self.values[place] = value;
            (self.row_mut(place))
                .copy_from_slice(&found.rows[index * found.width..][..found.width]);
        }
    }

    /// Takes one point's answer from the journal, and gives the checks that it took.
    fn replay(
        &mut self,
        journal: &Journal,
        index: usize,
        point: &[f64],
        on_error: OnError,
    ) -> Option<Calls> {
        let (value, checks) = match self.detail {
            Detail::Nothing => journal.replay_with_retries(point, None, on_error),
            Detail::Gradient => {
                journal.replay_with_retries(point, Some(self.row_mut(index)), on_error)
            }
            Detail::Margins(_) => journal.replay_margins(point, self.row_mut(index), on_error),
        }?;
        self.values[index] = value;
        Some(checks)
    }

    fn record(
        &self,
        journal: &Journal,
        points: Batch<'_>,
        places: &[usize],
        checks: Calls,
        on_error: OnError,
    ) -> Result<(), Error> {
        let (values, details) = (
            rows(&self.values, 1, places),
            rows(&self.rows, self.width, places),
        );
        let points = chosen(points, places)?;
        if let Detail::Margins(count) = self.detail {
            let margins = Batch::new(count, &details)?;
            return journal.record_margins(points.batch(), &values, margins, checks, on_error);
        }
        let gradients = (self.detail == Detail::Gradient).then_some(&details[..]);
        journal.record_with_retries(points.batch(), &values, gradients, checks, on_error)
    }
}

fn rows(flat: &[f64], len: usize, places: &[usize]) -> Vec<f64> {
    let row = |&place: &usize| &flat[place * len..][..len];
    places.iter().flat_map(row).copied().collect()
}

fn chosen(points: Batch<'_>, places: &[usize]) -> Result<Points, Error> {
    Points::from_flat(points.dim(), rows(points.as_flat(), points.dim(), places))
}

impl<'a> Remote<'a> {
    pub(crate) fn new(
        evaluate: Arc<Py<PyAny>>,
        mut profile: Profile,
        system: Option<System>,
        caller: &'a Caller<'a>,
        journal: Option<Journal>,
        candidates: Points,
    ) -> Self {
        if profile.on_error != OnError::Stop {
            profile.max_retries = CHECKS_PER_POINT;
        }
        Self {
            evaluate,
            profile,
            system,
            caller,
            journal,
            control: OnceLock::new(),
            candidates,
            checks: Mutex::default(),
        }
    }

    /// What comes with a value that is asked for without a gradient.
    fn plain(&self) -> Detail {
        (self.system.as_ref()).map_or(Detail::Nothing, |system| {
            Detail::Margins(system.margin_names().len())
        })
    }

    pub(crate) fn has_worked(&self) -> bool {
        self.control.get().is_some()
    }

    fn answer(&self, points: Batch<'_>, detail: Detail) -> Result<Answers, Error> {
        let on_error = self.profile.on_error;
        let mut answers = Answers::new(points, detail);
        let mut missing = Vec::new();
        for (index, point) in points.iter().enumerate() {
            match (self.journal.as_ref())
                .and_then(|journal| answers.replay(journal, index, point, on_error))
            {
                Some(checks) => self.count(checks),
                None => missing.push(index),
            }
        }
        self.fill(&mut answers, points, &missing, Purpose::Estimate)?;
        if let Some(index) = answers.values.iter().position(|value| !value.is_nan()) {
            self.control.get_or_init(|| points.point(index).to_vec());
        }
        if on_error != OnError::Stop {
            missing.retain(|&index| answers.values[index].is_nan());
            self.settle(&mut answers, points, &missing)?;
        }
        Ok(answers)
    }

    fn settle(
        &self,
        answers: &mut Answers,
        points: Batch<'_>,
        failed: &[usize],
    ) -> Result<(), Error> {
        let Some(&first) = failed.first() else {
            return Ok(());
        };
        let controls = self.run_control(points.point(first), points.len())?;
        let blocks = || failed.chunk_by(|a, b| a / BLOCK == b / BLOCK);
        let mut repeated: Vec<usize> = blocks().map(|block| block[0]).collect();
        self.fill(answers, points, &repeated, Purpose::Check)?;
        if repeated
            .iter()
            .any(|&index| !answers.values[index].is_nan())
        {
            let others: Vec<usize> = blocks().flat_map(|block| &block[1..]).copied().collect();
            self.fill(answers, points, &others, Purpose::Check)?;
            repeated.extend(others);
        }
        let repeats = repeated.len() as u64;
        let gradients = if answers.detail == Detail::Gradient {
            repeats
        } else {
            0
        };
        let checks = Calls::new(controls + repeats, gradients);
        self.count(checks);
        match &self.journal {
            Some(journal) => answers.record(journal, points, failed, checks, self.profile.on_error),
            None => Ok(()),
        }
    }

    /// Fails unless the model works somewhere now. Gives the calls that this took.
    fn run_control(&self, failed: &[f64], batch_len: usize) -> Result<u64, Error> {
        let (controls, finding): (Vec<&[f64]>, _) = match self.control.get() {
            Some(point) => (vec![point], "now gives NaN at a point where it has worked"),
            None => {
                let untried = self.candidates.iter().filter(|point| *point != failed);
                let affordable = untried.take(1 + batch_len / POINTS_PER_CANDIDATE);
                (affordable.collect(), "has not given a number at any point")
            }
        };
        for (calls, point) in (1..).zip(&controls) {
            let is_last = calls == controls.len();
            let purpose = if is_last {
                Purpose::LastCheck
            } else {
                Purpose::Check
            };
            let found = self.ask(
                Points::from_flat(point.len(), point.to_vec())?,
                self.plain(),
                purpose,
            )?;
            if !found.values[0].is_nan() {
                self.control.get_or_init(|| point.to_vec());
                return Ok(calls as u64);
            }
        }
        Err(Error::other(format!(
            "the model {finding}, so the fault is not in the inputs. Mend that and run again. With \
             a journal, the same call resumes, and tries the points that this hit afresh."
        )))
    }

    fn count(&self, checks: Calls) {
        *self.checks.lock().unwrap_or_else(PoisonError::into_inner) += checks;
    }

    /// Evaluates the points at `places`.
    fn fill(
        &self,
        answers: &mut Answers,
        points: Batch<'_>,
        places: &[usize],
        purpose: Purpose,
    ) -> Result<(), Error> {
        if !places.is_empty() {
            let found = self.ask(chosen(points, places)?, answers.detail, purpose)?;
            answers.set(places.iter().copied(), &found);
        }
        Ok(())
    }

    fn ask(&self, points: Points, detail: Detail, purpose: Purpose) -> Result<Answers, Error> {
        let (evaluate, dim) = (self.evaluate.clone(), self.dim());
        let journal = self
            .journal
            .clone()
            .filter(|_| purpose == Purpose::Estimate);
        self.caller.call(move |py| {
            let flat = buffer::to_python(py, points.as_flat());
            let arguments = (
                flat,
                detail == Detail::Gradient,
                purpose == Purpose::LastCheck,
            );
            let mut answers = Answers::new(points.batch(), detail);
            for item in evaluate.bind(py).call1(arguments)?.try_iter()? {
                let (start, values, rows): (usize, Bound<'_, PyAny>, Option<Bound<'_, PyAny>>) =
                    item?.extract()?;
                let piece = Answers {
                    values: buffer::from_python(&values)?,
                    rows: (rows.as_ref().map(buffer::from_python).transpose()?).unwrap_or_default(),
                    ..answers
                };
                if let Some(journal) = &journal {
                    let flat = &points.as_flat()[start * dim..][..piece.values.len() * dim];
                    let batch = Batch::new(dim, flat).map_err(error::failed)?;
                    let places = Vec::from_iter(0..batch.len());
                    // As under `Stop`, so that points without a value are left out.
                    py.detach(|| {
                        piece.record(journal, batch, &places, Calls::default(), OnError::Stop)
                    })
                    .map_err(error::failed)?;
                }
                answers.set(start.., &piece);
            }
            Ok(answers)
        })
    }
}

impl LimitState for Remote<'_> {
    fn dim(&self) -> usize {
        self.candidates.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim(), values, None)?;
        values.copy_from_slice(&self.answer(points, self.plain())?.values);
        Ok(())
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        self.profile.gradient_cost.ok_or(Error::NoGradient)?;
        points.check(self.dim(), values, Some(gradients))?;
        let answers = self.answer(points, Detail::Gradient)?;
        values.copy_from_slice(&answers.values);
        gradients.copy_from_slice(&answers.rows);
        Ok(())
    }

    fn system(&self) -> Option<&System> {
        self.system.as_ref()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        points.check(self.dim(), values, None)?;
        (self.system().ok_or(Error::NoParts)?).check(points.len(), margins)?;
        let answers = self.answer(points, self.plain())?;
        values.copy_from_slice(&answers.values);
        margins.copy_from_slice(&answers.rows);
        Ok(())
    }

    fn profile(&self) -> Profile {
        self.profile
    }

    fn retries(&self) -> Calls {
        *self.checks.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
