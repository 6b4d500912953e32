//! From a variable's keys to its marginals, its condition and its field.

use std::sync::Arc;

use input_model::{Conditional, Marginal};
use lsf_core::{Batch, Points};
use lsf_expr::Scope;

use crate::keys::{Fault, Key, Keys, Names, Piece, Reader};
use crate::recipe::{Argument, Failure, Recipe, RecipeReader, Slot};
use crate::variable::{Resolved, Source};
use crate::{Error, Parameter, Variable, field};

impl Variable {
    /// Its distribution, if that is the same for every element and needs no other names.
    ///
    /// # Errors
    ///
    /// A key is unknown, missing or out of range. Formulas and lists of parameters are checked only
    /// by [`Inputs`](crate::Inputs).
    pub fn standalone(&self) -> Result<Option<Marginal>, Error> {
        match resolve(self, &Names::new(&Scope::new)) {
            Ok((resolved, _)) => {
                Ok((resolved.marginals.len() == 1).then(|| resolved.marginals[0].clone()))
            }
            Err(fault) if fault.formula.is_some() || fault.needs_size => Ok(None),
            Err(fault) => Err(Error::refusal(fault.message)),
        }
    }
}

/// The marginals of a conditional variable are left for the input model to find.
pub(crate) fn resolve(
    variable: &Variable,
    names: &Names<'_>,
) -> Result<(Resolved, Option<Arc<dyn Conditional>>), Fault> {
    let mut keys = Keys::new(Vec::new(), variable.keys());
    let mut reader = Reader {
        names,
        meaning: Default::default(),
    };
    let (field, characteristic) = (keys.take("field"), keys.take("characteristic"));
    let mut recipes = RecipeReader {
        reader: &mut reader,
        size: variable.size(),
        arguments: Vec::new(),
    };
    let recipe = match &variable.source {
        Source::Marginal(marginal) => recipes.given(marginal, keys)?,
        Source::Named(distribution) => recipes.named(distribution, keys)?,
    };
    let rule = Rule::new(recipe, recipes.arguments);
    let field = field
        .map(|key| field::read(&key, variable.size(), &mut reader))
        .transpose()?;
    // A characteristic value changes no probability, so it stays out of the meaning.
    let meaning = std::mem::take(&mut reader.meaning);
    let characteristic = match (characteristic, rule.recipe.quantile()) {
        (Some(key), _) => read_characteristic(&key, variable.dim(), &mut reader)?,
        (None, Some(Slot::Number(value))) => vec![value],
        (None, Some(Slot::Argument(index))) if rule.given.is_empty() => {
            rule.arguments(&[]).iter().map(|row| row[index]).collect()
        }
        _ => Vec::new(),
    };
    let mut resolved = Resolved {
        field: field.or_else(|| variable.given_field.clone()),
        characteristic,
        meaning,
        ..Resolved::default()
    };
    if !rule.given.is_empty() {
        resolved.given.clone_from(&rule.given);
        return Ok((resolved, Some(Arc::new(rule))));
    }
    let rows = rule.arguments(&[]);
    resolved.marginals = (rows.iter().enumerate())
        .map(|(element, row)| {
            rule.recipe
                .build(row, false)
                .map_err(|failure| fault(failure, (rows.len() > 1).then_some(element)))
        })
        .collect::<Result<_, _>>()?;
    Ok((resolved, None))
}

fn read_characteristic(
    key: &Key<'_>,
    size: usize,
    reader: &mut Reader<'_>,
) -> Result<Vec<f64>, Fault> {
    let values = reader.constants(key)?;
    let is_single = values.len() == 1 && !matches!(key.value, Parameter::List(_));
    match (is_single || values.len() == size) && values.iter().all(|x| x.is_finite()) {
        true => Ok(values),
        false => Err(key.mismatch("a finite number, or one for each element")),
    }
}

fn fault((error, components): Failure, element: Option<usize>) -> Fault {
    let (mut path, mut message) = (Vec::new(), String::new());
    message.extend(element.map(|element| format!("element {}, ", element + 1)));
    for index in components.into_iter().rev() {
        path.extend(["components".to_owned(), index.to_string()]);
        message += &format!("component {}, ", index + 1);
    }
    path.push(error.parameter().unwrap_or("distribution").to_owned());
    Fault::new(path, message + &error.to_string())
}

/// A recipe with its arguments.
struct Rule {
    recipe: Recipe,
    arguments: Vec<Argument>,
    /// One for each element, or one for all.
    rows: usize,
    given: Vec<usize>,
}

impl Rule {
    fn new(recipe: Recipe, arguments: Vec<Argument>) -> Self {
        let mut given = Vec::new();
        for piece in arguments.iter().flatten() {
            if let Piece::Formula(formula) = piece {
                given.extend(formula.coordinates().iter().cloned().flatten());
            }
        }
        given.sort_unstable();
        given.dedup();
        let sizes = arguments
            .iter()
            .map(|pieces| pieces.iter().map(Piece::size).sum());
        Self {
            recipe,
            rows: sizes.max().unwrap_or(1),
            arguments,
            given,
        }
    }
}

impl Conditional for Rule {
    fn given(&self) -> &[usize] {
        &self.given
    }

    fn marginal(&self, arguments: &[f64]) -> Result<Marginal, input_model::Error> {
        self.recipe
            .build(arguments, false)
            .map_err(|(error, _)| error)
    }

    fn nearby(&self, arguments: &[f64]) -> Result<Marginal, input_model::Error> {
        self.recipe
            .build(arguments, true)
            .map_err(|(error, _)| error)
    }

    fn arguments(&self, point: &[f64]) -> Points {
        let mut rows = Points::zeros(self.arguments.len().max(1), self.rows);
        let mut values = Vec::new();
        for (index, pieces) in self.arguments.iter().enumerate() {
            values.clear();
            for piece in pieces {
                match piece {
                    Piece::Fixed(numbers) => values.extend(numbers),
                    Piece::Formula(formula) => values.extend(formula.values(point)),
                }
            }
            rows.iter_mut()
                .zip(values.iter().cycle())
                .for_each(|(row, value)| row[index] = *value);
        }
        rows
    }

    fn pull_back(&self, point: &[f64], by_arguments: Batch<'_>, gradient: &mut [f64]) {
        for (index, pieces) in self.arguments.iter().enumerate() {
            let mut weights = vec![0.0; pieces.iter().map(Piece::size).sum()];
            for (row, place) in by_arguments.iter().zip((0..weights.len()).cycle()) {
                weights[place] += row[index];
            }
            let mut rest = &weights[..];
            for piece in pieces {
                let own;
                (own, rest) = rest.split_at(piece.size());
                if let Piece::Formula(formula) = piece {
                    formula.add_gradient(point, own, gradient);
                }
            }
        }
    }
}
