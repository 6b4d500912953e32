use std::ops::ControlFlow;

use lsf_study::lsf_core::{Estimate, Mode, Progress, Sample, Status, from_fn};
use lsf_study::lsf_problem::input_model::Marginal;
use lsf_study::lsf_problem::{Inputs, Problem, Variable};
use lsf_study::{MethodName, Outcome, Settings};

use crate::{MARGIN, assert_has};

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
fn a_problem_file_becomes_a_report() {
    let folder = tempfile::tempdir().unwrap();
    let (file, report) = (folder.path().join("p.toml"), folder.path().join("r.html"));
    std::fs::write(&file, MARGIN).unwrap();
    let outcome = lsf_study::run(&Problem::load(file).unwrap(), &settings("auto")).unwrap();
    outcome.write_report(&report).unwrap();
    assert_has(&std::fs::read_to_string(report).unwrap(), "<h1>margin</h1>");
    assert_survives_storage(&outcome);
}

#[test]
fn modes_have_the_names_and_units_of_the_inputs() {
    let outcome = lsf_study::run(&MARGIN.parse().unwrap(), &settings("form")).unwrap();
    let [mode] = outcome.modes().collect::<Vec<_>>()[..] else {
        panic!("a plane has one mode");
    };
    for (name, importance) in [("R", 0.64), ("S", 0.36)] {
        assert!((mode.point.scalar(name).unwrap() - 204.0).abs() < 1e-3);
        assert!((mode.importance.scalar(name).unwrap() - importance).abs() < 1e-6);
    }
    assert_eq!(mode.point.get("T"), None);
}

#[test]
fn a_vector_has_a_slice_and_no_scalar() {
    let mut estimate = Estimate::new("form", Status::Converged);
    (estimate.modes).push(Mode::new(1.0, vec![0.0, 2.0], vec![0.0, 1.0]));
    let outcome = Outcome::new(estimate, &lognormal_pair(), &Settings::default()).unwrap();
    let mode = outcome.modes().next().unwrap();
    assert_eq!(mode.importance.get("y"), Some(&[0.0, 1.0][..]));
    assert_eq!(mode.point.scalar("y"), None);
    assert!((mode.point.as_slice()[1] - 2f64.exp()).abs() < 1e-12);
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
