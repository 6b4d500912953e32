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
    let script = shell::root().join("xtask/src/bench/peer.py");
    let mut python = Environment::prepare()?.on_one_thread(&script, job);
    Ok(serde_json::from_str(&shell::read(&mut python)?)?)
}
