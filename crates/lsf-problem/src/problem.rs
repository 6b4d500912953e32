//! A problem file, checked and compiled.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use lsf_core::{Batch, LimitState, OnError};
use lsf_expr::Formula;

use crate::fingerprint::Fingerprint;
use crate::formulas::{self, Formulas, Symbol};
use crate::source::Source;
use crate::table::{Entry, Table};
use crate::{Definition, Error, Execution, Inputs, Probe, decode, syntax, tidy, variables};

const KEYS: [&str; 6] = [
    "name",
    "description",
    "variables",
    "correlations",
    "definitions",
    "limit_state",
];

/// A problem file, checked and compiled. Text parses into one too, with [`str::parse`].
#[derive(Clone, Debug)]
pub struct Problem {
    name: String,
    description: Option<String>,
    inputs: Inputs,
    formulas: Formulas,
    files: Vec<PathBuf>,
    fingerprint: String,
}

impl Problem {
    /// Reads a problem file of at most 10 MB.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = decode::read(path).map_err(|error| error.in_file(Some(path)))?;
        Self::read(&bytes, Some(path))
    }

    /// Reads `bytes` as if they were the file at `path`, which need not exist.
    pub fn from_bytes(bytes: &[u8], path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(bytes, Some(path.as_ref()))
    }

    fn read(bytes: &[u8], path: Option<&Path>) -> Result<Self, Error> {
        let text = decode::decode(bytes).map_err(|error| error.in_file(path))?;
        let text = &tidy::tidy(&text);
        let source = Source { path, text };
        let root = syntax::parse(source)?;
        let file = Table::new(source, "the file", 0..0, &root);
        file.allow_only(&KEYS)?;
        let name = match file.optional("name", Entry::label)? {
            Some(name) if !name.is_empty() => name.into(),
            _ => (path.and_then(Path::file_stem)).map_or("problem".into(), |s| s.to_string_lossy()),
        };
        let description = file.optional("description", Entry::label)?;

        let mut fingerprint = Fingerprint::default();
        let (inputs, names) = variables::read(&file, &mut fingerprint)?;
        let symbols: Vec<_> = (names.into_iter().zip(inputs.variables()))
            .map(|(name, variable)| Symbol {
                name,
                size: variable.dim(),
            })
            .collect();
        let formulas = formulas::read(&file, &symbols)?;
        fingerprint.add("formula", formulas.compiled.canonical_text());
        Ok(Self {
            name: name.into_owned(),
            description: description.map(str::to_owned),
            inputs,
            formulas,
            files: path.into_iter().map(Path::to_owned).collect(),
            fingerprint: fingerprint.finish(),
        })
    }

    /// The `name` in the file, or else the file's own name without its extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The `description` in the file.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// The numbers in a point.
    pub fn dim(&self) -> usize {
        self.inputs.dim()
    }

    /// The variables and their correlations.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// The definitions, in the order of the file.
    pub fn definitions(&self) -> &[Definition] {
        &self.formulas.definitions
    }

    /// The text of the limit state.
    pub fn expression(&self) -> &str {
        &self.formulas.expression
    }

    /// What a point without a value does to a run.
    pub fn on_error(&self) -> OnError {
        self.formulas.compiled.profile().on_error
    }

    /// g on physical points, unless it needs an external model.
    pub fn formula(&self) -> Option<&Formula> {
        Some(&self.formulas.compiled)
    }

    /// The external model in one line, or `None` if the problem is a formula alone.
    pub fn model_summary(&self) -> Option<String> {
        None
    }

    /// The files that the problem is made of, which no output may overwrite.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// A hash of what the problem means, the same in every release.
    ///
    /// It covers the variables, correlations and formulas, and the model's command, outputs and
    /// templates. It leaves out comments, layout, encoding, the folder, the problem's name, units,
    /// descriptions, time-outs, retries and `on_error`.
    pub fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    /// g on standard normal space. The points in its errors are physical: see
    /// [`explain`](Self::explain).
    pub fn limit_state(&self, _execution: &Execution) -> Result<Box<dyn LimitState>, Error> {
        let physical = self.formulas.compiled.clone();
        let standard = self.inputs.model().standardize(physical);
        Ok(Box::new(standard.map_err(|error| self.failure(&error))?))
    }

    /// Evaluates g once, at a physical point.
    pub fn probe(&self, physical: &[f64], _execution: &Execution) -> Result<Probe, Error> {
        let formula = &self.formulas.compiled;
        let mut value = [0.0];
        let definitions = (formula.values(Batch::single(physical), &mut value))
            .and_then(|()| formula.definitions_at(physical))
            .map_err(|error| self.failure(&error))?;
        let names = self.definitions().iter().map(|d| d.name().to_owned());
        Ok(Probe {
            value: value[0],
            outputs: Vec::new(),
            definitions: names.zip(definitions).collect(),
        })
    }

    /// The message of an error from a run on this problem, with the physical inputs by name.
    pub fn explain(&self, error: &lsf_core::Error) -> String {
        self.inputs.explain(error)
    }

    fn failure(&self, error: &lsf_core::Error) -> Error {
        Error::failure(self.explain(error))
    }
}

/// Paths in the text are relative to the current directory.
impl FromStr for Problem {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::read(text.as_bytes(), None)
    }
}
