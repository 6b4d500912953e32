#![cfg(target_os = "linux")]

use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use crate::support::{Folder, MARGIN, MARGIN_P, Ran, assert_has, assert_meets};

/// Sends `signal` to a run that would go on for hours, once it has worked for a while.
fn interrupt(folder: &Folder, words: &str, signal: &str) -> Ran {
    let mut command = folder.command(&format!(
        "{words} --target-cov 1e-6 --max-calls 1e13 --jobs 1 --seed 1"
    ));
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let id = child.id().to_string();
    let user_ticks = || {
        let stat = fs::read_to_string(format!("/proc/{id}/stat")).unwrap();
        stat.split(' ').nth(13).unwrap().parse::<u64>().unwrap()
    };
    while child.try_wait().unwrap().is_none() && user_ticks() < 10 {
        thread::sleep(Duration::from_millis(10));
    }
    Command::new("sh")
        .args(["-c", "kill -s $0 $1", signal, &id])
        .status()
        .unwrap();
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_signal_gives_the_result_so_far_and_its_report() {
    for signal in ["INT", "TERM"] {
        let folder = Folder::with(MARGIN);
        let result = interrupt(
            &folder,
            "run p.toml --method mc --json --report r.html",
            signal,
        )
        .exits(3)
        .json();
        assert_eq!(result["status"], "interrupted");
        assert_meets(&result, MARGIN_P);
        assert_has(&folder.read("r.html"), "Interrupted:");
    }
}

#[test]
fn a_signal_ends_a_comparison_with_the_rows_so_far() {
    let ran = interrupt(
        &Folder::with(MARGIN),
        "compare p.toml --methods form,mc,ice --json",
        "INT",
    );
    let comparison = ran.exits(3).json();
    let statuses: Vec<_> = comparison["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|r| &r["status"])
        .collect();
    assert_eq!(statuses, ["converged", "interrupted"]);
}
