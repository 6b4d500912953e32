//! The value of a variable's key, whether it comes from a file or from a program.

use std::fmt;

/// What a key of a variable holds: see [`Variable::with`](crate::Variable::with).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Parameter {
    /// A number.
    Number(f64),
    /// A formula, or the name of a distribution or a kernel.
    Text(String),
    /// A list.
    List(Vec<Self>),
    /// Keys with their values, such as a component of a mixture.
    Table(Vec<(String, Self)>),
}

impl Parameter {
    /// A table with these keys.
    pub fn table<'a>(entries: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        Self::Table(
            entries
                .into_iter()
                .map(|(key, value)| (key.to_owned(), value))
                .collect(),
        )
    }
}

impl From<f64> for Parameter {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Parameter {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Self>> From<Vec<T>> for Parameter {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(T::into).collect())
    }
}

impl<T: Into<Self>, const N: usize> From<[T; N]> for Parameter {
    fn from(items: [T; N]) -> Self {
        Vec::from(items).into()
    }
}

/// As in a file, with a long list cut short.
impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 12;
        match self {
            Self::Number(number) => f.write_str(format!("{number:?}").trim_end_matches(".0")),
            Self::Text(text) => write!(f, "\"{}\"", text.trim()),
            Self::List(items) => {
                let more = (items.len() > SHOWN).then(|| format!("... {} in all", items.len()));
                let shown = items.iter().take(SHOWN).map(Self::to_string).chain(more);
                write!(f, "[{}]", Vec::from_iter(shown).join(", "))
            }
            Self::Table(entries) => {
                let shown = entries
                    .iter()
                    .map(|(key, value)| format!("{key} = {value}"));
                write!(f, "{{ {} }}", Vec::from_iter(shown).join(", "))
            }
        }
    }
}
