//! An outage is no failure of a point, and a point's failure can be the structure's.

use std::fs;

use lsf_problem::Problem;
use lsf_problem::lsf_core::{Batch, OnError};
use lsf_problem::lsf_external::Journal;

use crate::support::{Folder, assert_meets, standard};
use crate::{edit, lines, records};

const RUN: &str = "run p.toml --jobs 3 --journal j --seed 1 --json";
/// Phi(-3)
const P: f64 = 1.349_898e-3;

/// y = x behind `srun`, from a solver that diverges beyond 3.
fn cluster(expression: &str, on_error: &str) -> Folder {
    let model = "[model]\ncommand = ['sh', 'srun.sh', 'sh', 'solver', '{{x}}']\noutputs = ['y']";
    let head = standard(1, expression);
    let folder = Folder::with(&format!("{head}on_error = '{on_error}'\n{model}"));
    let solver = r#"case $1 in *e-*) ;; [3-9].*|[0-9][0-9]*) echo diverged; exit 1 ;; esac
                    echo "{\"y\": $1}""#;
    fs::write(folder.path("solver"), solver).unwrap();
    fs::write(folder.path("srun.sh"), include_str!("srun.sh")).unwrap();
    folder
}

#[test]
fn an_allocation_that_runs_out_stops_the_run_and_the_same_command_resumes_it() {
    for on_error in ["bound", "fail"] {
        let calm = cluster("2.8 - y", on_error);
        let expected = calm.run(RUN).exits(0);
        let total = lines(&calm, "calls.log").len();
        assert_eq!(expected.json()["calls"]["values"], total);
        assert_meets(&expected.json(), 2.555_130e-3);

        let folder = cluster("2.8 - y", on_error);
        for steps in [0, total / 3, 2 * total / 3] {
            fs::write(folder.path("steps"), steps.to_string()).unwrap();
            let ran = folder.run(RUN).exits(1).complains("job 7 has expired");
            assert_eq!(ran.complains("not in the inputs").stdout, "");
            assert!(!folder.read("j").contains("expired"));
        }
        let before = records(&folder).len();
        assert!(before > total / 4);
        fs::remove_file(folder.path("steps")).unwrap();
        assert_eq!(folder.run(RUN).exits(0).stdout, expected.stdout);
        assert_eq!(records(&folder).len(), records(&calm).len());
    }
}

#[test]
fn a_missing_solver_is_named_by_every_method() {
    for on_error in ["stop", "bound", "fail"] {
        let folder = cluster("2.8 - y", on_error);
        edit(&folder, "p.toml", "'sh', 'solver'", "'no-such-solver'");
        for method in ["auto", "paper", "ice", "subset", "form", "mc"] {
            let ran = folder.run(&format!("{RUN} --method {method}")).exits(1);
            let ran = ran.complains("no-such-solver").complains("not found");
            assert!(!ran.stderr.contains("on_error"), "{}", ran.stderr);
        }
        assert!(records(&folder).is_empty());
    }
}

#[test]
fn the_failures_in_an_old_journal_can_be_retried() {
    let run = format!("{RUN} --method mc --max-calls 200");
    let calm = cluster("1 - y", "bound");
    let expected = calm.run(&run).exits(3).stdout;

    let folder = cluster("1 - y", "bound");
    let problem = Problem::load(folder.path("p.toml")).unwrap();
    let journal = Journal::open(folder.path("j"), problem.fingerprint(), Some(1)).unwrap();
    for (index, record) in records(&calm).iter().enumerate() {
        let x = record["x"][0].as_f64().unwrap();
        let y = if index < 50 { x } else { f64::NAN };
        (journal.record(Batch::single(&[x]), &[y], None, OnError::Bound)).unwrap();
    }
    drop(journal);
    let spoilt = folder.run(&run).complains("--retry-failed").json();
    assert!(spoilt["probability"].as_f64().unwrap() > 0.5);

    assert_eq!(
        folder.run(&format!("{run} --retry-failed")).stdout,
        expected
    );
    assert_eq!(folder.run(&run).stdout, expected);
    let repeated = lines(&calm, "calls.log").len() - 50;
    assert_eq!(lines(&folder, "calls.log").len(), repeated);
    folder
        .run("run p.toml --retry-failed")
        .exits(2)
        .complains("--journal");
}

#[test]
fn divergence_is_the_failure_or_gives_two_bounds() {
    let folder = cluster("6 - y", "fail");
    let result = folder
        .run(RUN)
        .exits(0)
        .complains("count as failures")
        .json();
    assert_meets(&result, P);
    assert!(result.get("probability_errors_safe").is_none());
    assert!(result["interval"][0].as_f64().unwrap() > P / 2.0);

    edit(&folder, "p.toml", "'fail'", "'bound'");
    let ran = folder
        .run(&RUN.replace("--json", "--report r.html"))
        .prints("two bounds");
    assert!(!ran.stdout.contains("relied on") && !folder.read("r.html").contains("relied on"));
}

#[test]
fn every_sampling_method_counts_an_undefined_formula_as_failed() {
    let folder = Folder::with(&(standard(1, "1 + sqrt(3 - x)") + "on_error = 'fail'"));
    for method in ["auto", "ice", "subset", "mc"] {
        let ran = folder.run(&format!("run p.toml --seed 1 --json --method {method}"));
        let result = ran.exits(0).json();
        assert_meets(&result, P);
        assert!(result.get("probability_errors_safe").is_none());
    }
}
