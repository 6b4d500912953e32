//! Sets the dependence among the inputs, and keeps its structures apart.

use std::ops::Range;
use std::sync::Arc;

use super::InputModel;
use crate::conditional::{self, Stage};
use crate::group::{Group, Link};
use crate::runs::Runs;
use crate::{Conditional, Copula, Correlation, Error, Field, correlation, field};

#[derive(Clone, Copy, PartialEq)]
enum Structure {
    Correlations,
    Copula,
    Field,
    Condition,
}

impl Structure {
    fn name(self) -> &'static str {
        match self {
            Self::Correlations => "correlations",
            Self::Copula => "a copula",
            Self::Field => "a random field",
            Self::Condition => "a conditional distribution",
        }
    }

    /// A field ties the scores and a condition the parameters, so those two do not compete.
    fn goes_with(self, other: Self) -> bool {
        matches!(
            (self, other),
            (Self::Field, Self::Condition) | (Self::Condition, Self::Field)
        )
    }
}

impl InputModel {
    /// Sets all the correlations. A pair that is not listed is uncorrelated. Their matrix may be
    /// singular.
    ///
    /// # Errors
    ///
    /// A correlation is out of reach, they contradict each other, or one of their variables has
    /// another structure of dependence.
    pub fn with_correlations(mut self, correlations: &[Correlation]) -> Result<Self, Error> {
        let tying = correlations
            .iter()
            .filter(|correlation| correlation.value() != 0.0);
        let mut members: Vec<usize> = tying
            .flat_map(Correlation::between)
            .filter(|&i| i < self.dim)
            .collect();
        members.sort_unstable();
        members.dedup();
        self.claim(Structure::Correlations, members)?;
        self.normal_correlations = correlation::in_normal_space(&self.runs, correlations)?.into();
        self.correlated = correlation::groups(correlations, &self.normal_correlations)?.into();
        self.correlations = correlations.into();
        Ok(self.arranged())
    }

    /// Sets all the copulas, each between two inputs.
    ///
    /// # Errors
    ///
    /// An input does not exist, or has another structure of dependence.
    pub fn with_copulas(mut self, copulas: &[([usize; 2], Copula)]) -> Result<Self, Error> {
        if let Some(([same, _], _)) = copulas.iter().find(|([a, b], _)| a == b) {
            return Err(Error::in_dependence(
                *same,
                "is joined to itself: name two different variables",
            ));
        }
        self.claim(
            Structure::Copula,
            copulas.iter().flat_map(|(between, _)| *between),
        )?;
        let group = |&(between, copula): &([usize; 2], Copula)| Group {
            variables: between.into(),
            link: Link::Copula(copula),
        };
        self.copulas = copulas.iter().map(group).collect();
        Ok(self.arranged())
    }

    /// Sets all the random fields, each with the input at its first point. Those at its other
    /// points follow.
    ///
    /// # Errors
    ///
    /// An input does not exist or has another structure of dependence, or the fields are too large.
    pub fn with_fields(mut self, fields: &[(usize, Field)]) -> Result<Self, Error> {
        let inputs =
            |(first, field): &(usize, Field)| (*first..=usize::MAX).take(field.points().len());
        self.claim(Structure::Field, fields.iter().flat_map(inputs))?;
        self.fields = field::groups(fields)?.into();
        Ok(self.arranged())
    }

    /// Sets the conditional distributions, in any order. Each takes the place of the marginals of
    /// its inputs, which may form a field but can have no correlation or copula.
    ///
    /// # Errors
    ///
    /// An input does not exist or has another structure of dependence, the conditions form a cycle,
    /// or a distribution does not exist at the median.
    pub fn with_conditionals(
        mut self,
        conditionals: Vec<(Range<usize>, Arc<dyn Conditional>)>,
    ) -> Result<Self, Error> {
        let stages: Vec<Stage> = (conditionals
            .into_iter()
            .filter(|(inputs, _)| !inputs.is_empty()))
        .map(|(inputs, rule)| Stage { inputs, rule })
        .collect();
        self.claim(
            Structure::Condition,
            stages.iter().flat_map(|stage| stage.inputs.clone()),
        )?;
        (stages.iter().flat_map(|stage| stage.rule.given()))
            .try_for_each(|&input| self.check_exists(input))?;
        let stages = conditional::ordered(stages)?;
        if stages.is_empty() && self.stages.is_empty() {
            return Ok(self);
        }

        self.stages = Arc::default();
        self = self.arranged();
        let mut median = self.median()?;
        let mut marginals: Vec<_> = (0..self.dim)
            .map(|input| self.marginal(input).clone())
            .collect();
        for stage in &stages {
            for (input, marginal) in stage
                .inputs
                .clone()
                .zip(stage.marginals(&median)?.iter().cycle())
            {
                median[input] = marginal.to_physical(0.0)?;
                marginals[input] = marginal.clone();
            }
        }
        self.runs = Runs::new(marginals)?.into();
        self.stages = stages.into();
        Ok(self.arranged())
    }

    fn check_exists(&self, input: usize) -> Result<(), Error> {
        match input < self.dim {
            true => Ok(()),
            false => Err(Error::in_dependence(
                input,
                format!("does not exist: there are {}", self.dim),
            )),
        }
    }

    /// Passes if `members`, which replace those of their kind, are in no competing structure.
    fn claim(
        &self,
        kind: Structure,
        members: impl IntoIterator<Item = usize>,
    ) -> Result<(), Error> {
        let variables = |groups: &[Group]| {
            Vec::from_iter(groups.iter().flat_map(|group| &group.variables).copied())
        };
        let mut owners = vec![None; self.dim];
        for (other, inputs) in [
            (Structure::Correlations, variables(&self.correlated)),
            (Structure::Copula, variables(&self.copulas)),
            (Structure::Field, variables(&self.fields)),
            (
                Structure::Condition,
                self.stages
                    .iter()
                    .flat_map(|stage| stage.inputs.clone())
                    .collect(),
            ),
        ] {
            if other != kind && !other.goes_with(kind) {
                inputs
                    .into_iter()
                    .for_each(|input| owners[input] = Some(other));
            }
        }
        for input in members {
            self.check_exists(input)?;
            if let Some(other) = owners[input].replace(kind) {
                let second = if other == kind {
                    "another"
                } else {
                    kind.name()
                };
                return Err(Error::in_dependence(
                    input,
                    format!(
                        "is in two dependence structures, {} and {second}, which would each change the other: keep one",
                        other.name()
                    ),
                ));
            }
        }
        Ok(())
    }
}
