//! Scores as a Markdown table, a row at a time.

use std::collections::BTreeMap;

use scoring::{Case, FEW_INPUTS, Score, Summary, geometric_mean};

/// A heading, the least width, and a cell's text.
type Column = (&'static str, usize, fn(&Score) -> String);

const NAME_WIDTH: usize = 22;

const COMMON: [Column; 11] = [
    ("d", 4, |score| score.dim.to_string()),
    ("converged", 9, |score| percent(score.converged)),
    ("silent misses", 13, |score| percent(score.silent_misses)),
    ("gross misses", 12, |score| percent(score.gross_misses)),
    ("mean / p", 8, |score| format!("{:.3}", score.mean_ratio)),
    ("nRMSE", 5, |score| format!("{:.3}", score.nrmse)),
    ("calls", 7, |score| format!("{:.0}", score.calls)),
    ("cost", 7, |score| format!("{:.0}", score.cost)),
    ("batches", 7, |score| format!("{:.0}", score.batches)),
    ("median s", 8, |score| {
        format!("{:.3}", score.median_seconds)
    }),
    ("engine s", 8, |score| {
        format!("{:.3}", score.engine_seconds)
    }),
];
const SUBSET: Column = ("/ subset", 8, |score| ratio(score.subset_ratio));
const RELEASE: Column = ("/ release", 9, |score| ratio(score.release_ratio));
const PEER: [Column; 2] = [
    ("/ best peer", 11, |score| ratio(score.peer_ratio())),
    ("best peer", 23, |score| {
        (score.best_peer.as_ref()).map_or_else(String::new, |peer| peer.method.clone())
    }),
];
const KRIGING: [Column; 2] = [
    ("Pystra calls", 12, |score| {
        (score.kriging).map_or_else(String::new, |peer| format!("{:.0}", peer.calls))
    }),
    ("Pystra nRMSE", 12, |score| {
        ratio(score.kriging.map(|peer| peer.nrmse))
    }),
];

fn percent(part: f64) -> String {
    format!("{:.1}%", 100.0 * part)
}

fn ratio(ratio: Option<f64>) -> String {
    ratio.map_or_else(String::new, |ratio| format!("{ratio:.3}"))
}

pub(crate) struct Table {
    columns: Vec<Column>,
}

impl Table {
    /// Leaves out the comparisons for which these problems have no figures.
    pub(crate) fn for_cases(cases: &[Case]) -> Self {
        let mut columns = COMMON.to_vec();
        if cases.iter().any(|case| case.subset_calls.is_some()) {
            columns.push(SUBSET);
        }
        if cases.iter().any(|case| case.release_costs.is_some()) {
            columns.push(RELEASE);
        }
        if cases.iter().any(|case| !case.peers.is_empty()) {
            columns.extend(PEER);
        }
        if cases.iter().any(|case| case.kriging.is_some()) {
            columns.extend(KRIGING);
        }
        Self { columns }
    }

    pub(crate) fn header(&self) -> String {
        let headings = self.line("problem", |column| column.0.into());
        let rule = self.line(&"-".repeat(NAME_WIDTH), |column| {
            "-".repeat(column.1 - 1) + ":"
        });
        format!("{headings}\n{rule}")
    }

    pub(crate) fn row(&self, score: &Score) -> String {
        self.line(&score.name, |column| column.2(score))
    }

    fn line(&self, name: &str, text: impl Fn(&Column) -> String) -> String {
        let cell = |column: &Column| format!(" {:>1$} |", text(column), column.1);
        let cells: String = self.columns.iter().map(cell).collect();
        format!("| {name:NAME_WIDTH$} |{cells}")
    }
}

/// The pooled figures that stand beneath the table.
pub(crate) fn conclusion(summary: &Summary) -> String {
    let mut text = format!(
        "\nSilent misses: {} pooled, {} at worst. Gross misses: {:.2}% pooled. Problems with under 95% converged: {}.",
        percent(summary.silent_misses),
        percent(summary.worst_silent_misses),
        100.0 * summary.gross_misses,
        summary.problems_not_converging
    );
    if let Some(cost) = summary.cost {
        text += &format!("\nCost, as a geometric mean: {cost:.0}.");
    }
    if let Some((cost, batches)) = summary.few_inputs_cost.zip(summary.few_inputs_batches) {
        text += &format!(
            "\nWith up to {FEW_INPUTS} inputs, the median cost is {cost:.0}, in {batches:.0} batches."
        );
    }
    for (other, ratio) in [
        ("subset's calls", summary.subset_ratio),
        ("release 0.1.0's", summary.release_ratio),
        ("the best peer's", summary.cost_ratio),
    ] {
        if let Some(ratio) = ratio {
            text += &format!("\nCost over {other}, as a geometric mean: {ratio:.3}.");
        }
    }
    text
}

/// Our calls over each peer's, both scaled to an error of 0.1. That suits a sampler, and flatters a
/// surrogate, which cannot trade its small error for fewer calls.
pub(crate) fn beside_peers(cases: &[Case], scores: &[Score]) -> String {
    let mut text = String::new();
    let mut by_peer = BTreeMap::<&str, Vec<f64>>::new();
    for (case, score) in cases.iter().zip(scores) {
        for peer in &case.peers {
            let ours = score.calls * (score.nrmse / 0.1).powi(2);
            by_peer
                .entry(&peer.method)
                .or_default()
                .push(ours / peer.cost);
        }
    }
    for (peer, ratios) in by_peer {
        let (count, ratio) = (ratios.len(), ratio(geometric_mean(ratios)));
        text += &format!("\nCalls for the same error, over {peer}'s on {count} problems: {ratio}.");
    }
    text
}
