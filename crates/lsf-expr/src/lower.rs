//! Turns parsed formulas into the graph, checking names, lengths and conditions.

use std::collections::HashMap;
use std::f64::consts::PI;

use crate::error::{Span, quoted};
use crate::function::Function;
use crate::graph::{Graph, Term};
use crate::operation::{Binary, Reduction, Unary};
use crate::parse::{Action, Step};
use crate::parts::Labels;
use crate::sequence::rises;
use crate::{Error, names};

/// Intermediate numbers for one point. A gradient keeps them all, twice: 160 MB at the limit.
const MAX_ELEMENTS: usize = 10_000_000;
const MAX_LINSPACE: f64 = 1e6;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Value {
    pub(crate) term: Term,
    pub(crate) is_condition: bool,
}

impl Value {
    pub(crate) fn number(term: Term) -> Self {
        let is_condition = false;
        Self { term, is_condition }
    }

    fn condition(term: Term) -> Self {
        let is_condition = true;
        Self { term, is_condition }
    }
}

/// A value and the text that it came from.
struct Operand {
    value: Value,
    span: Span,
}

/// The lowering of one formula.
pub(crate) struct Lowering<'a> {
    pub(crate) graph: &'a mut Graph,
    pub(crate) labels: &'a mut Labels,
    /// By normalised name.
    pub(crate) values: &'a HashMap<String, Value>,
    /// All names as they were given, for suggestions.
    pub(crate) names: &'a [&'a str],
    pub(crate) text: &'a str,
}

impl Lowering<'_> {
    pub(crate) fn run(&mut self, steps: &[Step]) -> Result<Value, Error> {
        let mut stack: Vec<Operand> = Vec::new();
        for step in steps {
            let operands = stack.split_off(stack.len() - arity(step.action));
            let span = (operands.iter()).fold(step.span.clone(), |span, operand| {
                span.start.min(operand.span.start)..span.end.max(operand.span.end)
            });
            let value = self.apply(step, &operands)?;
            if self.graph.elements() > MAX_ELEMENTS {
                return Err(Error::new(
                    step.span.clone(),
                    format!("one point needs more than {MAX_ELEMENTS} intermediate numbers"),
                    "use fewer operations on long vectors",
                ));
            }
            if let Term::Node(id) = value.term {
                let (text, is_name) = (&self.text[span.clone()], step.action == Action::Name);
                self.labels.note(id, self.graph.node(id), text, is_name);
            }
            stack.push(Operand { value, span });
        }
        Ok(stack[0].value)
    }

    fn apply(&mut self, step: &Step, operands: &[Operand]) -> Result<Value, Error> {
        self.check_kinds(step.action, operands)?;
        let term = |index: usize| operands[index].value.term;
        Ok(match step.action {
            Action::Number(value) => Value::number(Term::constant(value)),
            Action::Name => self.look_up(&step.span)?,
            Action::Group => operands[0].value,
            Action::Negate => Value::number(self.graph.unary(Unary::Negate, term(0))),
            Action::Arithmetic(op) => Value::number(self.combine(op, operands)?),
            Action::Compare(op) | Action::Connect(op) => {
                Value::condition(self.combine(op, operands)?)
            }
            Action::CompareSwapped(op) => {
                self.common_len(operands)?;
                Value::condition(self.graph.binary(op, term(1), term(0)))
            }
            Action::Call(function, _) => Value::number(self.call(function, operands)?),
            Action::List(count) => Value::number(self.graph.join((0..count).map(term).collect())),
            Action::Index(_) => Value::number(self.index(&operands[0], &operands[1..])?),
        })
    }

    fn quote(&self, operand: &Operand) -> String {
        quoted(&self.text[operand.span.clone()])
    }

    fn check_kinds(&self, action: Action, operands: &[Operand]) -> Result<(), Error> {
        let conditions = match action {
            Action::Group => return Ok(()),
            Action::Connect(_) => 2,
            Action::Call(Function::If, _) => 1,
            _ => 0,
        };
        for (index, operand) in operands.iter().enumerate() {
            let (problem, remedy) = match (index < conditions, operand.value.is_condition) {
                (true, false) => ("a number, not a condition", "compare it, as in x > 0"),
                (false, true) => (
                    "a condition, not a number",
                    "write if(a < b, 1, 0) to make it one, and a < b and b < c for a range",
                ),
                _ => continue,
            };
            let cause = format!("{} is {problem}", self.quote(operand));
            return Err(Error::new(operand.span.clone(), cause, remedy));
        }
        Ok(())
    }

    fn look_up(&self, span: &Span) -> Result<Value, Error> {
        let name = &self.text[span.clone()];
        let key = names::normalize(name);
        if names::is_pi(&key) {
            return Ok(Value::number(Term::constant(PI)));
        }
        self.values.get(&key).copied().ok_or_else(|| {
            let stem = key.trim_end_matches(|c: char| c.is_ascii_digit());
            let (index, stem) = (&key[stem.len()..], stem.trim_end_matches('_'));
            let is_vector = |value: &Value| self.graph.len(value.term) > 1;
            let remedy = if Function::named(name).is_some() {
                format!("to call the function, write {name}(...)")
            } else if !index.is_empty() && self.values.get(stem).is_some_and(is_vector) {
                format!("did you mean {}?", quoted(&format!("{stem}[{index}]")))
            } else if name.eq_ignore_ascii_case("pi") {
                "did you mean `pi`?".to_owned()
            } else if name == "e" && !self.values.contains_key("E") {
                "write exp(x) for e^x".to_owned()
            } else {
                names::suggestion(name, self.names)
            };
            let cause = format!("{} is not defined", quoted(name));
            Error::new(span.clone(), cause, remedy)
        })
    }

    /// The length of an operation element by element: a single number goes with any vector.
    fn common_len(&self, operands: &[Operand]) -> Result<usize, Error> {
        let len = |operand: &Operand| self.graph.len(operand.value.term);
        let mut vectors = operands.iter().filter(|operand| len(operand) > 1);
        let Some(first) = vectors.next() else {
            return Ok(1);
        };
        let Some(other) = vectors.find(|other| len(other) != len(first)) else {
            return Ok(len(first));
        };
        let (a, b) = (self.quote(first), self.quote(other));
        Err(Error::new(
            first.span.start..other.span.end,
            format!("{a} has {} elements but {b} has {}", len(first), len(other)),
            "operations go element by element: cut the longer one, as in x[1:2], or reduce it with sum",
        ))
    }

    fn combine(&mut self, op: Binary, operands: &[Operand]) -> Result<Term, Error> {
        self.common_len(operands)?;
        Ok((operands[1..].iter()).fold(operands[0].value.term, |a, b| {
            self.graph.binary(op, a, b.value.term)
        }))
    }

    fn call(&mut self, function: Function, operands: &[Operand]) -> Result<Term, Error> {
        let first = operands[0].value.term;
        Ok(match function {
            Function::Elementwise(op) => self.graph.unary(op, first),
            Function::Extreme(op, _) if operands.len() > 1 => self.combine(op, operands)?,
            Function::Extreme(_, reduction) | Function::Reduce(reduction) => {
                self.graph.reduce(reduction, first)
            }
            Function::Mean => {
                let count = Term::constant(self.graph.len(first) as f64);
                let sum = self.graph.reduce(Reduction::Sum, first);
                self.graph.binary(Binary::Divide, sum, count)
            }
            Function::If => {
                let len = self.common_len(operands)?;
                let terms = [0, 1, 2].map(|index| operands[index].value.term);
                self.graph.select(terms, len)
            }
            Function::Atan2 => self.combine(Binary::Atan2, operands)?,
            Function::Sequence(op) => self.graph.sequence(op, first),
            Function::Linspace => self.linspace(operands)?,
            Function::Interp => self.interp(first, &operands[1], &operands[2])?,
        })
    }

    fn refuse(&self, operand: &Operand, fault: &str, remedy: impl Into<String>) -> Error {
        let cause = format!("{} {fault}", self.quote(operand));
        Error::new(operand.span.clone(), cause, remedy)
    }

    fn linspace(&mut self, operands: &[Operand]) -> Result<Term, Error> {
        let [first, last, count] = [0, 1, 2].map(|index| operands[index].value.term);
        if let Some(end) = operands[..2]
            .iter()
            .find(|end| self.graph.len(end.value.term) > 1)
        {
            return Err(self.refuse(end, "is a vector", "give linspace one number for each end"));
        }
        let is_count = |n: &f64| n.fract() == 0.0 && (2.0..=MAX_LINSPACE).contains(n);
        let Some(count) = count.value().filter(is_count) else {
            let remedy = format!("write a constant whole number from 2 to {MAX_LINSPACE}");
            return Err(self.refuse(&operands[2], "cannot be a number of points", remedy));
        };
        let (steps, places) = (count - 1.0, (0..count as u32).map(f64::from));
        if let (Some(first), Some(last)) = (first.value(), last.value()) {
            let at = |k| {
                if k == steps {
                    last
                } else {
                    first + k * (last - first) / steps
                }
            };
            return Ok(self
                .graph
                .join(places.map(at).map(Term::constant).collect()));
        }
        let fractions = self
            .graph
            .join(places.map(|k| Term::constant(k / steps)).collect());
        let width = self.graph.binary(Binary::Subtract, last, first);
        let offsets = self.graph.binary(Binary::Multiply, width, fractions);
        Ok(self.graph.binary(Binary::Add, first, offsets))
    }

    fn interp(&mut self, x: Term, xs: &Operand, ys: &Operand) -> Result<Term, Error> {
        let [knots, values] = [xs, ys].map(|operand| self.graph.len(operand.value.term));
        if knots < 2 {
            return Err(self.refuse(
                xs,
                "is one number",
                "write interp(x, xs, ys), with two vectors",
            ));
        }
        if values != knots {
            let fault = format!("has length {values}, but {} has {knots}", self.quote(xs));
            return Err(self.refuse(ys, &fault, "give one y for each x"));
        }
        if (self.graph.constants(xs.value.term)).is_some_and(|xs| !rises(&xs)) {
            return Err(self.refuse(
                xs,
                "does not rise",
                "list the points from the least x to the greatest",
            ));
        }
        Ok(self.graph.interpolate(x, xs.value.term, ys.value.term))
    }

    fn index(&mut self, vector: &Operand, ends: &[Operand]) -> Result<Term, Error> {
        let (from, to) = (&ends[0], &ends[ends.len() - 1]);
        let (first, last) = (self.position(vector, from)?, self.position(vector, to)?);
        if first > last {
            return Err(Error::new(
                from.span.start..to.span.end,
                format!("the range {first}:{last} runs backwards"),
                format!("write {last}:{first}"),
            ));
        }
        Ok(self.graph.slice(vector.value.term, first - 1..last))
    }

    fn position(&self, vector: &Operand, index: &Operand) -> Result<usize, Error> {
        let len = self.graph.len(vector.value.term);
        let (cause, remedy) = match index.value.term.value() {
            Some(n) if n.fract() == 0.0 && (1.0..=len as f64).contains(&n) => return Ok(n as usize),
            _ if len == 1 => (
                format!("{} is a single number, not a vector", self.quote(vector)),
                "remove the index; to group, use round brackets".to_owned(),
            ),
            Some(n) => (
                format!("{} has no element {n}", self.quote(vector)),
                format!("its elements count from 1 to {len}"),
            ),
            None => (
                format!("the index {} is not a constant", self.quote(index)),
                format!("write a whole number from 1 to {len}"),
            ),
        };
        Err(Error::new(index.span.clone(), cause, remedy))
    }
}

fn arity(action: Action) -> usize {
    match action {
        Action::Number(_) | Action::Name => 0,
        Action::Negate | Action::Group => 1,
        Action::Arithmetic(_)
        | Action::Compare(_)
        | Action::CompareSwapped(_)
        | Action::Connect(_) => 2,
        Action::Call(_, count) | Action::List(count) => count,
        Action::Index(ends) => 1 + ends,
    }
}
