//! The result as a few lines of text.

use std::fmt;

use crate::text::{columns, one_line, printable};
use crate::{Outcome, number, wording};

const MODES: usize = 4;
const INPUTS: usize = 6;
const PARTS: usize = 6;
/// Longer facts go on in the next line.
const FACT_WIDTH: usize = 88;

impl Outcome {
    /// The text that `aldi-is run` prints, which leaves out the warnings. `Display` includes them.
    pub fn summary(&self) -> String {
        let facts = wording::facts(&self.estimate);
        let facts: Vec<Vec<String>> = facts.into_iter().flat_map(wrapped).collect();
        let title = one_line(self.subject.name.as_deref().unwrap_or("Result"), 78);
        format!(
            "{title}\n{}{}{}",
            columns(&facts, "<"),
            parts(self),
            modes(self)
        )
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.summary().trim_end())?;
        (self.estimate.warnings.iter())
            .try_for_each(|warning| write!(f, "\n\nWarning: {}", printable(&warning.message)))
    }
}

pub(crate) fn wrapped([name, value]: [String; 2]) -> Vec<Vec<String>> {
    let mut rows: Vec<Vec<String>> = Vec::new();
    for word in value.split(' ') {
        match rows.last_mut() {
            Some(row) if row[1].len() + word.len() < FACT_WIDTH => row[1] += &format!(" {word}"),
            Some(_) => rows.push(vec![String::new(), word.into()]),
            None => rows.push(vec![name.clone(), word.into()]),
        }
    }
    rows
}

fn parts(outcome: &Outcome) -> String {
    let parts = wording::parts(&outcome.estimate.parts, PARTS);
    if parts.is_empty() {
        return String::new();
    }
    let mut rows = vec![["", "share of p", "probability"].map(String::from).to_vec()];
    rows.extend(
        (parts.into_iter())
            .map(|[name, share, probability]| vec![one_line(&name, 48), share, probability]),
    );
    format!("\nWays to fail\n{}", columns(&rows, "<>"))
}

fn modes(outcome: &Outcome) -> String {
    let shown = &outcome.modes[..outcome.modes.len().min(MODES)];
    if shown.is_empty() {
        return String::new();
    }
    let mut head = vec![String::new(), "median".into()];
    let mut shares = vec!["share of p".into(), String::new()];
    for (index, mode) in shown.iter().enumerate() {
        head.extend([format!(" mode {}", index + 1), String::new()]);
        shares.extend([number::percent(mode.share), String::new()]);
    }
    let mut rows = vec![head, shares];
    let coordinates = outcome.subject.coordinates();
    for k in outcome.leading_in(shown, INPUTS) {
        let input = coordinates[k];
        let mut row = vec![
            one_line(&coordinates[k].label_with_unit(), 30),
            input.show(input.median()),
        ];
        for mode in shown {
            row.extend([
                format!(" {}", input.show(mode.point[k])),
                format!("({})", number::percent(mode.importance[k])),
            ]);
        }
        rows.push(row);
    }

    let hidden = [
        (outcome.modes.len() - shown.len(), "more mode"),
        (coordinates.len().saturating_sub(INPUTS), "more input"),
    ];
    let hidden: Vec<String> = (hidden.into_iter().filter(|(count, _)| *count > 0))
        .map(|(count, noun)| number::counted(count as u64, noun))
        .collect();
    let mut text = "\nFailure modes, with each input's value (and importance)\n".to_owned();
    text += &columns(&rows, "<>");
    if !hidden.is_empty() {
        text += &format!("  and {}\n", hidden.join(" and "));
    }
    text
}
