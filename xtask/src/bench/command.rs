//! The rows that time whole processes, from their start to their end.

use std::io::read_to_string;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use serde_json::Value;
use wait4::Wait4;

use super::table::Row;
use super::table::Target::{AtMost, TimesAsFast};
use super::{fastest, library, peer};
use crate::{Result, shell};

const LINEAR_DIM: usize = 100;
const LINEAR_POINTS: u64 = 1_000_000;
const FOUR_BRANCH_POINTS: u64 = 20_000_000;

pub(super) fn auto() -> Result<Vec<Row>> {
    let mut run = Run::new(&linear(LINEAR_DIM)?, &["--target-cov", "0.02"])?;
    let [ours] = fastest(30, [&mut || run.converge()])?;
    let peer = peer::time("form-and-sampling")?;
    let name = format!("{}, FORM and importance sampling", peer.name);
    let work = "`auto`, linear, d = 100, to a CoV of 0.02";
    let row = Row::times(work, ours, (&name, peer.seconds), TimesAsFast(5.0));
    Ok(vec![row])
}

pub(super) fn scaling() -> Result<Vec<Row>> {
    let mut small = Run::new(&linear(1000)?, &[])?;
    let mut large = Run::new(&linear(10_000)?, &[])?;
    let [short, long] = fastest(5, [&mut || small.converge(), &mut || large.converge()])?;
    let (time, memory) = ("`auto`, linear, d = 10,000", "its peak memory");
    Ok(vec![
        Row::times(time, long, ("d = 1000", short), AtMost(15.0)),
        Row::sizes(memory, large.bytes, ("d = 1000", small.bytes), 15.0),
        Row::sizes(memory, large.bytes, ("the limit", 300e6), 1.0),
    ])
}

pub(super) fn monte_carlo() -> Result<Vec<Row>> {
    let mut rows = four_branch()?;
    let problem = linear(LINEAR_DIM)?;
    let mut one = Run::monte_carlo(&problem, LINEAR_POINTS, 1)?;
    let mut two = Run::monte_carlo(&problem, LINEAR_POINTS, 2)?;
    let mut draws = library::draws(LINEAR_POINTS as usize * LINEAR_DIM);
    let times = fastest(9, [&mut || one.finish(), &mut || two.finish(), &mut draws])?;
    if one.result != two.result {
        return Err("Monte Carlo's result depends on the threads".into());
    }
    let [one, two, draws] = times.map(|seconds| seconds / LINEAR_POINTS as f64);
    let peer = peer::time("linear")?;
    let (work, threaded) = ("`mc`, linear, d = 100, a point", "the same on two threads");
    rows.extend([
        Row::times(work, one, (&peer.name, peer.seconds), TimesAsFast(4.0)),
        Row::times(work, one, ("its normal draws", draws), AtMost(1.3)),
        Row::times(threaded, two, ("one thread", one), TimesAsFast(1.7)),
    ]);
    Ok(rows)
}

fn four_branch() -> Result<Vec<Row>> {
    let problem = shell::root().join("tests/data/problems/four_branch.toml");
    let mut short = Run::monte_carlo(&problem, FOUR_BRANCH_POINTS, 1)?;
    let mut long = Run::monte_carlo(&problem, 10 * FOUR_BRANCH_POINTS, 1)?;
    let [seconds] = fastest(7, [&mut || short.finish()])?;
    long.finish()?;
    let (ours, peer) = (
        seconds / FOUR_BRANCH_POINTS as f64,
        peer::time("four-branch")?,
    );
    let (work, memory) = ("`mc`, four-branch, a point", "its peak memory, 2e8 points");
    Ok(vec![
        Row::times(work, ours, (&peer.name, peer.seconds), TimesAsFast(4.0)),
        Row::sizes(memory, long.bytes, ("2e7 points", short.bytes), 1.1),
    ])
}

/// The solver of this example sleeps, so the dev profile will do.
pub(super) fn jobs() -> Result<Vec<Row>> {
    let example = ["--package", "lsf-external", "--example", "jobs"];
    let printed = shell::read(shell::cargo().args(["run", "--quiet"]).args(example))?;
    let seconds = |line: &str| {
        line.split_once(':')?
            .1
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let [one, many] = printed.lines().filter_map(seconds).collect::<Vec<f64>>()[..] else {
        return Err(format!("expected two times from the example, found:\n{printed}").into());
    };
    let work = "160 journalled runs of a 50 ms solver, 16 jobs";
    let row = Row::times(work, many, ("one job", one), TimesAsFast(10.0));
    Ok(vec![row])
}

/// Writes the problem file of a half-space at distance 5.
fn linear(dim: usize) -> Result<PathBuf> {
    let folder = shell::target().join("bench");
    fs::create_dir_all(&folder)?;
    let path = folder.join(format!("linear_d{dim}.toml"));
    let text = format!(
        r#"variables = [{{ name = "x", distribution = "normal", mean = 0, std = 1, size = {dim} }}]
limit_state.expression = "5 - sum(x)/sqrt({dim})"
"#
    );
    fs::write(&path, text)?;
    Ok(path)
}

/// An `aldi-is run` command, and what it last gave.
struct Run {
    command: Command,
    /// The calls that it must spend, if they are fixed.
    calls: Option<u64>,
    result: Value,
    /// Its peak resident memory.
    bytes: f64,
}

impl Run {
    fn new(problem: &Path, flags: &[&str]) -> Result<Self> {
        let mut command = Command::new(env::current_exe()?.with_file_name("aldi-is"));
        command.arg("run").arg(problem).args(flags);
        command.args(["--seed", "1", "--json"]);
        command.stdout(Stdio::piped()).stderr(Stdio::null());
        Ok(Self {
            command,
            calls: None,
            result: Value::Null,
            bytes: 0.0,
        })
    }

    /// The target is out of reach, so the budget sets the number of points.
    fn monte_carlo(problem: &Path, points: u64, threads: usize) -> Result<Self> {
        let mut run = Self::new(problem, &["--method", "mc", "--target-cov", "1e-4"])?;
        run.command.arg(format!("--max-calls={points}"));
        run.command.arg(format!("--jobs={threads}"));
        run.calls = Some(points);
        Ok(run)
    }

    fn finish(&mut self) -> Result {
        let mut child = self.command.spawn()?;
        let printed = read_to_string(child.stdout.take().ok_or("the output is not piped")?)?;
        let end = child.wait4()?;
        self.bytes = end.rusage.maxrss as f64;
        self.result = serde_json::from_str(&printed)
            .map_err(|_| format!("{:?} ended with {}", self.command, end.status))?;
        match self.calls {
            Some(calls) if self.result["calls"]["values"] != calls => {
                Err(format!("{:?} did not spend {calls} calls", self.command).into())
            }
            _ => Ok(()),
        }
    }

    fn converge(&mut self) -> Result {
        self.finish()?;
        if self.result["status"] != "converged" {
            return Err(format!("{:?} did not converge", self.command).into());
        }
        Ok(())
    }
}
