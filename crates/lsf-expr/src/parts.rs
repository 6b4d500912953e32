//! A formula as a system: the branches of `min`, `max`, `abs`, `if` and `sort` become margins.

mod branches;
mod labels;

use std::collections::{HashMap, HashSet};

use lsf_core::{Batch, System};

use crate::forward::evaluate;
use crate::graph::{Graph, Node, Term};
use crate::layout::Layout;
use branches::{Branches, Splitter, Tree};
pub(crate) use labels::Labels;

/// With more margins than this, summed over the parts, a formula stays a black box.
const MAX_TERMS: usize = 50_000;
/// Dropping the parts that others imply takes time in the square of their number.
const MAX_MINIMISED: usize = 1000;

/// Each is a sorted list of margins.
type CutSets = Vec<Vec<usize>>;

/// The system of a formula, and the operations that give g and the margins.
#[derive(Clone, Debug)]
pub(crate) struct Parts {
    pub(crate) system: System,
    nodes: Vec<Node>,
    /// The node that holds g, then the margins.
    root: usize,
    layout: Layout,
}

impl Parts {
    /// `None` if the formula has no branches, or too many.
    pub(crate) fn of(nodes: &[Node], root: usize, labels: &Labels) -> Option<Self> {
        let mut graph = Graph::from_nodes(nodes);
        let tree = Splitter::new(nodes, labels, &mut graph).split(root)?;
        let mut margins = Margins::default();
        let cut_sets = margins.cut_sets(&tree)?;

        let mut places = HashMap::new();
        let (mut terms, mut names) = (vec![Term::Node(root)], Vec::new());
        let mut renumber = |margin: &usize| {
            *places.entry(*margin).or_insert_with(|| {
                let (term, label) = &margins.found[*margin];
                terms.push(*term);
                names.push(
                    label
                        .clone()
                        .unwrap_or_else(|| format!("branch {}", names.len() + 1)),
                );
                names.len() - 1
            })
        };
        let parts = (cut_sets.iter()).map(|cut_set| cut_set.iter().map(&mut renumber).collect());
        let parts = parts.collect();
        let system = System::new(names, parts).ok()?;
        let root = graph.join(terms).node()?;
        let nodes = graph.into_nodes();
        Some(Self {
            layout: Layout::reusing(&nodes, root),
            system,
            nodes,
            root,
        })
    }

    pub(crate) fn evaluate(&self, points: Batch<'_>, values: &mut [f64], margins: &mut [f64]) {
        let (layout, count) = (&self.layout, self.system.margin_names().len());
        let mut memory = vec![0.0; layout.width * layout.block.min(values.len())];
        let mut outputs = values.iter_mut().zip(margins.chunks_mut(count));
        for points in points.chunks(layout.block) {
            evaluate(&self.nodes, layout, points, &mut memory);
            let rows = memory[layout.place(self.root, points.len())].chunks(1 + count);
            for (row, (value, margins)) in rows.zip(&mut outputs) {
                *value = row[0];
                margins.copy_from_slice(&row[1..]);
            }
        }
    }
}

/// The distinct leaves of a tree.
#[derive(Default)]
struct Margins {
    found: Vec<(Term, Option<String>)>,
    places: HashMap<Term, usize>,
}

impl Margins {
    /// The disjunctive normal form of "the tree is at most zero".
    fn cut_sets(&mut self, tree: &Tree) -> Option<CutSets> {
        match &tree.branches {
            Branches::None(label) => Some(match tree.term.value() {
                Some(constant) if constant > 0.0 => Vec::new(),
                Some(_) => vec![Vec::new()],
                None => vec![vec![*self.places.entry(tree.term).or_insert_with(|| {
                    self.found.push((tree.term, label.clone()));
                    self.found.len() - 1
                })]],
            }),
            Branches::Least(children) => any(children.iter().map(|child| self.cut_sets(child))),
            Branches::Greatest(children) => all(children.iter().map(|child| self.cut_sets(child))),
            Branches::Cases(cases) => any(cases.iter().map(|case| {
                all([self.cut_sets(&case.condition), self.cut_sets(&case.value)].into_iter())
            })),
        }
    }
}

fn size(cut_sets: &CutSets) -> usize {
    cut_sets.iter().map(Vec::len).sum()
}

fn any(events: impl Iterator<Item = Option<CutSets>>) -> Option<CutSets> {
    let (mut union, mut terms) = (Vec::new(), 0);
    for event in events {
        let event = event?;
        terms += size(&event);
        if terms > MAX_TERMS {
            return None;
        }
        union.extend(event);
    }
    Some(minimal(union))
}

fn all(events: impl Iterator<Item = Option<CutSets>>) -> Option<CutSets> {
    // The margins of events with one cut set belong to every cut set of the result.
    let (mut product, mut common) = (vec![Vec::new()], Vec::new());
    for event in events {
        match &event?[..] {
            [only] => common.extend(only),
            event => product = both(&product, &event.to_vec())?,
        }
    }
    both(&product, &vec![common])
}

fn both(first: &CutSets, second: &CutSets) -> Option<CutSets> {
    if size(first) * second.len() + size(second) * first.len() > MAX_TERMS {
        return None;
    }
    let merged = |a: &[usize], b: &[usize]| {
        let mut margins = [a, b].concat();
        margins.sort_unstable();
        margins.dedup();
        margins
    };
    let pairs = first
        .iter()
        .flat_map(|a| second.iter().map(|b| merged(a, b)));
    Some(minimal(pairs.collect()))
}

/// Drops repeats, and the cut sets that hold a smaller one.
fn minimal(mut cut_sets: CutSets) -> CutSets {
    let mut seen = HashSet::new();
    cut_sets.retain(|cut_set| seen.insert(cut_set.clone()));
    if cut_sets.len() > MAX_MINIMISED {
        return cut_sets;
    }
    let holds = |large: &[usize], small: &[usize]| {
        small.len() < large.len()
            && small
                .iter()
                .all(|margin| large.binary_search(margin).is_ok())
    };
    let is_minimal = |cut_set: &&Vec<usize>| !cut_sets.iter().any(|other| holds(cut_set, other));
    cut_sets.iter().filter(is_minimal).cloned().collect()
}
