use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lsf_external::lsf_core::{Error, OnError};
use lsf_external::{Command, CommandBuilder, Field, Model, Occurrence, Output, Pool};

use crate::{NEVER, assert_says, values, wait_until};

pub(crate) fn y() -> Output {
    Output::new(Field::scalar("y"))
}

pub(crate) fn describe(words: &[&str], output: Output) -> CommandBuilder {
    Command::builder(
        words.iter().copied(),
        vec![Field::scalar("x")],
        vec![output],
    )
}

pub(crate) fn shell(script: &str) -> CommandBuilder {
    describe(&["sh", "-c", script], y())
}

pub(crate) fn at(builder: CommandBuilder, x: f64) -> Result<Vec<f64>, Error> {
    builder.build().unwrap().evaluate(&[x], &NEVER)
}

pub(crate) fn entries(folder: &Path) -> Vec<std::path::PathBuf> {
    fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect()
}

#[test]
fn json_goes_in_and_comes_back_exactly() {
    let fields = vec![
        Field::scalar("σ\""),
        Field::vector("F", 2),
        Field::vector("one", 1),
    ];
    let outputs = fields.iter().rev().cloned().map(Output::new).collect();
    let words = ["sh", "-c", "echo 'solver 1.0'; cat; echo"];
    let echo = Command::builder(words, fields, outputs).build().unwrap();
    let outputs = echo
        .evaluate(&[0.1 + 0.2, -1e-300, 5e22, 7.0], &NEVER)
        .unwrap();
    assert_eq!(outputs, [7.0, -1e-300, 5e22, 0.1 + 0.2]);
}

#[test]
fn no_shell_sees_the_words() {
    let output = y().with_pattern(r"^\$HOME; \* (\S+)$").unwrap();
    assert_eq!(
        at(describe(&["echo", "$HOME;", "*", "{{x}}"], output), 2.5).unwrap(),
        [2.5]
    );
}

#[test]
fn floods_and_unread_input_do_not_hang() {
    let script = r#"yes | head -c 40000000; yes | head -c 3000000 >&2; echo '{"y": 1}'"#;
    let inputs = vec![Field::vector("x", 100_000)];
    let command = Command::builder(["sh", "-c", script], inputs, vec![y()])
        .build()
        .unwrap();
    assert_eq!(
        command.evaluate(&vec![0.123; 100_000], &NEVER).unwrap(),
        [1.0]
    );

    let endless = describe(&["yes"], y()).with_timeout(Duration::from_millis(100));
    assert_says(&at(endless, 0.0).unwrap_err(), &["timed out after 0.1 s"]);
}

#[test]
fn failures_say_what_happened() {
    let long_stderr = r#"seq 500 >&2; printf 'mesh \033[2J failed' >&2; echo '{"y": 1}'; exit 3"#;
    for (script, said) in [
        (
            long_stderr,
            &["[1.5]", "exit status: 3", "| 500\n", "mesh  [2J failed"][..],
        ),
        ("kill -s KILL $$", &["SIGKILL"]),
        ("true", &["exit status: 0", "nothing was printed"]),
        (r#"echo '{"y": 1}'; echo done"#, &["it is `done`"]),
        (r#"echo '{"z": 1}'"#, &["a number for \"y\""]),
        (r#"echo '{"y": [1]}'"#, &["a number for \"y\""]),
        (r#"echo '{"y": NaN}'"#, &["\"y\" is NaN"]),
        (r#"echo '{"y": null}'"#, &["\"y\" is NaN"]),
    ] {
        let error = at(shell(script), 1.5).unwrap_err();
        assert!(matches!(error, Error::Model { .. }), "{error}");
        assert_says(&error, said);
    }
}

#[test]
fn a_missing_program_ends_the_run_even_under_bound() {
    for (word, said) in [
        ("no-such-solver", "PATH"),
        ("python3 model.py", "each word"),
    ] {
        let pool = Pool::new(describe(&[word], y()).build().unwrap());
        let error = values(&pool.with_on_error(OnError::Bound), &[1.0]).unwrap_err();
        assert_says(&error, &[word, said]);
    }
}

/// Runs a script whose child ignores SIGTERM, and checks that the child is gone afterwards.
fn with_stubborn_child(then: &str, timeout: Duration, cancel: bool) -> Result<Vec<f64>, Error> {
    let folder = tempfile::tempdir().unwrap();
    let fifo = folder.path().join("alive");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&fifo)
            .status()
            .unwrap()
            .success()
    );
    let script = format!("exec 3> alive; trap '' TERM; sleep 600 & trap - TERM; : > ready; {then}");
    let builder = shell(&script)
        .with_directory(folder.path())
        .with_timeout(timeout);
    let command = builder.build().unwrap();
    // Reading the FIFO ends when the last process that holds it is gone.
    let all_gone = std::thread::spawn(move || fs::read(fifo));
    let flag = AtomicBool::new(false);
    let outcome = std::thread::scope(|scope| {
        let running = scope.spawn(|| command.evaluate(&[0.0], &flag));
        wait_until(|| folder.path().join("ready").exists());
        flag.store(cancel, Ordering::Relaxed);
        running.join().unwrap()
    });
    wait_until(|| all_gone.is_finished());
    outcome
}

#[test]
fn a_time_out_ends_the_whole_group() {
    let outcome = with_stubborn_child("wait", Duration::from_secs(2), false);
    assert_says(&outcome.unwrap_err(), &["timed out after 2 s"]);
}

#[test]
fn cancelling_ends_the_whole_group() {
    let outcome = with_stubborn_child("trap '' TERM; wait", Duration::MAX, true);
    assert!(matches!(outcome, Err(Error::Interrupted)));
}

#[test]
fn a_solver_that_gets_the_signal_before_us_has_not_failed() {
    let outcome = with_stubborn_child("kill -s TERM $$", Duration::MAX, true);
    assert!(matches!(outcome, Err(Error::Interrupted)));
}

#[test]
fn a_child_left_behind_with_stdout_open_is_ended() {
    let outcome = with_stubborn_child(r#"echo '{"y": 4}'"#, Duration::MAX, false);
    assert_eq!(outcome.unwrap(), [4.0]);
}

#[test]
fn each_deck_has_its_own_folder_which_is_kept_only_on_failure() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text| fs::write(folder.path().join(name), text).unwrap();
    fs::create_dir(folder.path().join("mesh")).unwrap();
    write("mesh/label", " tip =");
    write("deck", "{{x:.3D}}\r\n");
    write("out", " tip = 999");
    write(
        "steps",
        "mkdir once && ! grep -q '^-' deck && cat mesh/label deck >> out",
    );
    write("solver", "#!/bin/sh\n. \"./$1\"");
    fs::set_permissions(
        folder.path().join("solver"),
        fs::Permissions::from_mode(0o755),
    )
    .unwrap();
    let tip = y()
        .with_file("./out")
        .unwrap()
        .with_pattern(r"tip =(\S+)$")
        .unwrap();
    let command = describe(&["./solver", "steps", "out"], tip)
        .with_directory(folder.path())
        .with_templates(["deck"])
        .with_files(["mesh/label"])
        .with_scratch("work")
        .build()
        .unwrap();
    let names = command
        .sources()
        .iter()
        .map(|path| path.file_name().unwrap());
    assert_eq!(
        names.collect::<Vec<_>>(),
        ["deck", "label", "solver", "steps"]
    );

    // A child of another test may hold the script open for writing until it has started.
    wait_until(|| command.evaluate(&[1.0], &NEVER).is_ok());
    let pool = Pool::new(command).with_jobs(3).unwrap();
    assert_eq!(
        values(&pool, &[150.0, 0.25, 3.0]).unwrap(),
        [150.0, 0.25, 3.0]
    );
    assert!(entries(&folder.path().join("work")).is_empty());

    let error = values(&pool, &[-2.0]).unwrap_err();
    let [kept] = &entries(&folder.path().join("work"))[..] else {
        panic!("one folder should be kept");
    };
    assert_says(&error, &[kept.to_str().unwrap()]);
    assert_eq!(fs::read(kept.join("deck")).unwrap(), b"-2.000D+00\r\n");
}

#[test]
fn surplus_matches_are_never_guessed() {
    let read = |field, occurrence: Option<Occurrence>, text| {
        let output = Output::new(field).with_pattern(r"u=(\S+)").unwrap();
        let output = occurrence.into_iter().fold(output, Output::with_occurrence);
        at(describe(&["echo", text], output), 0.0)
    };
    let (scalar, pair) = (|| Field::scalar("u"), || Field::vector("u", 2));
    let three = "u=1 u=2.5-102 u=3D0";
    assert_eq!(
        read(scalar(), Some(Occurrence::First), three).unwrap(),
        [1.0]
    );
    assert_eq!(
        read(pair(), Some(Occurrence::Last), three).unwrap(),
        [2.5e-102, 3.0]
    );
    assert_eq!(read(scalar(), None, "u=4 u=4").unwrap(), [4.0]);
    assert!(matches!(read(scalar(), None, three), Err(Error::Other(_))));
    assert_says(
        &read(pair(), None, "u=1").unwrap_err(),
        &["matches 1 times", "not 2"],
    );
    assert_says(&read(scalar(), None, "u=*****").unwrap_err(), &["`*****`"]);
}

#[test]
fn a_log_among_the_arguments_is_no_source() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["model.py", "calls.log"] {
        fs::write(folder.path().join(name), "").unwrap();
    }
    let builder = describe(&["python3", "model.py", "calls.log"], y());
    let command = builder.with_directory(folder.path()).build().unwrap();
    assert_eq!(command.sources(), [folder.path().join("model.py")]);
}

#[test]
fn bad_descriptions_are_refused_before_anything_runs() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("typo"), "a\n{{X}}").unwrap();
    fs::write(folder.path().join("plain"), "{x}").unwrap();
    let plain = || y().with_file("plain").unwrap();
    for (builder, key, said) in [
        (describe(&[], y()), "command", "empty"),
        (shell("{{y}}"), "command", "names no variable"),
        (
            shell("").with_timeout(Duration::ZERO),
            "timeout",
            "positive",
        ),
        (
            shell("").with_templates(["typo"]),
            "templates",
            "typo, line 2",
        ),
        (
            shell("").with_templates(["plain"]),
            "templates",
            "placeholder",
        ),
        (shell("").with_templates(["absent"]), "templates", "no file"),
        (
            shell("").with_files(["plain", "./plain"]),
            "files",
            "two files",
        ),
        (describe(&["a"], plain()), "outputs", "needs a pattern"),
        (
            describe(&["a"], Output::new(Field::vector("y", 0))),
            "outputs",
            "size",
        ),
        (
            describe(&["a"], plain().with_pattern("(.)").unwrap()).with_files(["plain"]),
            "files",
            "old result",
        ),
    ] {
        let error = builder.with_directory(folder.path()).build().unwrap_err();
        assert_eq!(error.key(), Some(key), "{error}");
        assert_says(&error, &[said]);
    }
    for pattern in ["(", "none", "(a)(b)"] {
        assert!(y().with_pattern(pattern).is_err());
    }
    for shared in ["../out", "/out", ""] {
        assert!(y().with_file(shared).is_err());
    }
}
