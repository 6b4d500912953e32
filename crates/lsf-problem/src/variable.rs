//! Variables and correlations, by name.

use input_model::{CorrelationKind, Field, Marginal};

use crate::keys::Meaning;
use crate::{Error, Parameter, field};

/// A named input: one random number, or a vector.
///
/// What [`with`](Self::with) adds is worked out when the variable becomes part of
/// [`Inputs`](crate::Inputs), so ask those for the variable to see its effect.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    name: String,
    pub(crate) source: Source,
    keys: Vec<(String, Parameter)>,
    pub(crate) given_field: Option<Field>,
    size: Option<usize>,
    unit: Option<String>,
    description: Option<String>,
    pub(crate) resolved: Resolved,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Source {
    Marginal(Marginal),
    Named(String),
}

/// What the keys come to. Each list has one entry for each element, or one for all.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Resolved {
    pub(crate) marginals: Vec<Marginal>,
    pub(crate) characteristic: Vec<f64>,
    pub(crate) field: Option<Field>,
    /// The coordinates that its distribution depends on.
    pub(crate) given: Vec<usize>,
    pub(crate) meaning: Meaning,
}

impl Default for Resolved {
    fn default() -> Self {
        Self {
            marginals: vec![Marginal::standard_normal()],
            characteristic: Vec::new(),
            field: None,
            given: Vec::new(),
            meaning: Meaning::new(),
        }
    }
}

impl Variable {
    /// A single number with this distribution.
    pub fn new(name: impl Into<String>, marginal: Marginal) -> Self {
        let mut variable = Self::declared(name, "");
        variable.resolved.marginals = vec![marginal.clone()];
        variable.source = Source::Marginal(marginal);
        variable
    }

    /// A variable as a problem file declares it: by the name of its distribution, whose parameters
    /// [`with`](Self::with) adds.
    pub fn declared(name: impl Into<String>, distribution: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            source: Source::Named(distribution.into()),
            keys: Vec::new(),
            given_field: None,
            size: None,
            unit: None,
            description: None,
            resolved: Resolved::default(),
        }
    }

    /// Sets a key that a problem file has: a parameter, `shift`, `truncate`, `maximum_of`,
    /// `minimum_of`, `quantile`, `characteristic` or `field`. A parameter may be a list with a value
    /// for each element, or a formula of definitions and other variables.
    #[must_use]
    pub fn with(mut self, key: impl Into<String>, value: impl Into<Parameter>) -> Self {
        let (key, value) = (key.into(), value.into());
        if key == "field" {
            self.size = self.size.or(field::listed_points(&value));
        }
        self.keys.retain(|(other, _)| *other != key);
        self.keys.push((key, value));
        self
    }

    /// Makes it a vector with an element at each point of a random field.
    #[must_use]
    pub fn with_field(mut self, field: Field) -> Self {
        self.size = Some(field.points().len());
        self.given_field = Some(field);
        self
    }

    /// Makes it a vector, whose elements are independent unless correlations or a field join them.
    #[must_use]
    pub fn with_size(mut self, size: usize) -> Self {
        self.size = Some(size);
        self
    }

    /// Sets a unit to show beside its values. Nothing is converted.
    #[must_use]
    pub fn with_unit(mut self, unit: impl Into<String>) -> Self {
        self.unit = Some(unit.into());
        self
    }

    /// Sets a description for reports.
    #[must_use]
    pub fn with_description(mut self, description: impl Into<String>) -> Self {
        self.description = Some(description.into());
        self
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The distribution of each element, or of the first if they [differ](Self::marginals).
    pub fn marginal(&self) -> &Marginal {
        &self.resolved.marginals[0]
    }

    /// One distribution for all elements, or one for each. A conditional one is that at the
    /// [median](crate::Inputs::median).
    pub fn marginals(&self) -> &[Marginal] {
        &self.resolved.marginals
    }

    /// Its keys as given.
    pub fn keys(&self) -> &[(String, Parameter)] {
        &self.keys
    }

    /// The coordinates of a point that its distribution depends on.
    pub fn given(&self) -> &[usize] {
        &self.resolved.given
    }

    /// The value that a partial factor refers to: none, one for all elements, or one for each.
    pub fn characteristic(&self) -> &[f64] {
        &self.resolved.characteristic
    }

    /// The field that correlates its elements.
    pub fn field(&self) -> Option<&Field> {
        self.resolved.field.as_ref()
    }

    /// The number of elements of a vector, or `None` for a single number.
    pub fn size(&self) -> Option<usize> {
        self.size
    }

    /// Its unit.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// Its description.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    pub(crate) fn dim(&self) -> usize {
        self.size.unwrap_or(1)
    }
}

/// The correlation between two inputs, each named like `R` or `F[2]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Correlation {
    between: [String; 2],
    value: f64,
    kind: CorrelationKind,
}

impl Correlation {
    /// A Pearson correlation.
    pub fn new(first: impl Into<String>, second: impl Into<String>, value: f64) -> Self {
        Self {
            between: [first.into(), second.into()],
            value,
            kind: CorrelationKind::default(),
        }
    }

    /// The Pearson correlation of each pair of `names`, from their matrix.
    ///
    /// # Errors
    ///
    /// The matrix does not have a row and a column for each name, or is not symmetric with 1 on its
    /// diagonal.
    pub fn matrix(
        names: &[impl AsRef<str>],
        rows: &[impl AsRef<[f64]>],
    ) -> Result<Vec<Self>, Error> {
        const ROUNDING: f64 = 1e-10;
        let size = names.len();
        if size < 2 || rows.len() != size || rows.iter().any(|row| row.as_ref().len() != size) {
            return Err(Error::refusal(format!(
                "the matrix must have a full row and a column for each of at least two variables, and \
                 there are {size}: write it as [[1, 0.5], [0.5, 1]]"
            )));
        }
        let mut pairs = Vec::new();
        for (i, j) in (0..size).flat_map(|i| (i..size).map(move |j| (i, j))) {
            let (value, mirrored) = (rows[i].as_ref()[j], rows[j].as_ref()[i]);
            let (first, second) = (names[i].as_ref(), names[j].as_ref());
            let is_near = |other: f64| (value - other).abs() <= ROUNDING;
            if i == j && !is_near(1.0) {
                return Err(Error::refusal(format!(
                    "the matrix has {value} on its diagonal for `{first}`, where it must have 1: \
                     divide a covariance matrix by the standard deviations"
                )));
            } else if !is_near(mirrored) {
                return Err(Error::refusal(format!(
                    "the matrix is not symmetric: it has both {value} and {mirrored} for `{first}` and `{second}`"
                )));
            }
            pairs.extend((i < j).then(|| Self::new(first, second, value)));
        }
        Ok(pairs)
    }

    /// Sets how the value is measured.
    #[must_use]
    pub fn with_kind(mut self, kind: CorrelationKind) -> Self {
        self.kind = kind;
        self
    }

    /// The two inputs.
    pub fn between(&self) -> [&str; 2] {
        [&self.between[0], &self.between[1]]
    }

    /// The value as given.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How the value is measured.
    pub fn kind(&self) -> CorrelationKind {
        self.kind
    }
}
