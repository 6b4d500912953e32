//! The marginals of all inputs.

use std::ops::Range;

use crate::{Error, Marginal};

const MAX_DIM: usize = 1_000_000;

/// Neighbouring inputs with the same marginal form a run, and are mapped together.
#[derive(Debug)]
pub(crate) struct Runs(Vec<(Range<usize>, Marginal)>);

impl Runs {
    pub(crate) fn new(marginals: impl IntoIterator<Item = Marginal>) -> Result<Self, Error> {
        let mut runs: Vec<(Range<usize>, Marginal)> = Vec::new();
        for (index, marginal) in marginals.into_iter().take(MAX_DIM + 1).enumerate() {
            match runs.last_mut() {
                Some((inputs, last)) if *last == marginal => inputs.end += 1,
                _ => runs.push((index..index + 1, marginal)),
            }
        }
        let runs = Self(runs);
        if !(1..=MAX_DIM).contains(&runs.dim()) {
            let found = if runs.dim() == 0 { "0" } else { "too large" };
            let requirement = format!("from 1 to {MAX_DIM}");
            return Err(
                lsf_core::Error::setting("the number of inputs", found, requirement).into(),
            );
        }
        Ok(runs)
    }

    pub(crate) fn dim(&self) -> usize {
        self.0.last().map_or(0, |(inputs, _)| inputs.end)
    }

    pub(crate) fn run_of(&self, input: usize) -> usize {
        self.0.partition_point(|(inputs, _)| inputs.end <= input)
    }

    pub(crate) fn marginal(&self, input: usize) -> &Marginal {
        &self.0[self.run_of(input)].1
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Range<usize>, &Marginal)> {
        (self.0.iter()).map(|(inputs, marginal)| (inputs.clone(), marginal))
    }
}
