//! A record of the problem that a result belongs to.

use std::ops::Range;

use lsf_core::{Error, OnError};
use lsf_problem::input_model::Marginal;
use lsf_problem::{Inputs, Problem, Variable};
use serde::{Deserialize, Serialize};

use crate::{declaration, number};

/// What a summary or a report says about the problem. It outlives the model and the marginals.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Subject {
    pub(crate) name: Option<String>,
    pub(crate) description: Option<String>,
    pub(crate) inputs: Vec<Input>,
    /// The two names, the value and its kind.
    pub(crate) correlations: Vec<[String; 4]>,
    /// The fields, conditions and copulas: whom each concerns, and what it is.
    pub(crate) dependence: Vec<[String; 2]>,
    pub(crate) definitions: Vec<[String; 2]>,
    pub(crate) expression: Option<String>,
    pub(crate) model: Option<String>,
    pub(crate) errors_are_bounded: bool,
}

/// One variable, which may be a vector.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Input {
    pub(crate) name: String,
    pub(crate) size: Option<usize>,
    pub(crate) unit: Option<String>,
    pub(crate) description: Option<String>,
    pub(crate) distribution: String,
    pub(crate) parameters: String,
    /// Whether `parameters` say more than its family's own.
    pub(crate) is_modified: bool,
    pub(crate) mean: Option<f64>,
    pub(crate) std: Option<f64>,
    median: Option<f64>,
    /// Half the distance between the 16% and 84% quantiles, which exists even where `std` does not.
    pub(crate) spread: Option<f64>,
    /// The median and the spread of each element, if they differ.
    elements: Vec<[Option<f64>; 2]>,
}

/// One coordinate of a point.
#[derive(Clone, Copy)]
pub(crate) struct Coordinate<'a> {
    pub(crate) input: &'a Input,
    element: usize,
}

impl Subject {
    pub(crate) fn new(inputs: &Inputs) -> Result<Self, Error> {
        Ok(Self {
            inputs: inputs
                .variables()
                .iter()
                .map(Input::new)
                .collect::<Result<_, _>>()?,
            correlations: (inputs.correlations().iter())
                .map(|correlation| {
                    let [first, second] = correlation.between().map(String::from);
                    [
                        first,
                        second,
                        correlation.value().to_string(),
                        correlation.kind().to_string(),
                    ]
                })
                .collect(),
            dependence: declaration::dependence(inputs),
            ..Self::default()
        })
    }

    pub(crate) fn add_problem(&mut self, problem: &Problem) {
        self.name = Some(problem.name().into());
        self.description = problem.description().map(String::from);
        self.definitions = (problem.definitions().iter())
            .map(|definition| [definition.name(), definition.formula()].map(String::from))
            .collect();
        self.expression = Some(problem.expression().into());
        self.model = problem.model_summary();
        self.errors_are_bounded = problem.on_error() != OnError::Stop;
    }

    /// Each input with its place in a point.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = (&Input, Range<usize>)> {
        self.inputs.iter().scan(0, |end, input| {
            let start = *end;
            *end += input.size.unwrap_or(1);
            Some((input, start..*end))
        })
    }

    pub(crate) fn coordinates(&self) -> Vec<Coordinate<'_>> {
        (self.ranges())
            .flat_map(|(input, range)| {
                (0..range.len()).map(move |element| Coordinate { input, element })
            })
            .collect()
    }

    pub(crate) fn dim(&self) -> usize {
        self.ranges().last().map_or(0, |(_, range)| range.end)
    }
}

impl Input {
    fn new(variable: &Variable) -> Result<Self, Error> {
        let marginal = variable.marginal();
        let is_uniform = declaration::is_uniform(variable);
        let mut elements =
            (variable.marginals().iter().map(median_and_spread)).collect::<Result<Vec<_>, _>>()?;
        let [median, spread] = elements[0];
        if elements.len() == 1 {
            elements.clear();
        }
        let is_plain = |plain: Marginal| {
            is_uniform && plain == *marginal && variable.characteristic().is_empty()
        };
        Ok(Self {
            name: variable.name().into(),
            size: variable.size(),
            unit: variable.unit().map(String::from),
            description: variable.description().map(String::from),
            distribution: marginal.name().into(),
            parameters: declaration::parameters(variable),
            is_modified: !Marginal::new(marginal.name(), &marginal.parameters())
                .is_ok_and(is_plain),
            mean: marginal.mean().filter(|_| is_uniform),
            std: marginal.std().filter(|_| is_uniform),
            median,
            spread,
            elements,
        })
    }

    /// `R`, or `F[1:4]` for a vector.
    pub(crate) fn label(&self) -> String {
        match self.size {
            Some(size) => format!("{}[1:{size}]", self.name),
            None => self.name.clone(),
        }
    }

    /// A value of this input, with the digits that its spread calls for.
    pub(crate) fn show(&self, value: impl Into<Option<f64>>) -> String {
        number::physical(
            value.into().unwrap_or(f64::NAN),
            self.spread.unwrap_or(f64::NAN),
        )
    }

    pub(crate) fn show_std(&self) -> String {
        number::short(self.std.unwrap_or(f64::NAN), 4)
    }
}

pub(crate) fn median_and_spread(marginal: &Marginal) -> Result<[Option<f64>; 2], Error> {
    let spread = 0.5 * (marginal.to_physical(1.0)? - marginal.to_physical(-1.0)?);
    Ok([marginal.to_physical(0.0)?, spread].map(|x| x.is_finite().then_some(x)))
}

impl Coordinate<'_> {
    fn own(self) -> [f64; 2] {
        let shared = [self.input.median, self.input.spread];
        (self.input.elements.get(self.element).unwrap_or(&shared)).map(|x| x.unwrap_or(f64::NAN))
    }

    pub(crate) fn median(self) -> f64 {
        self.own()[0]
    }

    /// A value of it, with the digits that its spread calls for.
    pub(crate) fn show(self, value: f64) -> String {
        number::physical(value, self.own()[1])
    }

    /// `R`, or `F[2]` for an element of a vector.
    pub(crate) fn label(self) -> String {
        match self.input.size {
            Some(_) => format!("{}[{}]", self.input.name, self.element + 1),
            None => self.input.name.clone(),
        }
    }

    pub(crate) fn label_with_unit(self) -> String {
        match &self.input.unit {
            Some(unit) => format!("{} ({unit})", self.label()),
            None => self.label(),
        }
    }
}
