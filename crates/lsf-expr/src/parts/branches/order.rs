//! An element of a sorted vector as a k-out-of-n system.

use super::{Branches, Splitter, Tree, extreme};
use crate::graph::Term;
use crate::operation::Binary;

/// With more elements than this, summed over its subsets, it stays a leaf.
const MAX_LEAVES: f64 = 10_000.0;

impl Splitter<'_> {
    /// The k-th least is the least, over all subsets of k, of their greatest. From the middle on,
    /// the same is done from the other end.
    pub(super) fn order_statistic(&mut self, source: usize, index: usize) -> Option<Branches> {
        let len = self.nodes[source].len;
        let is_low = 2 * index < len;
        let size = if is_low { index + 1 } else { len - index };
        if size as f64 * xsf::binom(len as f64, size as f64) > MAX_LEAVES {
            return Some(Branches::None(None));
        }
        let elements = (0..len).map(|index| self.branch(Term::Node(source), index));
        let elements: Vec<Tree> = elements.collect::<Option<_>>()?;
        let op = if is_low { Binary::Max } else { Binary::Min };
        let mut children = Vec::new();
        for subset in subsets(len, size) {
            self.spend(subset.iter().map(|&index| elements[index].leaves()).sum())?;
            let members: Vec<Tree> = subset
                .iter()
                .map(|&index| elements[index].clone())
                .collect();
            let term = (members.iter().map(|tree| tree.term))
                .reduce(|a, b| self.graph.binary(op, a, b))?;
            children.push(Tree {
                term,
                branches: extreme(!is_low, members),
            });
        }
        Some(extreme(is_low, children))
    }
}

/// Each way to choose `size` of `len` places.
fn subsets(len: usize, size: usize) -> Vec<Vec<usize>> {
    (0..size).fold(vec![Vec::new()], |shorter, _| {
        let longer = shorter.iter().flat_map(|start| {
            let next = start.last().map_or(0, |last| last + 1);
            (next..len).map(move |place| [start, &[place][..]].concat())
        });
        longer.collect()
    })
}
