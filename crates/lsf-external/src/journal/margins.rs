//! Records that hold the margins of a system after g.

use std::mem;

use lsf_core::{Batch, Calls, Error, OnError};

use super::{Journal, Query, Record};

impl Journal {
    /// The recorded g at `point` and the retries that it took. Its margins go to `margins`.
    pub fn replay_margins(
        &self,
        point: &[f64],
        margins: &mut [f64],
        on_error: OnError,
    ) -> Option<(f64, Calls)> {
        let mut both = vec![0.0; 1 + margins.len()];
        let answer = self.take(Query::Outputs(point), &mut both, on_error)?;
        margins.copy_from_slice(&both[1..]);
        Some((both[0], answer.retries))
    }

    /// As [`record_with_retries`](Self::record_with_retries), with each point's `margins`.
    ///
    /// # Errors
    /// If the lengths disagree, or the file cannot be written.
    pub fn record_margins(
        &self,
        points: Batch<'_>,
        values: &[f64],
        margins: Batch<'_>,
        mut retries: Calls,
        on_error: OnError,
    ) -> Result<(), Error> {
        points.check(points.dim(), values, None)?;
        Error::check_length("the list of margins", points.len(), margins.len())?;
        let records = (points.iter().zip(values).zip(margins.iter()))
            .filter(|((_, value), _)| !value.is_nan() || on_error != OnError::Stop)
            .map(|((point, &value), margins)| {
                let error = value.is_nan().then(|| "g has no value".to_owned());
                let both = [&[value], margins].concat();
                Record::new(Query::Outputs(point), &both, mem::take(&mut retries), error)
            });
        Ok(self.append(records)?)
    }

    /// Adds the evaluation from which a caller learnt what a model's margins are called.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn record_margin_names(
        &self,
        point: &[f64],
        value: f64,
        names: &[String],
    ) -> Result<(), Error> {
        let mut record = Record::new(Query::Outputs(point), &[value], Calls::default(), None);
        record.margin_names = names.to_vec();
        Ok(self.append([record])?)
    }

    /// The names from [`record_margin_names`](Self::record_margin_names), if the file held any when
    /// it was opened.
    pub fn margin_names(&self) -> &[String] {
        &self.store.margin_names
    }
}
