use std::ops::ControlFlow;

use aldi_is_cli::lsf_core::{Estimate, Mode, Progress, Sample, Status, from_fn};
use aldi_is_cli::lsf_problem::input_model::Marginal;
use aldi_is_cli::lsf_problem::{Inputs, Problem, Variable};
use aldi_is_cli::{MethodName, Outcome, Session, Settings};

use crate::support::{Folder, MARGIN, assert_has};

fn carry_on(_: &Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

fn settings(method: &str) -> Settings {
    let mut settings = Settings::default();
    settings.method = method.parse().unwrap();
    settings.seed = Some(6);
    settings
}

fn lognormal_pair() -> Inputs {
    let marginal = Marginal::new("lognormal", &[("mu_log", 0.0), ("sigma_log", 1.0)]).unwrap();
    Inputs::new(vec![Variable::new("y", marginal).with_size(2)], Vec::new()).unwrap()
}

fn assert_survives_storage(outcome: &Outcome) {
    let restored: Outcome = serde_json::from_str(&serde_json::to_string(outcome).unwrap()).unwrap();
    assert_eq!(restored.to_json(), outcome.to_json());
    assert_has(&restored.report_html(), "<h2>Inputs");
    if outcome.estimate().probability.is_finite() {
        assert_eq!(restored.report_html(), outcome.report_html());
        assert_eq!(restored.to_string(), outcome.to_string());
    }
}

#[test]
fn a_session_gives_what_the_command_gives() {
    let problem: Problem = MARGIN.parse().unwrap();
    let outcome = Session::new(&problem)
        .run(&settings("auto"), &mut carry_on)
        .unwrap();
    let folder = Folder::with(MARGIN);
    assert_eq!(
        folder
            .run("run p.toml --seed 6 --json --report r.html")
            .stdout,
        outcome.to_json() + "\n"
    );
    assert_eq!(folder.run("run p.toml --seed 6").stdout, outcome.summary());
    assert_eq!(folder.read("r.html"), outcome.report_html());
    assert_survives_storage(&outcome);
}

#[test]
fn a_closure_gets_physical_samples_and_an_approximate_boundary() {
    let settings = settings("mc");
    let estimate = settings
        .estimate(&from_fn(2, |u| 2.0 - u[1]), &mut carry_on)
        .unwrap();
    let outcome = Outcome::new(estimate, &lognormal_pair(), &settings)
        .unwrap()
        .with_model("f");

    assert_eq!(outcome.variables().collect::<Vec<_>>(), [("y", Some(2))]);
    assert!(outcome.failure_samples().all(|(y, _)| y[1] >= 2f64.exp()));
    assert!(
        (outcome
            .failure_samples()
            .map(|(_, weight)| weight)
            .sum::<f64>()
            - 1.0)
            .abs()
            < 1e-12
    );
    assert_has(&outcome.report_html(), "approximate boundary");
    assert_has(&outcome.summary_html(), "y[2]");
    assert_survives_storage(&outcome);
}

#[test]
fn what_is_not_finite_is_null_and_can_be_stored() {
    let mut estimate = Estimate::new("auto", Status::Interrupted);
    estimate
        .modes
        .push(Mode::new(1.0, vec![800.0, 0.0], vec![1.0, 0.0]));
    estimate.samples.push(Sample::new(&[900.0, 1.0], true, 1.0));
    let outcome = Outcome::new(estimate, &lognormal_pair(), &Settings::default()).unwrap();
    assert_has(&outcome.to_json(), r#"{"probability":null,"#);
    assert_has(&outcome.to_json(), r#""point":{"y":[null,1.0]}"#);
    assert_survives_storage(&outcome);
}

#[test]
fn an_unknown_method_is_refused_with_the_choices() {
    let message = "sorm".parse::<MethodName>().unwrap_err().to_string();
    assert_has(&message, "one of auto, paper, ice, subset, form, mc");
}

#[test]
fn a_newer_stored_format_is_refused_before_its_fields_are_read() {
    let estimate = Estimate::new("auto", Status::Interrupted);
    let outcome = Outcome::new(estimate, &lognormal_pair(), &Settings::default()).unwrap();
    let stored = serde_json::to_string(&outcome).unwrap();
    assert!(stored.starts_with(r#"{"format":1,"#));
    let error = serde_json::from_str::<Outcome>(r#"{"format":2,"estimate":[]}"#).unwrap_err();
    assert_has(&error.to_string(), "format 2");
    assert_has(&error.to_string(), "upgrade");
}

#[test]
fn a_reversed_sign_gets_a_warning() {
    let settings = settings("mc");
    for (sign, warns) in [(1.0, false), (-1.0, true)] {
        let g = from_fn(2, |u| sign * (2.0 - u[1]));
        let estimate = settings.estimate(&g, &mut carry_on).unwrap();
        let outcome = Outcome::new(estimate, &lognormal_pair(), &settings).unwrap();
        assert_eq!(outcome.to_json().contains("failure_not_rare"), warns);
    }
}
