use std::process::Command;

use crate::support::{Folder, assert_near};
use crate::{edit, example, is_installed};

const SRAM_P: f64 = 6.3e-5;
const SRAM_COV: f64 = 0.034;

fn cell() -> Option<Folder> {
    let works = |ran: &std::process::Output| ran.status.success();
    is_installed("ngspice", Command::new("ngspice").arg("-v"), works)
        .then(|| example("ngspice", "read.toml"))
}

#[test]
fn the_example_meets_its_reference() {
    let Some(folder) = cell() else { return };
    let result = folder
        .run("run p.toml --jobs 2 --seed 1 --json")
        .exits(0)
        .json();
    let error = (result["std_error"].as_f64().unwrap()).hypot(SRAM_COV * SRAM_P);
    assert_near(&result["probability"], SRAM_P, 4.0 * error);
}

#[test]
fn a_failed_measurement_is_named() {
    let Some(folder) = cell() else { return };
    let sound = folder.run("check p.toml").exits(0).prints("0.19");
    assert_eq!(sound.stderr, "");
    edit(&folder, "read.cir", "max v(d)", "max v(typo)");
    (folder
        .run("check p.toml")
        .exits(1)
        .complains("matches fail_if"))
    .complains("no such vector");
}
