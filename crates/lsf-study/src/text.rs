//! Text for a front end's own messages: users' text kept plain, and numbers as results write them.

use unicode_width::UnicodeWidthStr;

pub use crate::number::{counted, cov};

/// Characters that move the cursor, start an escape sequence or reorder what is shown.
fn is_hazard(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with control characters spelled out, except for line breaks and tabs.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.replace("\r\n", "\n").chars() {
        if is_hazard(c) && c != '\n' && c != '\t' {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// `text` on one line of at most `limit` characters.
pub(crate) fn one_line(text: &str, limit: usize) -> String {
    let line = printable(&text.split_whitespace().collect::<Vec<_>>().join(" "));
    if line.chars().count() <= limit {
        return line;
    }
    let start: String = line.chars().take(limit.saturating_sub(3)).collect();
    start + "..."
}

/// `text` as the content of an HTML element or of a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// JSON with no control character left unescaped; serde_json passes those from U+007F upwards.
pub(crate) fn printable_json(json: &str) -> String {
    let mut shown = String::with_capacity(json.len());
    for c in json.chars() {
        if is_hazard(c) && c != '\n' {
            shown += &format!("\\u{:04x}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Indented rows in columns. `align` has `<` or `>` for each column; the last one repeats.
pub(crate) fn columns(rows: &[Vec<String>], align: &str) -> String {
    let count = rows.iter().map(Vec::len).max().unwrap_or(0);
    let widths: Vec<usize> = (0..count)
        .map(|column| {
            let cells = rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.width()).max().unwrap_or(0)
        })
        .collect();
    let mut text = String::new();
    for row in rows {
        let mut line = String::new();
        for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
            let padding = " ".repeat(width - cell.width());
            match align.chars().nth(column).or(align.chars().last()) {
                _ if *width == 0 => {}
                Some('>') => line += &format!("  {padding}{cell}"),
                _ => line += &format!("  {cell}{padding}"),
            }
        }
        text += line.trim_end();
        text.push('\n');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_are_spelled_out() {
        assert_eq!(printable("a\u{1b}[2J\r\nb\r"), "a\\u{1b}[2J\nb\\r");
        assert_eq!(printable_json("\"\u{9b}σ\""), "\"\\u009bσ\"");
        assert_eq!(escape("<a b='&\">"), "&lt;a b=&#39;&amp;&quot;&gt;");
    }

    #[test]
    fn columns_line_up_by_shown_width() {
        let rows = [["強度", "1"], ["σ", "200"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(columns(&rows, "<>"), "  強度    1\n  σ     200\n");
    }
}
