//! `cargo xtask reproduce`: the paper's tables and figures.

mod departures;
mod figures;
mod measure;
mod problem;
mod reference;
mod rows;
mod table;

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::value_parser;

use crate::Result;
use crate::shell::{self, print};
use measure::{Measurement, Runner};
use rows::Row;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Repetitions of each row; the figures take half as many
    #[arg(long, default_value_t = 100, value_parser = value_parser!(u64).range(1..=1_000_000))]
    runs: u64,
    /// The seed from which the repetitions' seeds are drawn
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Keep only the rows of these methods, such as aldi-is,aldi-is-dbscan
    #[arg(long, value_delimiter = ',', conflicts_with_all = ["departures", "darcy_reference"])]
    method: Vec<String>,
    /// Print only the rerun rows, as a JSON array, and draw nothing
    #[arg(long)]
    json: bool,
    /// The folder for the figures [default: target/figures]
    #[arg(long, value_name = "DIR", conflicts_with_all = ["json", "no_figures"])]
    out: Option<PathBuf>,
    /// Print the tables and draw nothing
    #[arg(long)]
    no_figures: bool,
    /// Instead, rerun the ALDI-IS rows with each departure from the printed algorithm switched off
    #[arg(long, conflicts_with_all = ["json", "out", "darcy_reference"])]
    departures: bool,
    /// Instead, estimate the Darcy probability by plain Monte Carlo on all cores [SAMPLES: 1e9]
    #[arg(
        long,
        value_name = "SAMPLES",
        num_args = 0..=1,
        default_missing_value = "1e9",
        value_parser = reference::parse_samples,
        conflicts_with_all = ["json", "out", "runs"]
    )]
    darcy_reference: Option<u64>,
}

/// One element of the `--json` array.
#[derive(serde::Serialize)]
struct Record {
    problem: &'static str,
    method: &'static str,
    particles: Option<usize>,
    samples: Option<usize>,
    runs: usize,
    mean: f64,
    nrmse: f64,
    values: f64,
    gradients: f64,
}

pub(crate) fn run(args: &Args) -> Result {
    if let Some(samples) = args.darcy_reference {
        return print(&reference::darcy(samples, args.seed)?);
    }
    let runner = Runner::new(args.runs, args.seed);
    if args.departures {
        return print(&departures::table(&runner)?);
    }
    let default_folder = || shell::root().join("target/figures");
    let folder = args.out.clone().unwrap_or_else(default_folder);
    let draws = !(args.json || args.no_figures);
    if draws {
        std::fs::create_dir_all(&folder)
            .map_err(|error| format!("cannot create {}: {error}", folder.display()))?;
    }

    let rows = select(rows::all(), &args.method)?;
    let measured = measure_rows(&runner, &rows)?;
    if args.json {
        return print(&json(&rows, &measured)?);
    }
    print(&table::render(&rows, &measured, args.runs))?;
    if draws {
        figures::draw_all(&Runner::new(args.runs.div_ceil(2), args.seed), &folder)?;
        print(&format!("\nThe figures are in {}", folder.display()))?;
    }
    Ok(())
}

fn select(mut rows: Vec<Row>, methods: &[String]) -> Result<Vec<Row>> {
    let known: BTreeSet<_> = rows.iter().map(|row| row.method).collect();
    if let Some(unknown) = methods.iter().find(|name| !known.contains(name.as_str())) {
        return Err(format!("no row has the method {unknown:?}: choose from {known:?}").into());
    }
    rows.retain(|row| methods.is_empty() || methods.iter().any(|name| name == row.method));
    Ok(rows)
}

/// `None` for a row that is only quoted.
fn measure_rows(runner: &Runner, rows: &[Row]) -> Result<Vec<Option<Measurement>>> {
    let jobs: Vec<_> = (rows.iter())
        .filter_map(|row| Some((row.problem, row.rerun.as_deref()?)))
        .collect();
    let mut measured = runner.measure("tables", &jobs)?.into_iter();
    let next = |row: &Row| row.rerun.as_ref().and_then(|_| measured.next());
    Ok(rows.iter().map(next).collect())
}

fn json(rows: &[Row], measured: &[Option<Measurement>]) -> Result<String> {
    let record = |(row, measured): (&Row, &Option<Measurement>)| {
        measured.as_ref().map(|measured| Record {
            problem: row.problem.name(),
            method: row.method,
            particles: row.particles,
            samples: row.samples,
            runs: measured.runs(),
            mean: measured.mean(),
            nrmse: measured.score().nrmse,
            values: measured.score().values,
            gradients: measured.score().gradients,
        })
    };
    let records: Vec<_> = rows.iter().zip(measured).filter_map(record).collect();
    Ok(serde_json::to_string_pretty(&records)?)
}
