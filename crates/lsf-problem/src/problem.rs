//! A problem file, checked and compiled.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use lsf_core::{Batch, LimitState, OnError};
use lsf_expr::Formula;
use lsf_expr::names::normalize;
use lsf_external::{Field, Journaled, Pool};

use crate::coupled::Coupled;
use crate::fingerprint::Fingerprint;
use crate::formulas::{self, Formulas, Symbol};
use crate::model::{self, Model, Solver};
use crate::source::Source;
use crate::table::{Entry, Table};
use crate::{
    Definition, Error, Execution, Inputs, Probe, Variable, decode, syntax, tidy, variables,
};

const KEYS: [&str; 8] = [
    "name",
    "description",
    "variables",
    "correlations",
    "copulas",
    "definitions",
    "model",
    "limit_state",
];

/// A problem file, checked and compiled. Text parses into one too, with [`str::parse`].
#[derive(Clone, Debug)]
pub struct Problem {
    name: String,
    description: Option<String>,
    inputs: Inputs,
    formulas: Formulas,
    model: Option<Model>,
    path: Option<PathBuf>,
    text: String,
    files: Vec<PathBuf>,
    fingerprint: String,
    model_fingerprint: String,
}

impl Problem {
    /// Reads a problem file of at most 10 MB.
    ///
    /// # Errors
    /// If the file cannot be read, is too large, or does not describe a valid problem.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = decode::read(path).map_err(|error| error.in_file(Some(path)))?;
        Self::read(&bytes, Some(path))
    }

    /// Reads `bytes` as if they were the file at `path`, which need not exist.
    ///
    /// # Errors
    /// If `bytes` do not describe a valid problem.
    pub fn from_bytes(bytes: &[u8], path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(bytes, Some(path.as_ref()))
    }

    fn read(bytes: &[u8], path: Option<&Path>) -> Result<Self, Error> {
        let text = decode::decode(bytes).map_err(|error| error.in_file(path))?;
        let text = &tidy::tidy(&text);
        Self::of_source(Source { path, text }).map_err(|error| decode::blame_encoding(bytes, error))
    }

    pub(crate) fn source(&self) -> Source<'_> {
        Source {
            path: self.path.as_deref(),
            text: &self.text,
        }
    }

    pub(crate) fn of_source(source: Source<'_>) -> Result<Self, Error> {
        let Source { path, text } = source;
        let root = syntax::parse(source)?;
        // What the file lacks is reported at its end, where it can be added.
        let end = text.trim_end().len();
        let file = Table::new(source, "the file", end..end, &root);
        file.allow_only(&KEYS)?;
        let name = match file.optional("name", Entry::label)? {
            Some(name) if !name.is_empty() => name.into(),
            _ => (path.and_then(Path::file_stem)).map_or("problem".into(), |s| s.to_string_lossy()),
        };
        let description = file.optional("description", Entry::label)?;

        let mut fingerprint = Fingerprint::default();
        let (inputs, names) = variables::read(&file, &mut fingerprint)?;
        let directory = (path.and_then(Path::parent)).filter(|p| !p.as_os_str().is_empty());
        let directory = directory.unwrap_or(Path::new("."));
        let table = file.optional("model", |entry| entry.table("[model]"))?;
        let layout: String = (inputs.variables().iter())
            .map(|v| format!("{} {}\n", normalize(v.name()), v.size().unwrap_or(0)))
            .collect();
        let (model, of_solver) = fingerprint.of_model(&layout, |fingerprint| {
            table.map(|table| model::read(&table, directory, &inputs, fingerprint))
        });
        let (model, outputs) = model.transpose()?.unzip();
        let outputs = outputs.unwrap_or_default();

        let sizes = inputs.variables().iter().map(Variable::size);
        let symbols: Vec<_> = (names.iter().zip(sizes))
            .chain(
                outputs
                    .iter()
                    .map(|output| (&output.name, output.field.size())),
            )
            .map(|(name, size)| Symbol {
                name,
                size: size.unwrap_or(1),
            })
            .collect();
        let formulas = formulas::read(&file, &symbols)?;
        if let Some(first) = outputs.first()
            && !(outputs.iter()).any(|output| formulas.compiled.uses(output.field.name()))
        {
            return Err(first.name.refuse(
                "the expression uses no output of the model, which would run for nothing: use one, \
                 or remove [model]",
            ));
        }
        let ((), of_formula) = fingerprint.of_model(&layout, |fingerprint| {
            fingerprint.add("formula", formulas.compiled.canonical_text());
        });
        Ok(Self {
            name: name.into_owned(),
            description: description.map(str::to_owned),
            path: path.map(Path::to_owned),
            text: text.to_owned(),
            files: (path.map(Path::to_owned).into_iter())
                .chain(model.iter().flat_map(Model::files))
                .collect(),
            model_fingerprint: if model.is_some() {
                of_solver
            } else {
                of_formula
            },
            inputs,
            formulas,
            model,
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

    /// The numbers in a physical point.
    pub fn dim(&self) -> usize {
        self.inputs.dim()
    }

    /// The variables and their dependence.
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
        self.model.is_none().then_some(&self.formulas.compiled)
    }

    /// The external model in one line, or `None` if the problem is a formula alone.
    pub fn model_summary(&self) -> Option<String> {
        self.model.as_ref().map(|model| model.summary.clone())
    }

    /// The files that the problem is made of, which no output may overwrite.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// A hash of what the problem means, the same in every release.
    ///
    /// It covers the variables, their dependence and the formulas; a command's words, outputs,
    /// templates, files, scripts, `fail_if` and `exit_codes`; a server's model name and `config`. It
    /// leaves out comments, layout, encoding, the folder, the problem's name, units, descriptions,
    /// `on_error`, time-outs, retries and the server's address, so that a run can go on after those
    /// change.
    pub fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    /// A hash of what decides the outputs at given inputs: the variables' names and sizes, and
    /// `[model]` with the definitions that it is given. Without `[model]`, the formula is the model.
    pub fn model_fingerprint(&self) -> &str {
        &self.model_fingerprint
    }

    /// g on physical points followed by the model's outputs.
    pub(crate) fn compiled(&self) -> &Formula {
        &self.formulas.compiled
    }

    /// g on standard normal space. For a UM-Bridge model, this connects to the server.
    ///
    /// The points in its errors are physical: [`explain`](Self::explain) names them.
    ///
    /// # Errors
    /// If the number of jobs or retries is out of range, the inputs are all constant or cannot be
    /// mapped near their median, or the server cannot be reached or its model does not fit.
    pub fn limit_state(&self, execution: &Execution) -> Result<Box<dyn LimitState>, Error> {
        let formula = self.formulas.compiled.clone();
        match (&self.model, execution.journal.clone()) {
            (None, None) => self.standardized(formula),
            (None, Some(journal)) => self.standardized(Journaled::new(formula, journal)),
            (Some(model), journal) => {
                let mut pool = (self.pool(model, execution)?)
                    .with_jobs(execution.jobs.unwrap_or(1))?
                    .with_retries(model.retries)?
                    .with_on_error(self.on_error());
                let controls = self
                    .inputs
                    .controls()
                    .map_err(|error| self.failure(&error))?;
                pool = pool.with_controls(controls.batch());
                if let Some(journal) = journal {
                    pool = pool.with_journal(journal);
                }
                self.standardized(Coupled { pool, formula })
            }
        }
    }

    fn standardized(&self, g: impl LimitState + 'static) -> Result<Box<dyn LimitState>, Error> {
        let standard = self.inputs.model().standardize(g);
        Ok(Box::new(standard.map_err(|error| self.failure(&error))?))
    }

    fn pool(&self, model: &Model, execution: &Execution) -> Result<Pool, Error> {
        let pool = match &model.solver {
            Solver::Command(command) => Pool::new(command.clone()),
            Solver::Server(server) => {
                let output_len = model.outputs.iter().map(output_len).sum();
                let client = server.connect(&execution.cancel)?;
                (client.check_sizes(self.dim(), output_len))
                    .map_err(|error| Error::from(error).in_file(self.path.as_deref()))?;
                Pool::new(client)
            }
        };
        Ok(pool.with_cancel(execution.cancel.clone()))
    }

    /// Evaluates g at one physical point, and shows the steps.
    ///
    /// An external model runs exactly once, past any journal.
    ///
    /// # Errors
    /// If `physical` has the wrong length, the run is cancelled, or an external model cannot be run
    /// or fails, whatever `on_error` says.
    pub fn probe(&self, physical: &[f64], execution: &Execution) -> Result<Probe, Error> {
        let failure = |error| self.failure(&error);
        let formula = &self.formulas.compiled;
        let mut point = physical.to_vec();
        let (mut outputs, mut error_lines) = (Vec::new(), Vec::new());
        if let Some(model) = &self.model {
            let mut read = vec![0.0; model.outputs.iter().map(output_len).sum()];
            if let Solver::Command(command) = &model.solver {
                let inspection = (command.inspect(physical, &execution.cancel)).map_err(failure)?;
                (read, error_lines) = (inspection.outputs, inspection.error_lines);
            } else {
                let pool = self.pool(model, execution)?;
                (pool.outputs(Batch::single(physical), &mut read)).map_err(failure)?;
            }
            point.extend(&read);
            for field in &model.outputs {
                let elements = read.drain(..output_len(field)).collect();
                outputs.push((field.name().to_owned(), elements));
            }
        }
        let mut value = [0.0];
        (formula.values(Batch::single(&point), &mut value)).map_err(failure)?;
        let definitions = formula.definitions_at(&point).map_err(failure)?;
        let names = self.definitions().iter().map(|d| d.name().to_owned());
        Ok(Probe {
            value: value[0],
            outputs,
            error_lines,
            definitions: names.zip(definitions).collect(),
        })
    }

    /// The message of an error from a run on this problem, with the physical inputs by name.
    pub fn explain(&self, error: &lsf_core::Error) -> String {
        match (error, self.undefined_median()) {
            (lsf_core::Error::Undefined { .. }, Some(median)) => {
                self.inputs.explain(&lsf_core::Error::undefined(&median))
            }
            _ => self.inputs.explain(error),
        }
    }

    /// The median, if a formula has no value there. That is then the fault to mend first.
    fn undefined_median(&self) -> Option<Vec<f64>> {
        let (median, mut value) = (self.inputs.median().ok()?, [0.0]);
        self.formula()?
            .values(Batch::single(&median), &mut value)
            .ok()?;
        value[0].is_nan().then_some(median)
    }

    fn failure(&self, error: &lsf_core::Error) -> Error {
        Error::failure(self.explain(error))
    }
}

fn output_len(field: &Field) -> usize {
    field.size().unwrap_or(1)
}

/// Paths in the text are relative to the current directory.
impl FromStr for Problem {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::read(text.as_bytes(), None)
    }
}
