//! `cargo xtask studies`: the honesty and cost of curves, designs, sensitivities and reuse.

mod cases;

use std::ops::{ControlFlow, Range};

use clap::{ValueEnum, value_parser};
use lsf_core::{Estimate, ModelCost, Progress, Status, normal};
use lsf_study::{Curve, MethodName, Problem, Session, Settings, Target};
use rayon::prelude::*;

use crate::Result;
use crate::shell::{print, root};
use cases::Case;

const POINTS: usize = 20;
const TARGET_INDEX: f64 = 3.8;
/// The cases that mostly fall back to full runs, and the solver, get one seed in so many.
const FEWER_SEEDS: u64 = 10;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Seeds for each problem
    #[arg(long, default_value_t = 100, value_parser = value_parser!(u64).range(1..=100_000))]
    runs: u64,
    /// The first seed
    #[arg(long, default_value_t = 1000, value_parser = value_parser!(u64).range(..1 << 53))]
    seed: u64,
    /// Keep only these tables; reuse needs CalculiX
    #[arg(long, value_enum, value_delimiter = ',')]
    only: Vec<Table>,
    /// Keep only these problems
    #[arg(long, value_delimiter = ',')]
    problem: Vec<String>,
    /// Let the method use the formulas' gradients, which a solver seldom has
    #[arg(long)]
    gradient: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Table {
    Curve,
    Design,
    Sensitivities,
    Reuse,
}

/// What the runs of one row came to.
#[derive(Clone, Copy, Default)]
struct Tally {
    results: f64,
    converged: f64,
    /// Among the converged.
    held: f64,
    gross: f64,
    shared: f64,
    calls: f64,
    /// Those of the single runs that it is compared with.
    single_calls: f64,
    runs: f64,
}

impl Tally {
    const HEADS: &str =
        "converged | intervals hold | off by a factor of 2 | shared | calls | one run | ratio |";

    fn add(&mut self, status: Status, interval: Option<[f64; 2]>, exact: f64) {
        self.results += 1.0;
        if status == Status::Converged {
            self.converged += 1.0;
            self.held +=
                f64::from(interval.is_some_and(|[low, high]| (low..=high).contains(&exact)));
        }
    }

    fn add_error(&mut self, status: Status, ratio: f64) {
        self.gross += f64::from(status == Status::Converged && !(0.5..=2.0).contains(&ratio));
    }

    fn add_estimate(&mut self, estimate: &Estimate, exact: f64) {
        self.add(estimate.status, estimate.interval, exact);
        self.add_error(estimate.status, estimate.probability / exact);
    }

    fn over(seeds: Range<u64>, one: impl Fn(u64, &mut Self) -> Result + Sync) -> Result<Self> {
        let each = seeds.into_par_iter().map(|seed| {
            let mut tally = Self::default();
            one(seed, &mut tally).map(|()| tally)
        });
        let all = each.collect::<Result<Vec<_>>>()?;
        let sum = |of: fn(&Self) -> f64| all.iter().map(of).sum();
        Ok(Self {
            results: sum(|t| t.results),
            converged: sum(|t| t.converged),
            held: sum(|t| t.held),
            gross: sum(|t| t.gross),
            shared: sum(|t| t.shared),
            calls: sum(|t| t.calls),
            single_calls: sum(|t| t.single_calls),
            runs: all.len() as f64,
        })
    }

    fn print(&self, name: &str) -> Result {
        print(&format!(
            "| {name} | {} | {:.1}% | {:.1}% | {} | {:.0}% | {:.0} | {:.0} | {:.2} |",
            self.runs,
            100.0 * self.converged / self.results,
            100.0 * self.held / self.converged,
            self.gross,
            100.0 * self.shared / self.results,
            self.calls / self.runs,
            self.single_calls / self.runs,
            self.calls / self.single_calls,
        ))
    }
}

fn unobserved(_: &Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

pub(crate) fn run(args: &Args) -> Result {
    let wants = |table| args.only.is_empty() || args.only.contains(&table);
    let head = |title: &str| {
        print(&format!(
            "\n| {title} | seeds | {}\n|--|{}",
            Tally::HEADS,
            "--:|".repeat(8)
        ))
    };
    let mut cases = cases::all();
    cases.retain(|case| args.keeps(case.name));
    if wants(Table::Curve) {
        head("curve")?;
        (cases.iter()).try_for_each(|case| args.curve(case)?.print(case.name))?;
    }
    if wants(Table::Design) {
        head("design")?;
        (cases.iter()).try_for_each(|case| args.design(case)?.print(case.name))?;
    }
    if wants(Table::Sensitivities) {
        args.sensitivities()?;
    }
    if wants(Table::Reuse) {
        head("reuse")?;
        args.reuse()?;
    }
    Ok(())
}

impl Args {
    fn keeps(&self, name: &str) -> bool {
        self.problem.is_empty() || self.problem.iter().any(|kept| kept == name)
    }

    fn seeds(&self, is_quick: bool) -> Range<u64> {
        self.seed..self.seed + self.runs.div_ceil(if is_quick { 1 } else { FEWER_SEEDS })
    }

    fn settings(&self, seed: u64, black_box: bool) -> Settings {
        let mut settings = Settings::default();
        settings.seed = Some(seed);
        settings.model_cost = Some(ModelCost::Expensive);
        settings.no_gradient = !self.gradient;
        settings.black_box = black_box;
        settings
    }

    fn single(problem: &Problem, settings: &Settings) -> Result<f64> {
        let outcome = (Session::new(problem).for_report(false)).run(settings, &mut unobserved)?;
        Ok(outcome.estimate().calls.total() as f64)
    }

    /// One run is that at each of the curve's values in turn, as the seeds go by.
    fn curve(&self, case: &Case) -> Result<Tally> {
        let problem: Problem = case.text.parse()?;
        let values = Curve::evenly(case.between, Some(POINTS))?;
        Tally::over(self.seeds(case.is_smooth), |seed, tally| {
            let settings = self.settings(seed, case.is_black_box);
            let session = Session::new(&problem).for_report(false);
            let curve = session.curve("t", &values, &settings, &mut unobserved)?;
            for point in curve.points() {
                tally.add_estimate(&point.estimate, (case.probability)(point.value));
                tally.shared += f64::from(point.is_shared);
            }
            tally.calls = curve.calls().total() as f64;
            let value = values[(7 * seed) as usize % POINTS];
            tally.single_calls = Self::single(&problem.with_value("t", value)?, &settings)?;
            Ok(())
        })
    }

    /// One run is that at the exact value. With several, the interval must hold the nearest.
    fn design(&self, case: &Case) -> Result<Tally> {
        const STEPS: u32 = 20_000;
        let (problem, [low, high]): (Problem, _) = (case.text.parse()?, case.bracket);
        let target = normal::cdf(-TARGET_INDEX);
        let grid = (0..=STEPS).map(|k| low + (high - low) * f64::from(k) / f64::from(STEPS));
        let sides = Vec::from_iter(grid.map(|value| (value, (case.probability)(value) > target)));
        let roots = Vec::from_iter(
            sides
                .windows(2)
                .filter(|w| w[0].1 != w[1].1)
                .map(|w| w[0].0),
        );
        Tally::over(self.seeds(case.is_smooth), |seed, tally| {
            let settings = self.settings(seed, case.is_black_box);
            let session = Session::new(&problem).for_report(false);
            let aim = Target::ReliabilityIndex(TARGET_INDEX);
            let design = session.design("t", case.bracket, aim, &settings, &mut unobserved)?;
            let value = design.value().unwrap_or(low);
            let by_distance =
                |a: &&f64, b: &&f64| (*a - value).abs().total_cmp(&(*b - value).abs());
            let exact = *roots
                .iter()
                .min_by(by_distance)
                .ok_or("the range misses the target")?;
            tally.add(design.status(), design.value_interval(), exact);
            tally.add_error(design.status(), (case.probability)(value) / target);
            tally.shared = f64::from(design.point().is_some_and(|point| point.is_shared));
            tally.calls = design.calls().total() as f64;
            tally.single_calls = Self::single(&problem.with_value("t", exact)?, &settings)?;
            Ok(())
        })
    }

    fn sensitivities(&self) -> Result {
        print(
            "\n| sensitivities | parameter | given | intervals hold | RMS error / standard error | standard error / exact |\n|--|--|--:|--:|--:|--:|",
        )?;
        for case in cases::derivatives()
            .iter()
            .filter(|case| self.keeps(case.name))
        {
            let problem: Problem = case.text.parse()?;
            let session = Session::new(&problem).for_report(false);
            let one = |seed| session.run(&self.settings(seed, false), &mut unobserved);
            let outcomes = (self.seeds(true).into_par_iter().map(one))
                .collect::<std::result::Result<Vec<_>, _>>()?;
            for (index, (variable, parameter, _)) in case.parameters.iter().enumerate() {
                let found = Vec::from_iter(
                    (outcomes.iter().flat_map(|outcome| outcome.sensitivities()))
                        .filter(|one| one.variable == *variable && one.parameter == *parameter)
                        .filter_map(|one| one.value.zip(one.std_error)),
                );
                let (exact, count) = (case.exact(index), found.len() as f64);
                let held = found
                    .iter()
                    .filter(|(value, error)| (value - exact).abs() <= 1.96 * error);
                print(&format!(
                    "| {} | {variable} {parameter} | {:.0}% | {:.0}% | {:.2} | {:.2} |",
                    case.name,
                    100.0 * count / outcomes.len() as f64,
                    100.0 * held.count() as f64 / count,
                    (found
                        .iter()
                        .map(|(value, error)| ((value - exact) / error).powi(2))
                        .sum::<f64>()
                        / count)
                        .sqrt(),
                    found
                        .iter()
                        .map(|(_, error)| error / exact.abs())
                        .sum::<f64>()
                        / count,
                ))?;
            }
        }
        Ok(())
    }

    /// The CalculiX truss after a change of 5%. Its twin in closed form gives the reference, by iCE,
    /// and the calls of a fresh run, which does not depend on who solves the truss.
    fn reuse(&self) -> Result {
        const REFERENCE_COV: f64 = 0.005;
        let load = |file| Problem::load(root().join("docs/examples/calculix").join(file));
        let (solver, formula) = (load("truss.toml")?, load("truss_formula.toml")?);
        let (journals, seeds) = (tempfile::tempdir()?, self.seeds(false));
        let journal = |seed: u64| journals.path().join(seed.to_string());
        seeds
            .clone()
            .into_par_iter()
            .try_for_each(|seed| -> Result {
                let session = Session::new(&solver).with_journal(journal(seed), Some(seed))?;
                session
                    .for_report(false)
                    .run(&self.settings(seed, false), &mut unobserved)?;
                Ok(())
            })?;
        for (name, parameter, value) in [
            ("limit - 5%", "limit", 1.235),
            ("limit + 5%", "limit", 1.365),
            ("mean of V - 5%", "load", 57_000.0),
            ("mean of V + 5%", "load", 63_000.0),
        ] {
            let changed = solver.with_value(parameter, value)?;
            let twin = formula.with_value(parameter, value)?;
            let mut precise = Settings::default();
            (precise.method, precise.seed) = (MethodName::Ice, Some(0));
            (precise.target_cov, precise.max_calls) = (Some(REFERENCE_COV), Some(u64::MAX));
            let exact = lsf_study::run(&twin, &precise)?.estimate().probability;
            let tally = Tally::over(seeds.clone(), |seed, tally| {
                let mut settings = self.settings(seed + self.runs, true);
                settings.no_gradient = true;
                let session = Session::new(&changed)
                    .with_reuse(journal(seed))?
                    .for_report(false);
                let outcome = session.run(&settings, &mut unobserved)?;
                let estimate = outcome.estimate();
                tally.add_estimate(estimate, exact);
                tally.shared =
                    f64::from(estimate.warnings.iter().all(|w| w.code != "reuse_declined"));
                tally.calls = estimate.calls.total() as f64;
                tally.single_calls = Self::single(&twin, &settings)?;
                Ok(())
            })?;
            tally.print(name)?;
        }
        Ok(())
    }
}
