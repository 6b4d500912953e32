//! OpenTURNS, on one thread.

use serde::Deserialize;

use crate::python::Environment;
use crate::{Result, shell};

#[derive(Deserialize)]
pub(super) struct Timing {
    /// The peer and its version.
    pub(super) name: String,
    pub(super) seconds: f64,
}

/// Runs one of the jobs of `peer.py`.
pub(super) fn time(job: &str) -> Result<Timing> {
    let mut python = std::process::Command::new(Environment::prepare()?.program("python"));
    python.arg(shell::root().join("xtask/src/bench/peer.py"));
    python.envs(["OMP", "OPENBLAS", "OPENTURNS"].map(|pool| (format!("{pool}_NUM_THREADS"), "1")));
    Ok(serde_json::from_str(&shell::read(python.arg(job))?)?)
}
