//! Why a formula is refused.

use std::ops::Range;

/// Bytes of a formula.
pub(crate) type Span = Range<usize>;

/// The text that an [`Error`] is about. Inputs and definitions count from 0, in the order given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// The name or size of an input.
    Input(usize),
    /// The name of a definition.
    DefinitionName(usize),
    /// The formula of a definition.
    Definition(usize),
    /// The formula handed to [`Scope::compile`](crate::Scope::compile).
    Expression,
}

/// Why a formula is refused, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}{cause}: {remedy}")]
pub struct Error {
    origin: Origin,
    span: Span,
    place: String,
    cause: String,
    remedy: String,
}

impl Error {
    pub(crate) fn new(span: Span, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            origin: Origin::Expression,
            span,
            place: String::new(),
            cause: cause.into(),
            remedy: remedy.into(),
        }
    }

    pub(crate) fn about(mut self, origin: Origin) -> Self {
        self.origin = origin;
        self
    }

    /// Puts the position in `text`, which is the formula of `owner`, into the message.
    pub(crate) fn within(mut self, owner: &str, text: &str) -> Self {
        let character = text[..self.span.start].chars().count() + 1;
        self.place = format!("in {owner}, at character {character}, ");
        self
    }

    /// Which text is at fault.
    pub fn origin(&self) -> Origin {
        self.origin
    }

    /// The bytes at fault in that text. The range is empty where something is missing.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// What to do.
    pub fn remedy(&self) -> &str {
        &self.remedy
    }
}

/// A piece of the user's text for a message: in backticks, on one line, and cut if it is long.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 40;
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let head: String = text.chars().take(SHOWN).map(printable).collect();
    let rest = text.chars().nth(SHOWN).map_or("", |_| "...");
    format!("`{head}{rest}`")
}
