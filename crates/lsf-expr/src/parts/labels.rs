//! What to call the branches of a formula.

use std::collections::{BTreeMap, HashMap};

use crate::graph::{Node, Op, Term};

/// Longer text makes no useful name.
const MAX_BYTES: usize = 60;

/// The names and the pieces of text that nodes came from.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    names: HashMap<usize, String>,
    texts: HashMap<usize, String>,
    /// The named copies of the point's coordinates: where they start, and their nodes.
    inputs: BTreeMap<usize, usize>,
}

impl Labels {
    /// Notes the first name, and the first text, that gave this node.
    pub(crate) fn note(&mut self, id: usize, node: &Node, text: &str, is_name: bool) {
        if is_name {
            self.names.entry(id).or_insert_with(|| text.to_owned());
            if let Op::Copy(part) = &node.op
                && part.node.is_none()
            {
                self.inputs.entry(part.elements.start).or_insert(id);
            }
        } else if text.len() <= MAX_BYTES {
            let words = || text.split_whitespace().collect::<Vec<_>>().join(" ");
            self.texts.entry(id).or_insert_with(words);
        }
    }

    fn own_name(&self, nodes: &[Node], id: usize, index: usize) -> Option<String> {
        let (name, len) = (self.names.get(&id)?, nodes[id].len);
        (index < len).then(|| match len {
            1 => name.clone(),
            _ => format!("{name}[{}]", index + 1),
        })
    }

    /// The name of a coordinate of the point.
    pub(super) fn input(&self, nodes: &[Node], place: usize) -> Option<String> {
        (self.inputs.range(..=place).rev())
            .find_map(|(start, &id)| self.own_name(nodes, id, place - start))
    }

    /// The input or definition that this element is, such as `Q[17]`.
    pub(super) fn name(&self, nodes: &[Node], term: Term, index: usize) -> Option<String> {
        let id = term.node()?;
        let own = |id, index| self.own_name(nodes, id, index);
        match &nodes[id].op {
            Op::Join(terms) if terms.len() == nodes[id].len => {
                (terms[index].node().and_then(|item| own(item, 0))).or_else(|| own(id, index))
            }
            Op::Repeat(item) => own(item.node()?, 0),
            Op::Copy(part) => own(id, index).or_else(|| {
                let place = part.elements.start + index;
                match part.node {
                    Some(source) => own(source, place),
                    None => self.input(nodes, place),
                }
            }),
            _ => own(id, index),
        }
    }

    /// The element's name, or else its text.
    pub(super) fn label(&self, nodes: &[Node], term: Term, index: usize) -> Option<String> {
        self.name(nodes, term, index).or_else(|| {
            let Some(id) = term.node() else {
                return term.value().map(|constant| constant.to_string());
            };
            match &nodes[id] {
                Node {
                    op: Op::Join(terms),
                    len,
                } if terms.len() == *len => self.label(nodes, terms[index], 0),
                Node {
                    op: Op::Repeat(item),
                    ..
                } => self.label(nodes, *item, 0),
                Node { len: 1, .. } => self.texts.get(&id).cloned(),
                _ => Some(format!("({})[{}]", self.texts.get(&id)?, index + 1)),
            }
        })
    }
}
