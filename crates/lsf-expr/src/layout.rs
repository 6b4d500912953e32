//! Where the result of each node lies while a block of points is evaluated.

use std::collections::HashMap;
use std::ops::Range;

use crate::graph::Node;

/// Numbers that fit in the first-level cache, with room left for the points.
const CACHED_NUMBERS: usize = 3 << 10;
/// A block grows to 8 MB at most to make its operations long enough.
const MAX_NUMBERS: usize = 1 << 20;
/// Numbers in an operation, on average, below which choosing it costs more than doing it.
const MIN_OPERATION: usize = 64;
const MAX_BLOCK: usize = 256;

/// A node's result holds its elements point after point, as the points themselves do.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    /// The nodes to evaluate.
    pub(crate) order: Vec<usize>,
    /// By node: its place in the memory for one point.
    places: Vec<Range<usize>>,
    /// The memory for one point.
    pub(crate) width: usize,
    /// Points to evaluate together.
    pub(crate) block: usize,
}

impl Layout {
    /// Keeps every result, each after its operands, as the reverse sweep needs.
    pub(crate) fn keeping(nodes: &[Node], roots: &[usize]) -> Self {
        Self::new(nodes, roots, false)
    }

    /// Reuses the place of a result after its last use.
    pub(crate) fn reusing(nodes: &[Node], root: usize) -> Self {
        Self::new(nodes, &[root], true)
    }

    fn new(nodes: &[Node], roots: &[usize], reuse: bool) -> Self {
        let mut uses = vec![0_usize; nodes.len()];
        roots.iter().for_each(|&root| uses[root] += 1);
        for (id, node) in nodes.iter().enumerate().rev() {
            if uses[id] > 0 {
                node.op.operands().for_each(|operand| uses[operand] += 1);
            }
        }
        let order: Vec<_> = (0..nodes.len()).filter(|&id| uses[id] > 0).collect();

        let mut places = vec![0..0; nodes.len()];
        let mut free_by_len: HashMap<usize, Vec<Range<usize>>> = HashMap::new();
        let (mut width, mut elements) = (0, 0);
        for &id in &order {
            let Node { op, len } = &nodes[id];
            elements += len;
            places[id] = (free_by_len.get_mut(len).and_then(Vec::pop)).unwrap_or_else(|| {
                width += len;
                width - len..width
            });
            for operand in op.operands() {
                uses[operand] -= 1;
                if reuse && uses[operand] == 0 {
                    let place = places[operand].clone();
                    free_by_len.entry(place.len()).or_default().push(place);
                }
            }
        }
        let long_enough = (MIN_OPERATION * order.len()).div_ceil(elements.max(1));
        let block = (CACHED_NUMBERS / width.max(1))
            .max(long_enough.min(MAX_NUMBERS / width.max(1)))
            .clamp(1, MAX_BLOCK);
        Self {
            order,
            places,
            width,
            block,
        }
    }

    /// The place of a node in the memory for `count` points.
    #[inline(always)]
    pub(crate) fn place(&self, id: usize, count: usize) -> Range<usize> {
        let place = &self.places[id];
        place.start * count..place.end * count
    }
}
