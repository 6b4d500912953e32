//! Project commands, run as `cargo xtask <command>`.

mod bench;
mod compat;
mod corpus;
mod plot;
mod python;
mod reproduce;
mod scores;
mod shell;
mod studies;
mod test;

use std::process::ExitCode;

use clap::Parser;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every test of the project
    Test,
    /// Rerun the paper's tables and draw its figures
    Reproduce(reproduce::Args),
    /// Score a method on the problem corpus, beside other tools
    Corpus(corpus::Args),
    /// Score the default method on every set, and write the manual's tables
    Scores(scores::Args),
    /// Score curves, designs, sensitivities and reuse against closed forms
    Studies(studies::Args),
    /// Measure the speed, beside OpenTURNS and the bare arithmetic
    Bench(bench::Args),
    /// Check the Rust interface against the release, with cargo-semver-checks
    Compat,
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Test => test::run(),
        Task::Reproduce(args) => reproduce::run(&args),
        Task::Corpus(args) => corpus::run(&args),
        Task::Scores(args) => scores::run(&args),
        Task::Studies(args) => studies::run(&args),
        Task::Bench(args) => bench::run(&args),
        Task::Compat => compat::run(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
