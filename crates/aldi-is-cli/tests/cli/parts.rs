//! The parts of a system in the JSON, the summary and the report.

use crate::support::{Folder, assert_has, assert_meets, assert_near, standard};

/// Phi(-3) and Phi(-3.5).
const TAILS: [f64; 2] = [1.349_898e-3, 2.326_291e-4];

#[test]
fn the_parts_have_their_closed_forms_unless_they_are_hidden() {
    let folder = Folder::with(&standard(2, "min(3 - x[1], 3500 - 1000 * x[2])"));
    for method in ["auto --target-cov 0.02", "form"] {
        let result = folder
            .run(&format!("run p.toml --seed 1 --json --method {method}"))
            .exits(0)
            .json();
        assert_eq!(result["parts"][0]["name"], "3 - x[1]");
        for (part, tail) in TAILS.into_iter().enumerate() {
            let found = result["parts"][part]["probability"].as_f64().unwrap();
            assert!((found / tail - 1.0).abs() < 0.08, "{result}");
        }
        assert_near(
            &result["parts"][0]["share"],
            TAILS[0] / (TAILS[0] + TAILS[1]),
            0.01,
        );
    }
    let hidden = folder.run("run p.toml --seed 1 --json --black-box").json();
    assert_eq!(hidden["parts"], serde_json::json!([]));
}

#[test]
fn the_wall_names_its_ways_to_fail_and_what_was_checked() {
    let folder = Folder::copy_of("docs/examples/retaining_wall.toml");
    for cost in ["cheap", "expensive"] {
        let words = format!("run p.toml --seed 1 --model-cost {cost}");
        let ran = folder.run(&format!("{words} --report r.html")).exits(0);
        for text in [&ran.stdout, &folder.read("r.html")] {
            assert_has(text, "Checked");
            assert!(!text.contains("can be relied on"));
        }
        ran.prints("share of p probability overturning")
            .prints("sliding");
        assert_has(&folder.read("r.html"), "<td>sliding</td>");
        assert_has(&folder.read("r.html"), "<td>overturning</td>");
        let result = folder.run(&format!("{words} --json")).json();
        assert_meets(&result, 2.346e-5);
        assert!(result["checked"].is_string());
    }
}

#[test]
fn a_long_vector_gets_a_chart_and_a_short_table() {
    let folder = Folder::with(&standard(40, "4.5 - max(abs(x))"));
    folder
        .run("run p.toml --seed 1 --report r.html")
        .exits(0)
        .prints("74 more parts");
    assert_has(
        &folder.read("r.html"),
        "The share of each element of x. Together they hold 100%.",
    );
}

#[test]
fn an_interval_that_has_not_converged_says_so() {
    let folder = Folder::with(&standard(2, "2 - x[1]"));
    let ran = folder.run("run p.toml --seed 1 --target-cov 0.001 --max-calls 2000 --report r.html");
    for text in [&ran.exits(3).stdout, &folder.read("r.html")] {
        assert_has(text, "Unconfirmed interval");
        assert!(!text.contains("95% interval"), "{text}");
    }
}

#[test]
fn a_journal_of_margins_resumes() {
    let folder = Folder::with(&standard(2, "min(3 - x[1], 3.5 - x[2])"));
    let first = folder.run("run p.toml --json --journal j").json();
    let journal = folder.read("j");
    assert_eq!(folder.run("run p.toml --json --journal j").json(), first);
    assert_eq!(folder.read("j"), journal);
    assert_eq!(first["parts"].as_array().unwrap().len(), 2);
}

#[cfg(unix)]
#[test]
fn a_solver_s_outputs_are_parts_for_one_run_each() {
    let folder = Folder::with(
        r#"
variables = [{ name = "x", distribution = "normal", mean = 0, std = 1, size = 2 }]

[model]
command = ["sh", "solver.sh", "{{x[1]}}", "{{x[2]}}"]
outputs = [{ name = "stress", size = 2 }]

[limit_state]
expression = "3 - max(stress)"
"#,
    );
    let solver = r#"echo >> runs.log; echo "{\"stress\": [$1, $2]}""#;
    std::fs::write(folder.path("solver.sh"), solver).unwrap();
    let result = folder.run("run p.toml --seed 1 --json").exits(0).json();
    assert_meets(&result, 2.0 * TAILS[0]);
    assert_eq!(result["parts"][1]["name"], "stress[2]");
    assert_near(&result["parts"][1]["share"], 0.5, 0.01);
    assert_eq!(
        result["calls"]["values"],
        folder.read("runs.log").lines().count()
    );
}
