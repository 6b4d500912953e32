//! The report's account of the problem and of its failure modes.

use super::html::{self, note, numbers};
use crate::physical::StoredMode;
use crate::subject::{Input, Subject};
use crate::text::escape;
use crate::{Outcome, number};

/// A longer list goes on in the appendix, so that it does not bury the result.
const ROWS: usize = 30;
/// The same for the characters of the formulas.
const FORMULA_LENGTH: usize = 4000;
const MODES_IN_A_TABLE: usize = 4;
const MODES: usize = 12;
const MODE_INPUTS: usize = 12;

pub(super) fn limit_state(subject: &Subject) -> String {
    let mut text = String::new();
    if let Some(model) = &subject.model {
        text += &format!("<p>Evaluated by <code>{}</code></p>\n", escape(model));
    }
    text += &match formulas(subject) {
        Some(formulas) if formulas.len() > FORMULA_LENGTH => {
            note("The formulas are in the appendix.")
        }
        formulas => formulas.unwrap_or_default(),
    };
    let errors = if subject.errors_are_bounded {
        " A point where the model gives no value counts as failed."
    } else {
        ""
    };
    text + &note(&format!("Failure is g \u{2264} 0.{errors}"))
}

fn formulas(subject: &Subject) -> Option<String> {
    let mut text = format!(
        "<b>g = {}</b>",
        escape(subject.expression.as_deref()?.trim())
    );
    for (line, [name, formula]) in subject.definitions.iter().enumerate() {
        let gap = if line == 0 { "\n\n" } else { "\n" };
        text += &format!("{gap}{} = {}", escape(name), escape(formula.trim()));
    }
    Some(format!("<pre>{text}</pre>\n"))
}

fn split<T>(rows: &[T]) -> (&[T], &[T]) {
    rows.split_at(rows.len().min(ROWS))
}

pub(super) fn inputs(subject: &Subject) -> String {
    let continued = |rest: usize| match rest {
        0 => String::new(),
        _ => note(&format!(
            "The appendix lists {} more.",
            number::count(rest as u64)
        )),
    };
    let (inputs, more_inputs) = split(&subject.inputs);
    let mut text = input_table(inputs) + &continued(more_inputs.len());
    let (dependence, more_dependence) = split(&subject.dependence);
    if !dependence.is_empty() {
        text += &(dependence_table(dependence) + &continued(more_dependence.len()));
    }
    let (correlations, more_correlations) = split(&subject.correlations);
    if !correlations.is_empty() {
        text += &(correlation_table(correlations) + &continued(more_correlations.len()));
        text += &note(
            "These are joined by a Gaussian copula (Nataf model). Pairs that are not listed have no correlation in it.",
        );
    } else if !dependence.is_empty() {
        text += &note("There is no other dependence among the inputs.");
    } else if subject.dim() > 1 {
        text += &note(&format!(
            "The {} inputs are independent.",
            number::count(subject.dim() as u64)
        ));
    }
    text
}

pub(super) fn appendix(subject: &Subject) -> String {
    let mut text = String::new();
    if let Some(formulas) = formulas(subject).filter(|formulas| formulas.len() > FORMULA_LENGTH) {
        text += &format!("<h3>Limit state</h3>{formulas}");
    }
    if let (_, inputs @ [_, ..]) = split(&subject.inputs) {
        text += &format!("<h3>Further inputs</h3>{}", input_table(inputs));
    }
    if let (_, dependence @ [_, ..]) = split(&subject.dependence) {
        text += &dependence_table(dependence);
    }
    if let (_, correlations @ [_, ..]) = split(&subject.correlations) {
        text += &correlation_table(correlations);
    }
    text
}

fn input_table(inputs: &[Input]) -> String {
    let with_aside = |main: &str, aside: Option<&str>| match aside.filter(|aside| !aside.is_empty())
    {
        Some(aside) => format!("{}<small>{}</small>", escape(main), escape(aside)),
        None => escape(main),
    };
    let has_units = inputs.iter().any(|input| input.unit.is_some());
    let rows: Vec<Vec<String>> = (inputs.iter())
        .map(|input| {
            let cov = input
                .std
                .zip(input.mean)
                .map(|(std, mean)| std / mean.abs());
            // Those of a normal distribution have their own columns.
            let parameters = (input.distribution != "normal" || input.is_modified)
                .then_some(input.parameters.as_str());
            let mut row = vec![with_aside(&input.label(), input.description.as_deref())];
            row.extend(has_units.then(|| escape(input.unit.as_deref().unwrap_or(""))));
            row.extend([
                with_aside(&input.distribution, parameters),
                numbers(&input.show(input.mean)),
                numbers(&input.show_std()),
                numbers(
                    &cov.filter(|&cov| cov < 1e3)
                        .map_or("-".into(), |cov| number::short(cov, 3)),
                ),
            ]);
            row
        })
        .collect();
    let mut head = vec!["Input", "Unit", "Distribution", "Mean", "Std. dev.", "CoV"];
    head.retain(|&title| has_units || title != "Unit");
    html::table(&head, &rows, head.len() - 3)
}

fn dependence_table(dependence: &[[String; 2]]) -> String {
    let rows: Vec<Vec<String>> = (dependence.iter())
        .map(|row| row.iter().map(|cell| escape(cell)).collect())
        .collect();
    format!(
        "<h3>Dependence</h3>{}",
        html::table(&["Inputs", "Structure"], &rows, 2)
    )
}

fn correlation_table(correlations: &[[String; 4]]) -> String {
    let rows: Vec<Vec<String>> = (correlations.iter())
        .map(|[first, second, value, kind]| {
            vec![
                escape(&format!("{first} and {second}")),
                escape(kind),
                numbers(value),
            ]
        })
        .collect();
    format!(
        "<h3>Correlations</h3>{}",
        html::table(&["Between", "Kind", "Value"], &rows, 2)
    )
}

pub(super) fn modes(outcome: &Outcome) -> String {
    let (shown, hidden) = outcome.modes.split_at(outcome.modes.len().min(MODES));
    if shown.is_empty() {
        return String::new();
    }
    let tables: String = (shown.chunks(MODES_IN_A_TABLE).enumerate())
        .map(|(table, modes)| mode_table(outcome, modes, 1 + table * MODES_IN_A_TABLE))
        .collect();
    let mut remark =
        "A mode is one way of failing. Its column gives a representative point and, in grey, \
                      each input's importance factor."
            .to_owned();
    if outcome.subject.dim() > MODE_INPUTS {
        let dim = number::count(outcome.subject.dim() as u64);
        remark += &format!(" These are the {MODE_INPUTS} most important of {dim} inputs.");
    }
    if !hidden.is_empty() {
        let share = number::percent(hidden.iter().map(|mode| mode.share).sum());
        let count = number::counted(hidden.len() as u64, "more mode");
        remark += &format!(" Not shown: {count}, with {share} of the probability.");
    }
    tables + &note(&remark)
}

pub(super) fn leading_modes(outcome: &Outcome) -> String {
    let first = outcome.modes.chunks(MODES_IN_A_TABLE).next();
    first.map_or(String::new(), |modes| mode_table(outcome, modes, 1))
}

fn mode_table(outcome: &Outcome, modes: &[StoredMode], first_number: usize) -> String {
    let mut head = vec!["Input".to_owned(), "Median".into()];
    head.extend((first_number..).zip(modes).map(|(number, mode)| {
        format!(
            "Mode {number} <small>{} of the probability</small>",
            escape(&number::percent(mode.share))
        )
    }));
    let coordinates = outcome.subject.coordinates();
    let rows: Vec<Vec<String>> = (outcome.leading_in(modes, MODE_INPUTS).into_iter())
        .map(|k| {
            let input = coordinates[k];
            let mut row = vec![
                escape(&coordinates[k].label_with_unit()),
                numbers(&input.show(input.median())),
            ];
            row.extend(modes.iter().map(|mode| {
                let importance = escape(&number::percent(mode.importance[k]));
                format!(
                    "{} <span class=\"faint\">({importance})</span>",
                    numbers(&input.show(mode.point[k]))
                )
            }));
            row
        })
        .collect();
    html::table(&head, &rows, 1)
}
