//! Splits a formula into tokens.

use crate::error::{Span, quoted};
use crate::{Error, names};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Number(f64),
    Name,
    /// An operator or a punctuation mark, in its plain spelling.
    Symbol(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
}

/// The hyphen, and what word processors and PDF files put in its place.
const MINUS_SIGNS: [char; 9] = [
    '-', '\u{2212}', '\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{2014}', '\u{fe63}',
    '\u{ff0d}',
];

const PLAIN_SYMBOLS: [&str; 16] = [
    "<=", ">=", "==", "!=", "<", ">", "+", "*", "/", "^", "(", ")", "[", "]", ",", ":",
];

const OTHER_SPELLINGS: [(&str, &str); 11] = [
    ("**", "^"),
    ("&&", "and"),
    ("||", "or"),
    ("×", "*"),
    ("·", "*"),
    ("⋅", "*"),
    ("∗", "*"),
    ("÷", "/"),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
];

/// The tokens of `text`, the last of which is [`Kind::End`].
pub(crate) fn tokenize(text: &str) -> Result<Vec<Token>, Error> {
    let mut tokens = Vec::new();
    let mut end = 0;
    loop {
        let rest = text[end..].trim_start_matches(is_space);
        let start = text.len() - rest.len();
        let Some(first) = rest.chars().next() else {
            let (kind, span) = (Kind::End, end..end);
            tokens.push(Token { kind, span });
            return Ok(tokens);
        };
        let (kind, length) = if starts_number(rest) {
            number(rest, start)?
        } else if names::is_start(first) {
            (Kind::Name, run_length(rest, names::is_part))
        } else {
            symbol(rest, first).ok_or_else(|| stray(first, start))?
        };
        end = start + length;
        let span = start..end;
        tokens.push(Token { kind, span });
    }
}

/// The tokens in one spelling. Stored fingerprints depend on this text: it must never change.
pub(crate) fn canonical(text: &str, tokens: &[Token]) -> String {
    let spell = |token: &Token| match token.kind {
        Kind::Number(value) => Some(format!("#{:016x}", value.to_bits())),
        Kind::Name => Some(names::normalize(&text[token.span.clone()])),
        Kind::Symbol(symbol) => Some(symbol.to_owned()),
        Kind::End => None,
    };
    let words: Vec<_> = tokens.iter().filter_map(spell).collect();
    words.join(" ")
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn run_length(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.len() - text.trim_start_matches(belongs).len()
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

fn starts_number(text: &str) -> bool {
    starts_with_digit(text.strip_prefix('.').unwrap_or(text))
}

fn without_sign(text: &str) -> &str {
    let unsigned = text.strip_prefix('+').or(text.strip_prefix(MINUS_SIGNS));
    unsigned.unwrap_or(text)
}

fn number(text: &str, start: usize) -> Result<(Kind, usize), Error> {
    let mantissa = run_length(text, |c| c.is_ascii_digit() || c == '.');
    let mut length = mantissa;
    if let Some(exponent) = text[length..].strip_prefix(['e', 'E']).map(without_sign)
        && starts_with_digit(exponent)
    {
        length = text.len() - exponent.len() + run_length(exponent, |c| c.is_ascii_digit());
    }
    let (literal, after) = text.split_at(length);
    let refuse = |cause: &str, remedy: &str| {
        let cause = format!("{} {cause}", quoted(literal));
        Err(Error::new(start..start + length, cause, remedy))
    };
    if (after.strip_prefix(['d', 'D'])).is_some_and(|rest| starts_with_digit(without_sign(rest))) {
        return refuse(
            "is followed by a `D`",
            "write an exponent with `e`, as in 1.5e2, or a product with `*`",
        );
    }
    if after.strip_prefix('_').is_some_and(starts_with_digit) {
        return refuse("is followed by `_`", "write the digits without separators");
    }
    let is_nonzero = text[..mantissa].contains(|c| ('1'..='9').contains(&c));
    match literal.replace(MINUS_SIGNS, "-").parse::<f64>() {
        Ok(value) if value.is_infinite() || (value == 0.0 && is_nonzero) => refuse(
            "is out of range",
            "numbers reach from about 1e-308 to 1e308; change the units",
        ),
        Ok(value) => Ok((Kind::Number(value), length)),
        Err(_) => refuse(
            "is not a number",
            "write one decimal point and no thousands separators",
        ),
    }
}

fn symbol(text: &str, first: char) -> Option<(Kind, usize)> {
    if MINUS_SIGNS.contains(&first) {
        return Some((Kind::Symbol("-"), first.len_utf8()));
    }
    (OTHER_SPELLINGS.into_iter())
        .chain(PLAIN_SYMBOLS.map(|plain| (plain, plain)))
        .find(|(spelling, _)| text.starts_with(spelling))
        .map(|(spelling, plain)| (Kind::Symbol(plain), spelling.len()))
}

fn stray(c: char, start: usize) -> Error {
    let remedy = match c {
        '=' => "write only the right-hand side of the formula; to compare inside `if`, write `==`",
        ';' => "separate arguments with `,` and write decimals with a point",
        '{' | '}' => "group with `(` and `)`",
        '%' => "write a percentage as a fraction, such as 0.05",
        '|' => "write abs(x) for an absolute value, or `or` between conditions",
        '&' => "write `and` between conditions",
        '√' => "write sqrt(x)",
        '°' => "angles are in radians: multiply degrees by pi/180",
        '¹' | '²' | '³' | '⁰' | '⁴'..='⁻' => "write a power with `^`, as in x^2",
        '.' => "write `*`, `/`, `^` and function names without a dot",
        '#' => "put comments outside the formula",
        '?' => "write a choice as if(a < b, x, y)",
        _ => "remove it; the operators are + - * / ^",
    };
    let shown = match c {
        _ if c.is_ascii_graphic() => format!("`{c}`"),
        _ => format!("`{}` (U+{:04X})", c.escape_debug(), u32::from(c)),
    };
    let cause = format!("{shown} has no meaning in a formula");
    Error::new(start..start + c.len_utf8(), cause, remedy)
}
