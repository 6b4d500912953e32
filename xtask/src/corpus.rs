//! `cargo xtask corpus`: a method's honesty and cost, beside the peers'.

use std::fmt::Write;

use clap::{ValueEnum, value_parser};
use indicatif::ProgressBar;
use lsf_baselines::{Form, Ice, MonteCarlo, Subset};
use lsf_core::{Method, Options};
use scoring::{Case, Score, Set, Summary};

use crate::Result;
use crate::shell::print;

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
    /// Use the stress problems, which have no peers' figures
    #[arg(long)]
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
    options.validate()?;

    let cases = select(args)?;
    let progress = ProgressBar::new(cases.len() as u64);
    let seeds = args.seed..args.seed + args.runs;
    let measure = |case| Score::measure(case, &*method, &options, gradient, seeds.clone());
    let scores: Vec<Score> = progress
        .wrap_iter(cases.iter())
        .map(measure)
        .collect::<Result<_>>()?;
    progress.finish_and_clear();

    let summary = Summary::of(&scores);
    if args.json {
        return print(&format!(
            "{:#}",
            serde_json::json!({ "problems": scores, "summary": summary })
        ));
    }
    print(&(table(&scores)? + &conclusion(&cases, &scores, &summary)?))
}

fn select(args: &Args) -> Result<Vec<Case>> {
    let mut cases = if args.stress {
        Set::Stress
    } else {
        Set::Standard
    }
    .cases()?;
    let known: Vec<&String> = cases.iter().map(|case| &case.name).collect();
    if let Some(unknown) = args.problem.iter().find(|name| !known.contains(name)) {
        return Err(format!("there is no problem {unknown:?}: choose from {known:?}").into());
    }
    cases.retain(|case| args.problem.is_empty() || args.problem.contains(&case.name));
    Ok(cases)
}

fn table(scores: &[Score]) -> Result<String> {
    let mut text = format!(
        "| {:20} |    d | converged | silent misses | mean / p | nRMSE |    cost | best peer | {:23} | ratio |\n\
         |{:-<22}|-----:|----------:|--------------:|---------:|------:|--------:|----------:|{:-<25}|------:|\n",
        "problem", "which", "", ""
    );
    for score in scores {
        let (cost, which, ratio) = score
            .best_peer
            .as_ref()
            .map_or_else(Default::default, |peer| {
                (
                    format!("{:.0}", peer.cost),
                    peer.method.as_str(),
                    format!("{:.2}", score.cost / peer.cost),
                )
            });
        writeln!(
            text,
            "| {:20} | {:4} | {:8.1}% | {:12.1}% | {:8.3} | {:5.3} | {:7.0} | {cost:>9} | {which:23} | {ratio:>5} |",
            score.name,
            score.dim,
            100.0 * score.converged,
            100.0 * score.silent_misses,
            score.mean_ratio,
            score.nrmse,
            score.cost,
        )?;
    }
    Ok(text)
}

fn conclusion(cases: &[Case], scores: &[Score], summary: &Summary) -> Result<String> {
    let mut text = format!(
        "\nSilent misses: {:.1}% pooled, {:.1}% at worst. Problems with under 95% converged: {}.",
        100.0 * summary.silent_misses,
        100.0 * summary.worst_silent_misses,
        summary.problems_not_converging
    );
    if let Some(ratio) = summary.cost_ratio {
        write!(
            text,
            "\nCost over the best peer's, as a geometric mean: {ratio:.3}."
        )?;
    }
    // The peers' figures are scaled to an error of 0.1 in both directions, so here ours are too.
    let mut logs = std::collections::BTreeMap::<&str, Vec<f64>>::new();
    for (case, score) in cases.iter().zip(scores) {
        for peer in &case.peers {
            let ours = score.calls * (score.nrmse / 0.1).powi(2);
            logs.entry(&peer.method)
                .or_default()
                .push((ours / peer.cost).ln());
        }
    }
    for (peer, logs) in logs {
        let ratio = (logs.iter().sum::<f64>() / logs.len() as f64).exp();
        write!(
            text,
            "\nCalls for the same error, over {peer}'s on {} problems: {ratio:.3}.",
            logs.len()
        )?;
    }
    Ok(text)
}
