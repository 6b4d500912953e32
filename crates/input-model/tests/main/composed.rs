//! Marginals made from others or from tables.

use input_model::lsf_core::{Cause, normal};
use input_model::{Correlation, CustomMarginal, InputModel, Marginal};
use proptest::prelude::*;

use crate::marginals::any_marginal;
use crate::{close, marginal, physical, seeded};

fn at(marginal: &Marginal, u: f64) -> f64 {
    marginal.to_physical(u).unwrap()
}

/// The u with this probability above it.
fn upper(p: f64) -> f64 {
    -normal::quantile(p)
}

#[test]
fn a_rare_state_has_exactly_its_tail() {
    let states = Marginal::discrete(&[1.0, 9.0, -5.0, 2.0], &[0.7, 1e-30, 1e-20, 0.3]).unwrap();
    let scores = [
        -upper(0.999e-20),
        -upper(1.001e-20),
        upper(0.301),
        upper(0.299),
        upper(1.001e-30),
        upper(0.999e-30),
    ];
    assert_eq!(
        scores.map(|u| at(&states, u)),
        [-5.0, 1.0, 1.0, 2.0, 2.0, 9.0]
    );

    let impact = marginal("0.999 constant value=0 + 0.001 exponential rate=1");
    assert_eq!(
        [-40.0, 0.0, upper(0.001_001)].map(|u| at(&impact, u)),
        [0.0; 3]
    );
    for x in [0.01, 3.0, 500.0] {
        assert!(close(at(&impact, upper(0.001 * f64::exp(-x))), x, 1e-11));
    }
}

#[test]
fn a_histogram_is_uniform_in_each_bin() {
    let histogram = Marginal::histogram(&[0.0, 1.0, 2.0, 6.0], &[0.2, 0.0, 0.8]).unwrap();
    for (p, x) in [(1e-200, 5e-200), (0.1, 0.5), (0.3, 2.5), (0.9, 5.5)] {
        assert!(close(histogram.quantile(p).unwrap(), x, 1e-12), "{p}");
    }
    assert!(close(histogram.mean().unwrap(), 3.3, 1e-14));
    assert!(close(
        histogram.std().unwrap(),
        (0.2 / 3.0 + 0.8 * 52.0 / 3.0 - 3.3 * 3.3_f64).sqrt(),
        1e-14
    ));
}

#[test]
fn counts_can_be_truncated_and_mixed() {
    let positive = marginal("poisson mean=2 from=1 to=3");
    // The masses are as 2 : 2 : 4/3.
    let values = [1e-300, 0.374, 0.376, 0.749, 0.751].map(|p| positive.quantile(p).unwrap());
    assert_eq!(
        (values, at(&positive, 37.0)),
        ([1.0, 1.0, 2.0, 2.0, 3.0], 3.0)
    );

    let inflated = marginal("0.5 constant value=0 + 0.5 poisson mean=2");
    let zero = 0.5 + 0.5 * f64::exp(-2.0);
    assert_eq!(
        [zero - 1e-9, zero + 1e-9].map(|p| inflated.quantile(p).unwrap()),
        [0.0, 1.0]
    );
}

#[test]
fn moments_are_those_of_the_changed_variable() {
    let pi = std::f64::consts::PI;
    for (text, mean, std) in [
        ("lognormal mean=280 cov=0.1 shift=190", 280.0, 28.0),
        (
            "normal mean=0 std=1 maximum_of=2",
            pi.sqrt().recip(),
            (1.0 - 1.0 / pi).sqrt(),
        ),
        ("exponential rate=1 from=700 to=inf", 701.0, 1.0),
        ("exponential rate=1 minimum_of=4", 0.25, 0.25),
        (
            "0.5 normal mean=1 std=4 + 0.5 normal mean=7 std=4",
            4.0,
            5.0,
        ),
    ] {
        let found = marginal(text);
        assert!(
            close(found.mean().unwrap(), mean, 1e-8) && close(found.std().unwrap(), std, 1e-8),
            "{text}"
        );
    }
    assert_eq!(
        marginal("pareto shape=1.5 scale=1 maximum_of=3").std(),
        None
    );
}

#[test]
fn a_pearson_correlation_reaches_a_discrete_variable() {
    // For the indicator of Z > t, it is r phi(t) / sqrt(p (1 - p)).
    let inputs = InputModel::new([
        Marginal::bernoulli(0.05).unwrap(),
        Marginal::standard_normal(),
    ])
    .unwrap();
    let joined = inputs
        .clone()
        .with_correlations(&[Correlation::pearson(0, 1, 0.3)])
        .unwrap();
    assert!(close(
        joined.normal_correlations()[0],
        0.3 * 0.0475_f64.sqrt() / 0.103_135_640_375_371_3,
        1e-3
    ));
    let error = inputs
        .with_correlations(&[Correlation::spearman(0, 1, 0.3)])
        .unwrap_err();
    assert!(error.to_string().contains("ties"));
}

#[test]
fn a_constant_takes_no_coordinate() {
    let inputs = InputModel::new([
        Marginal::constant(7.0).unwrap(),
        Marginal::standard_normal(),
    ])
    .unwrap();
    assert_eq!(physical(&inputs, &[2.0]), [7.0, 2.0]);
    assert_eq!(inputs.importance(&[1.0]).unwrap(), [0.0, 1.0]);
}

/// A standard exponential whose upper quantiles are lost in rounding.
struct Saturating;

impl CustomMarginal for Saturating {
    fn name(&self) -> &str {
        "saturating"
    }

    fn lower_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause> {
        x.iter_mut().zip(p).for_each(|(x, p)| *x = -(-p).ln_1p());
        Ok(())
    }

    fn upper_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause> {
        x.iter_mut()
            .zip(p)
            .for_each(|(x, p)| *x = -(1.0 - (1.0 - p)).ln());
        Ok(())
    }

    fn log_density(&self, x: &[f64], out: &mut [f64]) -> Result<(), Cause> {
        out.iter_mut().zip(x).for_each(|(out, x)| *out = -x);
        Ok(())
    }

    fn reach(&self) -> [f64; 2] {
        [0.0, 1e-12]
    }
}

#[test]
fn a_custom_tail_goes_on_along_its_trend() {
    let custom = Marginal::custom(Saturating);
    assert!(close(custom.exact_range().unwrap()[1], 1e12_f64.ln(), 1e-4));
    assert!(close(at(&custom, upper(1e-18)), 1e18_f64.ln(), 0.02));
    let difference = (at(&custom, 9.001) - at(&custom, 8.999)) / 0.002;
    assert!(close(custom.derivative(9.0).unwrap(), difference, 1e-6));
    let excess = custom.truncated(2.0, f64::INFINITY).unwrap();
    assert!(close(at(&excess, 0.0), 2.0 + 2f64.ln(), 1e-10));
}

fn any_composed() -> impl Strategy<Value = Marginal> {
    (any_marginal(), any_marginal(), 0..6, 0.01..0.99).prop_map(
        |(a, b, kind, p): (_, _, _, f64)| {
            match kind {
                0 => a.clone().truncated(at(&a, -3.0 * p), at(&a, 0.5 + p)),
                1 => a.maximum_of(1.0 / (p * p)),
                2 => a.shifted(p).unwrap().minimum_of(50.0 * p),
                3 => Marginal::mixture([(p.powi(4), a), (1.0 - p.powi(4), b)]),
                4 => Marginal::mixture([(p, a), (1.0 - p, Marginal::poisson(9.0 * p).unwrap())])
                    .unwrap()
                    .maximum_of(3.0),
                _ => Marginal::binomial((1e4 * p) as u32, p * p),
            }
            .unwrap()
        },
    )
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn maps_never_fall(marginal in any_composed()) {
        let mut before = f64::NEG_INFINITY;
        for u in (-90..=90).map(|step| f64::from(step) / 2.0) {
            let x = at(&marginal, u);
            prop_assert!(x >= before - 1e-14 * x.abs(), "{x} after {before} at {u}");
            prop_assert!(marginal.derivative(u).unwrap() >= 0.0, "slope at {u}");
            before = x;
        }
    }

    #[test]
    fn slopes_match_differences(marginal in any_composed(), u in -3.0..3.0) {
        let difference = (at(&marginal, u + 1e-6) - at(&marginal, u - 1e-6)) / 2e-6;
        let slope = marginal.derivative(u).unwrap();
        prop_assert!((slope - difference).abs() <= 1e-5 * slope + 1e-8 * at(&marginal, u).abs(), "{slope} for {difference}");
    }

    /// The inverse maps serve truncations and mixtures, and this is where they show.
    #[test]
    fn a_truncation_at_a_quantile_keeps_that_tail(marginal in prop_oneof![any_marginal(), any_composed()], u in -2.5..2.5) {
        prop_assume!(!marginal.has_atoms());
        let (bound, p) = (at(&marginal, u), normal::cdf(u));
        let below = marginal.clone().truncated(f64::NEG_INFINITY, bound).unwrap();
        let expected = marginal.quantile(0.5 * p).unwrap();
        prop_assert!((at(&below, 0.0) - expected).abs() <= 1e-8 * (expected.abs() + bound.abs()));
    }

    #[test]
    fn a_given_quantile_is_met(
        name in prop::sample::select(vec!["normal", "lognormal", "gumbel", "weibull", "gamma", "logistic"]),
        p in 0.01..0.99, value in 50.0..500.0, cov in 0.02..0.2, kind in 0..3_usize,
    ) {
        let spreads = [vec![("cov", cov)], vec![("std", cov * value)], vec![("cov", cov), ("shift", 0.3 * value)]];
        let found = Marginal::from_quantile(name, &spreads[kind], p, value).unwrap();
        prop_assert!(close(found.quantile(p).unwrap(), value, 1e-10));
        let unit = if kind == 1 { value } else { found.mean().unwrap() };
        prop_assert!(close(found.std().unwrap(), cov * unit, 1e-10));
    }
}
