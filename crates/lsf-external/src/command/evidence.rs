//! What a program's output says about its troubles.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::process::Finished;
use crate::error::excerpt;

/// Lines of a stream that a failure shows.
const LAST_LINES: usize = 10;
const ERROR_LINES: usize = 5;
const LINE_END_CHARACTERS: usize = 250;

/// The ends of both streams: a launcher such as `srun` writes to stderr, and many solvers report
/// their errors on stdout. Errors that lie further back come first.
pub(super) fn last_words(finished: &Finished) -> String {
    let mut text = String::new();
    for (name, stream) in finished.streams() {
        let mut lines = stream.text.lines().filter(|line| !line.trim().is_empty());
        let mut last: Vec<_> = (lines.by_ref().rev().take(LAST_LINES).map(end_of_line)).collect();
        last.reverse();
        text += &quote(&format!("earlier in {name}"), &errors_among(lines));
        text += &quote(&format!("end of {name}"), &last);
    }
    text
}

/// The first few lines that look like reports of an error.
pub(super) fn error_lines(finished: &Finished) -> Vec<String> {
    let streams = finished.streams();
    errors_among(streams.iter().flat_map(|(_, stream)| stream.text.lines()))
}

/// The line of `text` that holds the byte `at`.
pub(super) fn line_at(text: &str, at: usize) -> String {
    let start = text[..at].rfind('\n').map_or(0, |end| end + 1);
    excerpt(text[start..].lines().next().unwrap_or_default())
}

fn errors_among<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<String> {
    let errors = lines.filter(|line| reports_error(line));
    errors.take(ERROR_LINES).map(excerpt).collect()
}

/// Solvers also speak of the errors that they estimate, and of those that they did not have.
fn reports_error(line: &str) -> bool {
    static REPORT: LazyLock<Regex> = LazyLock::new(|| {
        let shouted = r"\b(?:ERROR|FATAL)\b";
        let leading = r"(?i:(?:^|[:*\[]) *(?:error|fatal)\b)";
        let labelled = r"(?i:error *[:!])";
        Regex::new(&[shouted, leading, labelled].join("|")).expect("the pattern is valid")
    });
    static HARMLESS: LazyLock<Regex> = LazyLock::new(|| {
        let none = r"\b(?:no|0|without) +(?:fatal +)?error";
        let measured = r#"error[a-z ]*"? *[:=] *[-+]?(?:\d*\.\d|\d+e|0\b)"#;
        let named = r"error +(?:estimat|norm|tolerance)";
        let any = [none, measured, named].join("|");
        Regex::new(&format!("(?i){any}")).expect("the pattern is valid")
    });
    // A plain search first, since there may be millions of lines.
    let has =
        |word: &[u8]| (line.as_bytes().windows(word.len())).any(|w| w.eq_ignore_ascii_case(word));
    (has(b"error") || has(b"fatal")) && REPORT.is_match(line) && !HARMLESS.is_match(line)
}

fn quote(title: &str, lines: &[String]) -> String {
    match lines {
        [] => String::new(),
        _ => format!("\n{title}:\n  | {}", lines.join("\n  | ")),
    }
}

fn end_of_line(line: &str) -> String {
    match line.char_indices().nth_back(LINE_END_CHARACTERS) {
        Some((start, _)) => format!("...{}", excerpt(&line[start..])),
        None => excerpt(line),
    }
}

#[cfg(test)]
mod tests {
    use super::reports_error;

    #[test]
    fn reports_are_told_from_other_talk_of_errors() {
        for line in [
            " *ERROR in dyna: the number of modes is zero",
            "Error: measure  lobe1  max(TRIG) : out of interval",
            "Error on line 3 or its substitute:",
            "srun: error: node1: task 0: Exited with exit code 201",
            "--> FOAM FATAL IO ERROR:",
            "ValueError: math domain error",
            "Error: 3 elements are inverted",
        ] {
            assert!(reports_error(line), "{line}");
        }
        for line in [
            "relative error: 1.2e-9",
            "error = 3e-4",
            r#"{"error": 0.02}"#,
            "          0  ERROR MESSAGES",
            "NUMBER OF ERROR MESSAGES ENCOUNTERED=   0",
            "time step continuity errors : sum local = 1e-9",
            "Error estimator: ZZ",
            "finished without error",
        ] {
            assert!(!reports_error(line), "{line}");
        }
    }
}
