//! JSON as solvers write it, with numbers that are not finite.

use serde_json::Value;

/// Parses JSON in which `nan`, `inf`, `NaN` and `Infinity` may stand bare, as Python and C print them.
pub(crate) fn parse(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|_| serde_json::from_str(&quote_non_finite(text)))
}

/// `null` is NaN: that is how C++ servers write it.
pub(crate) fn number(value: &Value) -> Option<f64> {
    match value {
        Value::Number(number) => number.as_f64(),
        Value::Null => Some(f64::NAN),
        Value::String(word) => non_finite(word),
        _ => None,
    }
}

/// An array of exactly `len` numbers.
pub(crate) fn numbers(value: &Value, len: usize) -> Option<Vec<f64>> {
    let array = value.as_array().filter(|array| array.len() == len)?;
    array.iter().map(number).collect()
}

pub(crate) fn non_finite(word: &str) -> Option<f64> {
    word.parse().ok().filter(|x: &f64| !x.is_finite())
}

fn quote_non_finite(text: &str) -> String {
    let mut quoted = String::with_capacity(text.len());
    let (mut in_string, mut escaped) = (false, false);
    let in_word = |c: char| c.is_ascii_alphanumeric() || "+-.".contains(c);
    for piece in text.split_inclusive(|c| !in_word(c)) {
        let (word, end) = piece.split_at(piece.trim_end_matches(|c| !in_word(c)).len());
        if !in_string && non_finite(word).is_some() {
            quoted.extend(["\"", word, "\"", end]);
        } else {
            quoted.push_str(piece);
        }
        let end_is_escaped = escaped && word.is_empty();
        in_string ^= end == "\"" && !end_is_escaped;
        escaped = end == "\\" && !end_is_escaped;
    }
    quoted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_bare_non_finite_numbers_and_leaves_strings_alone() {
        let text = r#"{"a \" nan \\": [nan, -inf, Infinity, null, -NaN, 1e999, 2], "inf": "x"}"#;
        let value = parse(text).unwrap();
        let read = numbers(&value["a \" nan \\"], 7).unwrap();
        assert_eq!(format!("{read:?}"), "[NaN, -inf, inf, NaN, NaN, inf, 2.0]");
        assert_eq!(number(&value["inf"]), None);
        assert!(parse("[nano]").is_err());
    }
}
