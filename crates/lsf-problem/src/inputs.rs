//! Named inputs and their joint distribution.

use std::ops::Range;

use input_model::{Copula, InputModel};
use lsf_core::Batch;

use crate::{Correlation, Variable};

/// Named variables with their dependence, at most 100,000 numbers in all.
///
/// A physical point holds the variables in their order, a vector as its elements. A standard normal
/// point may be shorter: see [`InputModel::standard_dim`].
#[derive(Clone, Debug)]
pub struct Inputs {
    pub(crate) variables: Vec<Variable>,
    pub(crate) correlations: Vec<Correlation>,
    pub(crate) copulas: Vec<([String; 2], Copula)>,
    pub(crate) definitions: Vec<(String, String)>,
    pub(crate) labels: Vec<String>,
    pub(crate) model: InputModel,
}

impl Inputs {
    /// The numbers in a physical point.
    pub fn dim(&self) -> usize {
        self.labels.len()
    }

    /// The variables.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// Each variable with its coordinates in a point.
    pub fn iter(&self) -> impl Iterator<Item = (&Variable, Range<usize>)> {
        self.variables.iter().scan(0, |end, variable| {
            *end += variable.dim();
            Some((variable, *end - variable.dim()..*end))
        })
    }

    /// The correlations as given.
    pub fn correlations(&self) -> &[Correlation] {
        &self.correlations
    }

    /// The copulas, each with the names of its two inputs.
    pub fn copulas(&self) -> &[([String; 2], Copula)] {
        &self.copulas
    }

    /// The name of each coordinate, such as `R` or `F[2]`.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// The map from standard normal space.
    pub fn model(&self) -> &InputModel {
        &self.model
    }

    /// The physical point of a standard normal point.
    ///
    /// # Errors
    /// If `standard` has the wrong length, a custom marginal fails, or a conditional distribution
    /// does not exist at that point.
    pub fn to_physical(&self, standard: &[f64]) -> Result<Vec<f64>, lsf_core::Error> {
        let physical = self.model.to_physical(Batch::single(standard))?;
        Ok(physical.as_flat().to_vec())
    }

    /// The point with each input at its median, given the others.
    ///
    /// # Errors
    /// Only a custom marginal can make it fail.
    pub fn median(&self) -> Result<Vec<f64>, lsf_core::Error> {
        self.model.median()
    }

    /// A physical point as `R = 301.2, F = [1.0, 2.5]`, with every digit, cut after 100 numbers.
    pub fn describe(&self, physical: &[f64]) -> String {
        const SHOWN: usize = 100;
        let mut parts = Vec::new();
        let mut hidden = 0;
        // Each variable gets a share, so that a long vector does not hide those after it.
        let vectors = self.variables.iter().filter(|v| v.size().is_some()).count();
        let share = match self.dim() {
            ..=SHOWN => SHOWN,
            _ => (SHOWN / vectors.max(1)).max(1),
        };
        for (variable, range) in self.iter() {
            let (name, values) = (variable.name(), physical.get(range).unwrap_or_default());
            match (variable.size(), values) {
                _ if parts.len() == SHOWN => hidden += 1,
                (None, [value]) => parts.push(format!("{name} = {value:?}")),
                _ if values.len() <= share => parts.push(format!("{name} = {values:?}")),
                _ => {
                    let (head, len) = (&values[..share], values.len());
                    parts.push(format!("{name} = {head:?} (first {share} of {len})"));
                }
            }
        }
        parts.extend((hidden > 0).then(|| format!("and {hidden} more")));
        parts.join(", ")
    }
}
