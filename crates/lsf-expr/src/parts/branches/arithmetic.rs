//! How branches pass through functions, sums, products and quotients.

use super::{Branches, Case, Splitter, Tree, extreme};
use crate::graph::Term;
use crate::operation::{Binary, Unary};

/// A denominator's branches are kept above this part of it, away from the pole.
const LEAST_DENOMINATOR: f64 = 0.125;

/// How a function depends on its argument.
#[derive(Clone, Copy, PartialEq)]
enum Trend {
    Rising,
    Falling,
    Unknown,
}

impl Splitter<'_> {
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

    pub(super) fn unary(&mut self, op: Unary, operand: &Tree) -> Option<Tree> {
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

    pub(super) fn binary(&mut self, op: Binary, a: &Tree, b: &Tree) -> Option<Tree> {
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
