//! The single numbers among a variable's keys.

use input_model::Marginal;

use crate::variable::Source;
use crate::{Parameter, Variable};

/// Keys that name or count something, or that do not belong to the marginal.
const FIXED: [&str; 7] = [
    "field",
    "characteristic",
    "distribution",
    "maximum_of",
    "minimum_of",
    "probability",
    "weight",
];

/// A number or a formula, named like `mean`, `truncate[1]` or `quantile.value`.
pub(super) struct Leaf {
    pub(super) name: String,
    pub(super) number: Option<f64>,
    /// Whether it belongs to a ready-made marginal, and not to the keys.
    is_native: bool,
}

pub(super) fn of(variable: &Variable) -> Vec<Leaf> {
    let mut leaves = Vec::new();
    if let Source::Marginal(marginal) = &variable.source
        && Marginal::new(marginal.name(), &marginal.parameters()).is_ok_and(|m| m == *marginal)
    {
        leaves.extend(marginal.parameters().into_iter().map(|(name, x)| Leaf {
            name: name.to_owned(),
            number: Some(x),
            is_native: true,
        }));
    }
    visit_keys(&mut variable.keys().to_vec(), "", &mut |name, value| {
        let number = match value {
            Parameter::Number(x) => Some(*x),
            _ => None,
        };
        leaves.push(Leaf {
            name: name.to_owned(),
            number,
            is_native: false,
        });
    });
    leaves.retain(|leaf| leaf.number.is_none_or(f64::is_finite));
    leaves
}

impl Leaf {
    /// The variable with `step` added to this leaf.
    pub(super) fn moved(&self, variable: &Variable, step: f64) -> Option<Variable> {
        let mut moved = variable.clone();
        if let (true, Source::Marginal(marginal)) = (self.is_native, &variable.source) {
            let mut parameters = marginal.parameters();
            parameters
                .iter_mut()
                .find(|(name, _)| *name == self.name)?
                .1 += step;
            moved.source = Source::Marginal(Marginal::new(marginal.name(), &parameters).ok()?);
            return Some(moved);
        }
        let mut keys = variable.keys().to_vec();
        visit_keys(&mut keys, "", &mut |name, value| match value {
            Parameter::Number(x) if name == self.name => *x += step,
            Parameter::Text(text) if name == self.name => {
                *text = format!("({text}\n) + ({step:e})")
            }
            _ => {}
        });
        Some((keys.into_iter()).fold(moved, |moved, (key, value)| moved.with(key, value)))
    }
}

type Visitor<'a> = dyn FnMut(&str, &mut Parameter) + 'a;

fn visit_keys(keys: &mut [(String, Parameter)], prefix: &str, visitor: &mut Visitor<'_>) {
    for (key, value) in keys {
        if !FIXED.contains(&key.as_str()) {
            visit(value, &format!("{prefix}{key}"), visitor);
        }
    }
}

fn visit(value: &mut Parameter, name: &str, visitor: &mut Visitor<'_>) {
    match value {
        Parameter::Table(keys) => visit_keys(keys, &format!("{name}."), visitor),
        Parameter::List(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                visit(item, &format!("{name}[{}]", index + 1), visitor);
            }
        }
        _ => visitor(name, value),
    }
}
