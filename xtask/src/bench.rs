//! `cargo xtask bench`: our speed as ratios to OpenTURNS and to the bare arithmetic.

mod command;
mod library;
mod peer;
mod table;

use std::time::Instant;

use clap::ValueEnum;

use crate::{Result, shell};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// What to measure [default: everything]
    parts: Vec<Part>,
    /// Measure in this process, which is the release build
    #[arg(long, hide = true)]
    built: bool,
}

/// The parts that read a child's peak memory come first: on Linux it is at least that of its parent.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Auto,
    Scaling,
    MonteCarlo,
    Darcy,
    Paper,
    Jobs,
}

pub(crate) fn run(args: &Args) -> Result {
    if !args.built {
        return build_and_run();
    }
    let wanted = |part: &&Part| args.parts.is_empty() || args.parts.contains(part);
    shell::print(table::HEADER)?;
    for part in Part::value_variants().iter().filter(wanted) {
        let rows = match part {
            Part::Auto => command::auto(),
            Part::Scaling => command::scaling(),
            Part::MonteCarlo => command::monte_carlo(),
            Part::Darcy => library::darcy(),
            Part::Paper => library::paper(),
            Part::Jobs => command::jobs(),
        };
        (rows?.iter()).try_for_each(|row| shell::print(&row.to_string()))?;
    }
    shell::print(&format!("\n{}", machine()?))
}

fn build_and_run() -> Result {
    crate::python::Environment::prepare()?;
    let packages = ["--package", "aldi-is-cli", "--package", "xtask"];
    shell::run(shell::cargo().args(["build", "--release"]).args(packages))?;
    let mut release = std::process::Command::new(shell::target().join("release/xtask"));
    shell::run(release.args(std::env::args_os().skip(1)).arg("--built"))
}

fn machine() -> Result<String> {
    let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = (processors.lines())
        .find_map(|line| line.strip_prefix("model name")?.split_once(": "))
        .map_or(std::env::consts::ARCH, |(_, model)| model);
    let cores = std::thread::available_parallelism()?;
    Ok(format!("Measured on {cores} cores of {model}."))
}

/// The shortest of several times of each job, in seconds.
///
/// The jobs take turns, so that a change in the machine's load or clock meets them all alike.
fn fastest<const N: usize>(
    repeats: usize,
    mut jobs: [&mut dyn FnMut() -> Result; N],
) -> Result<[f64; N]> {
    let mut best = [f64::INFINITY; N];
    for _ in 0..repeats {
        for (job, best) in jobs.iter_mut().zip(&mut best) {
            let start = Instant::now();
            job()?;
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    Ok(best)
}
