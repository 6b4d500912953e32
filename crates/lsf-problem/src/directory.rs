//! The names of the inputs.

use std::collections::HashMap;

use lsf_expr::names::normalize;

use crate::Variable;
use crate::error::suggestion;

pub(crate) const MAX_DIM: u32 = 100_000;
const MAX_NAME: usize = 200;

/// Finds inputs by name.
pub(crate) struct Directory<'a> {
    variables: &'a [Variable],
    pub(crate) labels: Vec<String>,
    /// By normalised name: the variable and its first coordinate.
    places: HashMap<String, (&'a Variable, usize)>,
}

impl<'a> Directory<'a> {
    /// A refusal comes with the place of the variable at fault.
    pub(crate) fn new(variables: &'a [Variable]) -> Result<Self, (Option<usize>, String)> {
        if variables.is_empty() {
            return Err((None, "there are no variables: add one".into()));
        }
        let (mut labels, mut places) = (Vec::new(), HashMap::new());
        for (index, variable) in variables.iter().enumerate() {
            let (name, start) = (variable.name(), labels.len());
            let refuse = |message: String| Err((Some(index), message));
            if name.chars().count() > MAX_NAME {
                return refuse(format!(
                    "a name is longer than {MAX_NAME} characters: shorten it"
                ));
            }
            if name.is_empty() || name.contains(|c: char| c.is_control()) {
                return refuse(format!("{name:?} cannot be a name: use visible characters"));
            }
            if places.insert(normalize(name), (variable, start)).is_some() {
                return refuse(format!(
                    "the name `{name}` is used twice: rename one of the two"
                ));
            }
            if variable.dim() == 0 {
                return refuse(format!("`{name}` has size 0: give it at least 1 element"));
            }
            if variable.dim() > MAX_DIM as usize - start {
                return refuse(format!(
                    "with `{name}` there are more than {MAX_DIM} inputs: use fewer, for instance \
                     a coarser grid for a random field"
                ));
            }
            match variable.size() {
                Some(size) => labels.extend((1..=size).map(|element| format!("{name}[{element}]"))),
                None => labels.push(name.to_owned()),
            }
        }
        let directory = Self {
            variables,
            labels,
            places,
        };
        // Results are keyed by label, so a scalar called `F[1]` cannot stand beside a vector `F`.
        let is_element = |variable: &Variable| directory.element(variable.name()).is_some();
        match variables.iter().position(is_element) {
            Some(index) => {
                let name = variables[index].name();
                let message = format!("the name `{name}` is that of a vector's element: rename it");
                Err((Some(index), message))
            }
            None => Ok(directory),
        }
    }

    /// The vector, its first coordinate and the index, if `label` has the form `F[2]`.
    fn element<'b>(&self, label: &'b str) -> Option<(&'a Variable, usize, &'b str)> {
        let (name, index) = label.strip_suffix(']')?.rsplit_once('[')?;
        let &(variable, start) = self.places.get(&normalize(name.trim()))?;
        variable.size().map(|_| (variable, start, index.trim()))
    }

    pub(crate) fn coordinate(&self, label: &str) -> Result<usize, String> {
        if let Some(&(variable, start)) = self.places.get(&normalize(label)) {
            return (variable.dim() == 1).then_some(start).ok_or_else(|| {
                format!("`{label}` is a vector: name one of its elements, such as `{label}[1]`")
            });
        }
        let Some((vector, start, index)) = self.element(label) else {
            let known: Vec<_> = self.variables.iter().map(Variable::name).collect();
            let remedy = suggestion(label.split('[').next().unwrap_or(label), &known);
            return Err(format!("there is no variable `{label}`: {remedy}"));
        };
        match index.parse::<usize>() {
            Ok(index) if (1..=vector.dim()).contains(&index) => Ok(start + index - 1),
            _ => Err(format!(
                "`{label}` is not an element of `{}`: write an index from 1 to {}",
                vector.name(),
                vector.dim()
            )),
        }
    }
}
