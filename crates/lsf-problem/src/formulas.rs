//! Reads `[definitions]` and `[limit_state]`.

use lsf_core::OnError;
use lsf_expr::{Formula, Origin, Scope};
use toml::de::DeValue;

use crate::Error;
use crate::table::{Entry, Table};

/// A named number, list or formula of a problem file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    name: String,
    formula: String,
}

impl Definition {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its text.
    pub fn formula(&self) -> &str {
        &self.formula
    }
}

/// A name that formulas can use: a variable or an output of the model.
pub(crate) struct Symbol<'a> {
    pub(crate) name: &'a Entry<'a>,
    pub(crate) size: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Formulas {
    pub(crate) definitions: Vec<Definition>,
    pub(crate) expression: String,
    pub(crate) compiled: Formula,
}

pub(crate) fn read(file: &Table<'_>, symbols: &[Symbol<'_>]) -> Result<Formulas, Error> {
    const EXAMPLE: &str = "a line such as expression = \"R - S\"; failure is expression <= 0";
    let example = format!("a [limit_state] table with {EXAMPLE}");
    let limit_state = (file.require("limit_state", &example)?).table("[limit_state]")?;
    limit_state.allow_only(&["expression", "on_error"])?;
    let expression = limit_state.require("expression", EXAMPLE)?;
    let text = expression.text()?;
    let choices = [
        ("stop", OnError::Stop),
        ("bound", OnError::Bound),
        ("fail", OnError::Fail),
    ];
    let on_error = limit_state.optional("on_error", |entry| Ok(entry.choice(&choices)?.1))?;

    let (definitions, entries) = definitions(file)?;

    let mut scope = Scope::new();
    for symbol in symbols {
        scope = scope.with_vector(symbol.name.label()?, symbol.size);
    }
    for Definition { name, formula } in &definitions {
        scope = scope.with_definition(name, formula);
    }
    let compiled = scope.compile(text).map_err(|error| {
        let message = format!("{}: {}", error.cause(), error.remedy());
        let (entry, text) = match error.origin() {
            Origin::Input(index) => return symbols[index].name.refuse(message),
            Origin::DefinitionName(index) => return entries[index].refuse_key(message),
            Origin::Definition(index) => (&entries[index], definitions[index].formula()),
            _ => (expression, text),
        };
        let span = (entry.source).inside(entry.span.clone(), text, error.span());
        entry.source.refuse(span, message)
    })?;
    Ok(Formulas {
        definitions,
        expression: text.trim().to_owned(),
        compiled: compiled.with_on_error(on_error.unwrap_or_default()),
    })
}

/// The definitions, and where each stands.
pub(crate) fn definitions<'a>(
    file: &Table<'a>,
) -> Result<(Vec<Definition>, Vec<Entry<'a>>), Error> {
    let table = file.optional("definitions", |entry| entry.table("[definitions]"))?;
    let entries = table.map(|table| table.entries).unwrap_or_default();
    let definitions = (entries.iter().map(definition)).collect::<Result<Vec<_>, _>>()?;
    Ok((definitions, entries))
}

fn definition(entry: &Entry<'_>) -> Result<Definition, Error> {
    const WANTED: &str = "a finite number, a formula in double quotes, or a list of those";
    let item = |item: &Entry<'_>| match item.value {
        DeValue::String(text) => Ok(text.trim().to_owned()),
        DeValue::Integer(integer) if integer.radix() != 10 => Ok(item.number()?.to_string()),
        DeValue::Integer(_) | DeValue::Float(_) if item.number()?.is_finite() => {
            Ok(item.raw().replace('_', ""))
        }
        _ => Err(item.mismatch(WANTED)),
    };
    let formula = match entry.value {
        DeValue::Array(items) if !items.is_empty() => {
            let mut formula = String::from("[");
            let mut previous_end = None;
            for entry in entry.list(WANTED)? {
                // The spacing is kept, since it tells a decimal comma from a separator.
                formula.push_str(match previous_end.replace(entry.span.end) {
                    Some(end) if end + 1 == entry.span.start => ",",
                    Some(_) => ", ",
                    None => "",
                });
                let text = item(&entry)?;
                // In brackets, a comma inside a quoted item cannot pass for a separator.
                if text.contains(',') {
                    formula.extend(["(", &text, ")"]);
                } else {
                    formula.push_str(&text);
                }
            }
            formula + "]"
        }
        _ => item(entry)?,
    };
    let name = entry.key.to_owned();
    Ok(Definition { name, formula })
}
