//! Carries the derivative of the result back through the nodes to the inputs.

use crate::forward::Results;
use crate::graph::{Node, Op, Part, Term};
use crate::operation::{Binary, Reduction, chain, specialised};
use crate::sequence::Curve;

/// The derivatives of the result by the earlier nodes and by the points.
struct Adjoints<'a> {
    results: &'a Results<'a>,
    nodes: &'a mut [f64],
    points: &'a mut [f64],
}

impl Adjoints<'_> {
    /// Empty for a constant.
    #[inline(always)]
    fn term(&mut self, term: Term) -> &mut [f64] {
        match term.node() {
            Some(id) => &mut self.nodes[self.results.layout.place(id, self.results.count)],
            None => &mut [],
        }
    }

    #[inline(always)]
    fn rows(&mut self, part: &Part) -> impl Iterator<Item = &mut [f64]> {
        let (stride, flat) = match part.node {
            Some(id) => (self.results.nodes[id].len, self.term(Term::Node(id))),
            None => (self.results.points.dim(), &mut *self.points),
        };
        (flat.chunks_exact_mut(stride)).map(|row| &mut row[part.elements.clone()])
    }

    /// Adds `adjoint` times the slope at each index to the adjoint of `term`.
    #[inline(always)]
    fn add(&mut self, term: Term, adjoint: &[f64], slope: impl Fn(usize) -> f64) {
        for (index, (sum, &adjoint)) in self.term(term).iter_mut().zip(adjoint).enumerate() {
            *sum += chain(adjoint, slope(index));
        }
    }
}

/// Writes the gradients of the sum of `root`'s elements, each times its weight; several
/// weights go with one point only. `results` has every result in `before`; `memory` is as long.
pub(crate) fn differentiate(
    results: &Results<'_>,
    root: usize,
    weights: &[f64],
    memory: &mut [f64],
    gradients: &mut [f64],
) {
    let place = |id| results.layout.place(id, results.count);
    gradients.fill(0.0);
    memory.fill(0.0);
    match weights {
        [weight] => memory[place(root)].fill(*weight),
        _ => memory[place(root)].copy_from_slice(weights),
    }
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for &id in results.layout.order.iter().rev() {
                let (nodes, adjoint) = memory[..place(id).end].split_at_mut(place(id).start);
                let mut adjoints = Adjoints {
                    results,
                    nodes,
                    points: gradients,
                };
                pull_back(&results.nodes[id], results.node(id), adjoint, &mut adjoints);
            }
        },
    );
}

/// `y` is the node's result and `adjoint` the derivative by it.
#[inline(always)]
fn pull_back(node: &Node, y: &[f64], adjoint: &[f64], to: &mut Adjoints<'_>) {
    let results = to.results;
    match node.op {
        Op::Copy(ref part) => {
            for (sums, row) in to.rows(part).zip(adjoint.chunks_exact(node.len)) {
                sums.iter_mut().zip(row).for_each(|(sum, a)| *sum += a);
            }
        }
        Op::Reduce(op, ref part) => {
            let mut tails = Vec::new();
            for (point, (sums, row)) in to.rows(part).zip(results.rows(part)).enumerate() {
                match op {
                    Reduction::Sum => sums.iter_mut().for_each(|sum| *sum += adjoint[point]),
                    Reduction::Product => product(row, adjoint[point], sums, &mut tails),
                    Reduction::Min | Reduction::Max => {
                        if let Some(taken) = row.iter().position(|&a| a == y[point]) {
                            sums[taken] += adjoint[point];
                        }
                    }
                }
            }
        }
        Op::Repeat(a) => {
            for (sum, row) in to.term(a).iter_mut().zip(adjoint.chunks_exact(node.len)) {
                *sum += Reduction::Sum.apply(row);
            }
        }
        Op::Join(ref terms) => {
            let mut start = 0;
            for &term in terms {
                let count = term.node().map_or(1, |id| results.nodes[id].len);
                let rows = adjoint.chunks_exact(node.len);
                for (sums, row) in to.term(term).chunks_exact_mut(count).zip(rows) {
                    (sums.iter_mut().zip(&row[start..])).for_each(|(sum, a)| *sum += a);
                }
                start += count;
            }
        }
        Op::Unary(op, id) => {
            let a = results.node(id);
            to.add(Term::Node(id), adjoint, |i| op.slope(a[i], y[i]));
        }
        Op::Binary(op, left, right) => {
            let (a, b) = (results.term(left), results.term(right));
            specialised!(op in Binary::{Add, Subtract, Multiply, Divide} => {
                to.add(left, adjoint, |i| op.left_slope(a.at(i), b.at(i), y[i]));
                to.add(right, adjoint, |i| op.right_slope(a.at(i), b.at(i), y[i]));
            });
        }
        Op::Select([condition, a, b]) => {
            let condition = results.term(condition);
            to.add(a, adjoint, |i| f64::from(condition.at(i) != 0.0));
            to.add(b, adjoint, |i| f64::from(condition.at(i) == 0.0));
        }
        Op::Sequence(op, id) => {
            let rows =
                (results.node(id).chunks_exact(node.len)).zip(adjoint.chunks_exact(node.len));
            for ((row, adjoint), sums) in
                rows.zip(to.term(Term::Node(id)).chunks_exact_mut(node.len))
            {
                op.pull_back(row, adjoint, sums);
            }
        }
        Op::Interpolate(terms) => interpolation(terms, node.len, adjoint, to),
    }
}

fn interpolation(terms: [Term; 3], len: usize, adjoint: &[f64], to: &mut Adjoints<'_>) {
    for (index, &adjoint) in adjoint.iter().enumerate() {
        let point = index / len;
        let [x, xs, ys] = terms.map(|term| to.results.row(term, point));
        let on_curve = Curve { xs, ys }.at(x[index % len]);
        let by_x = chain(adjoint, on_curve.slope);
        to.term(terms[0])[index] += by_x;
        for (knot, weight) in on_curve.neighbours {
            to.term(terms[1])[point * xs.len() + knot] -= chain(weight, by_x);
            to.term(terms[2])[point * xs.len() + knot] += chain(weight, adjoint);
        }
    }
}

/// Multiplies the factors before and after each one: dividing the product would fail at a zero.
fn product(factors: &[f64], adjoint: f64, sums: &mut [f64], tails: &mut Vec<f64>) {
    tails.clear();
    let mut tail = 1.0;
    for factor in factors.iter().rev() {
        tails.push(tail);
        tail *= factor;
    }
    let mut head = 1.0;
    for ((sum, factor), tail) in sums.iter_mut().zip(factors).zip(tails.iter().rev()) {
        *sum += chain(adjoint, head * tail);
        head *= factor;
    }
}
