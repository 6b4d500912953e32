//! The tables of design values and of sensitivities.

use super::html::{self, note, numbers};
use crate::text::escape;
use crate::{Outcome, number};

const MODES: usize = 3;
const INPUTS: usize = 20;
const PARAMETERS: usize = 40;

pub(super) fn design_values(outcome: &Outcome) -> String {
    let coordinates = outcome.subject.coordinates();
    let mut tables = String::new();
    for (index, mode) in outcome.modes.iter().enumerate().take(MODES) {
        let factors = &mode.factors;
        if factors.alpha.is_empty() {
            continue;
        }
        let columns = if factors.characteristic.iter().all(|x| x.is_nan()) {
            3
        } else {
            5
        };
        let row = |k: usize| {
            let cells = [
                escape(&coordinates[k].label_with_unit()),
                numbers(&format!(
                    "{:.2}",
                    (100.0 * factors.alpha[k]).round() / 100.0 + 0.0
                )),
                numbers(&coordinates[k].show(factors.design[k])),
                numbers(&coordinates[k].show(factors.characteristic[k])),
                numbers(&number::short(factors.partial[k], 3)),
            ];
            cells[..columns].to_vec()
        };
        let leading = outcome.leading_in(std::slice::from_ref(mode), INPUTS);
        if outcome.modes.len() > 1 {
            tables += &format!("<h3>Mode {}</h3>", index + 1);
        }
        let head = [
            "Input",
            "&alpha;",
            "Design value",
            "Characteristic value",
            "Partial factor",
        ];
        tables += &html::table(
            &head[..columns],
            &Vec::from_iter(leading.into_iter().map(row)),
            1,
        );
    }
    if !tables.is_empty() {
        tables += &note(
            "As in EN 1990, α is positive for a resistance and negative for a load. The design values \
             belong to the reliability index that the mode has, not to a target. A partial factor is \
             characteristic over design value for a resistance, and the inverse for a load.",
        );
    }
    tables
}

pub(super) fn sensitivities(outcome: &Outcome) -> String {
    let all = outcome.sensitivities();
    if all.is_empty() {
        return String::new();
    }
    let show = |x: Option<f64>, digits| numbers(&number::short(x.unwrap_or(f64::NAN), digits));
    let rows = Vec::from_iter(all.iter().take(PARAMETERS).map(|one| {
        let reason = (one.reason.as_deref()).map_or(String::new(), |why| {
            format!("<small>Not given: {}.</small>", escape(why))
        });
        let per_percent = one
            .value
            .zip(one.given)
            .map(|(slope, x)| 0.01 * slope * x.abs());
        vec![
            escape(&one.variable),
            escape(&one.parameter) + &reason,
            show(one.given, 6),
            show(one.value, 3),
            show(one.std_error, 2),
            show(per_percent, 2),
        ]
    }));
    let head = [
        "Input",
        "Parameter",
        "Value",
        "Derivative of &beta;",
        "Standard error",
        "&Delta;&beta; for +1%",
    ];
    let mut remark =
        "Each derivative holds the input's other parameters as they were given. It comes \
                      from the failed samples, at no further calls."
            .to_owned();
    if all.len() > PARAMETERS {
        remark += &format!(" The JSON result has all {}.", all.len());
    }
    html::table(&head, &rows, 2) + &note(&remark)
}
