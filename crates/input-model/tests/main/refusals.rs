use std::iter::repeat_n;

use input_model::{Correlation, Error, InputModel, Marginal};
use proptest::prelude::*;

use crate::{close, marginal, seeded, try_marginal};

#[test]
fn bad_parameters_are_named_with_the_remedy() {
    for (text, parameter, words) in [
        ("normal mean=1 std=1 cov=1", "cov", "keep one"),
        ("normal mean=0 cov=0.1", "cov", "give `std`"),
        ("normal mean=1", "std", "normal takes mean, std (or cov)"),
        ("normal", "mean", "is missing"),
        ("normal mean=1 mean=2", "mean", "twice"),
        ("normal mean=1 stdev=2", "stdev", "did you mean `std`"),
        ("normal mean=NaN std=1", "mean", "finite"),
        ("normal mean=1 std=-1", "std", "positive"),
        ("lognormal mean=-1 std=1", "mean", "positive"),
        (
            "lognormal mean=1 sigma_log=1",
            "sigma_log",
            "combined with `mean`",
        ),
        ("gumbel location=1 rate=1", "rate", "or location, scale"),
        ("uniform lower=1 upper=1", "upper", "above `lower`"),
        (
            "uniform lower=-1e308 upper=1e308",
            "lower",
            "floating-point",
        ),
        (
            "beta mean=0.5 std=0.6 lower=0 upper=1",
            "std",
            "below 5.0000e-1",
        ),
        (
            "triangular lower=0 mode=2 upper=1",
            "mode",
            "from 0.0 to 1.0",
        ),
        ("lognormal mean=1 std=1 shift=2", "mean", "shifted variable"),
        (
            "gumbel mean=1 std=1 from=3 to=2",
            "truncate",
            "lower bound first",
        ),
        (
            "lognormal mean=1 std=1 from=-3 to=0",
            "truncate",
            "no probability there",
        ),
        (
            "gamma shape=2 scale=1 from=900 to=inf",
            "truncate",
            "too little",
        ),
        (
            "poisson mean=4 from=1.2 to=1.8",
            "truncate",
            "no probability there",
        ),
        ("normal mean=0 std=1 maximum_of=0", "maximum_of", "positive"),
        ("binomial n=2.5 p=0.1", "n", "whole number"),
        ("gev location=0 scale=1 c=1", "c", "minus SciPy's c"),
        (
            "0.9 constant value=0 + 0.099999 constant value=1",
            "components",
            "sum to 0.999999,",
        ),
        ("truncated_normal mu=0 sigma=1", "lower", "is missing"),
        ("truncated_normal mu=0 sigma=1 lower=inf", "lower", "finite"),
    ] {
        let error = try_marginal(text).unwrap_err();
        assert_eq!(error.parameter(), Some(parameter), "{text}: {error}");
        assert!(error.to_string().contains(words), "{text}: {error}");
    }
}

#[test]
fn an_unknown_distribution_gets_a_suggestion_or_the_list() {
    let message = |text| try_marginal(text).unwrap_err().to_string();
    assert!(message("wiebull").contains("did you mean `weibull`"));
    assert!(message("loglogistic").contains("normal, lognormal, uniform"));
    assert!(message("truncated_lognormal").contains("`lognormal` with truncate = ["));
    assert!(message("genextreme").contains("minus SciPy's c"));
    assert!(!message("normal median=1 std=1").contains("did you mean"));
}

fn refused(text: &str, dim: usize, correlations: &[Correlation]) -> Error {
    let inputs = InputModel::new(repeat_n(marginal(text), dim)).unwrap();
    inputs.with_correlations(correlations).unwrap_err()
}

#[test]
fn an_unreachable_correlation_comes_with_the_range() {
    let error = refused(
        "lognormal mean=1 std=1",
        2,
        &[Correlation::pearson(0, 1, -0.6)],
    );
    let message = error.describe(&|index| ["a", "b"][index].into());
    assert!(message.contains("a and b is -0.6") && message.contains("-0.5000 to 1.0000"));
    assert!(
        matches!(error, Error::Unreachable { reachable, .. } if close(reachable[0], -0.5, 1e-10))
    );
}

#[test]
fn an_indefinite_matrix_names_only_the_variables_at_fault() {
    let links = [
        (0, 1, 0.1),
        (1, 2, 0.9),
        (2, 3, 0.1),
        (2, 4, 0.9),
        (1, 4, -0.9),
        (4, 5, 0.1),
    ];
    let error = refused(
        "normal mean=0 std=1",
        7,
        &links.map(|(a, b, r)| Correlation::normal(a, b, r)),
    );
    assert_eq!(error.variables(), [1, 2, 4]);
}

#[test]
fn a_bad_correlation_is_located() {
    let good = Correlation::normal(0, 1, 0.2);
    for (bad, words) in [
        (Correlation::normal(1, 0, 0.2), "twice"),
        (Correlation::normal(2, 2, 0.2), "itself"),
        (Correlation::normal(2, 3, 0.2), "does not exist"),
        (Correlation::normal(1, 2, 1.0), "function of the other"),
        (Correlation::spearman(1, 2, f64::NAN), "between -1 and 1"),
        (Correlation::pearson(1, 2, 0.2), "Spearman"),
    ] {
        let error = refused("student_t df=2 location=0 scale=1", 3, &[good, bad]);
        assert_eq!(error.correlation(), Some(1));
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn sizes_beyond_the_limits_are_refused() {
    assert!(InputModel::new([]).is_err());
    assert!(InputModel::new(std::iter::repeat(Marginal::standard_normal())).is_err());
    let chain: Vec<_> = (0..2000)
        .map(|i| Correlation::normal(i, i + 1, 0.1))
        .collect();
    assert!(
        refused("normal mean=0 std=1", 2001, &chain)
            .to_string()
            .contains("at most 2000")
    );
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_numbers_are_refused_or_give_a_map_without_nan(
        example in prop::sample::select(vec![
            "normal mean cov", "lognormal mean std", "lognormal mu_log sigma_log", "uniform mean std",
            "gumbel mean std", "weibull mean cov", "weibull shape scale", "frechet mean std",
            "gamma mean std", "exponential mean", "beta mean std lower upper",
            "truncated_normal mu sigma lower upper", "truncated_normal mu sigma upper",
            "triangular lower mode upper", "student_t df location scale",
            "gev location scale shape", "generalized_pareto location scale shape", "pareto shape scale",
            "rayleigh scale", "logistic mean std", "laplace location scale", "loguniform lower upper",
            "poisson mean", "bernoulli p", "lognormal mean cov shift",
        ]),
        values in prop::array::uniform4(prop_oneof![prop::num::f64::ANY, -3.0..30.0]),
    ) {
        let mut words = example.split(' ');
        let name = words.next().unwrap();
        if let Ok(marginal) = Marginal::new(name, &words.zip(values).collect::<Vec<_>>()) {
            for u in [-100.0, -37.0, -1.0, 0.0, 2.0, 37.0, 100.0] {
                prop_assert!(!marginal.to_physical(u).unwrap().is_nan(), "{marginal} at {u}");
            }
        }
    }
}

#[test]
fn a_kind_of_correlation_parses_from_its_name_or_is_refused_with_the_choices() {
    use input_model::CorrelationKind::{self, Normal, Pearson, Spearman};
    for kind in [Pearson, Spearman, Normal] {
        let typed = kind.to_string().to_uppercase();
        assert_eq!(typed.parse::<CorrelationKind>().unwrap(), kind);
    }
    let error = "kendall"
        .parse::<CorrelationKind>()
        .unwrap_err()
        .to_string();
    assert!(error.ends_with("pearson, spearman, normal"), "{error}");
}
