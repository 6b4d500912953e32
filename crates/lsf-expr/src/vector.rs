//! Further formulas over a scope, such as the parameters of distributions.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use crate::scope::Shape;
use crate::token::{Kind, tokenize};
use crate::{Error, Formula, Origin, Scope, names};

/// Compiles any number of formulas over one scope, each at the cost of only the names that it uses.
/// The other names and definitions are not checked.
#[derive(Clone, Debug)]
pub struct VectorCompiler {
    scope: Scope,
    /// The place of each normalised name among the inputs and definitions.
    places: HashMap<String, usize>,
    /// The first coordinate of each input.
    starts: Vec<usize>,
}

/// A formula that gives one number or a vector, and need not use any input.
#[derive(Clone, Debug)]
pub struct VectorFormula {
    /// Of the coordinates that it uses, one after another.
    formula: Formula,
    coordinates: Vec<Range<usize>>,
}

impl VectorCompiler {
    /// A compiler for formulas that use the names of `scope`.
    pub fn new(scope: Scope) -> Self {
        let advance = |end: &mut usize, (_, size): &(String, usize)| {
            Some(std::mem::replace(end, end.saturating_add(*size)))
        };
        Self {
            places: scope.names().map(names::normalize).zip(0..).collect(),
            starts: scope.inputs.iter().scan(0, advance).collect(),
            scope,
        }
    }

    /// Compiles `expression` with the definitions that it uses.
    ///
    /// # Errors
    ///
    /// One of those formulas is malformed, or uses an unknown name, or they form a cycle.
    pub fn compile(&self, expression: &str) -> Result<VectorFormula, Error> {
        let needed = self.needed(expression);
        (self.compile_with(&needed, expression)).map_err(|error| {
            // With all names in view, the message can suggest the one that was meant.
            let all = (0..self.scope.names().count()).collect();
            let better = self.compile_with(&all, expression).err();
            let is_same =
                |other: &Error| other.origin() == error.origin() && other.span() == error.span();
            better.filter(is_same).unwrap_or(error)
        })
    }

    /// Formulas that are not needed become a plain number, so that their own faults stay out.
    fn compile_with(
        &self,
        places: &BTreeSet<usize>,
        expression: &str,
    ) -> Result<VectorFormula, Error> {
        let (inputs, needed) = (self.scope.inputs.len(), self.needed(expression));
        let (mut scope, mut coordinates) = (Scope::new(), Vec::new());
        for &place in places {
            if let Some((name, size)) = self.scope.inputs.get(place) {
                scope = scope.with_vector(name, *size);
                coordinates.push(self.starts[place]..self.starts[place].saturating_add(*size));
            } else {
                let (name, formula) = &self.scope.definitions[place - inputs];
                scope = scope.with_definition(
                    name,
                    if needed.contains(&place) {
                        formula
                    } else {
                        "0"
                    },
                );
            }
        }
        let formula = scope
            .compile_as(Shape::Vector, expression)
            .map_err(|error| {
                let places = Vec::from_iter(places.iter().copied());
                let definition = |index: usize| places[coordinates.len() + index] - inputs;
                let origin = match error.origin() {
                    Origin::Input(index) => Origin::Input(places[index]),
                    Origin::DefinitionName(index) => Origin::DefinitionName(definition(index)),
                    Origin::Definition(index) => Origin::Definition(definition(index)),
                    Origin::Expression => Origin::Expression,
                };
                error.about(origin)
            })?;
        Ok(VectorFormula {
            formula,
            coordinates,
        })
    }

    /// The places of the names that `expression` uses, itself or through definitions.
    fn needed(&self, expression: &str) -> BTreeSet<usize> {
        let (mut needed, mut pending) = (BTreeSet::new(), vec![expression]);
        while let Some(text) = pending.pop() {
            for pair in tokenize(text).unwrap_or_default().windows(2) {
                if pair[0].kind == Kind::Name
                    && pair[1].kind != Kind::Symbol("(")
                    && let Some(&place) = self
                        .places
                        .get(&names::normalize(&text[pair[0].span.clone()]))
                    && needed.insert(place)
                    && let Some(index) = place.checked_sub(self.scope.inputs.len())
                {
                    pending.push(&self.scope.definitions[index].1);
                }
            }
        }
        needed
    }
}

impl VectorFormula {
    /// How many numbers it gives.
    pub fn size(&self) -> usize {
        self.formula.len()
    }

    /// Where the inputs that it names lie in a point of the scope.
    pub fn coordinates(&self) -> &[Range<usize>] {
        &self.coordinates
    }

    /// See [`Formula::canonical_text`].
    pub fn canonical_text(&self) -> &str {
        self.formula.canonical_text()
    }

    /// Its numbers at a point of the scope. Like slice indexing, it panics if the point ends before
    /// the [`coordinates`](Self::coordinates) do.
    pub fn values(&self, point: &[f64]) -> Vec<f64> {
        self.formula.elements_at(&self.gathered(point))
    }

    /// Adds to `gradient` that of the sum of its numbers, each times its weight. It panics unless
    /// there is one weight for each number.
    pub fn add_gradient(&self, point: &[f64], weights: &[f64], gradient: &mut [f64]) {
        assert_eq!(weights.len(), self.size(), "one weight for each number");
        let own = self
            .formula
            .weighted_gradient(&self.gathered(point), weights);
        for (coordinate, slope) in self.coordinates.iter().cloned().flatten().zip(own) {
            gradient[coordinate] += slope;
        }
    }

    fn gathered(&self, point: &[f64]) -> Vec<f64> {
        let used = self
            .coordinates
            .iter()
            .flat_map(|range| &point[range.clone()]);
        // A batch counts its points by their coordinates, so even a constant needs one.
        used.copied()
            .chain(self.coordinates.is_empty().then_some(0.0))
            .collect()
    }
}
