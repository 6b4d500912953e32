//! The result as a few lines of text.

use std::fmt;

use crate::text::{columns, one_line, printable};
use crate::{Outcome, number, wording};

const MODES: usize = 4;
const INPUTS: usize = 6;

impl Outcome {
    /// The text that `aldi-is run` prints, which leaves out the warnings. `Display` includes them.
    pub fn summary(&self) -> String {
        let facts = wording::facts(&self.estimate);
        let facts: Vec<Vec<String>> = facts.into_iter().map(Vec::from).collect();
        let title = one_line(self.subject.name.as_deref().unwrap_or("Result"), 78);
        format!("{title}\n{}{}", columns(&facts, "<"), modes(self))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.summary().trim_end())?;
        (self.estimate.warnings.iter())
            .try_for_each(|warning| write!(f, "\n\nWarning: {}", printable(&warning.message)))
    }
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
