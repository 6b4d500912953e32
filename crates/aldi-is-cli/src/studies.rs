//! `aldi-is curve` and `aldi-is design`.

use clap::{ArgGroup, Args};
use lsf_study::{Error, Target};

use crate::arguments::{Run, count};
use crate::run::{Answer, answer};
use crate::terminal::Exit;

pub(crate) const CURVE_NOTES: &str = "\
Examples:
  aldi-is curve beam.toml --parameter load --between 100,200 --points 21 --report curve.html
  aldi-is curve beam.toml --parameter load --values 100,150,180 --csv > curve.csv

--max-calls limits the whole curve. The exit code is that of `run`, and 0 only if every point converged.";

pub(crate) const DESIGN_NOTES: &str = "\
Example:
  aldi-is design beam.toml --parameter depth --between 200,400 --target-beta 3.8

--max-calls limits the whole search. The exit code is that of `run`, and 3 if the target is not between the ends.";

#[derive(Args)]
#[command(group(ArgGroup::new("where").required(true).args(["values", "between"])))]
pub(crate) struct Curve {
    /// The numeric definition to vary
    #[arg(long, value_name = "NAME")]
    parameter: String,
    /// Its values, with commas between them
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = number, allow_hyphen_values = true)]
    values: Vec<f64>,
    /// Or the ends of evenly spaced values
    #[arg(long, value_name = "A,B", value_parser = ends, allow_hyphen_values = true)]
    between: Option<[f64; 2]>,
    /// How many values that gives [default: 11]
    #[arg(long, value_name = "N", value_parser = count::<usize>, conflicts_with = "values")]
    points: Option<usize>,
    /// Print the points as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    run: Run,
}

#[derive(Args)]
#[command(group(ArgGroup::new("target").required(true).args(["target_beta", "target_probability"])))]
pub(crate) struct Design {
    /// The numeric definition to choose
    #[arg(long, value_name = "NAME")]
    parameter: String,
    /// The ends of the range to search
    #[arg(long, value_name = "A,B", value_parser = ends, allow_hyphen_values = true)]
    between: [f64; 2],
    /// The reliability index to meet
    #[arg(long, value_name = "B", value_parser = number)]
    target_beta: Option<f64>,
    /// Or the failure probability to meet
    #[arg(long, value_name = "P", value_parser = number)]
    target_probability: Option<f64>,
    #[command(flatten)]
    run: Run,
}

pub(crate) fn curve(arguments: &Curve) -> Result<Exit, Error> {
    let values = match arguments.between {
        Some(ends) => lsf_study::Curve::evenly(ends, arguments.points)?,
        None => arguments.values.clone(),
    };
    answer(&arguments.run, |session, settings, meter| {
        let curve = session.curve(&arguments.parameter, &values, settings, meter)?;
        Ok(Answer {
            text: match (arguments.run.shared.json, arguments.csv) {
                (true, _) => curve.to_json() + "\n",
                (_, true) => curve.to_csv(),
                _ => curve.summary(),
            },
            warnings: curve.warnings(),
            status: curve.status(),
            page: Box::new(move || curve.report_html()),
        })
    })
}

pub(crate) fn design(arguments: &Design) -> Result<Exit, Error> {
    let target = match arguments.target_beta {
        Some(index) => Target::ReliabilityIndex(index),
        None => Target::Probability(arguments.target_probability.unwrap_or(f64::NAN)),
    };
    answer(&arguments.run, |session, settings, meter| {
        let design = session.design(
            &arguments.parameter,
            arguments.between,
            target,
            settings,
            meter,
        )?;
        Ok(Answer {
            text: match arguments.run.shared.json {
                true => design.to_json() + "\n",
                false => design.summary(),
            },
            warnings: design.warnings().to_vec(),
            status: design.status(),
            page: Box::new(move || design.report_html()),
        })
    })
}

fn number(text: &str) -> Result<f64, String> {
    (text.trim().parse().ok().filter(|x: &f64| x.is_finite()))
        .ok_or_else(|| "write a finite number with a decimal point, such as 1.5 or 1e-6".into())
}

fn ends(text: &str) -> Result<[f64; 2], String> {
    (text.split_once(','))
        .and_then(|(a, b)| Some([number(a).ok()?, number(b).ok()?]))
        .filter(|[a, b]| a != b)
        .ok_or_else(|| {
            "write two different numbers with a comma between them, such as 1.5,3".into()
        })
}
