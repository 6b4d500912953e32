//! Reads `[[variables]]` and `[[correlations]]`.

use input_model::Marginal;
use lsf_core::hint::nearest;
use lsf_expr::names::normalize;

use crate::fingerprint::Fingerprint;
use crate::inputs::{Culprit, MAX_DIM};
use crate::syntax::has_comma_in_number;
use crate::table::{Entry, Table};
use crate::{Correlation, Error, Inputs, Variable};

/// Any other key of a variable is a parameter of its distribution.
const VARIABLE_KEYS: [&str; 5] = ["name", "distribution", "size", "unit", "description"];
/// What other tools call the distribution of a constant.
const FIXED: [&str; 4] = ["constant", "deterministic", "fixed", "dirac"];

/// The inputs, and where each variable's name stands.
pub(crate) fn read<'a>(
    file: &Table<'a>,
    fingerprint: &mut Fingerprint,
) -> Result<(Inputs, Vec<Entry<'a>>), Error> {
    let example = "a [[variables]] table with a name, a distribution and its parameters";
    let list = file.require("variables", example)?;
    let (variables, names): (Vec<_>, Vec<_>) = (list.tables("[[variables]]")?.iter())
        .map(|table| variable(table, fingerprint))
        .collect::<Result<_, _>>()?;
    let tables = file.optional("correlations", |list| list.tables("[[correlations]]"))?;
    let (correlations, entries): (Vec<_>, Vec<_>) = (tables.iter().flatten())
        .map(correlation)
        .collect::<Result<_, _>>()?;

    let inputs = Inputs::build(variables, correlations).map_err(|(culprit, message)| {
        let entry = match culprit {
            Culprit::Variable(index) => &names[index],
            Culprit::Name(index, end) => &entries[index][end],
            Culprit::Value(index) => &entries[index][2],
            Culprit::Whole => file.get("correlations").unwrap_or(list),
        };
        entry.refuse(message)
    })?;

    let mut pairs: Vec<_> = (inputs.model().correlations().iter())
        .filter(|correlation| correlation.value() != 0.0)
        .map(|c| (c.between(), c.kind(), c.value()))
        .map(|([a, b], kind, value)| (a.min(b), a.max(b), kind, value))
        .collect();
    pairs.sort_by_key(|pair| (pair.0, pair.1));
    for (a, b, kind, value) in pairs {
        fingerprint.add("correlation", format!("{a} {b} {kind}"));
        fingerprint.add_number("value", value);
    }
    Ok((inputs, names))
}

fn variable<'a>(
    table: &Table<'a>,
    fingerprint: &mut Fingerprint,
) -> Result<(Variable, Entry<'a>), Error> {
    let mut parameters = Vec::new();
    for entry in (table.entries.iter()).filter(|entry| !VARIABLE_KEYS.contains(&entry.key)) {
        if nearest(entry.key, VARIABLE_KEYS).is_some() {
            return Err(table.unknown(entry, &VARIABLE_KEYS));
        }
        if (entry.value.as_str()).is_some_and(|text| !has_comma_in_number(text)) {
            return Err(entry.mismatch(format!(
                "a plain number, without quotes: every key of a variable is a parameter of its \
                 distribution, except {}",
                VARIABLE_KEYS.join(", ")
            )));
        }
        parameters.push((entry.key, entry.number()?));
    }
    let name = table.require("name", "a line such as name = \"R\"")?;
    let distribution = table.require("distribution", "a line such as distribution = \"normal\"")?;
    let label = &name.name()?;
    let is_fixed = FIXED.contains(&distribution.text()?.to_lowercase().as_str())
        || (parameters.iter()).any(|&(key, value)| matches!(key, "std" | "cov") && value == 0.0);
    let marginal =
        Marginal::new(&normalize(distribution.text()?), &parameters).map_err(|error| {
            let mut message = format!("in variable `{label}`, {error}");
            if is_fixed {
                message +=
                    &format!("; a fixed quantity goes under [definitions], as {label} = ...");
            }
            match error.parameter().and_then(|key| table.get(key)) {
                Some(entry) => (entry.source).refuse(entry.key_span.start..entry.span.end, message),
                None => distribution.refuse(message),
            }
        })?;

    // The parameters as given, since derived ones may gain a digit in a later release.
    fingerprint.add("variable", normalize(label));
    fingerprint.add("distribution", marginal.name());
    parameters.sort_by_key(|(key, _)| *key);
    for (key, value) in parameters {
        fingerprint.add_number(key, value);
    }

    let mut variable = Variable::new(label, marginal);
    if let Some(size) = table.optional("size", |size| size.whole_number(1..=MAX_DIM))? {
        fingerprint.add_number("size", size.into());
        variable = variable.with_size(size as usize);
    }
    if let Some(unit) = table.optional("unit", Entry::label)? {
        variable = variable.with_unit(unit);
    }
    if let Some(description) = table.optional("description", Entry::label)? {
        variable = variable.with_description(description);
    }
    Ok((variable, name.clone()))
}

/// The correlation, and where its two names and its value stand.
fn correlation<'a>(table: &Table<'a>) -> Result<(Correlation, [Entry<'a>; 3]), Error> {
    const PAIR: &str = "two names, as in between = [\"R\", \"S\"]";
    table.allow_only(&["between", "value", "kind"])?;
    let between = table.require("between", PAIR)?;
    let [first, second] = between.list(PAIR)?.try_into().map_err(|names: Vec<_>| {
        between.refuse(format!(
            "`between` has {} names: give exactly two, with one [[correlations]] table for each pair",
            names.len()
        ))
    })?;
    let value = table.require("value", "a line such as value = 0.3")?;
    let kind = table.optional("kind", |kind| {
        (kind.text()?.parse()).map_err(|error: input_model::Error| kind.refuse(error.to_string()))
    })?;
    let correlation = Correlation::new(first.name()?, second.name()?, value.number()?)
        .with_kind(kind.unwrap_or_default());
    Ok((correlation, [first, second, value.clone()]))
}
