//! `curve`, `design` and `--reuse`, against closed forms.

use std::fs;

use lsf_core::normal::cdf;
use serde_json::Value;

use crate::sensitivities::LOADED;
use crate::support::{Folder, assert_has, assert_meets, assert_near, repository};

fn exact(load: f64) -> f64 {
    cdf((load - 300.0) / 50.0)
}

fn points(curve: &Value) -> impl Iterator<Item = (f64, &Value)> {
    (curve["points"].as_array().unwrap().iter())
        .map(|point| (point["value"].as_f64().unwrap(), point))
}

#[test]
fn a_curve_comes_as_a_table_as_json_as_csv_and_as_a_report() {
    let folder = Folder::with(LOADED);
    let words = "curve p.toml --parameter load --between -0.1,150 --points 4 --seed 1";
    let curve = folder
        .run(&format!("{words} --json --report r.html"))
        .exits(0)
        .json();
    assert_eq!(curve["parameter"], "load");
    points(&curve).for_each(|(load, point)| assert_meets(point, exact(load)));
    assert!(points(&curve).all(|(_, point)| point["shared"] == false));
    assert_has(
        &folder.read("r.html"),
        "The failure probability against load",
    );
    folder
        .run(words)
        .exits(0)
        .prints("load Probability 95% interval");

    let csv = folder.run(&format!("{words} --csv")).exits(0).stdout;
    let last = Vec::from_iter(csv.lines().nth(4).unwrap().split(','));
    assert_eq!((last[0], last[5]), ("150.0", "converged"));
    assert_eq!(
        curve["points"][3]["probability"],
        last[1].parse::<f64>().unwrap()
    );
}

#[test]
fn a_curve_resumes_from_its_journal_with_each_value_kept_apart() {
    let folder = Folder::with(
        &LOADED
            .replace("\"load\", std", "100, std")
            .replace("R - S", "R - S - load"),
    );
    let words = "curve p.toml --parameter load --values 60,-50,0,30 --json --journal j";
    folder
        .run(&format!("{words} --seed 1 --max-calls 30"))
        .exits(3)
        .complains("Allow more calls");
    let resumed = folder.run(words).exits(0).complains("replayed").json();
    points(&resumed).for_each(|(load, point)| assert_meets(point, exact(100.0 + load)));
    assert_eq!(
        points(&resumed)
            .filter(|(_, point)| point["shared"] == true)
            .count(),
        2
    );
    assert_eq!(resumed, folder.run(&format!("{words}2 --seed 1")).json());
    let journal = folder.read("j");
    assert_eq!(resumed, folder.run(words).json());
    assert_eq!(journal, folder.read("j"));
}

#[test]
fn a_design_gives_its_value_or_both_ends() {
    let folder = Folder::with(LOADED);
    let words = "design p.toml --parameter load --seed 1 --between";
    let design = folder.run(&format!(
        "{words} 50,200 --target-beta 3.8 --json --report r.html"
    ));
    let design = design.exits(0).json();
    let [low, high] = [0, 1].map(|end| design["value_interval"][end].as_f64().unwrap());
    assert!(high - low < 8.0);
    assert_near(&design["value"], 110.0, high - low);
    assert_meets(&design["result"], exact(design["value"].as_f64().unwrap()));
    assert_has(&folder.read("r.html"), "interval of the value");

    let form = folder.run(&format!(
        "{words} 50,200 --target-probability 1e-4 --method form --json"
    ));
    assert_near(
        &form.exits(0).json()["value"],
        300.0 - 50.0 * 3.719_016,
        0.01,
    );

    let outside = folder.run(&format!("{words} 150,200 --target-beta 3.8 --json"));
    let outside = outside.exits(3).complains("not between the ends").json();
    assert!(outside["value"].is_null() && outside["result"].is_null());
    assert_meets(&outside["ends"][0], exact(150.0));
    assert_meets(&outside["ends"][1], exact(200.0));
}

#[test]
fn bad_studies_are_refused() {
    let folder = Folder::with(
        &LOADED
            .replace("std = 40", "std = 'spread'")
            .replace("{ load", "{ idle = 1, spread = 40, load"),
    );
    for (words, complaint) in [
        ("curve p.toml --parameter load", "--values"),
        (
            "curve p.toml --parameter twice --values 1",
            "no numeric definition",
        ),
        (
            "curve p.toml --parameter idle --values 1,2",
            "has no effect",
        ),
        ("curve p.toml --parameter spread --values 1,-2", "std"),
        ("curve p.toml --parameter load --values 1,nan", "finite"),
        (
            "curve p.toml --parameter load --between 1,1",
            "two different numbers",
        ),
        (
            "curve p.toml --parameter load --between 1,2 --points 1e9",
            "from 2 to 1000",
        ),
        (
            "design p.toml --parameter load --between 1,2",
            "--target-beta",
        ),
        (
            "design p.toml --parameter load --between 1,2 --target-probability 1",
            "between 0 and 1",
        ),
        (
            "design p.toml --parameter load --between 1,2 --target-beta 99",
            "from -8 to 37",
        ),
        ("run p.toml --reuse missing", "not a file"),
        ("run p.toml --reuse p.toml", "other kind of file"),
    ] {
        folder.run(words).exits(2).complains(complaint);
    }
}

#[test]
fn dependent_inputs_are_reused_after_a_distribution_has_changed() {
    let folder = Folder::with(
        r#"variables = [
  { name = "a", distribution = "normal", mean = "m", std = 1 },
  { name = "b", distribution = "normal", mean = 0, std = 1 },
  { name = "c", distribution = "normal", mean = "a", std = 1 },
  { name = "d", distribution = "normal", mean = 0, std = 1 },
  { name = "e", distribution = "normal", mean = 0, std = 1 },
]
correlations = [{ between = ["a", "b"], value = 0.5 }]
copulas = [{ between = ["d", "e"], family = "frank", tau = 0.3 }]
definitions = { m = 0 }
limit_state = { expression = "9 - b - c - d" }"#,
    );
    folder
        .run("run p.toml --journal j --seed 1 --no-gradient")
        .exits(0);
    let result = folder
        .run("run p.toml --set m=0.5 --reuse j --seed 2 --json")
        .exits(0)
        .json();
    assert_meets(&result, cdf(-8.5 / 5f64.sqrt()));
    assert_has(result["checked"].as_str().unwrap(), "were reused");
}

#[cfg(unix)]
#[test]
fn a_solver_is_not_paid_twice_unless_it_has_changed() {
    let folder = Folder::with(
        r#"variables = [{ name = "x", distribution = "normal", mean = 0, std = 1 }]
definitions = { limit = 3, offset = 0 }
limit_state = { expression = "limit - y - z" }
[model]
command = ["echo", "y={{x}} z={{offset}}"]
outputs = [{ name = "y", pattern = 'y=(\S+)' }, { name = "z", pattern = 'z=(\S+)' }]"#,
    );
    folder.run("run p.toml --journal j --seed 1").exits(0);
    let journal = folder.read("j");
    folder
        .run("run p.toml --journal j --set limit=3.2")
        .exits(2)
        .complains("--reuse");
    let words = "run p.toml --set limit=3.2 --reuse j";
    let result = folder
        .run(&format!("{words} --journal k --seed 2 --json"))
        .exits(0)
        .json();
    assert_meets(&result, cdf(-3.2));
    assert_has(result["checked"].as_str().unwrap(), "were reused");
    assert_eq!(
        result["calls"]["values"],
        folder.read("k").lines().count() - 1
    );

    for (flags, complaint) in [
        ("--set offset=1", "different model"),
        ("--journal j", "both reused and the journal"),
        ("--method mc", "auto to reuse"),
        ("--report j", "overwrite"),
    ] {
        folder
            .run(&format!("{words} {flags}"))
            .exits(2)
            .complains(complaint);
    }
    assert_eq!(journal, folder.read("j"));

    let curve =
        folder.run("curve p.toml --parameter offset --values -1,-0.5,0.5 --seed 1 --json -j 2");
    points(&curve.exits(0).json())
        .for_each(|(offset, point)| assert_meets(point, cdf(offset - 3.0)));
}

#[test]
fn a_journal_that_does_not_name_its_model_is_not_reused() {
    let folder = Folder::with(LOADED);
    let old = repository().join("crates/lsf-external/tests/external/version-1.jsonl");
    fs::copy(old, folder.path("j")).unwrap();
    folder
        .run("run p.toml --reuse j")
        .exits(2)
        .complains("did not note the model");
}
