//! Reads `[model]`: a command or a UM-Bridge server.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use lsf_expr::names::normalize;
use lsf_external::{Command, Field, Server};
use serde_json::Value;
use toml::de::DeValue;

use crate::fingerprint::Fingerprint;
use crate::outputs::{self, NamedOutput};
use crate::table::{Entry, Table};
use crate::{Error, Inputs};

const COMMON_KEYS: [&str; 3] = ["outputs", "timeout", "retries"];
const COMMAND_KEYS: [&str; 6] = [
    "command",
    "templates",
    "files",
    "scratch",
    "fail_if",
    "exit_codes",
];
const SERVER_KEYS: [&str; 4] = ["url", "name", "config", "patience"];

const MAX_RETRIES: u32 = 100;
const MAX_SECONDS: f64 = 1e9;

#[derive(Clone, Debug)]
pub(crate) enum Solver {
    Command(Command),
    Server(Server),
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub(crate) solver: Solver,
    pub(crate) outputs: Vec<Field>,
    pub(crate) retries: u32,
    pub(crate) summary: String,
}

impl Model {
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        match &self.solver {
            Solver::Command(command) => [command.sources(), command.further_sources()].concat(),
            Solver::Server(_) => Vec::new(),
        }
    }
}

/// The model, and its outputs with their places in the file.
pub(crate) fn read<'a>(
    table: &Table<'a>,
    directory: &Path,
    inputs: &Inputs,
    fingerprint: &mut Fingerprint,
) -> Result<(Model, Vec<NamedOutput<'a>>), Error> {
    table.allow_only(&[&COMMAND_KEYS[..], &SERVER_KEYS, &COMMON_KEYS].concat())?;
    let (own, foreign) = match table.get("command").or(table.get("url")) {
        Some(entry) if entry.key == "command" => (entry, &SERVER_KEYS[..]),
        Some(entry) => (entry, &COMMAND_KEYS[..]),
        None => {
            return Err(table.refuse(
                "[model] has neither `command` nor `url`: add command = [\"python3\", \"model.py\"], \
                 or the url of a UM-Bridge server",
            ));
        }
    };
    if let Some(entry) = foreign.iter().find_map(|key| table.get(key)) {
        let (key, own) = (entry.key, own.key);
        return Err(entry.refuse_key(format!(
            "`{key}` does not go with `{own}`: a model is either a command or a UM-Bridge server, \
             so remove one of the two"
        )));
    }
    let is_command = own.key == "command";
    let outputs = outputs::read(table, is_command, fingerprint)?;
    let (solver, summary) = if is_command {
        command(table, own, directory, inputs, &outputs, fingerprint)?
    } else {
        server(table, own, fingerprint)?
    };
    let retries = table.optional("retries", |entry| entry.whole_number(0..=MAX_RETRIES))?;
    let model = Model {
        solver,
        outputs: outputs.iter().map(|output| output.field.clone()).collect(),
        retries: retries.unwrap_or(0),
        summary,
    };
    Ok((model, outputs))
}

/// Puts a refusal at the key that it is about.
pub(crate) fn locate(table: &Table<'_>, error: lsf_external::Error) -> Error {
    match error.key().and_then(|key| table.get(key)) {
        Some(entry) => entry.refuse(error),
        None => table.refuse(error),
    }
}

fn seconds(entry: &Entry<'_>, may_be_zero: bool) -> Result<Duration, Error> {
    let least = if may_be_zero { 0.0 } else { 1e-3 };
    let seconds = (entry.number().ok()).filter(|seconds| (least..=MAX_SECONDS).contains(seconds));
    (seconds.map(Duration::from_secs_f64))
        .ok_or_else(|| entry.mismatch(format!("a number of seconds from {least} to 1e9")))
}

fn paths<'a>(table: &Table<'a>, key: &str) -> Result<Vec<&'a str>, Error> {
    let items = table.optional(key, Entry::one_or_more)?.unwrap_or_default();
    items.iter().map(Entry::label).collect()
}

/// Sorted, without repeats. Windows' statuses have 32 bits.
fn exit_codes(entry: &Entry<'_>) -> Result<Vec<i32>, Error> {
    let code = |item: &Entry<'_>| Ok(item.whole_number(0..=u32::MAX)?.cast_signed());
    let codes: Result<BTreeSet<_>, Error> = entry.one_or_more()?.iter().map(code).collect();
    Ok(codes?.into_iter().collect())
}

fn command(
    table: &Table<'_>,
    entry: &Entry<'_>,
    directory: &Path,
    inputs: &Inputs,
    outputs: &[NamedOutput<'_>],
    fingerprint: &mut Fingerprint,
) -> Result<(Solver, String), Error> {
    const WANTED: &str =
        "a list of words, such as [\"python3\", \"model.py\"]: no shell splits them";
    let words = (entry.list(WANTED)?.iter())
        .map(|word| word.text().map(str::to_owned))
        .collect::<Result<Vec<_>, _>>()?;
    let fields = (inputs.variables().iter())
        .map(|variable| outputs::field(variable.name(), variable.size()))
        .collect();
    let readers = outputs.iter().map(|named| named.output.clone()).collect();
    let (templates, files) = (paths(table, "templates")?, paths(table, "files")?);
    let mut builder =
        Command::builder(words.clone(), fields, readers)
            .with_directory(directory)
            .with_constants(inputs.definitions.iter().filter_map(|(name, formula)| {
                Some((name.clone(), crate::set::plain_number(formula)?))
            }))
            .with_templates(templates.clone())
            .with_files(files.clone());
    if let Some(scratch) = table.optional("scratch", Entry::label)? {
        builder = builder.with_scratch(scratch);
    }
    if let Some(timeout) = table.optional("timeout", |entry| seconds(entry, false))? {
        builder = builder.with_timeout(timeout);
    }
    // Either key changes which of the journal's evaluations are successes.
    if let Some(pattern) = table.optional("fail_if", Entry::text)? {
        fingerprint.add("fail_if", pattern);
        builder = builder.with_fail_if(pattern);
    }
    if let Some(codes) = table
        .optional("exit_codes", exit_codes)?
        .filter(|codes| codes != &[0])
    {
        for &code in &codes {
            fingerprint.add_number("exit_code", code.into());
        }
        builder = builder.with_exit_codes(codes);
    }
    let command = builder.build().map_err(|error| locate(table, error))?;

    words.iter().for_each(|word| fingerprint.add("word", word));
    for (name, value) in command.constants() {
        fingerprint.add("constant", name);
        fingerprint.add_number("value", *value);
    }
    for (key, paths) in [("template", templates), ("copy", files)] {
        paths.iter().for_each(|path| fingerprint.add(key, path));
    }
    let add_file = |fingerprint: &mut Fingerprint, path: &Path| {
        fingerprint.add_file(path).map_err(|error| {
            let path = path.display();
            entry.refuse(format!(
                "{path} cannot be read ({error}): check its permissions"
            ))
        })
    };
    for path in command.sources() {
        add_file(fingerprint, path)?;
    }
    for path in command.further_sources() {
        add_file(fingerprint.refinement(), path)?;
    }

    let shown = |word: &String| {
        let is_plain = |c: char| !(c.is_whitespace() || c.is_control() || c == '"');
        if !word.is_empty() && word.chars().all(is_plain) {
            word.clone()
        } else {
            format!("{word:?}")
        }
    };
    let shown: Vec<_> = words.iter().map(shown).collect();
    let summary = format!("command: {}", shown.join(" "));
    Ok((Solver::Command(command), summary))
}

fn server(
    table: &Table<'_>,
    url: &Entry<'_>,
    fingerprint: &mut Fingerprint,
) -> Result<(Solver, String), Error> {
    let locate = |error| locate(table, error);
    let example = "the name under which the server offers the model, as in name = \"forward\"";
    let (url, name) = (url.label()?, table.require("name", example)?.label()?);
    fingerprint.add("server", normalize(name));
    let mut server = Server::new(url, name).map_err(locate)?;
    if let Some(config) = table.get("config") {
        config.table("[model.config]")?;
        let config = json(config, fingerprint)?.to_string();
        server = server.with_config(&config).map_err(locate)?;
    }
    if let Some(timeout) = table.optional("timeout", |entry| seconds(entry, false))? {
        server = server.with_timeout(timeout);
    }
    if let Some(patience) = table.optional("patience", |entry| seconds(entry, true))? {
        server = server.with_patience(patience);
    }
    let summary = format!("UM-Bridge: {} ({name})", without_credentials(url));
    Ok((Solver::Server(server), summary))
}

/// The summary ends up in reports.
fn without_credentials(url: &str) -> String {
    match (url.split_once("://"), url.rsplit_once('@')) {
        (Some((scheme, _)), Some((_, host))) => format!("{scheme}://{host}"),
        _ => url.to_owned(),
    }
}

/// The TOML parser has already limited the depth.
fn json(entry: &Entry<'_>, fingerprint: &mut Fingerprint) -> Result<Value, Error> {
    Ok(match entry.value {
        DeValue::Table(_) => {
            let mut members = entry.table("[model.config]")?.entries;
            members.sort_by_key(|member| member.key);
            fingerprint.add_number("table", members.len() as f64);
            let members = members.iter().map(|member| {
                fingerprint.add("key", member.key);
                Ok((member.key.to_owned(), json(member, fingerprint)?))
            });
            Value::Object(members.collect::<Result<_, Error>>()?)
        }
        DeValue::Array(items) => {
            fingerprint.add_number("list", items.len() as f64);
            let items = entry.one_or_more()?;
            let items = items.iter().map(|item| json(item, fingerprint));
            Value::Array(items.collect::<Result<_, _>>()?)
        }
        DeValue::String(text) => {
            fingerprint.add("text", text.as_bytes());
            text.as_ref().into()
        }
        DeValue::Boolean(flag) => {
            fingerprint.add("flag", [u8::from(*flag)]);
            (*flag).into()
        }
        DeValue::Integer(integer) => {
            let integer = i64::from_str_radix(integer.as_str(), integer.radix())
                .map_err(|_| entry.mismatch("a whole number that fits in 64 bits"))?;
            fingerprint.add("integer", integer.to_le_bytes());
            integer.into()
        }
        DeValue::Float(_) if entry.number()?.is_finite() => {
            fingerprint.add_number("number", entry.number()?);
            entry.number()?.into()
        }
        DeValue::Float(_) | DeValue::Datetime(_) => {
            return Err(entry.mismatch("a value that JSON has: write it as text in double quotes"));
        }
    })
}
