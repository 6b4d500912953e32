//! Names for the parts of a point.

use std::ops::Range;

/// A named input or output: one number, or a vector.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    name: String,
    size: Option<usize>,
}

impl Field {
    /// One number.
    pub fn scalar(name: impl Into<String>) -> Self {
        let name = name.into();
        Self { name, size: None }
    }

    /// A vector of `size` numbers. In JSON it is an array, even of one number.
    pub fn vector(name: impl Into<String>, size: usize) -> Self {
        Self {
            name: name.into(),
            size: Some(size),
        }
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The length of a vector, or `None` for a scalar.
    pub fn size(&self) -> Option<usize> {
        self.size
    }

    pub(crate) fn len(&self) -> usize {
        self.size.unwrap_or(1)
    }
}

/// Each field with its place in a point.
pub(crate) fn layout(fields: &[Field]) -> impl Iterator<Item = (&Field, Range<usize>)> {
    fields.iter().scan(0, |end, field| {
        let start = *end;
        *end += field.len();
        Some((field, start..*end))
    })
}
