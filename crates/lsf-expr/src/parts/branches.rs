//! Moves the branches of a formula to its top, one element at a time.
//!
//! Every step is an identity, such as `R - max(a, b) = min(R - a, R - b)`. Where there is none, as
//! for `sin(max(a, b))`, the branches stay inside a leaf.

mod arithmetic;
mod order;

use super::Labels;
use crate::graph::{Graph, Node, Op, Part, Term};
use crate::operation::{Binary, Reduction, Unary};
use crate::sequence::Sequence;

/// The steps after which a formula has too many branches to be split.
const MAX_STEPS: usize = 300_000;
/// Branches under more operations than this stay inside a leaf, which bounds the stack.
const MAX_DEPTH: usize = 100;

/// One number, and how it is made of branches.
#[derive(Clone)]
pub(super) struct Tree {
    pub(super) term: Term,
    pub(super) branches: Branches,
}

#[derive(Clone)]
pub(super) enum Branches {
    /// A leaf, with its label.
    None(Option<String>),
    Least(Vec<Tree>),
    Greatest(Vec<Tree>),
    Cases(Vec<Case>),
}

#[derive(Clone)]
pub(super) struct Case {
    /// At most zero where this case is taken.
    pub(super) condition: Tree,
    pub(super) value: Tree,
}

impl Tree {
    fn leaf(term: Term) -> Self {
        let branches = Branches::None(None);
        Self { term, branches }
    }

    fn is_leaf(&self) -> bool {
        matches!(self.branches, Branches::None(_))
    }

    fn label(&self) -> Option<&String> {
        match &self.branches {
            Branches::None(label) => label.as_ref(),
            _ => None,
        }
    }

    fn relabel(&mut self, change: &impl Fn(&mut Option<String>)) {
        match &mut self.branches {
            Branches::None(label) => change(label),
            Branches::Least(children) | Branches::Greatest(children) => {
                children.iter_mut().for_each(|child| child.relabel(change));
            }
            Branches::Cases(cases) => cases.iter_mut().for_each(|case| case.value.relabel(change)),
        }
    }

    fn leaves(&self) -> usize {
        match &self.branches {
            Branches::None(_) => 1,
            Branches::Least(children) | Branches::Greatest(children) => {
                children.iter().map(Self::leaves).sum()
            }
            Branches::Cases(cases) => cases
                .iter()
                .map(|case| case.condition.leaves() + case.value.leaves())
                .sum(),
        }
    }
}

fn extreme(is_least: bool, children: Vec<Tree>) -> Branches {
    match is_least {
        true => Branches::Least(children),
        false => Branches::Greatest(children),
    }
}

/// Each method gives `None` once the steps are used up.
pub(super) struct Splitter<'a> {
    nodes: &'a [Node],
    labels: &'a Labels,
    graph: &'a mut Graph,
    /// By node: whether it, or anything that it reads, has branches.
    may_branch: Vec<bool>,
    steps_left: usize,
    depth: usize,
}

impl<'a> Splitter<'a> {
    pub(super) fn new(nodes: &'a [Node], labels: &'a Labels, graph: &'a mut Graph) -> Self {
        let mut may_branch = Vec::with_capacity(nodes.len());
        for Node { op, .. } in nodes {
            let branches = matches!(
                op,
                Op::Select(_)
                    | Op::Sequence(Sequence::Sort, _)
                    | Op::Unary(Unary::Abs, _)
                    | Op::Binary(Binary::Min | Binary::Max, ..)
                    | Op::Reduce(Reduction::Min | Reduction::Max, _)
            );
            may_branch.push(branches || op.operands().any(|operand| may_branch[operand]));
        }
        Self {
            nodes,
            labels,
            graph,
            may_branch,
            steps_left: MAX_STEPS,
            depth: 0,
        }
    }

    /// The branches of a node with one element, if it has any.
    pub(super) fn split(mut self, root: usize) -> Option<Tree> {
        self.element(Term::Node(root), 0)
            .filter(|tree| !tree.is_leaf())
    }

    fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(steps)?;
        Some(())
    }

    fn element(&mut self, term: Term, index: usize) -> Option<Tree> {
        self.spend(1)?;
        let mut branches = Branches::None(None);
        if let Some(id) = term
            .node()
            .filter(|&id| self.may_branch[id] && self.depth < MAX_DEPTH)
        {
            self.depth += 1;
            branches = self.branches(id, index)?;
            self.depth -= 1;
        }
        let term = self.graph.slice(term, index..index + 1);
        Some(Tree { term, branches })
    }

    fn branches(&mut self, id: usize, index: usize) -> Option<Branches> {
        Some(match self.nodes[id].op {
            Op::Copy(Part {
                node: Some(source),
                ref elements,
            }) => {
                self.element(Term::Node(source), elements.start + index)?
                    .branches
            }
            Op::Repeat(item) => self.element(item, 0)?.branches,
            Op::Join(ref items) => {
                let (item, index) = self.item(items, self.nodes[id].len, index)?;
                self.branch(item, index)?.branches
            }
            Op::Reduce(op @ (Reduction::Min | Reduction::Max), ref part) => {
                let source = match part.node {
                    Some(source) => Term::Node(source),
                    None => return self.of_inputs(op == Reduction::Min, part),
                };
                let children = part
                    .elements
                    .clone()
                    .map(|index| self.branch(source, index));
                extreme(op == Reduction::Min, children.collect::<Option<_>>()?)
            }
            Op::Binary(op @ (Binary::Min | Binary::Max), ..) => {
                let arguments = self.arguments(op, id).into_iter();
                let children = arguments.map(|argument| self.branch(argument, index));
                extreme(op == Binary::Min, children.collect::<Option<_>>()?)
            }
            Op::Sequence(Sequence::Sort, source) => self.order_statistic(source, index)?,
            Op::Select([condition, when_true, when_false]) => {
                let cases = [(true, when_true), (false, when_false)].map(|(truth, value)| {
                    let condition = self.condition(condition, index, truth)?;
                    let mut value = self.branch(value, index)?;
                    if value.term.value().is_some() {
                        value.branches = Branches::None(condition.label().cloned());
                    }
                    Some(Case { condition, value })
                });
                Branches::Cases(cases.into_iter().collect::<Option<_>>()?)
            }
            Op::Unary(Unary::Abs, operand) => {
                let positive = self.branch(Term::Node(operand), index)?;
                let mut negative = self.unary(Unary::Negate, &positive)?;
                negative.relabel(&|label| *label = label.as_deref().map(negated));
                Branches::Greatest(vec![positive, negative])
            }
            Op::Unary(op, operand) => {
                let operand = self.element(Term::Node(operand), index)?;
                self.unary(op, &operand)?.branches
            }
            Op::Binary(op, a, b) => {
                let (a, b) = (self.element(a, index)?, self.element(b, index)?);
                self.binary(op, &a, &b)?.branches
            }
            _ => Branches::None(None),
        })
    }

    /// The item of a list that holds an element, and the element's place in it.
    fn item(&mut self, items: &[Term], len: usize, mut index: usize) -> Option<(Term, usize)> {
        if items.len() == len {
            return Some((items[index], 0));
        }
        for &item in items {
            self.spend(1)?;
            match index.checked_sub(self.graph.len(item)) {
                Some(later) => index = later,
                None => return Some((item, index)),
            }
        }
        None
    }

    /// The least or the greatest of some coordinates of the point.
    fn of_inputs(&mut self, is_least: bool, part: &Part) -> Option<Branches> {
        self.spend(part.elements.len())?;
        let child = |place: usize| Tree {
            term: self.graph.input(place..place + 1),
            branches: Branches::None(self.labels.input(self.nodes, place)),
        };
        Some(extreme(
            is_least,
            part.elements.clone().map(child).collect(),
        ))
    }

    /// The arguments of a `min` or a `max`, which the graph holds as a chain of pairs.
    fn arguments(&self, op: Binary, id: usize) -> Vec<Term> {
        let (mut rest, mut arguments) = (Term::Node(id), Vec::new());
        while let Some(&Op::Binary(next, a, b)) = rest.node().map(|id| &self.nodes[id].op)
            && next == op
            && (arguments.is_empty() || self.labels.name(self.nodes, rest, 0).is_none())
        {
            arguments.push(b);
            rest = a;
        }
        arguments.push(rest);
        arguments.reverse();
        arguments
    }

    /// An element as one of several branches, which gives its leaves their labels.
    fn branch(&mut self, term: Term, index: usize) -> Option<Tree> {
        const SEPARATOR: &str = ": ";
        let mut tree = self.element(term, index)?;
        let name = self.labels.name(self.nodes, term, index);
        if tree.is_leaf() {
            tree.branches = Branches::None(self.labels.label(self.nodes, term, index));
        } else if let Some(name) = name {
            tree.relabel(&|label| match label {
                Some(inner) if inner.contains(SEPARATOR) => {}
                Some(inner) => *inner = format!("{name}{SEPARATOR}{inner}"),
                None => *label = Some(name.clone()),
            });
        }
        Some(tree)
    }

    /// A tree that is at most zero exactly where the condition has this truth.
    fn condition(&mut self, term: Term, index: usize, truth: bool) -> Option<Tree> {
        self.spend(1)?;
        let op = term
            .node()
            .map(|id| &self.nodes[id].op)
            .filter(|_| self.depth < MAX_DEPTH);
        self.depth += 1;
        let mut tree = match op {
            Some(&Op::Repeat(inner)) => self.condition(inner, 0, truth)?,
            // `and` is the minimum of two conditions, `or` the maximum.
            Some(&Op::Binary(op @ (Binary::Min | Binary::Max), a, b)) => {
                let sides = [
                    self.condition(a, index, truth)?,
                    self.condition(b, index, truth)?,
                ];
                let either = (op == Binary::Max) == truth;
                let op = if either { Binary::Min } else { Binary::Max };
                let term = self.graph.binary(op, sides[0].term, sides[1].term);
                Tree {
                    term,
                    branches: extreme(either, sides.into()),
                }
            }
            Some(&Op::Binary(op @ (Binary::Less | Binary::LessOrEqual), a, b)) => {
                let (a, b) = if truth { (a, b) } else { (b, a) };
                let (a, b) = (self.element(a, index)?, self.element(b, index)?);
                let excess = self.binary(Binary::Subtract, &a, &b)?;
                // Discrete inputs can make the two sides equal, which a strict comparison excludes.
                let is_strict = (op == Binary::Less) == truth;
                let nudge = Term::constant(if is_strict { f64::MIN_POSITIVE } else { 0.0 });
                self.binary(Binary::Add, &excess, &Tree::leaf(nudge))?
            }
            _ => {
                let (value, half) = (
                    self.graph.slice(term, index..index + 1),
                    Term::constant(0.5),
                );
                let (a, b) = if truth { (half, value) } else { (value, half) };
                Tree::leaf(self.graph.binary(Binary::Subtract, a, b))
            }
        };
        self.depth -= 1;
        let text = self.labels.label(self.nodes, term, index);
        let text = text.map(|text| if truth { text } else { format!("not {text}") });
        tree.relabel(&|label| *label = label.take().or_else(|| text.clone()));
        Some(tree)
    }
}

fn negated(label: &str) -> String {
    match label.contains([' ', '+', '-']) && !label.starts_with('(') {
        true => format!("-({label})"),
        false => format!("-{label}"),
    }
}
