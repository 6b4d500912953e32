//! Typed access to the tables of a file. Every refusal points at its line.

use std::fmt::Display;
use std::ops::RangeInclusive;

use lsf_expr::names::normalize;
use toml::de::{DeTable, DeValue};
use unicode_normalization::UnicodeNormalization;

use crate::Error;
use crate::error::suggestion;
use crate::source::{Source, Span};
use crate::syntax::{DECIMAL_POINT, has_comma_in_number};

/// A value and its key. The items of a list share the list's key.
#[derive(Clone)]
pub(crate) struct Entry<'a> {
    pub(crate) source: Source<'a>,
    pub(crate) key: &'a str,
    pub(crate) key_span: Span,
    pub(crate) value: &'a DeValue<'a>,
    pub(crate) span: Span,
}

pub(crate) struct Table<'a> {
    source: Source<'a>,
    /// How messages refer to it.
    title: &'static str,
    span: Span,
    /// In the order of the file.
    pub(crate) entries: Vec<Entry<'a>>,
}

impl<'a> Table<'a> {
    pub(crate) fn new(
        source: Source<'a>,
        title: &'static str,
        span: Span,
        table: &'a DeTable<'a>,
    ) -> Self {
        let mut entries: Vec<_> = (table.iter())
            .map(|(key, value)| Entry {
                source,
                key: key.get_ref(),
                key_span: key.span(),
                value: value.get_ref(),
                span: value.span(),
            })
            .collect();
        entries.sort_by_key(|entry| entry.key_span.start);
        Self {
            source,
            title,
            span,
            entries,
        }
    }

    pub(crate) fn refuse(&self, message: impl Display) -> Error {
        self.source.refuse(self.span.clone(), message)
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Entry<'a>> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    /// Reads the value of `key` if it is there.
    pub(crate) fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Entry<'a>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.get(key).map(read).transpose()
    }

    /// `example` shows what to add.
    pub(crate) fn require(&self, key: &str, example: &str) -> Result<&Entry<'a>, Error> {
        let missing = || self.refuse(format!("{} has no `{key}`: add {example}", self.title));
        self.get(key).ok_or_else(missing)
    }

    pub(crate) fn allow_only(&self, keys: &[&str]) -> Result<(), Error> {
        match self.entries.iter().find(|entry| !keys.contains(&entry.key)) {
            Some(entry) => Err(self.unknown(entry, keys)),
            None => Ok(()),
        }
    }

    pub(crate) fn unknown(&self, entry: &Entry<'_>, keys: &[&str]) -> Error {
        let (key, remedy) = (entry.key, suggestion(entry.key, keys));
        entry.refuse_key(format!("unknown key `{key}` in {}: {remedy}", self.title))
    }
}

impl<'a> Entry<'a> {
    pub(crate) fn refuse(&self, message: impl Display) -> Error {
        self.source.refuse(self.span.clone(), message)
    }

    pub(crate) fn refuse_key(&self, message: impl Display) -> Error {
        self.source.refuse(self.key_span.clone(), message)
    }

    /// `wanted` completes the words "it must be".
    pub(crate) fn mismatch(&self, wanted: impl Display) -> Error {
        let found = match self.value {
            DeValue::String(_) => "text",
            DeValue::Integer(_) | DeValue::Float(_) | DeValue::Boolean(_) => self.raw(),
            DeValue::Datetime(_) => "a date",
            DeValue::Array(items) if items.is_empty() => "empty",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        let key = self.key;
        self.refuse(format!("`{key}` is {found}, but it must be {wanted}"))
    }

    pub(crate) fn raw(&self) -> &'a str {
        &self.source.text[self.span.clone()]
    }

    pub(crate) fn text(&self) -> Result<&'a str, Error> {
        (self.value.as_str()).ok_or_else(|| self.mismatch("text in double quotes"))
    }

    /// Text that is shown to people, without the spaces around it.
    pub(crate) fn label(&self) -> Result<&'a str, Error> {
        let text = self.text()?.trim();
        if text.contains(|c: char| c.is_control() && !matches!(c, '\n' | '\t')) {
            let key = self.key;
            return Err(self.refuse(format!(
                "`{key}` holds a control character: remove it, or put text with backslashes in \
                 single quotes"
            )));
        }
        Ok(text)
    }

    /// A name, spelt the same whether the editor saves an accent with its letter or after it.
    pub(crate) fn name(&self) -> Result<String, Error> {
        Ok(self.label()?.nfc().collect())
    }

    pub(crate) fn number(&self) -> Result<f64, Error> {
        let (digits, number) = match self.value {
            DeValue::Integer(integer) if integer.radix() != 10 => {
                let number = u64::from_str_radix(integer.as_str(), integer.radix());
                ("", number.ok().map(|number| number as f64))
            }
            DeValue::Integer(integer) => (integer.as_str(), integer.as_str().parse().ok()),
            DeValue::Float(float) => (float.as_str(), float.as_str().parse().ok()),
            DeValue::String(text) if has_comma_in_number(text) => {
                return Err(self.mismatch(format!("a number without quotes: {DECIMAL_POINT}")));
            }
            _ => return Err(self.mismatch("a plain number, without quotes")),
        };
        let mantissa = digits.split(['e', 'E']).next().unwrap_or_default();
        let is_nonzero = mantissa.contains(|c| ('1'..='9').contains(&c));
        let is_lost = |x: &f64| x.is_nan() || (is_nonzero && (*x == 0.0 || x.is_infinite()));
        (number.filter(|x| !is_lost(x)))
            .ok_or_else(|| self.mismatch("a number with a size from 1e-308 to 1e308, or 0"))
    }

    pub(crate) fn whole_number(&self, range: RangeInclusive<u32>) -> Result<u32, Error> {
        let (low, high) = range.into_inner();
        let is_valid = |x: &f64| x.fract() == 0.0 && (low.into()..=high.into()).contains(x);
        let number = self.number().ok().filter(is_valid);
        (number.map(|x| x as u32))
            .ok_or_else(|| self.mismatch(format!("a whole number from {low} to {high}")))
    }

    /// `wanted` describes the list, in case this is none.
    pub(crate) fn list(&self, wanted: &str) -> Result<Vec<Self>, Error> {
        let items = self.value.as_array().ok_or_else(|| self.mismatch(wanted))?;
        let item = |item: &'a toml::Spanned<DeValue<'a>>| Self {
            value: item.get_ref(),
            span: item.span(),
            ..self.clone()
        };
        Ok(items.iter().map(item).collect())
    }

    /// A list in which no comma could be a decimal one, as in `[0,5, 1,5]`.
    pub(crate) fn numeric_list(&self, wanted: &str) -> Result<Vec<Self>, Error> {
        let items = self.list(wanted)?;
        let touch = |pair: &[Self]| pair[0].span.end + 1 == pair[1].span.start;
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let could_be_one = |pair: &&[Self]| {
            touch(pair)
                && is_digits(pair[0].raw().trim_start_matches('-'))
                && is_digits(pair[1].raw())
        };
        match items.windows(2).find(could_be_one) {
            Some(pair) if !items.windows(2).all(touch) => Err(self.source.refuse(
                pair[0].span.start..pair[1].span.end,
                format!("this could be a decimal comma: {DECIMAL_POINT}, or put a space after each comma"),
            )),
            _ => Ok(items),
        }
    }

    /// The items of a list, or a single value as the only item.
    pub(crate) fn one_or_more(&self) -> Result<Vec<Self>, Error> {
        match self.value {
            DeValue::Array(_) => self.list("a list"),
            _ => Ok(vec![self.clone()]),
        }
    }

    /// The choice that this word names, in any letter case.
    pub(crate) fn choice<T: Copy>(
        &self,
        choices: &[(&'static str, T)],
    ) -> Result<(&'static str, T), Error> {
        let word = &normalize(self.text()?.trim());
        let chosen = (choices.iter()).find(|(name, _)| name.eq_ignore_ascii_case(word));
        chosen.copied().ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            let (key, remedy) = (self.key, suggestion(word, &names));
            self.refuse(format!("`{key}` cannot be `{word}`: {remedy}"))
        })
    }

    /// `title` says how the table is written.
    pub(crate) fn table(&self, title: &'static str) -> Result<Table<'a>, Error> {
        let wanted = || self.mismatch(format!("written as {title}"));
        let table = self.value.as_table().ok_or_else(wanted)?;
        Ok(Table::new(self.source, title, self.span.clone(), table))
    }

    pub(crate) fn tables(&self, title: &'static str) -> Result<Vec<Table<'a>>, Error> {
        let wanted = format!("a list of tables: start each with {title}, in double brackets");
        (self.list(&wanted)?.iter().map(|item| item.table(title))).collect()
    }
}
