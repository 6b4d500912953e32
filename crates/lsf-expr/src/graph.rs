//! A formula as a list of vector operations, each after its operands.

use std::collections::HashMap;
use std::ops::Range;

use crate::operation::{self, Binary, Reduction, Unary};
use crate::sequence::Sequence;

/// Integer powers up to this one become products, at a rounding error of at most 15 half-units.
const MAX_PRODUCT_POWER: f64 = 16.0;

/// A constant, which stands for any number of equal elements, or the result of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Constant { bits: u64 },
    Node(usize),
}

impl Term {
    pub(crate) fn constant(value: f64) -> Self {
        let bits = value.to_bits();
        Self::Constant { bits }
    }

    pub(crate) fn value(self) -> Option<f64> {
        match self {
            Self::Constant { bits } => Some(f64::from_bits(bits)),
            Self::Node(_) => None,
        }
    }

    pub(crate) fn node(self) -> Option<usize> {
        match self {
            Self::Constant { .. } => None,
            Self::Node(id) => Some(id),
        }
    }
}

/// Consecutive elements of a node or, without one, of the point itself.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Part {
    pub(crate) node: Option<usize>,
    pub(crate) elements: Range<usize>,
}

/// The node operands of `Unary`, `Binary` and `Select` have the length of the result.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Copy(Part),
    Reduce(Reduction, Part),
    Repeat(Term),
    Join(Box<[Term]>),
    Unary(Unary, usize),
    Binary(Binary, Term, Term),
    Select([Term; 3]),
    Sequence(Sequence, usize),
    /// The nodes x, xs and ys.
    Interpolate([Term; 3]),
}

impl Op {
    /// The nodes that it reads.
    pub(crate) fn operands(&self) -> impl Iterator<Item = usize> {
        let (single, many): ([Option<usize>; 2], &[Term]) = match self {
            Self::Copy(part) | Self::Reduce(_, part) => ([part.node, None], &[]),
            Self::Repeat(a) => ([a.node(), None], &[]),
            Self::Unary(_, a) | Self::Sequence(_, a) => ([Some(*a), None], &[]),
            Self::Binary(_, a, b) => ([a.node(), b.node()], &[]),
            Self::Join(terms) => ([None; 2], terms),
            Self::Select(terms) | Self::Interpolate(terms) => ([None; 2], terms),
        };
        (single.into_iter().flatten()).chain(many.iter().filter_map(|term| term.node()))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub(crate) op: Op,
    /// Elements in the result, for each point.
    pub(crate) len: usize,
}

/// Builds the list, folding constants and sharing equal operations. It never reorders arithmetic.
#[derive(Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    known: HashMap<Node, usize>,
    elements: usize,
}

impl Graph {
    /// A graph that goes on from finished nodes.
    pub(crate) fn from_nodes(nodes: &[Node]) -> Self {
        let mut graph = Self::default();
        for node in nodes {
            graph.add(node.op.clone(), node.len);
        }
        graph
    }

    pub(crate) fn node(&self, id: usize) -> &Node {
        &self.nodes[id]
    }

    pub(crate) fn into_nodes(self) -> Vec<Node> {
        self.nodes
    }

    /// The elements of all nodes together.
    pub(crate) fn elements(&self) -> usize {
        self.elements
    }

    pub(crate) fn len(&self, term: Term) -> usize {
        term.node().map_or(1, |id| self.nodes[id].len)
    }

    fn add(&mut self, op: Op, len: usize) -> usize {
        let entry = self.known.entry(Node { op, len });
        *entry.or_insert_with_key(|node| {
            self.elements = self.elements.saturating_add(len);
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        })
    }

    /// A node that holds `term`, repeated to `len` elements if it has one.
    pub(crate) fn stored(&mut self, term: Term, len: usize) -> usize {
        match term {
            Term::Node(id) if self.nodes[id].len == len => id,
            _ => self.add(Op::Repeat(term), len),
        }
    }

    fn operand(&mut self, term: Term, len: usize) -> Term {
        match term {
            Term::Constant { .. } => term,
            Term::Node(_) => Term::Node(self.stored(term, len)),
        }
    }

    fn copy(&mut self, part: Part) -> Term {
        let len = part.elements.len();
        Term::Node(self.add(Op::Copy(part), len))
    }

    pub(crate) fn input(&mut self, elements: Range<usize>) -> Term {
        let node = None;
        self.copy(Part { node, elements })
    }

    /// Looks through a copy, so that elements are read where they already are.
    fn part(&self, id: usize, elements: Range<usize>) -> Part {
        let (node, shift) = match &self.nodes[id].op {
            Op::Copy(source) => (source.node, source.elements.start),
            _ => (Some(id), 0),
        };
        let elements = elements.start + shift..elements.end + shift;
        Part { node, elements }
    }

    pub(crate) fn slice(&mut self, term: Term, elements: Range<usize>) -> Term {
        let Some(id) = term.node().filter(|_| elements.len() < self.len(term)) else {
            return term;
        };
        match &self.nodes[id] {
            Node {
                op: Op::Join(terms),
                len,
            } if terms.len() == *len && elements.len() == 1 => terms[elements.start],
            _ => self.copy(self.part(id, elements)),
        }
    }

    pub(crate) fn reduce(&mut self, reduction: Reduction, term: Term) -> Term {
        let Some(id) = term.node().filter(|_| self.len(term) > 1) else {
            return term;
        };
        let part = self.part(id, 0..self.len(term));
        Term::Node(self.add(Op::Reduce(reduction, part), 1))
    }

    pub(crate) fn sequence(&mut self, op: Sequence, term: Term) -> Term {
        match term.node().filter(|_| self.len(term) > 1) {
            Some(id) => Term::Node(self.add(Op::Sequence(op, id), self.len(term))),
            None => term,
        }
    }

    /// `xs` and `ys` are vectors of one length.
    pub(crate) fn interpolate(&mut self, x: Term, xs: Term, ys: Term) -> Term {
        let len = self.len(x);
        let x = Term::Node(self.stored(x, len));
        Term::Node(self.add(Op::Interpolate([x, xs, ys]), len))
    }

    /// The elements of a list of plain numbers.
    pub(crate) fn constants(&self, term: Term) -> Option<Vec<f64>> {
        match &self.nodes[term.node()?].op {
            Op::Join(terms) => terms.iter().map(|term| term.value()).collect(),
            _ => None,
        }
    }

    pub(crate) fn join(&mut self, terms: Vec<Term>) -> Term {
        if let [only] = terms[..] {
            return only;
        }
        let len = (terms.iter()).fold(0, |len: usize, term| len.saturating_add(self.len(*term)));
        Term::Node(self.add(Op::Join(terms.into()), len))
    }

    pub(crate) fn unary(&mut self, op: Unary, a: Term) -> Term {
        match a {
            Term::Constant { bits } => Term::constant(op.apply(f64::from_bits(bits))),
            Term::Node(id) => Term::Node(self.add(Op::Unary(op, id), self.len(a))),
        }
    }

    /// The operands have the same length, or one has length 1.
    pub(crate) fn binary(&mut self, op: Binary, a: Term, b: Term) -> Term {
        match (op, a.value(), b.value()) {
            (_, Some(a), Some(b)) => Term::constant(op.apply(a, b)),
            (Binary::Power, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Binary::Power, _, Some(n))
                if n.fract() == 0.0 && (1.0..=MAX_PRODUCT_POWER).contains(&n.abs()) =>
            {
                self.integer_power(a, n as i32)
            }
            _ => {
                let len = self.len(a).max(self.len(b));
                let (a, b) = (self.operand(a, len), self.operand(b, len));
                Term::Node(self.add(Op::Binary(op, a, b), len))
            }
        }
    }

    fn integer_power(&mut self, mut base: Term, exponent: i32) -> Term {
        if exponent < 0 {
            base = self.binary(Binary::Divide, Term::constant(1.0), base);
        }
        let exponent = exponent.unsigned_abs();
        let mut power = base;
        for bit in (0..exponent.ilog2()).rev() {
            power = self.binary(Binary::Multiply, power, power);
            if exponent >> bit & 1 == 1 {
                power = self.binary(Binary::Multiply, power, base);
            }
        }
        power
    }

    /// The condition and the two branches have length `len` or 1.
    pub(crate) fn select(&mut self, terms: [Term; 3], len: usize) -> Term {
        if let [Some(condition), Some(a), Some(b)] = terms.map(Term::value) {
            return Term::constant(operation::select(condition, a, b));
        }
        let terms = terms.map(|term| self.operand(term, len));
        Term::Node(self.add(Op::Select(terms), len))
    }
}
