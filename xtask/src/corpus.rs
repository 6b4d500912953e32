//! `cargo xtask corpus`: a method's honesty and cost, beside the peers'.

mod peers;
pub(crate) mod table;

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
    /// Keep only problems with at most so many inputs
    #[arg(long)]
    most_inputs: Option<usize>,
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
    OpenturnsSubset,
    OpenturnsFormIs,
    OpenturnsCrossEntropy,
    PystraAkmcs,
    PystraPckSubset,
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
    measure(args).map(drop)
}

/// Prints each score as it comes, or the JSON at the end.
pub(crate) fn measure(args: &Args) -> Result<Vec<Score>> {
    let mut options = Options::default().with_target_cov(args.target_cov);
    options.max_calls = args.max_calls;
    options.model_cost = match args.model_cost {
        Cost::Cheap => ModelCost::Cheap,
        Cost::Expensive => ModelCost::Expensive,
    };
    options.validate()?;

    let (cases, method) = (args.cases()?, args.method.build()?);
    let table = (!args.json).then(|| Table::for_cases(&cases));
    if let Some(table) = &table {
        print(&table.header())?;
    }
    let mut scores = Vec::new();
    for case in &cases {
        let seeds = args.seed..args.seed + args.runs;
        let score = Score::measure(case, &*method, &options, args.has_gradient(), seeds)?;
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
        false if matches!(args.method, Name::Auto) => table::conclusion(&summary),
        false => table::conclusion(&summary) + &table::beside_peers(&cases, &scores),
    })?;
    Ok(scores)
}

impl Name {
    fn build(self) -> Result<Box<dyn Method + Sync>> {
        Ok(match self {
            Self::Auto => Box::new(aldi_is::Auto::default()),
            Self::Paper => Box::new(aldi_is::Paper::default()),
            Self::Form => Box::new(Form::default()),
            Self::Ice => Box::new(Ice::default()),
            Self::Subset => Box::new(Subset::default()),
            Self::Mc => Box::new(MonteCarlo::default()),
            peer => {
                let name = peer.to_possible_value().ok_or("the peer has no name")?;
                Box::new(peers::Peer::new(name.get_name())?)
            }
        })
    }
}

impl Args {
    fn has_gradient(&self) -> bool {
        matches!(self.method, Name::Auto | Name::Paper | Name::Form) && !self.no_gradient
    }

    pub(crate) fn cases(&self) -> Result<Vec<Case>> {
        let set = match self.set {
            _ if self.stress => Set::Stress,
            SetName::Standard => Set::Standard,
            SetName::Stress => Set::Stress,
            SetName::Hard => Set::Hard,
            SetName::Models => Set::Models,
            SetName::HeldOut => Set::HeldOut,
        };
        let mut cases = set.cases()?;
        if self.has_gradient() && set == Set::Models {
            cases.retain(|case| case.limit_state.profile().has_analytic_gradient());
        }
        let known: Vec<&String> = cases.iter().map(|case| &case.name).collect();
        if let Some(unknown) = self.problem.iter().find(|name| !known.contains(name)) {
            return Err(format!("there is no problem {unknown:?}: choose from {known:?}").into());
        }
        cases.retain(|case| self.problem.is_empty() || self.problem.contains(&case.name));
        cases.retain(|case| (self.most_inputs).is_none_or(|most| case.limit_state.dim() <= most));
        if self.black_box {
            cases = cases.into_iter().map(Case::black_box).collect();
        }
        Ok(cases)
    }
}
