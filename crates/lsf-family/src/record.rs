//! The evaluations of all values, in bounded memory.

use std::sync::{Mutex, PoisonError};

use lsf_core::{Batch, Calls, Error, LimitState, OnError, Profile, System};

use crate::Evaluation;

/// With more inputs there is no surrogate, and with more margins it sees only g.
const MAX_DIM: usize = 200;
const MAX_MARGINS: usize = 400;
/// The evaluations kept from one run, or from what was known.
const KEPT: usize = 3000;

/// What the limit states of a family must have in common to share a surrogate.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    pub(crate) dim: usize,
    pub(crate) system: Option<System>,
    pub(crate) on_error: OnError,
}

impl Shape {
    pub(crate) fn of(limit_state: &dyn LimitState) -> Option<Self> {
        let is_small = |system: &&System| system.margin_names().len() <= MAX_MARGINS;
        (limit_state.dim() <= MAX_DIM).then(|| Self {
            dim: limit_state.dim(),
            system: limit_state.system().filter(is_small).cloned(),
            on_error: limit_state.profile().on_error,
        })
    }

    pub(crate) fn margins(&self) -> usize {
        (self.system.as_ref()).map_or(1, |system| system.margin_names().len())
    }

    pub(crate) fn combine(&self, margins: &[f64]) -> f64 {
        (self.system.as_ref()).map_or(margins[0], |system| system.value(margins))
    }

    /// The evaluation with g as its one margin if there is no system. `None` if it does not fit.
    pub(crate) fn entry(&self, value: f64, evaluation: Evaluation) -> Option<Entry> {
        let Evaluation { point, g, margins } = evaluation;
        let margins = match self.system {
            Some(_) if g.is_nan() => vec![g; self.margins()],
            Some(_) => margins,
            None => vec![g],
        };
        (point.len() == self.dim && margins.len() == self.margins()).then_some(Entry {
            value,
            point,
            margins,
            is_pinned: false,
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// The parameter's.
    pub(crate) value: f64,
    pub(crate) point: Vec<f64>,
    pub(crate) margins: Vec<f64>,
    /// Whether a surrogate must be fitted to it, however many others there are.
    pub(crate) is_pinned: bool,
}

impl Entry {
    pub(crate) fn is_finite(&self) -> bool {
        self.margins.iter().all(|margin| margin.is_finite())
    }
}

/// An even selection from any number of evaluations.
#[derive(Default)]
pub(crate) struct Selection {
    pub(crate) kept: Vec<Evaluation>,
    seen: u64,
    halvings: u32,
    pub(crate) has_undefined: bool,
}

impl Selection {
    pub(crate) fn offer(&mut self, g: f64, make: impl FnOnce() -> Evaluation) {
        self.has_undefined |= g.is_nan();
        if self.kept.len() == KEPT {
            self.kept = self.kept.drain(..).step_by(2).collect();
            self.halvings += 1;
        }
        if self.seen.trailing_zeros() >= self.halvings {
            self.kept.push(make());
        }
        self.seen += 1;
    }
}

/// Notes what a limit state gives. Margins cost nothing more, so it always asks for them.
pub(crate) struct Recorder<'a> {
    inner: &'a dyn LimitState,
    /// Their number, or 0 if they are not wanted.
    margins: usize,
    selection: Mutex<Selection>,
}

impl<'a> Recorder<'a> {
    pub(crate) fn new(inner: &'a dyn LimitState, shape: &Shape) -> Self {
        Self {
            inner,
            margins: shape.system.as_ref().map_or(0, |_| shape.margins()),
            selection: Mutex::default(),
        }
    }

    pub(crate) fn finish(self) -> Selection {
        (self.selection.into_inner()).unwrap_or_else(PoisonError::into_inner)
    }

    fn note(&self, points: Batch<'_>, values: &[f64], margins: &[f64]) {
        let mut selection = (self.selection.lock()).unwrap_or_else(PoisonError::into_inner);
        for (index, (point, &g)) in points.iter().zip(values).enumerate() {
            let own = margins.get(index * self.margins..(index + 1) * self.margins);
            selection.offer(g, || {
                Evaluation::new(point.to_vec(), g, own.unwrap_or_default().to_vec())
            });
        }
    }
}

impl LimitState for Recorder<'_> {
    fn dim(&self) -> usize {
        self.inner.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        if self.margins > 0 {
            let mut margins = vec![0.0; points.len() * self.margins];
            return self.values_and_margins(points, values, &mut margins);
        }
        self.inner.values(points, values)?;
        self.note(points, values, &[]);
        Ok(())
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        self.inner.values_and_gradients(points, values, gradients)?;
        self.note(points, values, &[]);
        Ok(())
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
        self.inner.values_and_margins(points, values, margins)?;
        self.note(points, values, margins);
        Ok(())
    }

    fn profile(&self) -> Profile {
        self.inner.profile()
    }

    fn retries(&self) -> Calls {
        self.inner.retries()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_thinned_evenly() {
        let mut selection = Selection::default();
        for g in (0..10_000).map(f64::from) {
            selection.offer(g, || Evaluation::new(Vec::new(), g, Vec::new()));
        }
        let every_fourth = (0..10_000).step_by(4).map(f64::from);
        assert!(selection.kept.iter().map(|kept| kept.g).eq(every_fourth));
    }
}
