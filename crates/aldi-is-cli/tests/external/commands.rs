use std::fs;
use std::process::{Command, Stdio};

use crate::support::{Folder, Ran, assert_meets, assert_near, standard};
use crate::{
    Background, assert_bounds_undefined_beyond, edit, example, lines, python_with, wait_until,
};

fn shell_model(expression: &str, script: &str) -> Folder {
    let model = "[model]\ncommand = ['sh', 'solver.sh', '{{x}}']\noutputs = ['y']\n";
    let folder = Folder::with(&(standard(1, expression) + model));
    fs::write(folder.path("solver.sh"), script).unwrap();
    folder
}

#[test]
fn the_json_example_finds_the_index_of_the_closed_form() {
    let Some(python) = python_with("json") else {
        return;
    };
    let folder = example("command", "oscillator.toml");
    edit(&folder, "p.toml", "[\"python3\"", &format!("[{python:?}"));
    let integrated = folder
        .run("run p.toml --method form --jobs 2 --seed 1 --json")
        .exits(0)
        .json();

    let text = folder.read("p.toml");
    let closed_form = "[definitions]\nzeta = 'c / (2 * sqrt(100 * k))'\n[limit_state]\n\
                       expression = 'gap - F / k * (1 + exp(-pi * zeta / sqrt(1 - zeta^2)))'";
    let exact = Folder::with(&format!(
        "{}{closed_form}",
        text.split("[model]").next().unwrap()
    ));
    let exact = exact
        .run("run p.toml --method form --seed 1 --json")
        .exits(0)
        .json();
    assert_near(
        &integrated["reliability_index"],
        exact["reliability_index"].as_f64().unwrap(),
        0.01,
    );
}

#[test]
fn undefined_beyond_stops_or_is_bounded() {
    let folder = Folder::copy_of("tests/data/edge-cases/undefined_beyond.toml");
    folder.run("run p.toml --seed 1").exits(1).complains("x = ");
    edit(
        &folder,
        "p.toml",
        "[limit_state]",
        "[limit_state]\non_error = 'bound'",
    );
    let ran = folder.run("run p.toml --target-cov 0.005 --seed 1 --json");
    assert_bounds_undefined_beyond(&ran.exits(0).json());
}

#[test]
fn a_solver_that_crashes_stops_the_run_or_is_bounded() {
    let script = r#"exec awk -v x="$1" 'BEGIN {
        if (x > 3.2) { print "no convergence" > "/dev/stderr"; exit 7 }
        printf "{\"y\": %.17g}\n", x
    }'"#;
    let folder = shell_model("3 - y", script);
    let run = "run p.toml --jobs 3 --journal j --seed 1 --json";
    let ran = folder.run(run).exits(1);
    ran.complains("failed at x = [")
        .complains("exit status: 7")
        .complains("no convergence");

    edit(
        &folder,
        "p.toml",
        "[limit_state]",
        "[limit_state]\non_error = 'bound'",
    );
    assert_bounds_undefined_beyond(&folder.run(run).exits(0).json());
}

#[test]
fn no_solver_outlives_a_signal() {
    let run = "run p.toml --json";
    for (words, signal, code) in [
        (run, "INT", Some(3)),
        (run, "TERM", Some(3)),
        (run, "KILL", None),
        ("check p.toml", "INT", Some(3)),
    ] {
        let folder = shell_model("3 - y", "exec 3> alive; sleep 600 & : > ready; wait");
        let fifo = folder.path("alive");
        assert!(
            Command::new("mkfifo")
                .arg(&fifo)
                .status()
                .unwrap()
                .success()
        );
        // Reading the FIFO ends when the last process that holds it is gone.
        let all_gone = std::thread::spawn(move || fs::read(fifo));

        let mut process = Background::start(folder.command(words).stderr(Stdio::null()));
        wait_until(|| folder.path("ready").exists());
        let id = process.child().id().to_string();
        Command::new("sh")
            .args(["-c", "kill -s $0 $1", signal, &id])
            .status()
            .unwrap();
        let ran = process.finish();
        assert_eq!(ran.code, code, "{words}, {signal}");
        if words == run && code.is_some() {
            assert_eq!(ran.json()["status"], "interrupted");
        }
        wait_until(|| all_gone.is_finished());
    }
}

#[test]
fn compare_calls_the_solver_as_often_as_it_says() {
    let folder = shell_model("2 - y", r#"echo >> calls.log; echo "{\"y\": $1}""#);
    let ran = folder.run("compare p.toml --methods form,ice --jobs 2 --seed 1 --json");
    let comparison = ran.exits(0).json();
    let results = comparison["results"].as_array().unwrap();
    assert_near(&results[0]["reliability_index"], 2.0, 1e-3);
    assert_meets(&results[1], 0.022_750_13);
    let calls = results
        .iter()
        .map(|result| result["calls"]["values"].as_u64().unwrap());
    assert_eq!(calls.sum::<u64>(), lines(&folder, "calls.log").len() as u64);
}

#[test]
fn pathext_finds_a_batch_file() {
    let folder = shell_model("3 - y", "");
    edit(&folder, "p.toml", "'sh', 'solver.sh'", "'abaqus'");
    std::os::unix::fs::symlink("/bin/echo", folder.path("abaqus.bat")).unwrap();
    edit(&folder, "p.toml", "'{{x}}'", r#"'{"y": 1.25}'"#);
    let mut command = folder.command("check p.toml");
    command.env("PATH", folder.path(""));
    Ran::from(command.output().unwrap()).exits(1);
    command.env("PATHEXT", ".COM;.EXE;.BAT;.CMD");
    Ran::from(command.output().unwrap()).exits(0).prints("1.75");
}

#[test]
fn no_output_overwrites_a_template() {
    let folder = example("calculix", "truss.toml");
    let deck = folder.read("truss.inp");
    for flag in ["--report", "--journal"] {
        let ran = folder.run(&format!("run p.toml {flag} ./truss.inp"));
        ran.exits(2).complains("would overwrite");
        assert_eq!(folder.read("truss.inp"), deck);
    }
}
