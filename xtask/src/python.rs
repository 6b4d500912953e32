//! The Python environment of the tests and the benchmarks.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use crate::{Result, shell};

const REQUIREMENTS: &str = "crates/aldi-is-py/requirements-test.txt";

/// A Python virtual environment.
pub(crate) struct Environment(PathBuf);

impl Environment {
    /// Creates it, unless it already has today's requirements.
    pub(crate) fn prepare() -> Result<Self> {
        let environment = Self(shell::target().join("venv"));
        let wanted = fs::read(shell::root().join(REQUIREMENTS))?;
        let stamp = environment.0.join("requirements.txt");
        let is_current = fs::read(&stamp).is_ok_and(|installed| installed == wanted);
        if is_current && environment.program("python").exists() {
            return Ok(environment);
        }
        eprintln!("Setting up Python in {}", environment.0.display());
        let python = if cfg!(windows) { "python" } else { "python3" };
        shell::run(Command::new(python).args(["-m", "venv", "--clear"]).arg(&environment.0))
            .map_err(|error| format!("{error}\nThis command needs Python 3.11 or later with venv; `cargo test` needs neither."))?;
        shell::run(
            environment
                .pip_install()
                .args(["--requirement", REQUIREMENTS]),
        )?;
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
