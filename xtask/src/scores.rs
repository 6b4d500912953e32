//! `cargo xtask scores`: measures the default method, and writes the manual's figures from that.

mod headline;
mod plot;

use std::fs;
use std::path::PathBuf;

use clap::Parser;
use scoring::{Case, Score, Summary, data_file};

use crate::Result;
use crate::corpus::{self, table};
use crate::shell::{print, root};

/// No problem has been developed on the seeds from here on.
const FIRST_SEED: u64 = 700_000;
/// The pages whose text between `<!-- scores: NAME -->` and `<!-- end -->` is written here.
const PAGES: [&str; 2] = ["README.md", "docs/scores.md"];
const PLOT: &str = "docs/figures/peers.svg";

/// Each table's name, and its flags for `cargo xtask corpus`.
const SHEETS: [(&str, &str); 16] = [
    ("easy", "--black-box --no-gradient --runs 100"),
    ("easy-gradient", "--black-box --runs 100"),
    (
        "easy-precise",
        "--black-box --no-gradient --target-cov 0.02 --most-inputs 12 --runs 100",
    ),
    (
        "easy-precise-gradient",
        "--black-box --target-cov 0.02 --problem linear_d100,four_branch,darcy --runs 100",
    ),
    (
        "stress",
        "--set stress --black-box --no-gradient --runs 100",
    ),
    ("stress-gradient", "--set stress --black-box --runs 100"),
    ("hard", "--set hard --black-box --runs 100"),
    ("hard-cheap", "--set hard --model-cost cheap --runs 100"),
    (
        "hard-parts",
        "--set hard --no-gradient --runs 200 --problem \
         max_of_365,mixture_load,zero_inflated_load,black_swan,outcrossing_step_0p1",
    ),
    (
        "models",
        "--set models --black-box --no-gradient --runs 100",
    ),
    ("models-gradient", "--set models --black-box --runs 100"),
    (
        "models-parts",
        "--set models --no-gradient --problem grid_dc,slope,linosc500 --runs 200",
    ),
    (
        "duffing",
        "--set models --black-box --no-gradient --problem duffing --runs 400",
    ),
    (
        "duffing-parts",
        "--set models --no-gradient --problem duffing --runs 200",
    ),
    ("held-out", "--set held-out --black-box --runs 40"),
    (
        "held-out-cheap",
        "--set held-out --model-cost cheap --runs 40",
    ),
];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The tables to measure again [default: all]
    #[arg(value_parser = SHEETS.map(|(name, _)| name))]
    tables: Vec<String>,
    /// Measure nothing, and only write the pages from the stored scores
    #[arg(long, conflicts_with = "tables")]
    stored: bool,
}

/// One table's stored scores.
struct Sheet {
    flags: String,
    cases: Vec<Case>,
    scores: Vec<Score>,
}

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    corpus: corpus::Args,
}

fn flags(name: &str) -> Result<(String, corpus::Args)> {
    let sheet = SHEETS.iter().find(|sheet| sheet.0 == name);
    let flags = sheet
        .ok_or_else(|| format!("there is no table {name:?}"))?
        .1;
    let flags = format!("{flags} --seed {FIRST_SEED}");
    let parsed = Flags::try_parse_from(["corpus"].into_iter().chain(flags.split(' ')))?;
    Ok((flags, parsed.corpus))
}

fn store(name: &str) -> PathBuf {
    data_file(&format!("scores/{name}.jsonl"))
}

impl Sheet {
    fn load(name: &str) -> Result<Self> {
        let (flags, args) = flags(name)?;
        let text = fs::read_to_string(store(name))
            .map_err(|error| format!("{name}: {error}; run `cargo xtask scores {name}`"))?;
        let scores = text.lines().map(serde_json::from_str);
        Ok(Self {
            flags,
            cases: args.cases()?,
            scores: scores.collect::<serde_json::Result<_>>()?,
        })
    }

    fn markdown(&self) -> String {
        let table = table::Table::for_cases(&self.cases);
        let rows = Vec::from_iter(self.scores.iter().map(|score| table.row(score)));
        let conclusion = table::conclusion(&Summary::of(&self.scores));
        format!(
            "`cargo xtask corpus {}`\n\n{}\n{}\n{conclusion}",
            self.flags,
            table.header(),
            rows.join("\n")
        )
    }
}

pub(crate) fn run(args: &Args) -> Result {
    fs::create_dir_all(data_file("scores"))?;
    let is_wanted = |name: &str| args.tables.is_empty() || args.tables.iter().any(|n| n == name);
    for (name, _) in SHEETS {
        if !args.stored && is_wanted(name) {
            print(&format!("\n{name}\n"))?;
            let mut lines = String::new();
            for score in corpus::measure(&flags(name)?.1)? {
                lines += &(serde_json::to_string(&score)? + "\n");
            }
            fs::write(store(name), lines)?;
        }
    }
    (files()?.iter()).try_for_each(|(path, text)| Ok(fs::write(root().join(path), text)?))
}

/// Each generated file, as the stored scores have it.
fn files() -> Result<Vec<(&'static str, String)>> {
    let mut files = vec![(PLOT, plot::calls_against_misses()?)];
    for page in PAGES {
        let block = |name: &str| match name {
            "headline" => headline::markdown(),
            _ => Ok(Sheet::load(name)?.markdown()),
        };
        files.push((page, fill(&fs::read_to_string(root().join(page))?, block)?));
    }
    Ok(files)
}

fn fill(page: &str, block: impl Fn(&str) -> Result<String>) -> Result<String> {
    const START: &str = "<!-- scores: ";
    const END: &str = "<!-- end -->";
    let mut pieces = page.split(START);
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_once(" -->").ok_or("a marker is not closed")?;
        let (_, rest) = (rest.split_once(END)).ok_or_else(|| format!("{name} lacks {END}"))?;
        filled += &format!("{START}{name} -->\n{}\n{END}{rest}", block(name)?);
    }
    Ok(filled)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_text_between_markers_is_replaced() {
        let page = "a\n<!-- scores: x -->\nold\n<!-- end -->\nb\n";
        assert_eq!(
            fill(page, |name| Ok(name.repeat(2))).unwrap(),
            page.replace("old", "xx")
        );
        assert!(fill("<!-- scores: x -->\nold", |_| Ok(String::new())).is_err());
    }

    #[test]
    fn the_manual_shows_the_stored_scores() {
        for (path, text) in files().unwrap() {
            assert!(
                fs::read_to_string(root().join(path)).unwrap() == text,
                "{path} is out of date: run `cargo xtask scores --stored`"
            );
        }
    }
}
