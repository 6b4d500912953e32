//! A distribution whose parameters may differ from element to element and from point to point.

use input_model::{Error, Marginal};
use lsf_core::hint::nearest;
use lsf_expr::names::normalize;

use crate::keys::{Fault, Key, Keys, Piece, Reader};
use crate::parameter::Parameter;

/// The keys that go with any distribution.
const COMMON_KEYS: [&str; 7] = [
    "shift",
    "truncate",
    "maximum_of",
    "minimum_of",
    "quantile",
    "characteristic",
    "field",
];
const QUANTILE: &str = "quantile = { probability = 0.05, value = 235 }";
const COMPONENT: &str =
    "a list of tables such as { weight = 0.9, distribution = \"normal\", mean = 3, std = 1 }";

/// Where a parameter comes from.
#[derive(Clone, Copy)]
pub(crate) enum Slot {
    Number(f64),
    Argument(usize),
}

/// A parameter that varies: its pieces give one number, or one for each element.
pub(crate) type Argument = Vec<Piece>;

pub(crate) struct Recipe {
    base: Base,
    /// Unless the base takes it, as it does where it has a mean to keep.
    shift: Option<Slot>,
    truncate: Option<[Slot; 2]>,
    maximum_of: Option<Slot>,
    minimum_of: Option<Slot>,
}

enum Base {
    Given(Marginal),
    Family {
        name: &'static str,
        parameters: Vec<(String, Slot)>,
        quantile: Option<[Slot; 2]>,
    },
    Discrete {
        values: Vec<Slot>,
        probabilities: Vec<Slot>,
    },
    Histogram {
        edges: Vec<Slot>,
        probabilities: Vec<Slot>,
    },
    Mixture {
        weights: Vec<Slot>,
        components: Vec<Recipe>,
    },
}

/// An error, and the components of mixtures that it lies in, from the inside out.
pub(crate) type Failure = (Error, Vec<usize>);

impl Slot {
    pub(crate) fn value(self, arguments: &[f64]) -> f64 {
        match self {
            Self::Number(number) => number,
            Self::Argument(index) => arguments[index],
        }
    }
}

impl Recipe {
    /// With `rescale`, probabilities need not sum to 1.
    pub(crate) fn build(&self, arguments: &[f64], rescale: bool) -> Result<Marginal, Failure> {
        let value = |slot: &Slot| slot.value(arguments);
        let values = |slots: &[Slot]| Vec::from_iter(slots.iter().map(value));
        let shares = |slots: &[Slot]| {
            let sum = if rescale {
                slots.iter().map(value).sum()
            } else {
                1.0
            };
            Vec::from_iter(slots.iter().map(|slot| value(slot) / sum))
        };
        let mut marginal = match &self.base {
            Base::Given(marginal) => Ok(marginal.clone()),
            Base::Family {
                name,
                parameters,
                quantile,
            } => {
                let parameters: Vec<_> = parameters
                    .iter()
                    .map(|(key, slot)| (key.as_str(), value(slot)))
                    .collect();
                match quantile {
                    Some([p, x]) => Marginal::from_quantile(name, &parameters, value(p), value(x)),
                    None => Marginal::new(name, &parameters),
                }
            }
            Base::Discrete {
                values: states,
                probabilities,
            } => Marginal::discrete(&values(states), &shares(probabilities)),
            Base::Histogram {
                edges,
                probabilities,
            } => Marginal::histogram(&values(edges), &shares(probabilities)),
            Base::Mixture {
                weights,
                components,
            } => {
                let mut built = Vec::new();
                for (index, recipe) in components.iter().enumerate() {
                    let within = |(error, places): Failure| (error, [places, vec![index]].concat());
                    built.push(recipe.build(arguments, rescale).map_err(within)?);
                }
                Marginal::mixture(shares(weights).into_iter().zip(built))
            }
        };
        if let Some(shift) = &self.shift {
            marginal = marginal.and_then(|parent| parent.shifted(value(shift)));
        }
        if let Some([lower, upper]) = &self.truncate {
            marginal = marginal.and_then(|parent| parent.truncated(value(lower), value(upper)));
        }
        if let Some(count) = &self.maximum_of {
            marginal = marginal.and_then(|parent| parent.maximum_of(value(count)));
        }
        if let Some(count) = &self.minimum_of {
            marginal = marginal.and_then(|parent| parent.minimum_of(value(count)));
        }
        marginal.map_err(|error| (error, Vec::new()))
    }

    /// The value of its `quantile`.
    pub(crate) fn quantile(&self) -> Option<Slot> {
        match self.base {
            Base::Family { quantile, .. } => quantile.map(|[_, value]| value),
            _ => None,
        }
    }
}

/// Reads the recipe of one variable, and collects its arguments.
pub(crate) struct RecipeReader<'a, 'b> {
    pub(crate) reader: &'a mut Reader<'b>,
    pub(crate) size: Option<usize>,
    pub(crate) arguments: Vec<Argument>,
}

impl RecipeReader<'_, '_> {
    /// A marginal that exists already, with what `keys` do to it.
    pub(crate) fn given(
        &mut self,
        marginal: &Marginal,
        mut keys: Keys<'_>,
    ) -> Result<Recipe, Fault> {
        let recipe = self.changes(&mut keys)?;
        keys.allow_only(&COMMON_KEYS[..4])?;
        Ok(Recipe {
            base: Base::Given(marginal.clone()),
            ..recipe
        })
    }

    pub(crate) fn named(
        &mut self,
        distribution: &str,
        mut keys: Keys<'_>,
    ) -> Result<Recipe, Fault> {
        let mut recipe = self.changes(&mut keys)?;
        let quantile = keys.take("quantile");
        let name = checked_name(distribution, &keys, quantile.as_ref())?;
        let mut list = |key: &str| keys.take(key).map_or(Ok(Vec::new()), |key| self.list(&key));
        recipe.base = match name {
            "discrete" => {
                let (values, mut probabilities) = (list("values")?, list("probabilities")?);
                if probabilities.is_empty() {
                    probabilities = vec![Slot::Number(1.0 / values.len() as f64); values.len()];
                }
                Base::Discrete {
                    values,
                    probabilities,
                }
            }
            "histogram" => Base::Histogram {
                edges: list("edges")?,
                probabilities: list("probabilities")?,
            },
            "mixture" => self.mixture(&keys.require("components", COMPONENT)?)?,
            _ => {
                let mut parameters = (keys.all.iter())
                    .map(|key| Ok((key.name.to_owned(), self.slot(key)?)))
                    .collect::<Result<Vec<_>, _>>()?;
                parameters.extend(recipe.shift.take().map(|shift| ("shift".to_owned(), shift)));
                let quantile = quantile.map(|key| self.quantile(&key)).transpose()?;
                Base::Family {
                    name,
                    parameters,
                    quantile,
                }
            }
        };
        Ok(recipe)
    }

    /// Takes the keys that change a distribution. The base is still to be set.
    fn changes(&mut self, keys: &mut Keys<'_>) -> Result<Recipe, Fault> {
        let truncate = keys.take("truncate").map(|key| {
            let wanted = "two bounds, as in truncate = [0, inf]";
            key.items().ok_or_else(|| key.mismatch(wanted))?;
            self.list(&key)?
                .try_into()
                .map_err(|_| key.mismatch(wanted))
        });
        let mut slot = |name: &str| keys.take(name).map(|key| self.slot(&key)).transpose();
        let recipe = Recipe {
            base: Base::Given(Marginal::standard_normal()),
            shift: slot("shift")?,
            truncate: truncate.transpose()?,
            maximum_of: slot("maximum_of")?,
            minimum_of: slot("minimum_of")?,
        };
        if recipe.maximum_of.is_some() && recipe.minimum_of.is_some() {
            return Err(keys.refuse(
                "minimum_of",
                "both `maximum_of` and `minimum_of` are given: keep one",
            ));
        }
        Ok(recipe)
    }

    fn quantile(&mut self, key: &Key<'_>) -> Result<[Slot; 2], Fault> {
        let mut keys = key.table(QUANTILE)?;
        keys.allow_only(&["probability", "value"])?;
        Ok([
            self.slot(&keys.require("probability", QUANTILE)?)?,
            self.slot(&keys.require("value", QUANTILE)?)?,
        ])
    }

    fn mixture(&mut self, list: &Key<'_>) -> Result<Base, Fault> {
        let (mut weights, mut components) = (Vec::new(), Vec::new());
        for item in list.items().ok_or_else(|| list.mismatch(COMPONENT))? {
            let mut keys = item.table(COMPONENT)?;
            weights.push(self.slot(&keys.require("weight", COMPONENT)?)?);
            let distribution = keys.require("distribution", COMPONENT)?;
            let recipe = self.named(distribution.word()?, keys)?;
            self.reader.note(
                &distribution,
                match recipe.base {
                    Base::Family { name, .. } => name,
                    _ => "table",
                },
            );
            components.push(recipe);
        }
        Ok(Base::Mixture {
            weights,
            components,
        })
    }

    /// A parameter that is one number for each element.
    fn slot(&mut self, key: &Key<'_>) -> Result<Slot, Fault> {
        let pieces = self.reader.pieces(key)?;
        let count: usize = pieces.iter().map(Piece::size).sum();
        let is_list = matches!(key.value, Parameter::List(_));
        if count != self.size.unwrap_or(1) && (is_list || count != 1) {
            let fault = key.refuse(match self.size {
                Some(size) => format!(
                    "`{}` has length {count}, but `size` is {size}: give one value for each element, or a single number",
                    key.name
                ),
                None => format!("`{}` has length {count}: give one number, or add size = {count} for a vector", key.name),
            });
            return Err(Fault {
                needs_size: self.size.is_none(),
                ..fault
            });
        }
        if let [Piece::Fixed(numbers)] = &pieces[..]
            && count == 1
        {
            return Ok(Slot::Number(numbers[0]));
        }
        self.arguments.push(pieces);
        Ok(Slot::Argument(self.arguments.len() - 1))
    }

    /// A parameter that is a list even for a single number.
    fn list(&mut self, key: &Key<'_>) -> Result<Vec<Slot>, Fault> {
        match (key.items(), key.value) {
            (Some(items), _) if items.is_empty() => Err(key.mismatch("a list that is not empty")),
            (Some(items), _) => (items.iter())
                .map(|item| match item.value {
                    Parameter::List(_) => Err(item.mismatch("one list of numbers or formulas")),
                    _ => self.slot(item),
                })
                .collect(),
            (None, Parameter::Text(_)) => Ok(self
                .reader
                .constants(key)?
                .into_iter()
                .map(Slot::Number)
                .collect()),
            (None, _) => Err(key.mismatch("a list in square brackets")),
        }
    }
}

/// The distribution's own name, if the remaining `keys` are its parameters.
fn checked_name(
    distribution: &str,
    keys: &Keys<'_>,
    quantile: Option<&Key<'_>>,
) -> Result<&'static str, Fault> {
    let mut names: Vec<&str> = keys.all.iter().map(|key| key.name).collect();
    if let Some(quantile) = quantile.filter(|_| names.contains(&"mean")) {
        return Err(quantile.refuse("`quantile` stands in place of `mean`: keep one"));
    }
    names.extend(quantile.map(|_| "mean"));
    Marginal::check_parameters(&normalize(distribution), &names).map_err(|error| {
        let name = error.parameter().unwrap_or("distribution");
        let is_text = keys
            .all
            .iter()
            .any(|key| key.name == name && matches!(key.value, Parameter::Text(_)));
        match (quantile, nearest(name, COMMON_KEYS)) {
            (Some(quantile), _) if name == "mean" => {
                quantile.refuse(format!("`quantile` stands in place of `mean`, and {error}"))
            }
            (_, Some(near)) if near != name => keys.refuse(
                name,
                format!("unknown key `{name}`: did you mean `{near}`?"),
            ),
            _ if is_text => keys.refuse(name, format!("{error}; a remark goes in `description`")),
            _ => keys.refuse(name, error.to_string()),
        }
    })
}
