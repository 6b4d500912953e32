//! The sets side by side, and the surrogate peer.

use scoring::{Score, geometric_mean, mean, median};

use super::Sheet;
use crate::Result;

/// A heading, and its table.
const COLUMNS: [(&str, &str); 5] = [
    ("easy, no gradient", "easy"),
    ("hard", "hard"),
    ("hard, no flags", "hard-cheap"),
    ("simulators, no gradient", "models"),
    ("set aside", "held-out"),
];

/// A heading, and a cell's text.
type Row = (&'static str, fn(&[Score]) -> String);

const ROWS: [Row; 7] = [
    ("problems", |scores| scores.len().to_string()),
    ("runs that converged", |scores| {
        pooled(scores, |score| score.converged)
    }),
    ("converged, but the interval missed p", |scores| {
        pooled(scores, |score| score.silent_misses)
    }),
    ("converged, but off by a factor of 2", |scores| {
        pooled(scores, |score| score.gross_misses)
    }),
    ("calls: median (geometric mean)", |scores| {
        typical(scores, 0, |score| Some(score.cost))
    }),
    ("over the best sampling peer's", |scores| {
        typical(scores, 2, Score::peer_ratio)
    }),
    ("over subset simulation's", |scores| {
        typical(scores, 2, |score| score.subset_ratio)
    }),
];

fn pooled(scores: &[Score], of: fn(&Score) -> f64) -> String {
    format!("{:.1}%", 100.0 * mean(scores.iter().map(of)))
}

fn typical(scores: &[Score], digits: usize, of: fn(&Score) -> Option<f64>) -> String {
    let numbers = || scores.iter().filter_map(of);
    (median(numbers()).zip(geometric_mean(numbers()))).map_or_else(String::new, |(middle, mean)| {
        format!("{middle:.digits$} ({mean:.digits$})")
    })
}

pub(super) fn markdown() -> Result<String> {
    let sheets = (COLUMNS.iter().map(|(_, name)| Sheet::load(name))).collect::<Result<Vec<_>>>()?;
    let mut text = format!(
        "| | {} |\n|---|{}\n",
        COLUMNS.map(|(heading, _)| heading).join(" | "),
        "--:|".repeat(COLUMNS.len())
    );
    for (heading, cell) in ROWS {
        let cells = Vec::from_iter(sheets.iter().map(|sheet| cell(&sheet.scores)));
        text += &format!("| {heading} | {} |\n", cells.join(" | "));
    }
    Ok(text + "\n" + &beside_kriging(&sheets[0])?)
}

fn beside_kriging(easy: &Sheet) -> Result<String> {
    let both = (easy.scores.iter()).filter_map(|score| Some((score, score.kriging?)));
    let (ours, theirs): (Vec<_>, Vec<_>) = both.unzip();
    let calls = median(ours.iter().map(|score| score.calls))
        .zip(median(theirs.iter().map(|peer| peer.calls)));
    let (our_calls, their_calls) = calls.ok_or("Pystra has no figures")?;
    Ok(format!(
        "On the {} easy problems with few inputs, Pystra's active-learning Kriging takes a median of \
         {their_calls:.0} calls to our {our_calls:.0}.\nIt is over 30% off without a warning in \
         {:.1}% of its runs, and we are in {:.1}%.",
        ours.len(),
        100.0 * mean(theirs.iter().map(|peer| peer.far_misses)),
        100.0 * mean(ours.iter().map(|score| score.far_misses)),
    ))
}
