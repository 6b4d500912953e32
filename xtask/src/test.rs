//! `cargo xtask test`: the Rust tests, then pytest on a wheel built from this checkout.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::python::Environment;
use crate::{Result, shell};

pub(crate) fn run() -> Result {
    let environment = Environment::prepare()?;
    shell::run(
        shell::cargo()
            .args(["test", "--workspace", "--no-fail-fast"])
            .env("ALDI_IS_PYTHON", environment.program("python")),
    )?;
    install_package(&environment, &shell::target().join("test-wheel"))?;
    shell::run(&mut environment.module("pytest"))
}

/// The dev profile shares compiled dependencies with the Rust tests.
fn install_package(environment: &Environment, wheels: &Path) -> Result {
    if wheels.exists() {
        fs::remove_dir_all(wheels)?;
    }
    let mut maturin = Command::new(environment.program("maturin"));
    maturin.current_dir(shell::root());
    maturin.args(["build", "--profile", "dev", "--compatibility", "linux"]);
    shell::run(maturin.arg("--out").arg(wheels))?;
    let wheel = fs::read_dir(wheels)?
        .next()
        .ok_or("maturin built no wheel")??;
    shell::run(
        (environment
            .pip_install()
            .args(["--force-reinstall", "--no-deps"]))
        .arg(wheel.path()),
    )
}
