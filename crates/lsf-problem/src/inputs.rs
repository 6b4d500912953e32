//! Named inputs and their joint distribution.

use std::collections::HashMap;
use std::iter::repeat_n;
use std::ops::Range;

use input_model::InputModel;
use lsf_core::Batch;
use lsf_expr::names::normalize;

use crate::error::suggestion;
use crate::{Correlation, Error, Variable};

pub(crate) const MAX_DIM: u32 = 100_000;
const MAX_NAME: usize = 200;

/// Named variables with their correlations, at most 100,000 numbers in all.
///
/// A point holds the variables in their order, a vector as its elements.
#[derive(Clone, Debug)]
pub struct Inputs {
    variables: Vec<Variable>,
    correlations: Vec<Correlation>,
    labels: Vec<String>,
    model: InputModel,
}

/// What a refusal is about, by its place in its list.
#[derive(Clone, Copy)]
pub(crate) enum Culprit {
    Variable(usize),
    /// A correlation and which of its two names.
    Name(usize, usize),
    Value(usize),
    Whole,
}

type Refusal = (Culprit, String);

impl Inputs {
    /// Checks the names and solves for the correlations in normal space.
    pub fn new(variables: Vec<Variable>, correlations: Vec<Correlation>) -> Result<Self, Error> {
        Self::build(variables, correlations).map_err(|(_, message)| Error::refusal(message))
    }

    pub(crate) fn build(
        variables: Vec<Variable>,
        correlations: Vec<Correlation>,
    ) -> Result<Self, Refusal> {
        let directory = Directory::new(&variables)?;
        let indexed = (correlations.iter().enumerate())
            .map(|(index, correlation)| directory.resolve(index, correlation))
            .collect::<Result<Vec<_>, _>>()?;
        let marginals = (variables.iter()).flat_map(|v| repeat_n(v.marginal().clone(), v.dim()));
        let labels = directory.labels;
        let model = InputModel::new(marginals)
            .and_then(|model| model.with_correlations(&indexed))
            .map_err(|error| {
                let is_involved = |correlation: &input_model::Correlation| {
                    (correlation.between().iter()).all(|end| error.variables().contains(end))
                };
                let index = (error.correlation()).or_else(|| indexed.iter().rposition(is_involved));
                let message = error.describe(&|input| format!("`{}`", labels[input]));
                (index.map_or(Culprit::Whole, Culprit::Value), message)
            })?;
        Ok(Self {
            variables,
            correlations,
            labels,
            model,
        })
    }

    /// The numbers in a point.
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

    /// The name of each coordinate, such as `R` or `F[2]`.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// The map from standard normal space.
    pub fn model(&self) -> &InputModel {
        &self.model
    }

    /// The physical point of a standard normal point.
    pub fn to_physical(&self, standard: &[f64]) -> Result<Vec<f64>, lsf_core::Error> {
        let physical = self.model.to_physical(Batch::single(standard))?;
        Ok(physical.as_flat().to_vec())
    }

    /// The point with each input at its median. Only a custom marginal can make it fail.
    pub fn median(&self) -> Result<Vec<f64>, lsf_core::Error> {
        self.to_physical(&vec![0.0; self.dim()])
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

/// Finds inputs by name.
struct Directory<'a> {
    variables: &'a [Variable],
    labels: Vec<String>,
    /// By normalised name: the variable and its first coordinate.
    places: HashMap<String, (&'a Variable, usize)>,
}

impl<'a> Directory<'a> {
    fn new(variables: &'a [Variable]) -> Result<Self, Refusal> {
        if variables.is_empty() {
            return Err((Culprit::Whole, "there are no variables: add one".into()));
        }
        let (mut labels, mut places) = (Vec::new(), HashMap::new());
        for (index, variable) in variables.iter().enumerate() {
            let (name, start) = (variable.name(), labels.len());
            let refuse = |message: String| Err((Culprit::Variable(index), message));
            if name.chars().count() > MAX_NAME {
                return refuse(format!(
                    "a name is longer than {MAX_NAME} characters: shorten it"
                ));
            }
            if name.is_empty() || name.contains(|c: char| c.is_control()) {
                return refuse(format!("{name:?} cannot be a name: use visible characters"));
            }
            if places.insert(normalize(name), (variable, start)).is_some() {
                return refuse(format!(
                    "the name `{name}` is used twice: rename one of the two"
                ));
            }
            if variable.dim() == 0 {
                return refuse(format!("`{name}` has size 0: give it at least 1 element"));
            }
            if variable.dim() > MAX_DIM as usize - start {
                return refuse(format!(
                    "with `{name}` there are more than {MAX_DIM} inputs: use fewer, for instance \
                     by cutting the expansion of a random field"
                ));
            }
            match variable.size() {
                Some(size) => labels.extend((1..=size).map(|element| format!("{name}[{element}]"))),
                None => labels.push(name.to_owned()),
            }
        }
        let directory = Self {
            variables,
            labels,
            places,
        };
        // Results are keyed by label, so a scalar called `F[1]` cannot stand beside a vector `F`.
        let is_element = |variable: &Variable| directory.element(variable.name()).is_some();
        match variables.iter().position(is_element) {
            Some(index) => {
                let name = variables[index].name();
                let message = format!("the name `{name}` is that of a vector's element: rename it");
                Err((Culprit::Variable(index), message))
            }
            None => Ok(directory),
        }
    }

    /// The vector, its first coordinate and the index, if `label` has the form `F[2]`.
    fn element<'b>(&self, label: &'b str) -> Option<(&'a Variable, usize, &'b str)> {
        let (name, index) = label.strip_suffix(']')?.rsplit_once('[')?;
        let &(variable, start) = self.places.get(&normalize(name.trim()))?;
        variable.size().map(|_| (variable, start, index.trim()))
    }

    fn coordinate(&self, label: &str) -> Result<usize, String> {
        if let Some(&(variable, start)) = self.places.get(&normalize(label)) {
            return (variable.dim() == 1).then_some(start).ok_or_else(|| {
                format!("`{label}` is a vector: name one of its elements, such as `{label}[1]`")
            });
        }
        let Some((vector, start, index)) = self.element(label) else {
            let known: Vec<_> = self.variables.iter().map(Variable::name).collect();
            let remedy = suggestion(label.split('[').next().unwrap_or(label), &known);
            return Err(format!("there is no variable `{label}`: {remedy}"));
        };
        match index.parse::<usize>() {
            Ok(index) if (1..=vector.dim()).contains(&index) => Ok(start + index - 1),
            _ => Err(format!(
                "`{label}` is not an element of `{}`: write an index from 1 to {}",
                vector.name(),
                vector.dim()
            )),
        }
    }

    fn resolve(
        &self,
        index: usize,
        correlation: &Correlation,
    ) -> Result<input_model::Correlation, Refusal> {
        let end = |end: usize| {
            (self.coordinate(correlation.between()[end]))
                .map_err(|message| (Culprit::Name(index, end), message))
        };
        let indexed = input_model::Correlation::pearson(end(0)?, end(1)?, correlation.value());
        Ok(indexed.with_kind(correlation.kind()))
    }
}
