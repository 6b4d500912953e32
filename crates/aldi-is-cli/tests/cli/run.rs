use crate::support::{Folder, MARGIN, MARGIN_P, assert_meets, assert_near, standard};

#[test]
fn every_sampling_method_finds_the_probability() {
    let folder = Folder::with(MARGIN);
    for method in ["auto", "paper", "ice", "subset", "mc"] {
        let result = folder
            .run(&format!("run p.toml --method {method} --seed 1 --json"))
            .exits(0)
            .json();
        assert_eq!(
            [&result["method"], &result["status"]],
            [method, "converged"]
        );
        assert_meets(&result, MARGIN_P);
    }
    assert_eq!(folder.run("run p.toml --json").json()["method"], "auto");
}

#[test]
fn the_json_has_the_documented_fields_in_physical_units() {
    let result = Folder::with(MARGIN)
        .run("run p.toml --method form --seed 5 --json")
        .exits(0)
        .json();
    let fields: Vec<&str> = result
        .as_object()
        .unwrap()
        .keys()
        .map(String::as_str)
        .collect();
    let expected = "batches calls checked cov interval method modes parts probability \
                    probability_sorm reliability_index seed sensitivities status std_error version \
                    warnings";
    assert_eq!(fields.join(" "), expected);
    assert!(result["interval"].is_null() && result["cov"].is_null());
    assert_eq!(result["seed"], 5);
    assert_near(&result["reliability_index"], 3.0, 1e-6);
    let mode = &result["modes"][0];
    assert_near(&mode["share"], 1.0, 1e-12);
    assert_near(&mode["point"]["R"], 204.0, 1e-3);
    assert_near(&mode["point"]["S"], 204.0, 1e-3);
    assert_near(&mode["importance"]["R"], 0.64, 1e-6);
}

#[test]
fn a_vector_is_an_array_under_its_name() {
    let folder = Folder::with(&standard(3, "15 - 3 * x[1] + 4 * x[3]"));
    let result = folder
        .run("run p.toml --method form --seed 1 --json")
        .exits(0)
        .json();
    for (k, (point, importance)) in [(1.8, 0.36), (0.0, 0.0), (-2.4, 0.64)]
        .into_iter()
        .enumerate()
    {
        assert_near(&result["modes"][0]["point"]["x"][k], point, 1e-4);
        assert_near(&result["modes"][0]["importance"]["x"][k], importance, 1e-6);
    }
}

#[test]
fn an_unused_input_has_no_importance_whatever_it_is_correlated_with() {
    let problem =
        standard(2, "3 - x[2]") + "[[correlations]]\nbetween = ['x[1]', 'x[2]']\nvalue = 0.8";
    let result = Folder::with(&problem)
        .run("run p.toml --method form --seed 1 --json")
        .exits(0)
        .json();
    assert_near(&result["modes"][0]["point"]["x"][0], 2.4, 1e-4);
    assert_near(&result["modes"][0]["importance"]["x"][0], 0.0, 1e-9);
}

#[test]
fn the_summary_gives_the_result_and_the_design_point() {
    (Folder::with(MARGIN)
        .run("run p.toml --method FORM --seed 5")
        .exits(0))
    .prints("Failure probability 1.35e-3")
    .prints("Reliability index 3.00")
    .prints("an approximation")
    .prints("Seed 5")
    .prints("R (kN) 300 204 (64%) S 150 204 (36%)");
}

#[test]
fn a_drawn_seed_repeats_the_run_on_any_number_of_threads() {
    let folder = Folder::with(MARGIN);
    let first = folder.run("run p.toml --method mc --json").exits(0);
    let seed = first.json()["seed"].as_u64().unwrap();
    assert!(seed < 1 << 53);
    assert_eq!(first.stderr, "", "progress is for terminals");
    for jobs in [1, 3] {
        let again = folder.run(&format!(
            "run p.toml --method mc --json --seed {seed} --jobs {jobs}"
        ));
        assert_eq!(again.stdout, first.stdout);
    }
    let draw = || folder.run("run p.toml --method form --json").json()["seed"].clone();
    assert!((0..3).any(|_| draw() != seed));
}

#[test]
fn the_flags_reach_the_method() {
    let folder = Folder::with(MARGIN);
    let run = |flags: &str| {
        folder
            .run(&format!("run p.toml --seed 2 --json {flags}"))
            .json()
    };
    let calls = |flags: &str, kind: &str| run(flags)["calls"][kind].as_u64().unwrap();
    assert!(run("--method mc --target-cov 5%")["cov"].as_f64().unwrap() <= 0.05);
    assert!(calls("--method form", "gradients") > 0);
    assert_eq!(calls("--method form --no-gradient", "gradients"), 0);
    let paper = "--method paper --particles 37 --samples 3e3";
    assert_eq!(calls(paper, "values"), calls(paper, "gradients") + 3000);
    assert!(calls(&format!("{paper} --dbscan"), "gradients") < calls(paper, "gradients"));
    assert!(calls("--method paper --particles 400", "gradients") > 3 * calls(paper, "gradients"));
}

#[test]
fn a_result_that_has_not_converged_exits_with_3_and_says_why() {
    let ran = Folder::with(MARGIN).run("run p.toml --method mc --max-calls 1e4 --seed 1 --json");
    let result = ran.exits(3).complains("warning: The limit of 10000").json();
    assert_eq!(
        [&result["status"], &result["warnings"][0]["code"]],
        ["budget_exhausted"; 2]
    );
    assert_eq!(result["calls"]["values"], 10_000);

    (Folder::with(&standard(1, "1 + x[1]^2"))
        .run("run p.toml --method mc --max-calls 1000")
        .exits(3))
    .prints("Failure probability no estimate")
    .prints("no failure found");
}

#[test]
fn flags_that_cannot_apply_are_refused() {
    let folder = Folder::with(MARGIN);
    for (flags, complaint) in [
        (
            "--particles 20",
            "--particles is 20, but it must be left out",
        ),
        (
            "--method mc --samples 20",
            "belongs to the method paper, not mc",
        ),
        ("--method ice --dbscan", "--dbscan"),
        ("--method form --target-cov 0.1", "--target-cov"),
        ("--method paper --particles 0", "--particles is 0"),
        ("--target-cov 10", "between 0 and 1"),
        ("--target-cov nan", "between 0 and 1"),
        ("--target-cov 0,1", "decimal point"),
        ("--max-calls 0", "--max-calls is 0"),
        ("--max-calls -5", "whole number"),
        ("--seed -1", "whole number"),
        ("--jobs 0", "--jobs is 0"),
        ("--jobs 1e9", "from 1 to"),
        ("--method subsets", "similar value exists: 'subset'"),
    ] {
        let ran = folder
            .run(&format!("run p.toml --journal j {flags}"))
            .exits(2)
            .complains(complaint);
        assert_eq!(ran.stdout, "");
        assert!(!folder.path("j").exists());
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line() {
    let folder = Folder::with(&MARGIN.replace("R - S", "R - log(S)"));
    for command in ["run", "check", "compare"] {
        folder
            .run(&format!("{command} p.toml"))
            .exits(2)
            .complains("p.toml:7")
            .complains("log10");
        folder
            .run(&format!("{command} absent.toml"))
            .exits(2)
            .complains("absent.toml");
    }
}

#[test]
fn an_undefined_value_stops_the_run_at_named_inputs_or_is_bounded() {
    let problem = MARGIN.replace("R - S", "sqrt(R - 220) - 1");
    let ran = Folder::with(&problem)
        .run("run p.toml --method mc --seed 1")
        .exits(1);
    let after = ran.stderr.split("R = ").nth(1).unwrap();
    let strength: f64 = after.split([',', ' ']).next().unwrap().parse().unwrap();
    assert!((100.0..220.0).contains(&strength), "{}", ran.stderr);

    let bounded = Folder::with(&problem.replace("- 1\"", "- 1\", on_error = \"bound\""));
    let result = bounded
        .run("run p.toml --method mc --seed 1 --target-cov 0.02 --json")
        .exits(0)
        .json();
    // Phi(-1.975), and that less Phi(-2).
    assert_meets(&result, 0.024_134);
    assert_near(&result["probability_errors_safe"], 0.001_384, 5e-4);
}

#[test]
fn control_characters_in_a_file_do_not_reach_the_terminal() {
    let escaped = MARGIN
        .replace("margin", "a\\u001b[2Jb\\u009b")
        .replace("kN", "\\u0007\\r");
    let raw = MARGIN.replace("R - S", "R \u{1b}]0;title\u{7} S");
    for problem in [escaped, raw] {
        let folder = Folder::with(&problem);
        for command in [
            "run p.toml",
            "run p.toml --json",
            "check p.toml",
            "compare p.toml --methods form",
        ] {
            let ran = folder.run(command);
            let shown = ran.stdout + &ran.stderr;
            assert!(
                !shown.is_empty() && !shown.chars().any(|c| c.is_control() && c != '\n'),
                "{shown:?}"
            );
        }
    }
}

#[test]
fn help_version_and_completions() {
    let folder = Folder::with(MARGIN);
    folder.run("").exits(2).complains("Usage");
    folder
        .run("--version")
        .exits(0)
        .prints(env!("CARGO_PKG_VERSION"));
    for shell in ["bash", "zsh", "fish"] {
        folder
            .run(&format!("completions {shell}"))
            .exits(0)
            .prints("target-cov");
    }
    let help = folder.run("--help").exits(0).stdout;
    let example = &help[help.find("[[variables]]").unwrap()..help.find("Try ").unwrap()];
    Folder::with(example).run("check p.toml").exits(0);
}

#[test]
fn a_file_without_a_command_is_told_which_to_use() {
    let ran = Folder::with(MARGIN).run("p.toml");
    ran.exits(2).complains("`aldi-is run p.toml`");
}
