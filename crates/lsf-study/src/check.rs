//! What `aldi-is check` shows of a problem before it is run.

use lsf_problem::input_model::Marginal;
use lsf_problem::{Probe, Problem};

use crate::subject::{Subject, median_and_spread};
use crate::text::{columns, one_line};
use crate::{Error, number};

const QUANTILES: [(&str, f64); 5] = [
    ("0.1%", 0.001),
    ("5%", 0.05),
    ("median", 0.5),
    ("95%", 0.95),
    ("99.9%", 0.999),
];
/// The elements of a vector that are shown.
const ELEMENTS: usize = 5;
/// The correlations that are shown.
const PAIRS: usize = 200;

/// The inputs with their moments and quantiles, their dependence, and the limit state.
///
/// # Errors
/// If a marginal cannot give its quantiles.
pub fn describe(problem: &Problem) -> Result<String, Error> {
    describe_inputs(problem).map_err(|error| Error::of_run(&error, problem))
}

/// One evaluation as a table: the model's outputs, the definitions, and g.
pub fn describe_probe(probe: &Probe) -> String {
    let mut rows = Vec::new();
    for (named, digits, kind) in [
        (&probe.outputs, 15, "(model output)"),
        (&probe.definitions, 6, ""),
    ] {
        rows.extend(named.iter().map(|(name, values)| {
            vec![
                name.clone(),
                format!("= {}", list(values, digits)),
                kind.into(),
            ]
        }));
    }
    let side = match probe.value {
        value if value.is_nan() => "(undefined)",
        value if value > 0.0 => "(safe)",
        _ => "(fails)",
    };
    rows.push(vec![
        "g".into(),
        format!("= {}", list(&[probe.value], 6)),
        side.into(),
    ]);
    columns(&rows, "<")
}

fn describe_inputs(problem: &Problem) -> Result<String, lsf_core::Error> {
    let subject = Subject::new(problem.inputs())?;
    let mut distributions = vec![
        ["", "distribution", "parameters"]
            .map(String::from)
            .to_vec(),
    ];
    let mut quantiles = vec![["", "mean", "std"].map(String::from).to_vec()];
    quantiles[0].extend(QUANTILES.map(|(title, _)| title.to_owned()));
    for (input, variable) in subject.inputs.iter().zip(problem.inputs().variables()) {
        let unit = input
            .unit
            .as_ref()
            .map_or(String::new(), |unit| format!(" ({})", one_line(unit, 20)));
        let label = input.label() + &unit;
        distributions.push(vec![
            label.clone(),
            input.distribution.clone(),
            input.parameters.clone(),
        ]);
        let given = if variable.given().is_empty() {
            ""
        } else {
            " *"
        };
        let count = variable.marginals().len();
        for (element, marginal) in variable.marginals().iter().enumerate() {
            // Of a long vector, the first few and the last.
            if count == 1 {
                quantiles.push(moments_and_quantiles(format!("{label}{given}"), marginal)?);
            } else if element + 1 < ELEMENTS || element + 1 == count {
                let label = format!("{}[{}]{unit}{given}", input.name, element + 1);
                quantiles.push(moments_and_quantiles(label, marginal)?);
            }
        }
    }
    let mut text = format!(
        "{}: {}\n{}\nMoments and quantiles\n{}",
        one_line(problem.name(), 60),
        number::counted(problem.dim() as u64, "input"),
        columns(&distributions, "<"),
        columns(&quantiles, "<>")
    );
    if (problem.inputs().variables().iter()).any(|variable| !variable.given().is_empty()) {
        text += "  * with the inputs that it depends on at their medians\n";
    }
    let dependence: Vec<Vec<String>> = subject.dependence.iter().map(Vec::from).collect();
    if !dependence.is_empty() {
        text += &format!("\nDependence\n{}", columns(&dependence, "<"));
    }

    let in_normal_space = problem.inputs().model().normal_correlations();
    let correlations: Vec<Vec<String>> = (subject.correlations.iter().zip(in_normal_space))
        .take(PAIRS)
        .map(|([first, second, value, kind], &normal)| {
            let normal = format!("{} in normal space", number::short(normal, 6));
            vec![
                format!("{first}, {second}"),
                format!("{value} ({kind})"),
                normal,
            ]
        })
        .collect();
    if !correlations.is_empty() {
        text += &format!("\nCorrelations\n{}", columns(&correlations, "<"));
    }
    if let hidden @ 1.. = subject.correlations.len().saturating_sub(PAIRS) {
        text += &format!("  and {}\n", number::counted(hidden as u64, "more pair"));
    }
    text += &format!(
        "\nLimit state (failure is g <= 0)\n  g = {}\n",
        one_line(problem.expression(), 400)
    );
    if let Some(model) = problem.model_summary() {
        text += &format!("  {}\n", one_line(&model, 400));
    }
    Ok(text)
}

fn moments_and_quantiles(
    label: String,
    marginal: &Marginal,
) -> Result<Vec<String>, lsf_core::Error> {
    let known = |value: Option<f64>| value.unwrap_or(f64::NAN);
    let [_, spread] = median_and_spread(marginal)?.map(known);
    let mut row = vec![
        label,
        number::physical(known(marginal.mean()), spread),
        number::short(known(marginal.std()), 4),
    ];
    for (_, p) in QUANTILES {
        row.push(number::physical(marginal.quantile(p)?, spread));
    }
    Ok(row)
}

fn list(values: &[f64], digits: i32) -> String {
    let show = |&value: &f64| {
        if value.is_nan() {
            "NaN".into()
        } else {
            number::short(value, digits)
        }
    };
    let shown = values
        .iter()
        .take(ELEMENTS)
        .map(show)
        .collect::<Vec<_>>()
        .join(", ");
    match values.len() {
        1 => shown,
        ..=ELEMENTS => format!("[{shown}]"),
        all => format!("[{shown}, ... {all} in all]"),
    }
}
