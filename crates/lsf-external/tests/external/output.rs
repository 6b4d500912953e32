//! What a program prints, and what is kept when it fails.

use std::fs;

use lsf_external::{Model, Occurrence};

use crate::command::{at, describe, entries, shell, y};
use crate::{NEVER, assert_says};

const FLOOD: &str = "yes $(printf %0999d 0) | head -c 17000000";

#[test]
fn fail_if_and_exit_codes_decide_what_is_a_success() {
    let ending = |words: &str| shell(&format!(r#"echo '{{"y": 1}}'; {words}"#));
    let strict = |words| {
        ending(words)
            .with_fail_if(r"^ \*ERROR")
            .with_exit_codes([1, 4])
    };
    assert_eq!(at(strict("echo no ERROR >&2; exit 4"), 0.0).unwrap(), [1.0]);
    for (words, said) in [
        ("echo ' *ERROR in dyna'; exit 1", "`*ERROR in dyna`"),
        ("echo ' *ERROR in dyna' >&2; exit 1", "matches fail_if"),
        ("exit 0", "exit status: 0"),
        ("kill -s ILL $$", "SIGILL"),
    ] {
        assert_says(&at(strict(words), 0.0).unwrap_err(), &[said]);
    }
    for (builder, key) in [
        (shell("").with_fail_if("*ERROR"), "fail_if"),
        (shell("").with_fail_if("ERROR|"), "fail_if"),
        (shell("").with_exit_codes([]), "exit_codes"),
    ] {
        assert_eq!(builder.build().unwrap_err().key(), Some(key));
    }
}

#[test]
fn the_beginning_of_a_long_output_counts() {
    let script = format!("echo u=1; {FLOOD}; echo u=2");
    let output = y().with_pattern(r"u=(\S+)").unwrap();
    let read = |output| describe(&["sh", "-c", &script], output);
    let first = output.clone().with_occurrence(Occurrence::First);
    assert_eq!(at(read(first), 0.0).unwrap(), [1.0]);
    assert_says(
        &at(read(output.clone()), 0.0).unwrap_err(),
        &["matches 2 times"],
    );
    let last = read(output.with_occurrence(Occurrence::Last));
    assert_says(&at(last.with_fail_if("u=1"), 0.0).unwrap_err(), &["`u=1`"]);
}

#[test]
fn a_launcher_s_stderr_does_not_hide_the_solver_s_error() {
    let script = "echo '*ERROR: no material'; seq 30; echo 'srun: task 0 exited' >&2; exit 1";
    let said = ["| *ERROR: no material", "| 30", "| srun: task 0 exited"];
    assert_says(&at(shell(script), 0.0).unwrap_err(), &said);
}

#[test]
fn inspecting_finds_errors_that_the_exit_status_hides() {
    let command = shell(r#"echo 'Error: no mesh' >&2; echo '0 errors'; echo '{"y": 1}'"#);
    let found = command.build().unwrap().inspect(&[0.0], &NEVER).unwrap();
    assert_eq!(
        (found.outputs, found.error_lines),
        (vec![1.0], vec!["Error: no mesh".into()])
    );
}

#[test]
fn ten_folders_are_kept_and_a_missing_include_is_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("parts")).unwrap();
    for (name, text) in [
        ("deck", "*INCLUDE,INPUT=steel.inp\n{{x}}"),
        ("steel.inp", "*INCLUDE,INPUT=parts/mesh.inp"),
        ("parts/mesh.inp", ""),
        ("unrelated.inp", ""),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let command = (shell("exit 1")
        .with_directory(folder.path())
        .with_scratch("work"))
    .with_templates(["deck"])
    .with_files(["steel.inp"])
    .build()
    .unwrap();
    for count in 1..=12 {
        let error = command.evaluate(&[0.0], &NEVER).unwrap_err();
        let kept = if count <= 10 {
            "its files are kept"
        } else {
            "first 10 failures"
        };
        assert_says(&error, &[r#"`files`: ["parts/mesh.inp"]"#, kept]);
    }
    assert_eq!(entries(&folder.path().join("work")).len(), 10);
}
