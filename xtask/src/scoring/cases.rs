//! Problems with known probabilities.

use std::path::{Path, PathBuf};

use aldi_is::darcy_fem::{self, Darcy};
use lsf_core::{BlackBox, LimitState};
use lsf_problem::{Execution, Problem};

use crate::table::{Row, number, optional_number, rows};
use crate::{Result, simulators};

const DARCY: &str = "darcy";
/// The paper's reference, from 1e9 samples.
const DARCY_PROBABILITY: f64 = 7.78e-6;
const KRIGING: &str = "pystra_pck_subset_fine";

/// A problem and what is known about it.
pub struct Case {
    /// The file's name without its ending.
    pub name: String,
    /// The true probability.
    pub probability: f64,
    /// The relative standard error of `probability`, where that comes from sampling.
    pub probability_cov: f64,
    /// The limit state on standard normal space.
    pub limit_state: Box<dyn LimitState>,
    /// What other tools needed.
    pub peers: Vec<Peer>,
    /// What active-learning Kriging needed.
    pub kriging: Option<Kriging>,
    /// What `subset` of release 0.1.0 spends at a target of 0.1.
    pub subset_calls: Option<f64>,
    /// The cost of `auto` of release 0.1.0 at a target of 0.1: without gradients, and with them.
    pub release_costs: Option<[f64; 2]>,
}

/// Another tool's result on a problem.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Peer {
    /// The tool and its method.
    pub method: String,
    /// Its calls, scaled to an nRMSE of 0.1.
    pub cost: f64,
    /// Its mean calls.
    pub calls: f64,
    /// The part of its runs whose 95% interval held p, if it gives one.
    pub coverage: Option<f64>,
}

/// The result of Pystra 2.0's PC-Kriging with subset simulation, over three seeds.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Kriging {
    /// Its mean calls.
    pub calls: f64,
    /// The root mean square of its relative error.
    pub nrmse: f64,
    /// The part of its runs that converged, and were over 30% off.
    pub far_misses: f64,
}

/// A folder of problems.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Set {
    /// Problems from the literature, with peers' results, and Darcy.
    Standard,
    /// Problems written to find the default method's weak spots.
    Stress,
    /// Problem files with many modes, rare switches, narrow regions, cut sets, steps and poles.
    Hard,
    /// Simulators: time histories, a slope, a power grid, a queue, noise and steps.
    Models,
    /// More problems of the kinds in [`Set::Hard`]. No method is developed against them.
    HeldOut,
}

/// A path under `tests/data`.
pub fn data_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../tests/data")
        .join(name)
}

/// The limit state of a problem file under `tests/data`.
///
/// # Errors
/// If the file is missing or refused.
pub fn load(name: &str) -> Result<Box<dyn LimitState>> {
    let problem = Problem::load(data_file(name))?;
    Ok(Box::new(problem.limit_state(&Execution::default())?))
}

impl Set {
    /// Loads every problem of the set.
    ///
    /// # Errors
    /// If a file of the set is missing or damaged.
    pub fn cases(self) -> Result<Vec<Case>> {
        let folder = match self {
            Self::Standard => "problems",
            Self::Stress => "stress",
            Self::Hard => "hard",
            Self::Models => "models",
            Self::HeldOut => "held-out",
        };
        let mut references = rows(&format!("{folder}/references.tsv"))?;
        if self == Self::Standard {
            let darcy = [("name", DARCY.into()), ("p", DARCY_PROBABILITY.to_string())];
            references.push(darcy.map(|(column, cell)| (column.into(), cell)).into());
        }
        let (peers, releases) = (rows("problems/peers.tsv")?, rows("release-costs.tsv")?);
        let peer = |row: &Row| {
            Ok(Peer {
                method: row["method"].clone(),
                cost: number(row, "calls_for_10pct")?,
                calls: number(row, "calls")?,
                coverage: optional_number(row, "coverage95")?,
            })
        };
        let mut krigings = rows("problems/surrogate-peers.tsv")?;
        krigings.retain(|row| row["method"] == KRIGING);
        let kriging = |row: &Row| -> Result<_> {
            Ok(Kriging {
                calls: number(row, "mean_calls")?,
                nrmse: number(row, "nrmse")?,
                far_misses: number(row, "runs_off_by_30pct")? / number(row, "runs")?,
            })
        };
        let costs = |row: &Row| -> Result<_> {
            Ok([
                number(row, "without_gradient")?,
                number(row, "with_gradient")?,
            ])
        };
        let case = |row: &Row| {
            let name = &row["name"];
            let own = |row: &&Row| &row["name"] == name;
            Ok(Case {
                name: name.clone(),
                probability: number(row, "p")?,
                probability_cov: optional_number(row, "p_cov")?.unwrap_or(0.0),
                limit_state: match self {
                    Self::Models => Box::new(simulators::named(name)?),
                    _ if name == DARCY => Box::new(Darcy::new(&darcy_fem::Settings::default())?),
                    _ => load(&format!("{folder}/{name}.toml"))?,
                },
                peers: peers.iter().filter(own).map(peer).collect::<Result<_>>()?,
                kriging: krigings.iter().find(own).map(kriging).transpose()?,
                subset_calls: optional_number(row, "subset_calls")?,
                release_costs: releases.iter().find(own).map(costs).transpose()?,
            })
        };
        references.iter().map(case).collect()
    }
}

impl Case {
    /// The same problem with its parts hidden.
    #[must_use]
    pub fn black_box(mut self) -> Self {
        self.limit_state = Box::new(BlackBox::new(self.limit_state));
        self
    }

    /// The cheapest peer, among those that need no gradient if none is allowed.
    pub fn best_peer(&self, gradient: bool) -> Option<&Peer> {
        let allowed = |peer: &&Peer| gradient || peer.method != "openturns_form_is";
        self.peers
            .iter()
            .filter(allowed)
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }
}
