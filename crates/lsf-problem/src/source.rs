//! The text of a problem file, and errors that point into it.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use crate::Error;
use crate::error::visible;

/// Bytes of the text.
pub(crate) type Span = Range<usize>;

/// Characters shown on either side of a fault in a long line.
const CONTEXT: usize = 50;

#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub(crate) path: Option<&'a Path>,
    pub(crate) text: &'a str,
}

impl<'a> Source<'a> {
    /// The line around a byte, split there.
    pub(crate) fn line_at(self, at: usize) -> (&'a str, &'a str) {
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(at));
        (
            before.rsplit('\n').next().unwrap_or_default(),
            after.split('\n').next().unwrap_or_default(),
        )
    }

    /// `message` gives the cause and the remedy.
    pub(crate) fn refuse(self, span: Span, message: impl Display) -> Error {
        let start = self.text.floor_char_boundary(span.start);
        let line = 1 + self.text[..start].matches('\n').count();
        let (before, after) = self.line_at(start);

        let hidden = before.chars().count().saturating_sub(CONTEXT);
        let mut shown = String::from(if hidden > 0 { "..." } else { "" });
        shown.extend(before.chars().skip(hidden).map(visible));
        let indent = " ".repeat(shown.chars().count());
        shown.extend(after.chars().take(CONTEXT).map(visible));
        shown.extend(after.chars().nth(CONTEXT).map(|_| "..."));

        let marked = after.char_indices().take_while(|(at, _)| *at < span.len());
        let marks = "^".repeat(marked.count().clamp(1, CONTEXT));
        let gutter = " ".repeat(line.to_string().len());
        let excerpt = format!("\n  {line} | {shown}\n  {gutter} | {indent}{marks}");
        (Error::refusal(message).in_file(self.path)).at_line(line, excerpt)
    }

    /// Where `part` of the string `value` stands in the file, given the span of its literal.
    ///
    /// Escapes and continued lines shift the text, but the visible characters keep their order.
    pub(crate) fn inside(self, literal: Span, value: &str, part: Span) -> Span {
        let raw = &self.text[literal.clone()];
        let body = raw.trim_start_matches(['"', '\'']);
        if body.len() == raw.len() {
            return literal;
        }
        let has_escapes = raw.starts_with('"');
        let mut places = Vec::new();
        let mut characters = body.char_indices();
        while let Some((at, c)) = characters.next() {
            let is_visible = match c {
                '\\' if has_escapes => escape_is_visible(&mut characters.by_ref().map(|c| c.1)),
                _ => !c.is_whitespace(),
            };
            let offset = literal.end - body.len();
            places.extend(is_visible.then(|| offset + at..offset + characters.offset()));
        }
        let visible_before = |at| {
            value[..at]
                .chars()
                .filter(|c: &char| !c.is_whitespace())
                .count()
        };
        let (first, end) = (visible_before(part.start), visible_before(part.end));
        match (places.get(first), places.get(end.max(first + 1) - 1)) {
            (Some(first), Some(last)) => first.start..last.end,
            _ => literal,
        }
    }
}

/// Reads what follows a backslash.
fn escape_is_visible(characters: &mut impl Iterator<Item = char>) -> bool {
    let digits = match characters.next() {
        Some('x') => 2,
        Some('u') => 4,
        Some('U') => 8,
        other => return other.is_some_and(|c| !c.is_whitespace() && !"ntrf".contains(c)),
    };
    let code = u32::from_str_radix(&String::from_iter(characters.take(digits)), 16);
    (code.ok().and_then(char::from_u32)).is_some_and(|c| !c.is_whitespace())
}
