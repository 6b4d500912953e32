use std::fs;
use std::process::{Command, Stdio};

use crate::support::{Folder, MARGIN, Ran};
use crate::{Background, edit, lines, records, wait_until};

const JOBS: usize = 3;
const RESUME: &str = "run p.toml --jobs 3 --journal j --json";

fn logged() -> Folder {
    let folder = Folder::with(include_str!("logged.toml"));
    fs::write(folder.path("solver.sh"), include_str!("solver.sh")).unwrap();
    folder
}

fn calls(folder: &Folder) -> usize {
    lines(folder, "calls.log").len()
}

#[test]
fn each_resume_after_sigkill_gives_the_uninterrupted_result() {
    let whole = logged();
    let expected = whole.run("run p.toml --seed 1 --json").exits(0);
    let total = calls(&whole);
    assert_eq!(expected.json()["calls"]["values"], total);
    // The killed runs stall on the last new point, so none can end before its signal.
    let log = lines(&whole, "calls.log");
    let last = (0..total)
        .rfind(|&at| !log[..at].contains(&log[at]))
        .unwrap();
    let last_point = &log[last];

    for kill_points in [&[1][..], &[total / 10, total / 3, 2 * total / 3], &[last]] {
        let folder = logged();
        for &count in kill_points {
            let mut command = folder.command(&format!("{RESUME} --seed 1"));
            let run = Background::start(command.env("STALL_AT", last_point).stderr(Stdio::null()));
            wait_until(|| calls(&folder) >= count);
            drop(run);
        }
        assert_eq!(folder.run(RESUME).exits(0).stdout, expected.stdout);
        // Each job loses at most one evaluation with its retry and checks, and the failures of a
        // block that were waiting for theirs.
        assert!(calls(&folder) <= total + (4 * JOBS + 2 * 16) * kill_points.len());
        assert!(
            records(&folder)
                .iter()
                .any(|record| record["retries"]["values"].as_u64() >= Some(1))
        );

        let before = calls(&folder);
        assert_eq!(
            folder.run(RESUME).exits(0).complains("replayed").stdout,
            expected.stdout
        );
        assert_eq!(calls(&folder), before);
    }
}

#[test]
fn a_tighter_target_pays_only_for_the_difference() {
    let folder = logged();
    folder
        .run(&format!("{RESUME} --target-cov 0.15 --seed 1"))
        .exits(0);
    let loose = calls(&folder);
    let tight = folder
        .run(&format!("{RESUME} --target-cov 0.04"))
        .exits(0)
        .json();
    assert!(calls(&folder) > loose);
    assert_eq!(tight["calls"]["values"], calls(&folder));
}

#[test]
fn a_failure_that_stopped_the_run_is_tried_afresh() {
    let folder = logged();
    edit(&folder, "p.toml", "\"bound\"", "\"stop\"");
    let run = "run p.toml --method mc --max-calls 40 --seed 1 --journal j --json";
    folder.run(&run.replace("40", "20")).exits(3);
    fs::write(folder.path("no-licence"), "").unwrap();
    folder.run(run).exits(1).complains("no licence");
    fs::remove_file(folder.path("no-licence")).unwrap();
    let resumed = folder.run(run).exits(3).json();
    assert_eq!(resumed["calls"]["values"], records(&folder).len());
    assert_eq!(calls(&folder), records(&folder).len() + 2);
}

#[test]
fn refusals_leave_the_journal_as_it_is() {
    let folder = logged();
    let run = "run p.toml --method mc --max-calls 8 --journal j";
    folder.run(&format!("{run} --seed 1")).exits(3);
    let refused = |words: &str, said: &str| {
        let before = folder.read("j");
        folder.run(words).exits(2).complains(said);
        assert_eq!(folder.read("j"), before);
    };
    refused(&format!("{run} --seed 2"), "seed 1, not 2");
    for (file, from, to) in [("p.toml", "0.1", "0.2"), ("solver.sh", "exit 1", "exit 2")] {
        edit(&folder, file, from, to);
        refused(run, "different problem");
        edit(&folder, file, to, from);
    }

    let first_point = lines(&folder, "calls.log").remove(0);
    let header = lines(&folder, "j").remove(0) + "\n";
    let whole = folder.read("j");
    fs::write(folder.path("j"), header).unwrap();
    let before = calls(&folder);
    let first = Background::start(folder.command(run).env("STALL_AT", first_point));
    wait_until(|| calls(&folder) > before);
    refused(run, "in use");
    drop(first);

    fs::write(folder.path("j"), whole.replacen("\"y\":[", "\"y\":[1", 1)).unwrap();
    refused(run, "damaged on line 2");
}

/// A limit on the size of files stands in for the full disk.
#[test]
fn a_full_disk_stops_the_run_and_loses_nothing() {
    for folder in [logged(), Folder::with(MARGIN)] {
        let run = "run p.toml --method mc --max-calls 400 --seed 1 --json";
        let script = format!("trap '' XFSZ; ulimit -f 32; exec \"$0\" {run} --journal j");
        let mut limited = Command::new("sh");
        limited
            .args(["-c", &script, env!("CARGO_BIN_EXE_aldi-is")])
            .current_dir(folder.path(""));
        let ran = Ran::from(limited.output().unwrap());
        ran.exits(1)
            .complains("cannot write the journal")
            .complains("free some space");
        assert!(records(&folder).len() > 50);
        let resumed = folder.run(&format!("{run} --journal j")).exits(3);
        assert_eq!(resumed.stdout, folder.run(run).stdout);
    }
}
