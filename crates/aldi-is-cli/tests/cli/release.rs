//! Scripts written against release 2614b40, and the files that it stored.

use std::fs;

use serde_json::Value;

use crate::support::{Folder, assert_meets, assert_near, repository};

/// That of `margin.toml`: Phi(-1.5).
const MARGIN_P: f64 = 0.066_807_201_268_858;

fn stored_files() -> Folder {
    let folder = Folder::with("");
    for entry in fs::read_dir(repository().join("tests/data/release")).unwrap() {
        let entry = entry.unwrap();
        fs::copy(entry.path(), folder.path("").join(entry.file_name())).unwrap();
    }
    folder
}

fn stored_json(folder: &Folder, name: &str) -> Value {
    serde_json::from_str(&folder.read(name)).unwrap()
}

/// Every member of `old` is in `new`, with the same type.
#[track_caller]
fn assert_keeps_fields(new: &Value, old: &Value, path: &str) {
    let same_type = std::mem::discriminant(new) == std::mem::discriminant(old);
    assert!(same_type, "{path} was {old}, and is {new}");
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            for (name, old) in old {
                let path = format!("{path}.{name}");
                let new = new.get(name).unwrap_or_else(|| panic!("{path} is gone"));
                assert_keeps_fields(new, old, &path);
            }
        }
        (Value::Array(new), Value::Array(old)) => {
            (new.iter().zip(old)).for_each(|(new, old)| assert_keeps_fields(new, old, path));
        }
        _ => {}
    }
}

#[test]
fn problem_files_give_their_probabilities() {
    let folder = stored_files();
    for (name, probability) in [
        ("bar", 8.921e-7),
        ("every_distribution", 1.3499e-3),
        ("fatigue_crack", 1.595e-6),
        ("margin", MARGIN_P),
        ("regulator", 1.102e-5),
        ("retaining_wall", 2.346e-5),
    ] {
        folder.run(&format!("check {name}.toml")).exits(0);
        let ran = folder.run(&format!("run {name}.toml --seed 1 --json"));
        assert_meets(&ran.exits(0).json(), probability);
    }
}

#[test]
fn flags_and_exit_codes_keep_their_meaning() {
    let folder = stored_files();
    for flags in [
        "--method auto --no-gradient --target-cov 5% --report r.html",
        "--method paper --particles 20 --samples 2k --dbscan",
        "--method ICE --max-calls 1e5",
        "--method subset --max-calls 50,000 --jobs 1",
        "--method mc --target-cov 0.05 -j 2",
    ] {
        let ran = folder.run(&format!("run margin.toml --seed 2 --json {flags}"));
        assert_meets(&ran.exits(0).json(), MARGIN_P);
    }
    assert!(folder.read("r.html").starts_with("<!DOCTYPE html>"));
    folder.run("completions bash").exits(0).prints("aldi-is");
    folder.run("run margin.toml --dbscan").exits(2);
    folder.run("run absent.toml").exits(2);
    let short = folder.run("run bar.toml --method subset --max-calls 100 --seed 1 --json");
    assert_eq!(short.exits(3).json()["status"], "budget_exhausted");
}

#[test]
fn json_results_keep_their_fields() {
    let folder = stored_files();
    for (name, command) in [
        ("bar-form.json", "run bar.toml --method form"),
        ("bar-compare.json", "compare bar.toml --methods form,ice"),
        (
            "margin-subset.json",
            "run margin.toml --method subset --max-calls 150",
        ),
    ] {
        let result = folder.run(&format!("{command} --seed 1 --json")).json();
        assert_keeps_fields(&result, &stored_json(&folder, name), name);
    }
    let result = folder.run("run margin.toml --seed 1 --json").json();
    assert_keeps_fields(&result, &stored_json(&folder, "margin-auto.json"), "auto");
    assert_eq!(result["calls"].as_object().unwrap().len(), 2);
}

#[test]
fn a_journal_of_a_formula_is_replayed_whole() {
    let folder = stored_files();
    let before = folder.read("margin-subset.journal");
    let command = "run margin.toml --method subset --max-calls 150 --journal margin-subset.journal";
    let ran = folder.run(&format!("{command} --json"));
    let new = ran.complains("95 evaluations replayed").json();
    let old = stored_json(&folder, "margin-subset.json");
    assert_eq!(folder.read("margin-subset.journal"), before);
    assert_eq!([&new["calls"], &new["seed"]], [&old["calls"], &old["seed"]]);
    assert_near(
        &new["probability"],
        old["probability"].as_f64().unwrap(),
        1e-12,
    );
}

/// How much of a budget is kept back for repeats may change, so the budget here is a larger one.
#[cfg(unix)]
#[test]
fn a_journal_of_a_solver_spares_all_its_runs() {
    let folder = stored_files();
    let ran =
        folder.run("run solver.toml --method mc --max-calls 60 --journal solver-mc.journal --json");
    let new = ran.complains("39 evaluations replayed").json();
    let old = stored_json(&folder, "solver-mc.json");
    let values = |result: &Value| result["calls"]["values"].as_u64().unwrap();
    let runs = folder.read("runs.log").lines().count() as u64;
    assert_eq!(runs, values(&new) - values(&old));
    assert_meets(&new, MARGIN_P);
}

#[test]
fn a_journal_of_the_default_method_resumes_and_loses_nothing() {
    let folder = stored_files();
    let before = folder.read("margin-auto.journal");
    let ran = folder.run("run margin.toml --journal margin-auto.journal --json");
    let result = ran.exits(0).complains("resuming from").json();
    assert_meets(&result, MARGIN_P);
    assert_eq!(result["seed"], 1);
    assert!(folder.read("margin-auto.journal").starts_with(&before));
}
