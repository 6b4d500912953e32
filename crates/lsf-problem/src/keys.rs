//! Reads the numbers that a variable's keys hold or compute.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use lsf_expr::{Scope, VectorCompiler, VectorFormula};

use crate::error::suggestion;
use crate::parameter::Parameter;

/// Why a variable is refused.
pub(crate) struct Fault {
    /// The keys and the places in lists that lead to the value at fault.
    pub(crate) path: Vec<String>,
    pub(crate) message: String,
    /// Where in a formula, if the fault is in one.
    pub(crate) formula: Option<Box<lsf_expr::Error>>,
    /// Whether making the variable a vector would mend it.
    pub(crate) needs_size: bool,
}

impl Fault {
    pub(crate) fn new(path: Vec<String>, message: impl Into<String>) -> Self {
        Self {
            path,
            message: message.into(),
            formula: None,
            needs_size: false,
        }
    }
}

/// A value, and the way to it.
#[derive(Clone)]
pub(crate) struct Key<'a> {
    pub(crate) name: &'a str,
    pub(crate) path: Vec<String>,
    pub(crate) value: &'a Parameter,
}

/// The keys of a variable, or of a table in it.
pub(crate) struct Keys<'a> {
    pub(crate) path: Vec<String>,
    pub(crate) all: Vec<Key<'a>>,
}

impl<'a> Key<'a> {
    pub(crate) fn refuse(&self, message: impl Into<String>) -> Fault {
        Fault::new(self.path.clone(), message)
    }

    /// `wanted` completes the words "it must be".
    pub(crate) fn mismatch(&self, wanted: &str) -> Fault {
        self.refuse(format!("`{}` must be {wanted}", self.name))
    }

    pub(crate) fn items(&self) -> Option<Vec<Self>> {
        let Parameter::List(items) = self.value else {
            return None;
        };
        let item = |(index, value): (usize, _)| Self {
            name: self.name,
            path: [&self.path[..], &[index.to_string()]].concat(),
            value,
        };
        Some(items.iter().enumerate().map(item).collect())
    }

    pub(crate) fn table(&self, example: &str) -> Result<Keys<'a>, Fault> {
        match self.value {
            Parameter::Table(entries) => Ok(Keys::new(self.path.clone(), entries)),
            _ => Err(self.mismatch(&format!("written as {example}"))),
        }
    }

    pub(crate) fn word(&self) -> Result<&'a str, Fault> {
        match self.value {
            Parameter::Text(text) => Ok(text),
            _ => Err(self.mismatch("a name in quotes")),
        }
    }
}

impl<'a> Keys<'a> {
    pub(crate) fn new(path: Vec<String>, entries: &'a [(String, Parameter)]) -> Self {
        let key = |(name, value): &'a (String, Parameter)| Key {
            name,
            path: [&path[..], std::slice::from_ref(name)].concat(),
            value,
        };
        Self {
            all: entries.iter().map(key).collect(),
            path,
        }
    }

    pub(crate) fn refuse(&self, key: &str, message: impl Into<String>) -> Fault {
        Fault::new([&self.path[..], &[key.to_owned()]].concat(), message)
    }

    pub(crate) fn take(&mut self, name: &str) -> Option<Key<'a>> {
        let place = self.all.iter().position(|key| key.name == name)?;
        Some(self.all.remove(place))
    }

    /// `example` shows the whole table.
    pub(crate) fn require(&mut self, name: &str, example: &str) -> Result<Key<'a>, Fault> {
        self.take(name)
            .ok_or_else(|| self.refuse(name, format!("`{name}` is missing: write {example}")))
    }

    pub(crate) fn allow_only(&self, known: &[&str]) -> Result<(), Fault> {
        match self.all.iter().find(|key| !known.contains(&key.name)) {
            Some(key) => Err(key.refuse(format!(
                "unknown key `{}`: {}",
                key.name,
                suggestion(key.name, known)
            ))),
            None => Ok(()),
        }
    }
}

/// The names that formulas can use. Most problems have no such formula, and never index them.
pub(crate) struct Names<'a> {
    scope: &'a dyn Fn() -> Scope,
    compiler: OnceCell<VectorCompiler>,
}

impl<'a> Names<'a> {
    pub(crate) fn new(scope: &'a dyn Fn() -> Scope) -> Self {
        Self {
            scope,
            compiler: OnceCell::new(),
        }
    }
}

/// Numbers that are known, or that depend on other inputs.
pub(crate) enum Piece {
    Fixed(Vec<f64>),
    Formula(Box<VectorFormula>),
}

impl Piece {
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Fixed(numbers) => numbers.len(),
            Self::Formula(formula) => formula.size(),
        }
    }
}

/// All that was read, as given, by its path. Fingerprints are made of it.
pub(crate) type Meaning = BTreeMap<String, Vec<u8>>;

pub(crate) struct Reader<'a> {
    pub(crate) names: &'a Names<'a>,
    pub(crate) meaning: Meaning,
}

impl Reader<'_> {
    pub(crate) fn note(&mut self, key: &Key<'_>, content: impl Into<Vec<u8>>) {
        self.meaning.insert(key.path.join("."), content.into());
    }

    /// A number or a formula.
    pub(crate) fn piece(&mut self, key: &Key<'_>) -> Result<Piece, Fault> {
        match key.value {
            Parameter::Number(number) => {
                // Adding 0 turns -0 into 0.
                self.note(key, (number + 0.0).to_le_bytes());
                Ok(Piece::Fixed(vec![*number]))
            }
            Parameter::Text(text) => {
                let compiler = self
                    .names
                    .compiler
                    .get_or_init(|| VectorCompiler::new((self.names.scope)()));
                let formula = compiler.compile(text).map_err(|error| Fault {
                    formula: Some(Box::new(error.clone())),
                    ..key.refuse(format!(
                        "`{}` is read as a formula, and {}: {}",
                        key.name,
                        error.cause(),
                        error.remedy()
                    ))
                })?;
                self.note(key, format!("formula: {}", formula.canonical_text()));
                Ok(match formula.coordinates() {
                    [] => Piece::Fixed(formula.values(&[])),
                    _ => Piece::Formula(Box::new(formula)),
                })
            }
            _ => Err(key.mismatch("made of numbers or formulas, without further lists or tables")),
        }
    }

    /// One of those, or a list of them.
    pub(crate) fn pieces(&mut self, key: &Key<'_>) -> Result<Vec<Piece>, Fault> {
        let items = key.items().unwrap_or_else(|| vec![key.clone()]);
        items.iter().map(|item| self.piece(item)).collect()
    }

    /// Numbers that do not depend on the inputs.
    pub(crate) fn constants(&mut self, key: &Key<'_>) -> Result<Vec<f64>, Fault> {
        let mut all = Vec::new();
        for piece in self.pieces(key)? {
            match piece {
                Piece::Fixed(numbers) => all.extend(numbers),
                Piece::Formula(_) => {
                    return Err(key.mismatch("fixed: it may use definitions, but no variable"));
                }
            }
        }
        Ok(all)
    }
}
