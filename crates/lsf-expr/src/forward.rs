//! Evaluates the nodes on a block of points.

use lsf_core::Batch;

use crate::graph::{Node, Op, Part, Term};
use crate::layout::Layout;
use crate::operation::{Binary, Reduction, Unary, select, specialised};
use crate::sequence::{Curve, rises};

/// The elements of a term, for all points of the block.
#[derive(Clone, Copy)]
pub(crate) enum Elements<'a> {
    Constant(f64),
    Stored(&'a [f64]),
}

impl Elements<'_> {
    #[inline(always)]
    pub(crate) fn at(self, index: usize) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Stored(values) => values[index],
        }
    }
}

/// A block of points, and the results on either side of the one that is being written.
pub(crate) struct Results<'a> {
    pub(crate) nodes: &'a [Node],
    pub(crate) layout: &'a Layout,
    pub(crate) points: Batch<'a>,
    pub(crate) count: usize,
    pub(crate) before: &'a [f64],
    pub(crate) after: &'a [f64],
    pub(crate) after_start: usize,
}

impl<'a> Results<'a> {
    /// After an evaluation that kept every result in `memory`.
    #[inline(always)]
    pub(crate) fn complete(
        nodes: &'a [Node],
        layout: &'a Layout,
        points: Batch<'a>,
        memory: &'a [f64],
    ) -> Self {
        Self {
            nodes,
            layout,
            points,
            count: points.len(),
            before: memory,
            after: &[],
            after_start: memory.len(),
        }
    }

    #[inline(always)]
    pub(crate) fn node(&self, id: usize) -> &'a [f64] {
        let place = self.layout.place(id, self.count);
        if place.start < self.before.len() {
            &self.before[place]
        } else {
            &self.after[place.start - self.after_start..place.end - self.after_start]
        }
    }

    #[inline(always)]
    pub(crate) fn term(&self, term: Term) -> Elements<'a> {
        match term {
            Term::Constant { bits } => Elements::Constant(f64::from_bits(bits)),
            Term::Node(id) => Elements::Stored(self.node(id)),
        }
    }

    /// The elements of a node for one point.
    pub(crate) fn row(&self, term: Term, point: usize) -> &'a [f64] {
        term.node().map_or(&[], |id| {
            let len = self.nodes[id].len;
            &self.node(id)[point * len..][..len]
        })
    }

    /// The part for each point in turn.
    #[inline(always)]
    pub(crate) fn rows(&self, part: &Part) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        let (flat, stride) = match part.node {
            Some(id) => (self.node(id), self.nodes[id].len),
            None => (self.points.as_flat(), self.points.dim()),
        };
        let (start, end) = (part.elements.start, part.elements.end);
        flat.chunks_exact(stride).map(move |row| &row[start..end])
    }
}

/// Fills `memory`, which holds `layout.width` numbers for each point.
pub(crate) fn evaluate(nodes: &[Node], layout: &Layout, points: Batch<'_>, memory: &mut [f64]) {
    let count = points.len();
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for &id in &layout.order {
                let place = layout.place(id, count);
                let (before, rest) = memory.split_at_mut(place.start);
                let (out, after) = rest.split_at_mut(place.len());
                let results = Results {
                    nodes,
                    layout,
                    points,
                    count,
                    before,
                    after,
                    after_start: place.end,
                };
                apply(&nodes[id], &results, out);
            }
        },
    );
}

#[inline(always)]
fn apply(node: &Node, results: &Results<'_>, out: &mut [f64]) {
    match node.op {
        Op::Copy(ref part) if node.len == 1 => {
            for (y, row) in out.iter_mut().zip(results.rows(part)) {
                *y = row[0];
            }
        }
        Op::Copy(ref part) => {
            for (y, row) in out.chunks_exact_mut(node.len).zip(results.rows(part)) {
                y.copy_from_slice(row);
            }
        }
        Op::Reduce(op, ref part) => specialised!(op in Reduction::{Sum, Min, Max} => {
            for (y, row) in out.iter_mut().zip(results.rows(part)) {
                *y = op.apply(row);
            }
        }),
        Op::Repeat(a) => {
            let a = results.term(a);
            for (point, y) in out.chunks_exact_mut(node.len).enumerate() {
                y.fill(a.at(point));
            }
        }
        Op::Join(ref terms) => join(terms, node.len, results, out),
        Op::Unary(op, a) => specialised!(op in Unary::{Negate, Sqrt, Abs} => {
            for (y, &a) in out.iter_mut().zip(results.node(a)) {
                *y = op.apply(a);
            }
        }),
        Op::Binary(op, a, b) => {
            let (a, b) = (results.term(a), results.term(b));
            specialised!(
                op in Binary::{Add, Subtract, Multiply, Divide, Min, Max, Less, LessOrEqual}
                    => binary(op, a, b, out)
            );
        }
        Op::Select([condition, a, b]) => {
            let (condition, a, b) = (results.term(condition), results.term(a), results.term(b));
            for (index, y) in out.iter_mut().enumerate() {
                *y = select(condition.at(index), a.at(index), b.at(index));
            }
        }
        Op::Sequence(op, a) => {
            let rows = results.node(a).chunks_exact(node.len);
            (rows.zip(out.chunks_exact_mut(node.len))).for_each(|(row, y)| op.apply(row, y));
        }
        Op::Interpolate(terms) => interpolate(terms, node.len, results, out),
    }
}

fn interpolate(terms: [Term; 3], len: usize, results: &Results<'_>, out: &mut [f64]) {
    for (point, out) in out.chunks_exact_mut(len).enumerate() {
        let [x, xs, ys] = terms.map(|term| results.row(term, point));
        if rises(xs) {
            (out.iter_mut().zip(x)).for_each(|(y, &x)| *y = Curve { xs, ys }.at(x).value);
        } else {
            out.fill(f64::NAN);
        }
    }
}

#[inline(always)]
fn binary(op: Binary, a: Elements<'_>, b: Elements<'_>, out: &mut [f64]) {
    match (a, b) {
        (Elements::Stored(a), Elements::Stored(b)) => {
            for ((y, &a), &b) in out.iter_mut().zip(a).zip(b) {
                *y = op.apply(a, b);
            }
        }
        (Elements::Stored(a), Elements::Constant(b)) => {
            for (y, &a) in out.iter_mut().zip(a) {
                *y = op.apply(a, b);
            }
        }
        (Elements::Constant(a), Elements::Stored(b)) => {
            for (y, &b) in out.iter_mut().zip(b) {
                *y = op.apply(a, b);
            }
        }
        (Elements::Constant(a), Elements::Constant(b)) => out.fill(op.apply(a, b)),
    }
}

fn join(terms: &[Term], len: usize, results: &Results<'_>, out: &mut [f64]) {
    let mut start = 0;
    for &term in terms {
        let count = term.node().map_or(1, |id| results.nodes[id].len);
        let elements = results.term(term);
        for (point, row) in out.chunks_exact_mut(len).enumerate() {
            for (index, y) in row[start..start + count].iter_mut().enumerate() {
                *y = elements.at(point * count + index);
            }
        }
        start += count;
    }
}
