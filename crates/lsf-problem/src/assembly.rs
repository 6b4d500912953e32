//! Puts named variables and their dependence together into an input model.

use input_model::{Copula, InputModel};
use lsf_expr::Scope;

use crate::directory::Directory;
use crate::keys::{Fault, Names};
use crate::resolve::resolve;
use crate::{Correlation, Error, Inputs, Variable};

/// The parts of [`Inputs`]. Nothing is checked before [`build`](Self::build).
#[derive(Clone, Debug)]
pub struct InputsBuilder {
    variables: Vec<Variable>,
    correlations: Vec<Correlation>,
    copulas: Vec<([String; 2], Copula)>,
    definitions: Vec<(String, String)>,
}

/// What a refusal is about, by its place in its list.
pub(crate) enum Culprit {
    Name(usize),
    /// A variable, and what is wrong with its keys.
    Key(usize, Fault),
    /// A correlation, and which of its two names unless it is the value.
    Correlation(usize, Option<usize>),
    /// A copula, and which of its two names.
    Copula(usize, usize),
    Whole,
}

type Refusal = (Culprit, String);

impl Inputs {
    /// The same dependence and definitions around other `variables`.
    pub(crate) fn rebuilder(&self, variables: Vec<Variable>) -> InputsBuilder {
        InputsBuilder {
            variables,
            correlations: self.correlations.clone(),
            copulas: self.copulas.clone(),
            definitions: self.definitions.clone(),
        }
    }

    /// Checks the variables and solves for the correlations in normal space.
    ///
    /// # Errors
    ///
    /// See [`InputsBuilder::build`].
    pub fn new(variables: Vec<Variable>, correlations: Vec<Correlation>) -> Result<Self, Error> {
        Self::builder(variables)
            .with_correlations(correlations)
            .build()
    }

    /// The start of inputs that may have copulas and definitions too.
    pub fn builder(variables: Vec<Variable>) -> InputsBuilder {
        InputsBuilder {
            variables,
            correlations: Vec::new(),
            copulas: Vec::new(),
            definitions: Vec::new(),
        }
    }
}

impl InputsBuilder {
    /// Adds correlations.
    #[must_use]
    pub fn with_correlations(
        mut self,
        correlations: impl IntoIterator<Item = Correlation>,
    ) -> Self {
        self.correlations.extend(correlations);
        self
    }

    /// Adds a copula between two inputs, each named like `R` or `F[2]`.
    #[must_use]
    pub fn with_copula(
        mut self,
        first: impl Into<String>,
        second: impl Into<String>,
        copula: Copula,
    ) -> Self {
        self.copulas.push(([first.into(), second.into()], copula));
        self
    }

    /// Names a formula for the parameters of the variables to use.
    #[must_use]
    pub fn with_definition(mut self, name: impl Into<String>, formula: impl Into<String>) -> Self {
        self.definitions.push((name.into(), formula.into()));
        self
    }

    /// The inputs.
    ///
    /// # Errors
    ///
    /// A name, a key or a correlation is refused, conditions form a cycle, or a variable is in two
    /// structures of dependence.
    pub fn build(self) -> Result<Inputs, Error> {
        self.assemble()
            .map_err(|(_, message)| Error::refusal(message))
    }

    pub(crate) fn assemble(self) -> Result<Inputs, Refusal> {
        let directory = Directory::new(&self.variables)
            .map_err(|(index, message)| (index.map_or(Culprit::Whole, Culprit::Name), message))?;
        let (correlations, copulas) = (
            self.indexed_correlations(&directory)?,
            self.indexed_copulas(&directory)?,
        );
        let labels = directory.labels;

        let scope = || self.scope();
        let names = Names::new(&scope);
        let mut variables = self.variables.clone();
        let (mut marginals, mut conditionals, mut fields) = (Vec::new(), Vec::new(), Vec::new());
        for (index, variable) in variables.iter_mut().enumerate() {
            let refuse = |fault: Fault| {
                let message = format!("in variable `{}`, {}", variable.name(), fault.message);
                (Culprit::Key(index, fault), message)
            };
            let (resolved, rule) = resolve(variable, &names).map_err(refuse)?;
            if (resolved.field.as_ref()).is_some_and(|field| field.points().len() != variable.dim())
            {
                return Err(refuse(Fault::new(
                    Vec::new(),
                    "the size is not that of the field: leave it out",
                )));
            }
            let inputs = marginals.len()..marginals.len() + variable.dim();
            marginals.extend(
                resolved
                    .marginals
                    .iter()
                    .cycle()
                    .take(inputs.len())
                    .cloned(),
            );
            fields.extend(resolved.field.clone().map(|field| (inputs.start, field)));
            conditionals.extend(rule.map(|rule| (inputs, rule)));
            variable.resolved = resolved;
        }

        let refuse = |culprit: Option<Culprit>, error: input_model::Error| {
            let message = error.describe(&|input| format!("`{}`", labels[input]));
            (culprit.unwrap_or(Culprit::Whole), message)
        };
        let at_variable = |key: &str, error: input_model::Error| {
            let fault = Fault::new(vec![error.parameter().unwrap_or(key).to_owned()], "");
            let culprit = error
                .variables()
                .first()
                .map(|&input| Culprit::Key(self.variable_of(input), fault));
            refuse(culprit, error)
        };
        let at_copula = |error: input_model::Error| {
            let end = |between: &[usize; 2]| {
                between
                    .iter()
                    .position(|end| error.variables().contains(end))
            };
            let last = copulas
                .iter()
                .enumerate()
                .rev()
                .find_map(|(index, (between, _))| Some(Culprit::Copula(index, end(between)?)));
            refuse(last, error)
        };
        let at_correlation = |error: input_model::Error| {
            let ends = |c: &input_model::Correlation| {
                c.between()
                    .iter()
                    .filter(|end| error.variables().contains(end))
                    .count()
            };
            let last = (0..correlations.len()).max_by_key(|&index| ends(&correlations[index]));
            refuse(
                error
                    .correlation()
                    .or(last)
                    .map(|index| Culprit::Correlation(index, None)),
                error,
            )
        };
        let model = (InputModel::new(marginals).map_err(|error| refuse(None, error))?)
            .with_conditionals(conditionals)
            .map_err(|error| at_variable("distribution", error))?
            .with_fields(&fields)
            .map_err(|error| at_variable("field", error))?
            .with_copulas(&copulas)
            .map_err(at_copula)?
            .with_correlations(&correlations)
            .map_err(at_correlation)?;
        if model.standard_dim() == 0 {
            return Err((
                Culprit::Name(0),
                "every variable is constant, so nothing is random: give one a spread".into(),
            ));
        }

        let mut start = 0;
        for variable in &mut variables {
            let inputs = start..start + variable.dim();
            start = inputs.end;
            if !variable.given().is_empty() {
                let mut marginals: Vec<_> =
                    inputs.map(|input| model.marginal(input).clone()).collect();
                if marginals.iter().all(|marginal| *marginal == marginals[0]) {
                    marginals.truncate(1);
                }
                variable.resolved.marginals = marginals;
            }
        }
        Ok(Inputs {
            variables,
            correlations: self.correlations,
            copulas: self.copulas,
            definitions: self.definitions,
            labels,
            model,
        })
    }

    pub(crate) fn scope(&self) -> Scope {
        let inputs = (self.variables.iter()).fold(Scope::new(), |scope, v| {
            scope.with_vector(v.name(), v.dim())
        });
        (self.definitions.iter()).fold(inputs, |scope, (name, formula)| {
            scope.with_definition(name, formula)
        })
    }

    fn variable_of(&self, input: usize) -> usize {
        let ends = self.variables.iter().scan(0, |end, variable| {
            *end += variable.dim();
            Some(*end)
        });
        ends.take_while(|&end| end <= input).count()
    }

    fn indexed_correlations(
        &self,
        directory: &Directory<'_>,
    ) -> Result<Vec<input_model::Correlation>, Refusal> {
        let indexed = |(index, correlation): (usize, &Correlation)| {
            let end = |end: usize| {
                (directory.coordinate(correlation.between()[end]))
                    .map_err(|message| (Culprit::Correlation(index, Some(end)), message))
            };
            let indexed = input_model::Correlation::pearson(end(0)?, end(1)?, correlation.value());
            Ok(indexed.with_kind(correlation.kind()))
        };
        self.correlations.iter().enumerate().map(indexed).collect()
    }

    fn indexed_copulas(
        &self,
        directory: &Directory<'_>,
    ) -> Result<Vec<([usize; 2], Copula)>, Refusal> {
        let indexed = |(index, (between, copula)): (usize, &([String; 2], Copula))| {
            let end = |end: usize| {
                (directory.coordinate(&between[end]))
                    .map_err(|message| (Culprit::Copula(index, end), message))
            };
            Ok(([end(0)?, end(1)?], *copula))
        };
        self.copulas.iter().enumerate().map(indexed).collect()
    }
}
