//! Tables for the terminal that are also Markdown.

use super::measure::{Measurement, Score};
use super::problem::Problem;
use super::rows::Row;

const HEADER: [&str; 14] = [
    "method",
    "M",
    "N",
    "mean",
    "z",
    "nRMSE",
    "paper",
    "values",
    "paper",
    "gradients",
    "paper",
    "cost ratio",
    "converged",
    "covered",
];

const DIFFERENCES_HEADER: [&str; 6] = [
    "Darcy by finite differences",
    "M",
    "N",
    "real calls",
    "at 2 a gradient",
    "paper",
];

/// A forward difference shifts each of Darcy's inputs once.
const DARCY_INPUTS: f64 = 101.0;

pub(super) fn render(rows: &[Row], measured: &[Option<Measurement>], runs: u64) -> String {
    let of = |problem| (rows.iter().zip(measured)).filter(move |(row, _)| row.problem == problem);
    let mut sections = Vec::new();
    for (number, problem) in (1..).zip(Problem::ALL) {
        let (name, truth) = (problem.name(), problem.probability());
        sections.push(format!(
            "Table {number}: {name}, p = {truth:.3e}, {runs} runs"
        ));
        let lines = of(problem).map(|(row, measured)| cells(row, measured.as_ref()));
        sections.push(grid(&HEADER, lines));
    }
    let differences = of(Problem::Darcy)
        .filter_map(|(row, measured)| difference_cells(row, measured.as_ref()?.score()));
    sections.push(grid(&DIFFERENCES_HEADER, differences));
    sections.push(
        "paper: the paper's figure for the column to its left. z: the mean's error in standard errors.\n\
         cost ratio: (values + gradients) x nRMSE^2 over the paper's; below 1 is better.\n\
         covered: runs whose 95% interval holds p. Table 3 uses the adjoint gradient; finite differences\n\
         would take 101 more values for each gradient, where the paper counts 2. Its p is the paper's\n\
         Monte Carlo estimate, whose own standard error of 1.1% is not in z."
            .to_owned(),
    );
    sections.join("\n\n")
}

fn cells(row: &Row, measured: Option<&Measurement>) -> Vec<String> {
    let (ours, paper) = (measured.map(Measurement::score), row.published);
    let percent = |share: f64| format!("{:.0}%", 100.0 * share);
    let mut cells = label(row);
    cells.push(measured.map_or("published, not rerun".into(), |m| {
        format!("{:.3e}", m.mean())
    }));
    cells.push(cell(measured.and_then(Measurement::z_score), |z| {
        format!("{z:+.1}")
    }));
    cells.push(cell(ours, |score| format!("{:.3}", score.nrmse)));
    cells.push(cell(paper, |score| score.nrmse.to_string()));
    cells.extend([ours, paper].map(|score| cell(score, |s| format!("{:.0}", s.values))));
    cells.extend([ours, paper].map(|score| cell(score, |s| format!("{:.0}", s.gradients))));
    cells.push(cell(ours.zip(paper), |(ours, paper)| {
        format!("{:.2}", ours.cost() / paper.cost())
    }));
    cells.push(cell(measured.map(Measurement::converged), percent));
    cells.push(cell(measured.map(Measurement::coverage), percent));
    cells
}

fn difference_cells(row: &Row, ours: Score) -> Option<Vec<String>> {
    let calls = |score: Score, each: f64| format!("{:.0}", score.values + each * score.gradients);
    (ours.gradients > 0.0).then(|| {
        let mut cells = label(row);
        cells.extend([calls(ours, DARCY_INPUTS), calls(ours, 2.0)]);
        cells.push(cell(row.published, |paper| calls(paper, 2.0)));
        cells
    })
}

fn label(row: &Row) -> Vec<String> {
    let count = |count: Option<usize>| cell(count, |count| count.to_string());
    vec![
        row.method.to_owned(),
        count(row.particles),
        count(row.samples),
    ]
}

fn cell<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map(show).unwrap_or_default()
}

/// Aligns the first column to the left and the others to the right.
pub(super) fn grid(header: &[impl ToString], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut lines = vec![header.iter().map(ToString::to_string).collect::<Vec<_>>()];
    lines.extend(rows);
    let width = |column: usize| {
        lines
            .iter()
            .map(|line| line[column].len())
            .fold(2, usize::max)
    };
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    let mut rule: Vec<_> = widths
        .iter()
        .map(|width| "-".repeat(width - 1) + ":")
        .collect();
    rule[0] = "-".repeat(widths[0]);
    lines.insert(1, rule);

    let pad = |(column, text): (usize, &String)| match (column, widths[column]) {
        (0, width) => format!("| {text:<width$} "),
        (_, width) => format!("| {text:>width$} "),
    };
    let join = |line: &Vec<String>| line.iter().enumerate().map(pad).collect::<String>() + "|";
    lines.iter().map(join).collect::<Vec<_>>().join("\n")
}
