//! `cargo xtask corpus`: a method's honesty and cost, beside the peers'.

mod table;

use clap::{ValueEnum, value_parser};
use lsf_baselines::{Form, Ice, MonteCarlo, Subset};
use lsf_core::{Method, ModelCost, Options};
use scoring::{Case, Score, Set, Summary};

use crate::Result;
use crate::shell::print;
use table::Table;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The method to score
    #[arg(long, value_enum, default_value_t = Name::Auto)]
    method: Name,
    /// Seeds for each problem
    #[arg(long, default_value_t = 200, value_parser = value_parser!(u64).range(1..=1_000_000))]
    runs: u64,
    /// The first seed
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u64).range(..1 << 53))]
    seed: u64,
    /// The coefficient of variation that each run aims at
    #[arg(long, default_value_t = 0.1)]
    target_cov: f64,
    /// The most model calls in a run
    #[arg(long)]
    max_calls: Option<u64>,
    /// Hide the gradients, and compare with the peers that need none
    #[arg(long)]
    no_gradient: bool,
    /// Hide the parts of formulas and the margins of simulators
    #[arg(long)]
    black_box: bool,
    /// What a call costs
    #[arg(long, value_enum, default_value_t = Cost::Expensive)]
    model_cost: Cost,
    /// The problems. With gradients, `models` holds only the simulators that have one
    #[arg(long, value_enum, default_value_t = SetName::Standard)]
    set: SetName,
    /// The same as --set stress
    #[arg(long, conflicts_with = "set")]
    stress: bool,
    /// Keep only these problems, such as rp8,darcy
    #[arg(long, value_delimiter = ',')]
    problem: Vec<String>,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Name {
    Auto,
    Paper,
    Ice,
    Subset,
    Form,
    Mc,
}

#[derive(Clone, Copy, ValueEnum)]
enum SetName {
    Standard,
    Stress,
    Hard,
    Models,
    HeldOut,
}

#[derive(Clone, Copy, ValueEnum)]
enum Cost {
    Cheap,
    Expensive,
}

pub(crate) fn run(args: &Args) -> Result {
    let (method, uses_gradient): (Box<dyn Method + Sync>, bool) = match args.method {
        Name::Auto => (Box::new(aldi_is::Auto::default()), true),
        Name::Paper => (Box::new(aldi_is::Paper::default()), true),
        Name::Form => (Box::new(Form::default()), true),
        Name::Ice => (Box::new(Ice::default()), false),
        Name::Subset => (Box::new(Subset::default()), false),
        Name::Mc => (Box::new(MonteCarlo::default()), false),
    };
    let gradient = uses_gradient && !args.no_gradient;
    let mut options = Options::default().with_target_cov(args.target_cov);
    options.max_calls = args.max_calls;
    options.model_cost = match args.model_cost {
        Cost::Cheap => ModelCost::Cheap,
        Cost::Expensive => ModelCost::Expensive,
    };
    options.validate()?;

    let cases = select(args, gradient)?;
    let table = (!args.json).then(|| Table::for_cases(&cases));
    if let Some(table) = &table {
        print(&table.header())?;
    }
    let mut scores = Vec::new();
    for case in &cases {
        let seeds = args.seed..args.seed + args.runs;
        let score = Score::measure(case, &*method, &options, gradient, seeds)?;
        if let Some(table) = &table {
            print(&table.row(&score))?;
        }
        scores.push(score);
    }

    let summary = Summary::of(&scores);
    print(&match args.json {
        true => format!(
            "{:#}",
            serde_json::json!({ "problems": scores, "summary": summary })
        ),
        false => table::conclusion(&cases, &scores, &summary),
    })
}

fn select(args: &Args, gradient: bool) -> Result<Vec<Case>> {
    let set = match args.set {
        _ if args.stress => Set::Stress,
        SetName::Standard => Set::Standard,
        SetName::Stress => Set::Stress,
        SetName::Hard => Set::Hard,
        SetName::Models => Set::Models,
        SetName::HeldOut => Set::HeldOut,
    };
    let mut cases = set.cases()?;
    if gradient && set == Set::Models {
        cases.retain(|case| case.limit_state.profile().has_analytic_gradient());
    }
    let known: Vec<&String> = cases.iter().map(|case| &case.name).collect();
    if let Some(unknown) = args.problem.iter().find(|name| !known.contains(name)) {
        return Err(format!("there is no problem {unknown:?}: choose from {known:?}").into());
    }
    cases.retain(|case| args.problem.is_empty() || args.problem.contains(&case.name));
    if args.black_box {
        cases = cases.into_iter().map(Case::black_box).collect();
    }
    Ok(cases)
}
