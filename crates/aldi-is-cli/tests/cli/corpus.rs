use std::fs;
use std::path::PathBuf;

use crate::support::{Folder, assert_meets, repository};

fn problem_files(folder: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(repository().join(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "toml")
        })
        .collect()
}

#[test]
fn every_problem_of_the_corpus_loads() {
    let files = problem_files("tests/data/problems");
    assert!(files.len() >= 33);
    for file in files {
        Folder::copy_of(file)
            .run("check p.toml")
            .exits(0)
            .prints("At the median");
    }
}

#[test]
fn monte_carlo_meets_every_reference_above_one_in_a_thousand() {
    let table =
        fs::read_to_string(repository().join("tests/data/problems/references.tsv")).unwrap();
    let mut checked = 0;
    for row in table.lines().skip(1) {
        let cells: Vec<&str> = row.split('\t').collect();
        let reference: f64 = cells[2].parse().unwrap();
        if reference > 1e-3 {
            let folder = Folder::copy_of(format!("tests/data/problems/{}.toml", cells[0]));
            let result = folder
                .run("run p.toml --method mc --target-cov 0.02 --seed 1 --json")
                .exits(0)
                .json();
            assert!(result["cov"].as_f64().unwrap() <= 0.02);
            assert_meets(&result, reference);
            checked += 1;
        }
    }
    assert!(checked >= 15);
}

#[test]
fn the_default_method_meets_the_reference_of_every_example() {
    let mut checked = 0;
    for file in problem_files("docs/examples") {
        let text = fs::read_to_string(&file).unwrap();
        if text.contains("[model]") {
            continue;
        }
        let stated = text
            .split("# Reference: p = ")
            .nth(1)
            .expect("an example states its reference");
        let reference = stated.split_whitespace().next().unwrap().parse().unwrap();
        let ran = Folder::with(&text).run("run p.toml --target-cov 0.05 --seed 1 --json");
        assert_meets(&ran.exits(0).json(), reference);
        checked += 1;
    }
    assert!(checked >= 4);
}
