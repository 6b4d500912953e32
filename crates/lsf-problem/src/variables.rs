//! Reads `[[variables]]`, joins them by their dependence, and puts each refusal on its line.

use lsf_core::hint::nearest;
use lsf_expr::Origin;
use lsf_expr::names::normalize;
use toml::de::DeValue;

use crate::assembly::Culprit;
use crate::directory::MAX_DIM;
use crate::fingerprint::Fingerprint;
use crate::keys::Fault;
use crate::syntax::has_comma_in_number;
use crate::table::{Entry, Table};
use crate::{Definition, Error, Inputs, Parameter, Variable, dependence, formulas};

/// Any other key of a variable belongs to its distribution.
const VARIABLE_KEYS: [&str; 5] = ["name", "distribution", "size", "unit", "description"];

/// The inputs, and where each variable's name stands.
pub(crate) fn read<'a>(
    file: &Table<'a>,
    fingerprint: &mut Fingerprint,
) -> Result<(Inputs, Vec<Entry<'a>>), Error> {
    let example = "a [[variables]] table with a name, a distribution and its parameters";
    let list = file.require("variables", example)?;
    let tables = list.tables("[[variables]]")?;
    let (variables, names): (Vec<_>, Vec<_>) =
        tables.iter().map(variable).collect::<Result<_, _>>()?;
    let each = |key, title| {
        Ok::<_, Error>(
            file.optional(key, |list| list.tables(title))?
                .unwrap_or_default(),
        )
    };
    let correlations = (each("correlations", "[[correlations]]")?.iter())
        .map(|table| dependence::correlations(table, &variables))
        .collect::<Result<Vec<_>, _>>()?;
    let copulas = (each("copulas", "[[copulas]]")?
        .iter()
        .map(dependence::copula))
    .collect::<Result<Vec<_>, _>>()?;
    let definitions = formulas::definitions(file)?;

    let pairs = correlations
        .iter()
        .flat_map(|table| table.pairs.iter().cloned());
    let mut builder = Inputs::builder(variables).with_correlations(pairs);
    for (copula, [first, second]) in &copulas {
        builder = builder.with_copula(first.name()?, second.name()?, *copula);
    }
    for definition in &definitions.0 {
        builder = builder.with_definition(definition.name(), definition.formula());
    }
    let inputs = builder.assemble().map_err(|(culprit, mut message)| {
        let entry = match culprit {
            Culprit::Key(index, fault) => {
                if fault
                    .formula
                    .as_ref()
                    .is_some_and(|error| error.cause().ends_with("not defined"))
                    && file.get("model").is_some()
                {
                    message += " (a parameter cannot use the model's outputs)";
                }
                return locate(&tables[index], &names[index], &fault, message, &definitions);
            }
            Culprit::Name(index) => &names[index],
            Culprit::Correlation(index, end) => {
                dependence::locate(&correlations, index, end).unwrap_or(list)
            }
            Culprit::Copula(index, end) => &copulas[index].1[end],
            Culprit::Whole => file.get("correlations").unwrap_or(list),
        };
        entry.refuse(message)
    })?;

    for variable in inputs.variables() {
        fingerprint.add("variable", normalize(variable.name()));
        fingerprint.add("distribution", variable.marginal().name());
        // The parameters as given, since derived ones may gain a digit in a later release.
        for (key, content) in &variable.resolved.meaning {
            fingerprint.add(key, content);
        }
        if let Some(size) = variable.size() {
            fingerprint.add_number("size", size as f64);
        }
    }
    dependence::add_to(fingerprint, &inputs);
    Ok((inputs, names))
}

fn variable<'a>(table: &Table<'a>) -> Result<(Variable, Entry<'a>), Error> {
    let keys = || (table.entries.iter()).filter(|entry| !VARIABLE_KEYS.contains(&entry.key));
    if let Some(entry) = keys().find(|entry| nearest(entry.key, VARIABLE_KEYS).is_some()) {
        return Err(table.unknown(entry, &VARIABLE_KEYS));
    }
    let name = table.require("name", "a line such as name = \"R\"")?;
    let distribution = table.require("distribution", "a line such as distribution = \"normal\"")?;
    let mut variable = Variable::declared(name.name()?, distribution.text()?);
    if let Some(size) = table.optional("size", |size| size.whole_number(1..=MAX_DIM))? {
        variable = variable.with_size(size as usize);
    }
    for entry in keys() {
        variable = variable.with(entry.key, parameter(entry)?);
    }
    if let Some(unit) = table.optional("unit", Entry::label)? {
        variable = variable.with_unit(unit);
    }
    if let Some(description) = table.optional("description", Entry::label)? {
        variable = variable.with_description(description);
    }
    Ok((variable, name.clone()))
}

/// The TOML parser has already limited the depth.
fn parameter(entry: &Entry<'_>) -> Result<Parameter, Error> {
    Ok(match entry.value {
        DeValue::String(text) if !has_comma_in_number(text) => Parameter::Text(text.to_string()),
        DeValue::Array(_) => Parameter::List(
            entry
                .numeric_list("a list")?
                .iter()
                .map(parameter)
                .collect::<Result<_, _>>()?,
        ),
        DeValue::Table(_) => {
            let member = |entry: &Entry<'_>| Ok((entry.key.to_owned(), parameter(entry)?));
            Parameter::Table(
                entry
                    .table("a table")?
                    .entries
                    .iter()
                    .map(member)
                    .collect::<Result<_, Error>>()?,
            )
        }
        _ => Parameter::Number(entry.number()?),
    })
}

/// Marks as much of the fault's path as the file has.
fn locate(
    table: &Table<'_>,
    name: &Entry<'_>,
    fault: &Fault,
    mut message: String,
    (definitions, entries): &(Vec<Definition>, Vec<Entry<'_>>),
) -> Error {
    let Some(mut entry) = fault.path.first().and_then(|key| table.get(key)).cloned() else {
        return table.get("distribution").unwrap_or(name).refuse(message);
    };
    if matches!(entry.key, "std" | "cov") && entry.number().is_ok_and(|spread| spread == 0.0) {
        message += &format!(
            "; a fixed quantity goes under [definitions], as {} = ...",
            name.label().unwrap_or_default()
        );
    }
    let mut span = entry.key_span.start..entry.span.end;
    for step in &fault.path[1..] {
        let item = step
            .parse()
            .ok()
            .and_then(|index| entry.list("").ok()?.into_iter().nth(index));
        let Some(inner) = item.or_else(|| entry.table("").ok()?.get(step).cloned()) else {
            break;
        };
        (span, entry) = (inner.span.clone(), inner);
    }
    if let Some(error) = &fault.formula {
        span = match error.origin() {
            Origin::Definition(index) => entry.source.inside(
                entries[index].span.clone(),
                definitions[index].formula(),
                error.span(),
            ),
            Origin::Expression => entry.source.inside(
                entry.span.clone(),
                entry.text().unwrap_or_default(),
                error.span(),
            ),
            _ => span,
        };
    }
    entry.source.refuse(span, message)
}
