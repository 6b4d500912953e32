//! Named inputs without a file.

use lsf_problem::input_model::Marginal;
use lsf_problem::lsf_core::Error;
use lsf_problem::{Correlation, CorrelationKind, Inputs, Variable};

fn normal(name: &str) -> Variable {
    Variable::new(name, Marginal::standard_normal())
}

#[test]
fn correlations_reach_the_elements_that_they_name() {
    let variables = vec![normal("wind speed"), normal("F").with_size(2)];
    let rank = Correlation::new("F[ 2 ]", "wind speed", 0.5).with_kind(CorrelationKind::Spearman);
    let inputs = Inputs::new(variables, vec![rank]).unwrap();
    let places: Vec<_> = inputs.iter().map(|(v, range)| (v.name(), range)).collect();
    assert_eq!(places, [("wind speed", 0..1), ("F", 1..3)]);

    // 2 sin(pi / 12)
    let point = inputs.to_physical(&[1.0, 0.0, 0.0]).unwrap();
    assert_eq!(point[..2], [1.0, 0.0]);
    assert!((point[2] - 0.517_638_090_205_041_5).abs() < 1e-15);
}

#[test]
fn refusals_name_the_variable() {
    let vector = || normal("F").with_size(2);
    for (variables, advice) in [
        (vec![], "no variables"),
        (vec![normal("")], "cannot be a name"),
        (vec![normal(&"x".repeat(201))], "200 characters"),
        (
            vec![normal("\u{b5}"), normal("\u{3bc}")],
            "`μ` is used twice",
        ),
        (
            vec![vector(), normal("F[1]")],
            "`F[1]` is that of a vector's",
        ),
        (vec![normal("F").with_size(0)], "`F` has size 0"),
        (
            vec![vector(), normal("G").with_size(usize::MAX)],
            "with `G`",
        ),
    ] {
        let error = Inputs::new(variables, Vec::new()).unwrap_err();
        assert!(error.to_string().contains(advice), "{error}");
    }
}

#[test]
fn a_point_is_described_by_name_and_briefly() {
    let inputs = |size| Inputs::new(vec![normal("F").with_size(size), normal("R")], Vec::new());
    let error = Error::model(&[1.0, 2.5, 3e-19], "exit status 3");
    let message = inputs(2).unwrap().explain(&error);
    assert!(
        message.contains("F = [1.0, 2.5], R = 3e-19: exit status 3"),
        "{message}"
    );

    let long = inputs(9999).unwrap().describe(&[1.0; 10_000]);
    assert!(long.ends_with("(first 100 of 9999), R = 1.0") && long.len() < 600);
}
