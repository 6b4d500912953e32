//! Moves the branches of a formula to its top, one element at a time.
//!
//! Every step is an identity, such as `R - max(a, b) = min(R - a, R - b)`. Where there is none, as
//! for `sin(max(a, b))`, the branches stay inside a leaf.

mod order;

use super::Labels;
use crate::graph::{Graph, Node, Op, Part, Term};
use crate::operation::{Binary, Reduction, Unary};
use crate::sequence::Sequence;

/// The steps after which a formula has too many branches to be split.
const MAX_STEPS: usize = 300_000;
/// Branches under more operations than this stay inside a leaf, which bounds the stack.
const MAX_DEPTH: usize = 100;
/// A denominator's branches are kept above this part of it, away from the pole.
const LEAST_DENOMINATOR: f64 = 0.125;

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

/// How a function depends on its argument.
#[derive(Clone, Copy, PartialEq)]
enum Trend {
    Rising,
    Falling,
    Unknown,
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

    /// The branches of f(tree), given f of each child. Only cases survive an unknown trend.
    fn through(
        &mut self,
        tree: &Tree,
        trend: Trend,
        mut f: impl FnMut(&mut Self, &Tree) -> Option<Tree>,
    ) -> Option<Branches> {
        Some(match &tree.branches {
            Branches::None(label) => Branches::None(label.clone()),
            Branches::Cases(cases) => {
                let case = |Case { condition, value }: &Case| {
                    self.spend(condition.leaves())?;
                    Some(Case {
                        condition: condition.clone(),
                        value: f(self, value)?,
                    })
                };
                Branches::Cases(cases.iter().map(case).collect::<Option<_>>()?)
            }
            _ if trend == Trend::Unknown => Branches::None(None),
            Branches::Least(children) | Branches::Greatest(children) => {
                let is_least =
                    matches!(tree.branches, Branches::Least(_)) == (trend == Trend::Rising);
                let children = children.iter().map(|child| f(self, child));
                extreme(is_least, children.collect::<Option<_>>()?)
            }
        })
    }

    fn unary(&mut self, op: Unary, operand: &Tree) -> Option<Tree> {
        self.spend(1)?;
        let trend = match op {
            Unary::Negate => Trend::Falling,
            Unary::Exp | Unary::Atan | Unary::Sinh | Unary::Tanh => Trend::Rising,
            _ => Trend::Unknown,
        };
        let branches = self.through(operand, trend, |this, child| this.unary(op, child))?;
        Some(Tree {
            term: self.graph.unary(op, operand.term),
            branches,
        })
    }

    fn binary(&mut self, op: Binary, a: &Tree, b: &Tree) -> Option<Tree> {
        let has_cases = |tree: &Tree| matches!(tree.branches, Branches::Cases(_));
        let by_sign = |constant: f64| {
            if constant < 0.0 {
                Trend::Falling
            } else {
                Trend::Rising
            }
        };
        let (left, right) = match (op, a.term.value(), b.term.value()) {
            (Binary::Add, ..) => (Trend::Rising, Trend::Rising),
            (Binary::Subtract, ..) => (Trend::Rising, Trend::Falling),
            (Binary::Multiply | Binary::Divide, _, Some(b)) => (by_sign(b), Trend::Unknown),
            (Binary::Multiply, Some(a), _) => (Trend::Unknown, by_sign(a)),
            (Binary::Multiply | Binary::Divide, ..)
                if a.is_leaf() != b.is_leaf() && !has_cases(a) && !has_cases(b) =>
            {
                let branches = self.product(op, a, b)?.branches;
                return Some(Tree {
                    term: self.graph.binary(op, a.term, b.term),
                    branches,
                });
            }
            _ => (Trend::Unknown, Trend::Unknown),
        };
        self.distribute(op, (a, left), (b, right))
    }

    /// `a op b`, which has these trends in its two operands.
    fn distribute(
        &mut self,
        op: Binary,
        left: (&Tree, Trend),
        right: (&Tree, Trend),
    ) -> Option<Tree> {
        self.spend(1)?;
        let splits = |(tree, trend): (&Tree, Trend)| match tree.branches {
            Branches::None(_) => false,
            Branches::Cases(_) => true,
            _ => trend != Trend::Unknown,
        };
        // Inside a case, a product may turn out to have a trend.
        let next = |this: &mut Self, a: (&Tree, Trend), b: (&Tree, Trend)| match (a.1, b.1) {
            (Trend::Unknown, Trend::Unknown) => this.binary(op, a.0, b.0),
            _ => this.distribute(op, a, b),
        };
        let branches = if splits(left) {
            self.through(left.0, left.1, |this, child| {
                next(this, (child, left.1), right)
            })?
        } else if splits(right) {
            self.through(right.0, right.1, |this, child| {
                next(this, left, (child, right.1))
            })?
        } else {
            Branches::None(match (left.0.label(), right.0.label()) {
                (Some(a), Some(b)) => Some(format!("{a} with {b}")),
                (a, b) => a.or(b).cloned(),
            })
        };
        Some(Tree {
            term: self.graph.binary(op, left.0.term, right.0.term),
            branches,
        })
    }

    /// A product or a quotient of branches and a leaf whose sign is not known.
    ///
    /// With c+ and c- the positive and the negative part of the leaf, c T = c+ T + c- T. The first
    /// term rises with T. The second stays a leaf, and is zero in the usual case.
    fn product(&mut self, op: Binary, a: &Tree, b: &Tree) -> Option<Tree> {
        let (one, zero) = (Term::constant(1.0), Term::constant(0.0));
        let (factor, tree) = match (op, a.is_leaf()) {
            (Binary::Multiply, true) => (a.term, b.clone()),
            (Binary::Multiply, false) => (b.term, a.clone()),
            (_, true) => (a.term, self.reciprocal(b)?),
            (_, false) => (self.graph.binary(Binary::Divide, one, b.term), a.clone()),
        };
        let positive = Tree::leaf(self.graph.binary(Binary::Max, factor, zero));
        let negative = self.graph.binary(Binary::Min, factor, zero);
        let rest = Tree::leaf(self.graph.binary(Binary::Multiply, negative, tree.term));
        let scaled = self.distribute(
            Binary::Multiply,
            (&tree, Trend::Rising),
            (&positive, Trend::Unknown),
        )?;
        self.binary(Binary::Add, &scaled, &rest)
    }

    /// 1 / T falls with T while no branch crosses the pole, so each is held on the side that T is
    /// on. That leaves the branch that gives T as it is.
    fn reciprocal(&mut self, tree: &Tree) -> Option<Tree> {
        let zero = Term::constant(0.0);
        let bound = self.graph.binary(
            Binary::Multiply,
            tree.term,
            Term::constant(LEAST_DENOMINATOR),
        );
        let is_positive = self.graph.binary(Binary::Less, zero, tree.term);
        self.held_reciprocal(tree, bound, is_positive)
    }

    fn held_reciprocal(&mut self, tree: &Tree, bound: Term, is_positive: Term) -> Option<Tree> {
        self.spend(1)?;
        let [above, below] =
            [Binary::Max, Binary::Min].map(|op| self.graph.binary(op, tree.term, bound));
        let held = self.graph.select([is_positive, above, below], 1);
        let branches = self.through(tree, Trend::Falling, |this, child| {
            this.held_reciprocal(child, bound, is_positive)
        })?;
        Some(Tree {
            term: self.graph.binary(Binary::Divide, Term::constant(1.0), held),
            branches,
        })
    }
}

fn negated(label: &str) -> String {
    match label.contains([' ', '+', '-']) && !label.starts_with('(') {
        true => format!("-({label})"),
        false => format!("-{label}"),
    }
}
