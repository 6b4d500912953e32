//! A compiled formula as a limit state.

use std::collections::HashSet;
use std::sync::OnceLock;

use lsf_core::{Batch, Error, LimitState, OnError, Profile, System};

use crate::forward::{Results, evaluate};
use crate::graph::Node;
use crate::layout::Layout;
use crate::names;
use crate::parts::{Labels, Parts};
use crate::reverse::differentiate;

/// A limit state made by [`Scope::compile`](crate::Scope::compile), with an analytic gradient.
///
/// Where the formula is undefined, as `sqrt(-1)` is, its value and its gradient are NaN.
/// The branches of `min`, `max`, `abs`, `if` and `sort` make its [`system`](LimitState::system).
#[derive(Clone, Debug)]
pub struct Formula {
    dim: usize,
    nodes: Vec<Node>,
    root: usize,
    definitions: Vec<usize>,
    for_values: Layout,
    for_gradients: Layout,
    used_names: HashSet<String>,
    canonical: String,
    on_error: OnError,
    labels: Labels,
    /// Split off when first asked for.
    parts: OnceLock<Option<Parts>>,
}

impl Formula {
    pub(crate) fn new(
        dim: usize,
        nodes: Vec<Node>,
        root: usize,
        definitions: Vec<usize>,
        used_names: HashSet<String>,
        canonical: String,
        labels: Labels,
    ) -> Self {
        Self {
            for_values: Layout::reusing(&nodes, root),
            for_gradients: Layout::keeping(&nodes, &[root]),
            on_error: OnError::Stop,
            dim,
            nodes,
            root,
            definitions,
            used_names,
            canonical,
            labels,
            parts: OnceLock::new(),
        }
    }

    fn parts(&self) -> Option<&Parts> {
        let split = || Parts::of(&self.nodes, self.root, &self.labels);
        self.parts.get_or_init(split).as_ref()
    }

    /// The length of the result, which is 1 unless this is part of a vector formula.
    pub(crate) fn len(&self) -> usize {
        self.nodes[self.root].len
    }

    /// The elements of the result at one point.
    pub(crate) fn elements_at(&self, point: &[f64]) -> Vec<f64> {
        let layout = &self.for_values;
        let mut memory = vec![0.0; layout.width];
        evaluate(&self.nodes, layout, Batch::single(point), &mut memory);
        memory[layout.place(self.root, 1)].to_vec()
    }

    /// The gradient of the weighted sum of those elements.
    pub(crate) fn weighted_gradient(&self, point: &[f64], weights: &[f64]) -> Vec<f64> {
        let (layout, points) = (&self.for_gradients, Batch::single(point));
        let mut memory = vec![0.0; 2 * layout.width];
        let (forward, adjoints) = memory.split_at_mut(layout.width);
        evaluate(&self.nodes, layout, points, forward);
        let mut gradient = vec![0.0; self.dim];
        let results = Results::complete(&self.nodes, layout, points, forward);
        differentiate(&results, self.root, weights, adjoints, &mut gradient);
        gradient
    }

    /// Sets what a NaN does to a run.
    #[must_use]
    pub fn with_on_error(mut self, on_error: OnError) -> Self {
        self.on_error = on_error;
        self
    }

    /// Whether the formula names this input or definition, itself or through its definitions.
    pub fn uses(&self, name: &str) -> bool {
        self.used_names.contains(&names::normalize(name))
    }

    /// The elements of each definition at one point, in the order of the scope. A condition is 1 or 0.
    ///
    /// # Errors
    /// If `point` has the wrong length.
    pub fn definitions_at(&self, point: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        Error::check_length("a point", self.dim, point.len())?;
        let layout = Layout::keeping(&self.nodes, &self.definitions);
        let mut memory = vec![0.0; layout.width];
        evaluate(&self.nodes, &layout, Batch::single(point), &mut memory);
        let elements = |&id: &usize| memory[layout.place(id, 1)].to_vec();
        Ok(self.definitions.iter().map(elements).collect())
    }

    /// The formula and the definitions that it uses, in a form made for hashing.
    ///
    /// It does not depend on spacing, on the spelling of numbers and operators, or on the order of
    /// the definitions, and it stays the same in later releases.
    pub fn canonical_text(&self) -> &str {
        &self.canonical
    }
}

impl LimitState for Formula {
    fn dim(&self) -> usize {
        self.dim
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim, values, None)?;
        let layout = &self.for_values;
        let mut memory = vec![0.0; layout.width * layout.block.min(values.len())];
        for (points, values) in (points.chunks(layout.block)).zip(values.chunks_mut(layout.block)) {
            evaluate(&self.nodes, layout, points, &mut memory);
            values.copy_from_slice(&memory[layout.place(self.root, values.len())]);
        }
        Ok(())
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        points.check(self.dim, values, Some(gradients))?;
        let layout = &self.for_gradients;
        let mut memory = vec![0.0; 2 * layout.width * layout.block.min(values.len())];
        let outputs =
            (values.chunks_mut(layout.block)).zip(gradients.chunks_mut(layout.block * self.dim));
        for (points, (values, gradients)) in points.chunks(layout.block).zip(outputs) {
            let size = layout.width * values.len();
            let (forward, adjoints) = memory[..2 * size].split_at_mut(size);
            evaluate(&self.nodes, layout, points, forward);
            let results = Results::complete(&self.nodes, layout, points, forward);
            values.copy_from_slice(results.node(self.root));
            differentiate(&results, self.root, &[1.0], adjoints, gradients);
            for (value, gradient) in values.iter().zip(gradients.chunks_exact_mut(self.dim)) {
                if value.is_nan() {
                    gradient.fill(f64::NAN);
                }
            }
        }
        Ok(())
    }

    fn system(&self) -> Option<&System> {
        self.parts().map(|parts| &parts.system)
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        let parts = self.parts().ok_or(Error::NoParts)?;
        points.check(self.dim, values, None)?;
        parts.system.check(points.len(), margins)?;
        parts.evaluate(points, values, margins);
        Ok(())
    }

    fn profile(&self) -> Profile {
        let mut profile = Profile::analytic();
        profile.on_error = self.on_error;
        profile
    }
}
