//! Parses the TOML, and explains its errors to people who do not know TOML.

use toml::de::DeTable;

use crate::Error;
use crate::source::Source;

pub(crate) const DECIMAL_POINT: &str =
    "write numbers with a decimal point and no thousands separators";

pub(crate) fn parse(source: Source<'_>) -> Result<DeTable<'_>, Error> {
    let table = DeTable::parse(source.text).map_err(|error| {
        let span = error.span().unwrap_or(0..0);
        let (before, after) = source.line_at(span.start);
        source.refuse(span, explain(error.message(), &[before, after].concat()))
    })?;
    Ok(table.into_inner())
}

fn explain(complaint: &str, line: &str) -> String {
    let line = line.trim();
    let (key, value) = line.split_once('=').unwrap_or((line, ""));
    let (key, value) = (key.trim(), value.trim());
    if complaint.contains("duplicate") {
        return match line.strip_prefix('[') {
            Some(_) => format!(
                "`{line}` repeats a table: merge the two; only [[variables]], [[correlations]] \
                 and [[copulas]] are repeated, with double brackets"
            ),
            None => format!(
                "`{key}` is given twice: keep one, or start the next entry with its own \
                 [[variables]] or [[correlations]] line"
            ),
        };
    }
    let bare = value.split(['#', '"', '\'']).next().unwrap_or_default();
    if has_comma_in_number(bare) {
        return format!("the number has a comma, which could be a decimal comma: {DECIMAL_POINT}");
    }
    let remedy = if complaint.contains("recurs") {
        "nest lists and tables at most 80 deep"
    } else if value.contains('"') && value.contains('\\') {
        r"put text with backslashes in single quotes, as in 'C:\solver' or '(\S+)'"
    } else if value.matches('"').count() % 2 == 1 {
        "close the text with \" on the same line, or put \"\"\" around text of several lines"
    } else if line.starts_with([';', '%', '!', '/']) {
        "start a comment with #"
    } else if line.starts_with('[') {
        "start a table with a line such as [[variables]] or [limit_state]"
    } else if value.is_empty() {
        "write each line as key = value, and start a comment with #"
    } else if bare.trim_end().ends_with('%') {
        "write a percentage as a fraction, such as 0.1"
    } else if bare.trim_end().ends_with([',', ';']) {
        "remove the mark at the end of the line"
    } else if bare.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '+') {
        "write a plain number such as 7500 or 2.1e5, without unit, spaces or leading zeros; put a \
         formula in double quotes"
    } else {
        "put text and formulas in double quotes, and lists in square brackets"
    };
    format!("this line is not valid TOML ({complaint}): {remedy}")
}

/// Whether `text`, which is not a list or a call, has a comma between two digits.
pub(crate) fn has_comma_in_number(text: &str) -> bool {
    let is_comma_in_number =
        |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    !text.contains(['[', '(']) && text.as_bytes().windows(3).any(is_comma_in_number)
}
