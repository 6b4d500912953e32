//! Problems with known probabilities.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use aldi_is::darcy_fem::{self, Darcy};
use lsf_core::LimitState;
use lsf_problem::{Execution, Problem};

use crate::Result;

/// The paper's reference, from 1e9 samples.
const DARCY_PROBABILITY: f64 = 7.78e-6;

/// A problem and what is known about it.
pub struct Case {
    /// The file's name without its ending.
    pub name: String,
    /// The true probability.
    pub probability: f64,
    /// The limit state on standard normal space.
    pub limit_state: Box<dyn LimitState>,
    /// What other tools needed.
    pub peers: Vec<Peer>,
}

/// Another tool's result on a problem.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Peer {
    /// The tool and its method.
    pub method: String,
    /// Its calls, scaled to an nRMSE of 0.1.
    pub cost: f64,
}

/// A folder of problems.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Set {
    /// Problems from the literature, with peers' results, and Darcy.
    Standard,
    /// Problems written to find the default method's weak spots.
    Stress,
}

/// A path under `tests/data`.
pub fn data_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../tests/data")
        .join(name)
}

/// The limit state of a problem file under `tests/data`.
pub fn load(name: &str) -> Result<Box<dyn LimitState>> {
    let problem = Problem::load(data_file(name))?;
    Ok(Box::new(problem.limit_state(&Execution::default())?))
}

/// The rows of a tab-separated file, by column name.
fn table(name: &str) -> Result<Vec<HashMap<String, String>>> {
    let text = std::fs::read_to_string(data_file(name))?;
    let mut lines = text.lines().map(|line| line.split('\t').map(str::to_owned));
    let header = lines.next().ok_or_else(|| format!("{name} is empty"))?;
    Ok(lines
        .map(|cells| header.clone().zip(cells).collect())
        .collect())
}

impl Set {
    /// Loads every problem of the set.
    pub fn cases(self) -> Result<Vec<Case>> {
        let (folder, peers) = match self {
            Self::Standard => ("problems", table("problems/peers.tsv")?),
            Self::Stress => ("stress", Vec::new()),
        };
        let mut cases = Vec::new();
        for row in table(&format!("{folder}/references.tsv"))? {
            let name = &row["name"];
            let peer = |row: &HashMap<String, String>| {
                let (method, cost) = (row["method"].clone(), row["calls_for_10pct"].parse()?);
                Ok(Peer { method, cost })
            };
            let own_peers = peers.iter().filter(|row| &row["name"] == name);
            cases.push(Case {
                name: name.clone(),
                probability: row["p"].parse()?,
                limit_state: load(&format!("{folder}/{name}.toml"))?,
                peers: own_peers.map(peer).collect::<Result<_>>()?,
            });
        }
        if self == Self::Standard {
            cases.push(Case {
                name: "darcy".into(),
                probability: DARCY_PROBABILITY,
                limit_state: Box::new(Darcy::new(&darcy_fem::Settings::default())?),
                peers: Vec::new(),
            });
        }
        Ok(cases)
    }
}

impl Case {
    /// The cheapest peer, among those that need no gradient if none is allowed.
    pub fn best_peer(&self, gradient: bool) -> Option<&Peer> {
        let allowed = |peer: &&Peer| gradient || peer.method != "openturns_form_is";
        self.peers
            .iter()
            .filter(allowed)
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }
}
