//! A front end on the library of `aldi-is-cli`.

use std::ops::ControlFlow;
use std::sync::Arc;

use aldi_is_cli::lsf_core::{Progress, from_fn};
use aldi_is_cli::lsf_problem::input_model::Marginal;
use aldi_is_cli::lsf_problem::{Inputs, Problem, Variable};
use aldi_is_cli::{Error, MethodName, Outcome, Session, Settings};

use crate::{P, assert_meets};

fn carry_on(_: &Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

#[test]
fn a_session_runs_a_file() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let problem = Problem::load("data/release/every_distribution.toml")?;
    let session = Session::new(&problem)
        .with_cancel(Arc::default())
        .with_journal(folder.path().join("journal"), Some(5))?;
    let mut settings = Settings::default();
    settings.method = MethodName::Form;
    settings.max_calls = Some(5000);
    settings.no_gradient = true;
    settings.jobs = Some(1);
    let outcome = session.run(&settings, &mut carry_on)?;
    assert_meets(outcome.estimate(), P);
    assert_eq!(outcome.estimate().seed, 5);
    outcome.write_report(folder.path().join("report.html"))?;

    settings.particles = Some(10);
    assert!(settings.validate().is_err());
    let Err(Error::Refused { message, .. }) = session.run(&settings, &mut carry_on) else {
        panic!("form has no particles");
    };
    assert!(message.contains("particles"));
    Ok(())
}

#[test]
fn a_closure_gets_an_outcome_that_can_be_stored() -> Result<(), Box<dyn std::error::Error>> {
    let marginal = Marginal::new("normal", &[("mean", 10.0), ("std", 2.0)])?;
    let inputs = Inputs::new(vec![Variable::new("y", marginal).with_size(2)], Vec::new())?;
    let mut settings = Settings::default();
    settings.method = "ICE".parse()?;
    settings.target_cov = Some(0.05);
    settings.seed = Some(1);
    let estimate = settings.estimate(&from_fn(2, |u| 3.0 - u[1]), &mut carry_on)?;
    let outcome = Outcome::new(estimate, &inputs, &settings)?
        .with_name("title")
        .with_model("f");

    let outcome: Outcome = serde_json::from_str(&serde_json::to_string(&outcome)?)?;
    assert_meets(outcome.estimate(), P);
    assert_eq!(outcome.variables().collect::<Vec<_>>(), [("y", Some(2))]);
    let failures: Vec<(&[f64], f64)> = outcome.failure_samples().collect();
    assert!(!failures.is_empty() && failures.iter().all(|(y, _)| y[1] >= 16.0));
    for text in [
        outcome.summary(),
        outcome.summary_html(),
        outcome.report_html(),
    ] {
        assert!(text.contains("title"));
    }
    assert!(outcome.to_json().contains(r#""method":"ice""#));
    assert_eq!(aldi_is_cli::main(["aldi-is", "no-such-command"]), 2_u8);
    Ok(())
}
