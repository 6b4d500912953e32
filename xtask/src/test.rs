//! `cargo xtask test`: the Rust tests, then pytest on a wheel built from this checkout.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::{Result, shell};

const REQUIREMENTS: &str = "crates/aldi-is-py/requirements-test.txt";

pub(crate) fn run() -> Result {
    let target = shell::root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
    let environment = Environment::prepare(target.join("venv"))?;
    shell::run(
        shell::cargo()
            .args(["test", "--workspace", "--no-fail-fast"])
            .env("ALDI_IS_PYTHON", environment.program("python")),
    )?;
    environment.install_package(&target.join("test-wheel"))?;
    shell::run(&mut environment.module("pytest"))
}

/// A Python virtual environment.
struct Environment(PathBuf);

impl Environment {
    /// Creates it, unless it already has today's requirements.
    fn prepare(folder: PathBuf) -> Result<Self> {
        let environment = Self(folder);
        let wanted = fs::read(shell::root().join(REQUIREMENTS))?;
        let stamp = environment.0.join("requirements.txt");
        let is_current = fs::read(&stamp).is_ok_and(|installed| installed == wanted);
        if is_current && environment.program("python").exists() {
            return Ok(environment);
        }
        eprintln!("Setting up Python in {}", environment.0.display());
        let python = if cfg!(windows) { "python" } else { "python3" };
        shell::run(Command::new(python).args(["-m", "venv", "--clear"]).arg(&environment.0))
            .map_err(|error| format!("{error}\nThe tests need Python 3.11 or later with venv; `cargo test` needs neither."))?;
        shell::run(
            environment
                .pip_install()
                .args(["--requirement", REQUIREMENTS]),
        )?;
        fs::write(stamp, wanted)?;
        Ok(environment)
    }

    /// The dev profile shares compiled dependencies with the Rust tests.
    fn install_package(&self, wheels: &Path) -> Result {
        if wheels.exists() {
            fs::remove_dir_all(wheels)?;
        }
        let mut maturin = Command::new(self.program("maturin"));
        maturin.current_dir(shell::root());
        maturin.args(["build", "--profile", "dev", "--compatibility", "linux"]);
        shell::run(maturin.arg("--out").arg(wheels))?;
        let wheel = fs::read_dir(wheels)?
            .next()
            .ok_or("maturin built no wheel")??;
        shell::run((self.pip_install().args(["--force-reinstall", "--no-deps"])).arg(wheel.path()))
    }

    fn program(&self, name: &str) -> PathBuf {
        let folder = if cfg!(windows) { "Scripts" } else { "bin" };
        (self.0.join(folder).join(name)).with_extension(env::consts::EXE_EXTENSION)
    }

    fn module(&self, name: &str) -> Command {
        let mut command = Command::new(self.program("python"));
        command.current_dir(shell::root()).args(["-m", name]);
        command
    }

    fn pip_install(&self) -> Command {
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
