//! Reads the `outputs` of `[model]`.

use lsf_expr::names::normalize;
use lsf_external::{Field, Occurrence, Output};
use toml::de::DeValue;

use crate::Error;
use crate::directory::MAX_DIM;
use crate::fingerprint::Fingerprint;
use crate::model::locate;
use crate::table::{Entry, Table};

const KEYS: [&str; 2] = ["name", "size"];
const COMMAND_KEYS: [&str; 3] = ["file", "pattern", "occurrence"];

pub(crate) struct NamedOutput<'a> {
    pub(crate) name: Entry<'a>,
    pub(crate) field: Field,
    pub(crate) output: Output,
}

pub(crate) fn field(name: &str, size: Option<usize>) -> Field {
    size.map_or_else(|| Field::scalar(name), |size| Field::vector(name, size))
}

pub(crate) fn read<'a>(
    model: &Table<'a>,
    is_command: bool,
    fingerprint: &mut Fingerprint,
) -> Result<Vec<NamedOutput<'a>>, Error> {
    const EXAMPLE: &str = "a list of what the model gives, as in outputs = [\"y\"]";
    let list = model.require("outputs", EXAMPLE)?;
    let items = list.one_or_more()?;
    if items.is_empty() {
        return Err(list.mismatch(EXAMPLE));
    }
    let output = |item: &Entry<'a>| match item.value {
        DeValue::String(_) => named(item, None, fingerprint),
        DeValue::Table(_) => detailed(&item.table("an output")?, is_command, fingerprint),
        _ => Err(item.mismatch("a list of names, or of tables such as { name = \"y\", size = 3 }")),
    };
    items.iter().map(output).collect()
}

fn named<'a>(
    name: &Entry<'a>,
    size: Option<u32>,
    fingerprint: &mut Fingerprint,
) -> Result<NamedOutput<'a>, Error> {
    fingerprint.add("output", normalize(name.label()?));
    if let Some(size) = size {
        fingerprint.add_number("size", size.into());
    }
    let field = field(&name.name()?, size.map(|size| size as usize));
    Ok(NamedOutput {
        name: name.clone(),
        output: Output::new(field.clone()),
        field,
    })
}

fn detailed<'a>(
    table: &Table<'a>,
    is_command: bool,
    fingerprint: &mut Fingerprint,
) -> Result<NamedOutput<'a>, Error> {
    table.allow_only(&[&KEYS[..], &COMMAND_KEYS].concat())?;
    if !is_command && let Some(entry) = COMMAND_KEYS.iter().find_map(|key| table.get(key)) {
        let key = entry.key;
        return Err(entry.refuse_key(format!(
            "`{key}` does not go with `url`: remove it, since a server sends its outputs as numbers"
        )));
    }
    let size = table.optional("size", |size| size.whole_number(1..=MAX_DIM))?;
    let mut named = named(table.require("name", "name = \"y\"")?, size, fingerprint)?;
    let locate = |error| locate(table, error);
    if let Some(pattern) = table.optional("pattern", Entry::text)? {
        fingerprint.add("pattern", pattern);
        named.output = named.output.with_pattern(pattern).map_err(locate)?;
    }
    if let Some(file) = table.optional("file", Entry::label)? {
        fingerprint.add("file", file);
        named.output = named.output.with_file(file).map_err(locate)?;
    }
    let choices = [("first", Occurrence::First), ("last", Occurrence::Last)];
    if let Some(entry) = table.get("occurrence") {
        let (word, occurrence) = entry.choice(&choices)?;
        fingerprint.add("occurrence", word);
        named.output = named.output.with_occurrence(occurrence);
    }
    Ok(named)
}
