//! A journal around any limit state.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use lsf_core::{Batch, Calls, Error, LimitState, Points, Profile, System};

use super::Journal;
use crate::wait::lock;

/// Answers from a journal where it can, and records what the inner limit state gives elsewhere.
///
/// Each batch is made durable with one sync. Wrap the limit state in physical units, so that the
/// journal reads in those. A [`Pool`](crate::Pool) takes a journal itself and needs no wrapper.
#[derive(Debug)]
pub struct Journaled<L> {
    inner: L,
    journal: Arc<Journal>,
    max_batch: usize,
    replayed_retries: Mutex<Calls>,
    /// The inner limit state's retries that are in the journal, or came before it.
    recorded_retries: Mutex<Calls>,
}

impl<L: LimitState> Journaled<L> {
    /// Wraps `inner`.
    pub fn new(inner: L, journal: Arc<Journal>) -> Self {
        Self {
            recorded_retries: Mutex::new(inner.retries()),
            replayed_retries: Mutex::default(),
            max_batch: usize::MAX,
            journal,
            inner,
        }
    }

    /// Hands on at most this many points at once, and at least one. A crash loses no more than
    /// that, so 1 suits a slow function that takes its points one by one.
    #[must_use]
    pub fn with_max_batch(mut self, points: usize) -> Self {
        self.max_batch = points.max(1);
        self
    }

    fn answer(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        mut gradients: Option<&mut [f64]>,
    ) -> Result<(), Error> {
        let (dim, on_error) = (self.dim(), self.profile().on_error);
        points.check(dim, values, gradients.as_deref())?;
        let row = |index: usize| -> Range<usize> { index * dim..(index + 1) * dim };

        let mut missing = Vec::new();
        for (index, point) in points.iter().enumerate() {
            let gradient = gradients.as_mut().map(|all| &mut all[row(index)]);
            match self.journal.replay_with_retries(point, gradient, on_error) {
                Some((value, retries)) => {
                    values[index] = value;
                    *lock(&self.replayed_retries) += retries;
                }
                None => missing.push(index),
            }
        }

        for indices in missing.chunks(self.max_batch) {
            let coordinates = indices.iter().flat_map(|&index| points.point(index));
            let coordinates: Vec<f64> = coordinates.copied().collect();
            let batch = Batch::new(dim, &coordinates)?;
            let mut new_values = vec![0.0; batch.len()];
            let mut new_gradients = gradients.as_ref().map(|_| vec![0.0; coordinates.len()]);
            match &mut new_gradients {
                Some(new) => (self.inner).values_and_gradients(batch, &mut new_values, new)?,
                None => self.inner.values(batch, &mut new_values)?,
            }
            let (new_gradients, retries) = (new_gradients.as_deref(), self.unrecorded_retries());
            (self.journal).record_with_retries(
                batch,
                &new_values,
                new_gradients,
                retries,
                on_error,
            )?;
            for (place, &index) in indices.iter().enumerate() {
                values[index] = new_values[place];
                if let (Some(all), Some(new)) = (&mut gradients, new_gradients) {
                    all[row(index)].copy_from_slice(&new[row(place)]);
                }
            }
        }
        Ok(())
    }

    fn unrecorded_retries(&self) -> Calls {
        let mut recorded = lock(&self.recorded_retries);
        let now = self.inner.retries();
        let before = std::mem::replace(&mut *recorded, now);
        Calls::new(
            now.values.saturating_sub(before.values),
            now.gradients.saturating_sub(before.gradients),
        )
    }
}

impl<L: LimitState> LimitState for Journaled<L> {
    fn dim(&self) -> usize {
        self.inner.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.answer(points, values, None)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        self.answer(points, values, Some(gradients))
    }

    fn system(&self) -> Option<&System> {
        self.inner.system()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        let (system, on_error) = (
            self.system().ok_or(Error::NoParts)?,
            self.profile().on_error,
        );
        points.check(self.dim(), values, None)?;
        system.check(points.len(), margins)?;
        let count = system.margin_names().len();

        let mut missing = Vec::new();
        for ((point, value), row) in points.iter().zip(values).zip(margins.chunks_mut(count)) {
            match self.journal.replay_margins(point, row, on_error) {
                Some((found, retries)) => {
                    *value = found;
                    *lock(&self.replayed_retries) += retries;
                }
                None => missing.push((point, value, row)),
            }
        }
        for missing in missing.chunks_mut(self.max_batch) {
            let mut batch = Points::zeros(self.dim(), 0);
            missing.iter().for_each(|(point, ..)| batch.push(point));
            let (mut values, mut rows) =
                (vec![0.0; batch.len()], Points::zeros(count, batch.len()));
            (self.inner).values_and_margins(batch.batch(), &mut values, rows.as_flat_mut())?;
            let retries = self.unrecorded_retries();
            (self.journal).record_margins(
                batch.batch(),
                &values,
                rows.batch(),
                retries,
                on_error,
            )?;
            for ((_, value, row), (found, margins)) in
                missing.iter_mut().zip(values.into_iter().zip(rows.iter()))
            {
                **value = found;
                row.copy_from_slice(margins);
            }
        }
        Ok(())
    }

    fn profile(&self) -> Profile {
        self.inner.profile()
    }

    fn retries(&self) -> Calls {
        self.inner.retries() + *lock(&self.replayed_retries)
    }
}
