//! Turns what people type and paste into TOML, where only one reading is possible.
//!
//! Strings and comments stay as they are, and so does the number of each line.

const MINUS_SIGNS: [char; 8] = [
    '\u{2212}', '\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{2014}', '\u{fe63}', '\u{ff0d}',
];
const CURLY_DOUBLE: [char; 3] = ['“', '”', '„'];
const CURLY_SINGLE: [char; 2] = ['‘', '’'];

pub(crate) fn tidy(text: &str) -> String {
    let mut tidied = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '#' => copy(&mut tidied, &rest[..rest.find('\n').unwrap_or(rest.len())]),
            // The fence around a block of code, copied with it.
            '`' if rest.starts_with("```") => rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' => copy(&mut tidied, &rest[..string_length(rest)]),
            _ if CURLY_DOUBLE.contains(&first) => straighten(&mut tidied, rest, &CURLY_DOUBLE, '"'),
            _ if CURLY_SINGLE.contains(&first) => {
                straighten(&mut tidied, rest, &CURLY_SINGLE, '\'')
            }
            _ if ends_word(first) => {
                let is_odd_space = is_space(first) && !matches!(first, '\n' | '\t');
                tidied.push(if is_odd_space { ' ' } else { first });
                first.len_utf8()
            }
            _ => {
                let (word, after) = rest.split_at(rest.find(ends_word).unwrap_or(rest.len()));
                push_word(&mut tidied, word, after);
                word.len()
            }
        };
        rest = &rest[length..];
    }
    tidied
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn ends_word(c: char) -> bool {
    is_space(c) || "=,[]{}#\"'".contains(c)
}

fn copy(tidied: &mut String, text: &str) -> usize {
    tidied.push_str(text);
    text.len()
}

/// The length of the string that `text` starts with. An open one ends where TOML gives up on it.
fn string_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let quote = bytes[0];
    let width = if bytes.starts_with(&[quote; 3]) { 3 } else { 1 };
    let mut at = width;
    while at < bytes.len() {
        match bytes[at] {
            b'\\' if quote == b'"' => at += 2,
            b'\n' if width == 1 => return at,
            byte if byte == quote && width == 1 => return at + 1,
            _ if width == 3 && bytes[at..].starts_with(&[quote; 3]) => {
                return at + bytes[at..].iter().take_while(|&&b| b == quote).count();
            }
            _ => at += 1,
        }
    }
    bytes.len()
}

/// Copies a string in a word processor's quotation marks, with plain ones.
fn straighten(tidied: &mut String, text: &str, curly: &[char], plain: char) -> usize {
    let mut characters = text.char_indices().skip(1);
    tidied.push(plain);
    for (at, c) in &mut characters {
        if curly.contains(&c) || c == plain {
            tidied.push(plain);
            return at + c.len_utf8();
        }
        tidied.push(c);
        if c == '\n' {
            return at + 1;
        }
    }
    text.len()
}

fn push_word(tidied: &mut String, word: &str, after: &str) {
    let is_key = (after.trim_start_matches(|c| is_space(c) && c != '\n')).starts_with('=');
    if is_key && !word.is_ascii() {
        // TOML allows only ASCII in keys without quotes, but a definition may be called σ.
        tidied.extend(["'", word, "'"]);
        return;
    }
    let word = word.replace(MINUS_SIGNS, "-");
    match word.split_once('.') {
        // TOML wants a digit on both sides of the point: .5 and 5. and 5.e3
        Some((whole, fraction)) if !is_key && word.parse::<f64>().is_ok() => {
            let is_digit = |c: char| c.is_ascii_digit();
            let before = if whole.ends_with(is_digit) { "" } else { "0" };
            let after = if fraction.starts_with(is_digit) {
                ""
            } else {
                "0"
            };
            tidied.extend([whole, before, ".", after, fraction]);
        }
        _ => tidied.push_str(&word),
    }
}
