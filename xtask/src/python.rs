//! The Python environment of the tests and the benchmarks.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::{Result, shell};

const REQUIREMENTS: &str = "crates/aldi-is-py/requirements-test.txt";

/// A Python virtual environment.
pub(crate) struct Environment(PathBuf);

impl Environment {
    /// That of the tests.
    pub(crate) fn prepare() -> Result<Self> {
        Self::with(
            "venv",
            &fs::read_to_string(shell::root().join(REQUIREMENTS))?,
        )
    }

    /// Creates it, unless it already has the `wanted` requirements.
    pub(crate) fn with(name: &str, wanted: &str) -> Result<Self> {
        let environment = Self(shell::target().join(name));
        let stamp = environment.0.join("requirements.txt");
        let is_current = fs::read_to_string(&stamp).is_ok_and(|installed| installed == wanted);
        if is_current && environment.program("python").exists() {
            return Ok(environment);
        }
        eprintln!("Setting up Python in {}", environment.0.display());
        let python = if cfg!(windows) { "python" } else { "python3" };
        shell::run(Command::new(python).args(["-m", "venv", "--clear"]).arg(&environment.0))
            .map_err(|error| format!("{error}\nThis command needs Python 3.11 or later with venv; `cargo test` needs neither."))?;
        let packages = wanted.lines().filter(|line| !line.starts_with('#'));
        shell::run(environment.pip_install().args(packages))?;
        fs::write(stamp, wanted)?;
        Ok(environment)
    }

    pub(crate) fn program(&self, name: &str) -> PathBuf {
        let folder = if cfg!(windows) { "Scripts" } else { "bin" };
        (self.0.join(folder).join(name)).with_extension(env::consts::EXE_EXTENSION)
    }

    pub(crate) fn module(&self, name: &str) -> Command {
        let mut command = Command::new(self.program("python"));
        command.current_dir(shell::root()).args(["-m", name]);
        command
    }

    pub(crate) fn on_one_thread(&self, script: &Path, argument: &str) -> Command {
        let mut command = Command::new(self.program("python"));
        let pools = ["OMP", "OPENBLAS", "OPENTURNS"];
        command.envs(pools.map(|pool| (format!("{pool}_NUM_THREADS"), "1")));
        command.arg(script).arg(argument);
        command
    }

    pub(crate) fn pip_install(&self) -> Command {
        let mut command = self.module("pip");
        command.args([
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "--no-compile",
        ]);
        command
    }
}
