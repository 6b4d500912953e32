//! The names that a formula can use, and its compilation.

use std::collections::{BTreeMap, HashMap};

use crate::error::Span;
use crate::graph::Graph;
use crate::lower::{Lowering, Value};
use crate::parse::{Action, Step, parse};
use crate::parts::Labels;
use crate::token::{canonical, tokenize};
use crate::{Error, Formula, Origin, names};

const MAX_DIM: usize = 1_000_000;
const MAX_BYTES: usize = 4_000_000;

/// The inputs and definitions of a formula. Nothing is checked before [`compile`](Self::compile).
///
/// A point holds the inputs in the order in which they were added. The limits are a million
/// inputs, 4 MB of text in one formula, brackets 1000 deep, and ten million intermediate numbers
/// for one point.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub(crate) inputs: Vec<(String, usize)>,
    pub(crate) definitions: Vec<(String, String)>,
}

/// What a formula may give.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    Number,
    Vector,
}

/// A parsed formula.
struct Parsed {
    steps: Vec<Step>,
    canonical: String,
    /// The inputs and definitions that it names, by their place among all names.
    mentions: Vec<(usize, Span)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    NotYet,
    Open,
    Done,
}

impl Scope {
    /// A scope without names.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an input that is one number.
    #[must_use]
    pub fn with_scalar(self, name: impl Into<String>) -> Self {
        self.with_vector(name, 1)
    }

    /// Adds an input of `size` numbers.
    #[must_use]
    pub fn with_vector(mut self, name: impl Into<String>, size: usize) -> Self {
        self.inputs.push((name.into(), size));
        self
    }

    /// Gives a formula a name. Definitions may use each other in any order, but not in a cycle.
    #[must_use]
    pub fn with_definition(mut self, name: impl Into<String>, formula: impl Into<String>) -> Self {
        self.definitions.push((name.into(), formula.into()));
        self
    }

    /// Compiles `expression`, which must give one number. Unused definitions are checked too.
    ///
    /// # Errors
    /// If there are no inputs, a name, an input, a definition or the expression is invalid, or the
    /// result is not one number.
    pub fn compile(&self, expression: &str) -> Result<Formula, Error> {
        if self.inputs.is_empty() {
            return Err(Error::new(0..0, "the formula has no inputs", "add one"));
        }
        self.compile_as(Shape::Number, expression)
    }

    /// The inputs, then the definitions.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        (self.inputs.iter().map(|(name, _)| name.as_str()))
            .chain(self.definitions.iter().map(|(name, _)| name.as_str()))
    }

    pub(crate) fn compile_as(&self, shape: Shape, expression: &str) -> Result<Formula, Error> {
        let names: Vec<&str> = self.names().collect();
        let places = self.places(&names)?;
        let mut graph = Graph::default();
        let mut values = HashMap::new();
        let dim = self.bind_inputs(&mut graph, &mut values)?;

        // The expression is formula number `last`, after the definitions.
        let last = self.definitions.len();
        let text = |formula: usize| self.definitions.get(formula).map_or(expression, |d| &d.1);
        let locate = |formula: usize, error: Error| match self.definitions.get(formula) {
            Some((name, text)) => (error.about(Origin::Definition(formula)))
                .within(&format!("the definition of `{name}`"), text),
            None => error.within("the formula", expression),
        };
        let parsed = (0..=last)
            .map(|formula| read(text(formula), &places).map_err(|error| locate(formula, error)))
            .collect::<Result<Vec<_>, _>>()?;
        let order = (self.order(&parsed)).map_err(|(formula, error)| locate(formula, error))?;

        let mut labels = Labels::default();
        let mut lower = |formula: usize, values: &HashMap<String, Value>| {
            let mut lowering = Lowering {
                graph: &mut graph,
                labels: &mut labels,
                values,
                names: &names,
                text: text(formula),
            };
            (lowering.run(&parsed[formula].steps)).map_err(|error| locate(formula, error))
        };
        let key = |formula: usize| names::normalize(&self.definitions[formula].0);
        for &formula in order.iter().filter(|&&formula| formula != last) {
            let value = lower(formula, &values)?;
            values.insert(key(formula), value);
        }
        let result = lower(last, &values)?;
        check_result(&graph, result, shape, expression).map_err(|error| locate(last, error))?;

        let root = graph.stored(result.term, graph.len(result.term));
        let definitions = (0..last)
            .map(|formula| values[&key(formula)].term)
            .map(|term| graph.stored(term, graph.len(term)))
            .collect();
        let needed = || order.iter().copied().take_while(|&formula| formula != last);
        let used = (needed().chain([last]))
            .flat_map(|formula| &parsed[formula].mentions)
            .map(|(place, _)| names::normalize(names[*place]))
            .collect();
        let sorted: BTreeMap<_, _> = needed().map(|f| (key(f), &parsed[f].canonical)).collect();
        let canonical = (sorted.iter())
            .map(|(name, formula)| format!("{name} = {formula}\n"))
            .chain([parsed[last].canonical.clone()])
            .collect();
        let nodes = graph.into_nodes();
        Ok(Formula::new(
            dim,
            nodes,
            root,
            definitions,
            used,
            canonical,
            labels,
        ))
    }

    /// The place of each normalised name among `names`.
    fn places(&self, names: &[&str]) -> Result<HashMap<String, usize>, Error> {
        let mut places = HashMap::new();
        for (place, name) in names.iter().enumerate() {
            let origin = (place.checked_sub(self.inputs.len()))
                .map_or(Origin::Input(place), Origin::DefinitionName);
            let key = names::checked(name).map_err(|error| error.about(origin))?;
            if places.insert(key, place).is_some() {
                let cause = format!("the name `{name}` is used twice");
                return Err(Error::new(0..name.len(), cause, "rename one of the two").about(origin));
            }
        }
        Ok(places)
    }

    /// Returns the dimension.
    fn bind_inputs(
        &self,
        graph: &mut Graph,
        values: &mut HashMap<String, Value>,
    ) -> Result<usize, Error> {
        let mut dim = 0;
        for (place, (name, size)) in self.inputs.iter().enumerate() {
            if !(1..=MAX_DIM - dim).contains(size) {
                let cause = format!("`{name}` has {size} elements");
                let remedy = format!("give each input at least 1, and all at most {MAX_DIM}");
                return Err(Error::new(0..name.len(), cause, remedy).about(Origin::Input(place)));
            }
            let value = Value::number(graph.input(dim..dim + size));
            values.insert(names::normalize(name), value);
            dim += size;
        }
        Ok(dim)
    }

    /// The formulas, each after those that it uses. Those before the expression are what it needs.
    fn order(&self, parsed: &[Parsed]) -> Result<Vec<usize>, (usize, Error)> {
        let mut order = Vec::new();
        let mut visits = vec![Visit::NotYet; parsed.len()];
        for start in (0..parsed.len()).rev() {
            if visits[start] == Visit::Done {
                continue;
            }
            visits[start] = Visit::Open;
            let mut path = vec![(start, parsed[start].mentions.iter())];
            while let Some((formula, mentions)) = path.last_mut() {
                let formula = *formula;
                let Some((place, span)) = mentions.next() else {
                    visits[formula] = Visit::Done;
                    order.push(formula);
                    path.pop();
                    continue;
                };
                let Some(next) = place.checked_sub(self.inputs.len()) else {
                    continue;
                };
                match visits[next] {
                    Visit::Done => {}
                    Visit::NotYet => {
                        visits[next] = Visit::Open;
                        path.push((next, parsed[next].mentions.iter()));
                    }
                    Visit::Open => {
                        let cycle = path.iter().map(|step| step.0).skip_while(|&f| f != next);
                        return Err((formula, self.cycle(cycle.collect(), span.clone())));
                    }
                }
            }
        }
        Ok(order)
    }

    fn cycle(&self, members: Vec<usize>, span: Span) -> Error {
        const SHOWN: usize = 8;
        let name = |formula: &usize| self.definitions[*formula].0.as_str();
        let mut chain: Vec<_> = members.iter().take(SHOWN).map(name).collect();
        chain.extend((members.len() > SHOWN).then_some("..."));
        chain.push(name(&members[0]));
        let cause = format!("the definitions form a cycle, {}", chain.join(" -> "));
        Error::new(span, cause, "write one of them without the others")
    }
}

fn read(text: &str, places: &HashMap<String, usize>) -> Result<Parsed, Error> {
    if text.len() > MAX_BYTES {
        let cause = format!("the formula is longer than {MAX_BYTES} bytes");
        return Err(Error::new(0..0, cause, "write it with vectors and sum"));
    }
    let tokens = tokenize(text)?;
    let steps = parse(text, &tokens)?;
    let mentions = (steps.iter())
        .filter(|step| step.action == Action::Name)
        .filter_map(|step| {
            let place = places.get(&names::normalize(&text[step.span.clone()]))?;
            Some((*place, step.span.clone()))
        })
        .collect();
    Ok(Parsed {
        steps,
        canonical: canonical(text, &tokens),
        mentions,
    })
}

fn check_result(graph: &Graph, result: Value, shape: Shape, text: &str) -> Result<(), Error> {
    let (whole, len) = (0..text.len(), graph.len(result.term));
    if result.is_condition {
        return Err(Error::new(
            whole,
            "the formula gives a condition, not a number",
            match shape {
                Shape::Number => {
                    "failure means that the formula is <= 0: for failure when R <= S, write R - S"
                }
                Shape::Vector => "write if(a < b, 1, 0) to make it one",
            },
        ));
    }
    if len > 1 && shape == Shape::Number {
        return Err(Error::new(
            whole,
            format!("the formula gives {len} numbers, not one"),
            "reduce them with sum, or with min if the system fails when any of them does",
        ));
    }
    Ok(())
}
