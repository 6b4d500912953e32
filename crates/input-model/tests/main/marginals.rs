use input_model::Marginal;
use input_model::lsf_core::normal;
use proptest::prelude::*;

use crate::{close, marginal, seeded};

#[test]
fn values_and_slopes_match_mpmath_in_both_tails() {
    let mut wrong = Vec::new();
    let mut names = Vec::new();
    for line in include_str!("reference.tsv").lines() {
        let fields: Vec<&str> = line.split('\t').collect();
        let [u, x, slope] = [1, 2, 3].map(|i| fields[i].parse::<f64>().unwrap());
        let marginal = marginal(fields[0]);
        let found = (
            marginal.to_physical(u).unwrap(),
            marginal.derivative(u).unwrap(),
        );
        if !(close(found.0, x, 1e-10) && close(found.1, slope, 1e-9)) {
            wrong.push(format!("{line}\t{found:?}"));
        }
        names.push(marginal.name().to_owned());
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(Marginal::distributions().all(|name| names.iter().any(|tested| tested == name)));
}

#[test]
fn names_are_read_as_people_type_them() {
    let moments = [("mean", 3.0), ("std", 1.0)];
    for (typed, name) in [
        ("Log-Normal", "lognormal"),
        ("GUMBEL MIN", "gumbel_min"),
        ("gumbel\u{2011}max", "gumbel"),
        ("Fréchet", "frechet"),
    ] {
        assert_eq!(Marginal::new(typed, &moments).unwrap().name(), name);
    }
}

#[test]
fn cov_is_relative_to_the_absolute_mean() {
    assert!(close(
        marginal("gumbel mean=-2 cov=0.1").std().unwrap(),
        0.2,
        1e-14
    ));
}

#[test]
fn moments_that_do_not_exist_are_none() {
    for (text, has_mean) in [
        ("student_t df=2 location=0 scale=1", true),
        ("student_t df=1 location=0 scale=1", false),
        ("frechet shape=2 scale=1", true),
        ("frechet shape=0.7 scale=1", false),
    ] {
        assert_eq!(marginal(text).mean().is_some(), has_mean, "{text}");
        assert_eq!(marginal(text).std(), None, "{text}");
    }
}

#[test]
fn the_half_normal_has_its_known_moments() {
    let half = marginal("truncated_normal mu=0 sigma=1 lower=0 upper=inf");
    let square_of_mean = std::f64::consts::FRAC_2_PI;
    assert!(close(half.mean().unwrap(), square_of_mean.sqrt(), 1e-12));
    assert!(close(
        half.std().unwrap(),
        (1.0 - square_of_mean).sqrt(),
        1e-12
    ));
}

const BY_MOMENTS: [&str; 10] = [
    "normal",
    "lognormal",
    "uniform",
    "gumbel",
    "gumbel_min",
    "weibull",
    "frechet",
    "gamma",
    "logistic",
    "laplace",
];

pub(crate) fn any_marginal() -> impl Strategy<Value = Marginal> {
    (0..20usize, 0.1..10.0, 0.02..0.6, 0.3..20.0).prop_map(|(kind, a, b, c): (_, f64, f64, f64)| {
        marginal(&match kind {
            13 => format!("gev location={a} scale={c} shape={}", b / 2.0 - 0.15),
            14 => format!(
                "generalized_pareto location={a} scale={c} shape={}",
                b / 2.0 - 0.15
            ),
            15 => format!("pareto shape={} scale={a}", c + 4.0),
            16 => format!("rayleigh scale={a}"),
            17 => format!("loguniform lower={b} upper={}", b + c),
            18 => format!("exponential rate={a}"),
            19 => format!("beta alpha={c} beta={} lower=0 upper={a}", 20.0 * b),
            10 => format!(
                "truncated_normal mu={a} sigma={c} lower={b} upper={}",
                b + c
            ),
            11 => format!("triangular lower=0 mode={} upper={a}", a * b),
            12 => format!("student_t df={} location={a} scale={b}", c + 3.0),
            _ => format!("{} mean={a} cov={b}", BY_MOMENTS[kind]),
        })
    })
}

fn integrated_moments(marginal: &Marginal) -> (f64, f64) {
    let step = 1.0 / 64.0;
    let nodes: Vec<(f64, f64)> = (-1000..=1000)
        .map(|node| f64::from(node) * step)
        .map(|u| {
            (
                step * normal::log_density(&[u]).exp(),
                marginal.to_physical(u).unwrap(),
            )
        })
        .collect();
    let mean: f64 = nodes.iter().map(|(w, x)| w * x).sum();
    let variance: f64 = nodes.iter().map(|(w, x)| w * (x - mean).powi(2)).sum();
    (mean, variance.sqrt())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn maps_rise_and_are_never_nan(marginal in any_marginal()) {
        let mut before = f64::NEG_INFINITY;
        for u in (-180..=180).map(|step| f64::from(step) / 4.0) {
            let x = marginal.to_physical(u).unwrap();
            prop_assert!(x >= before, "{x} after {before} at {u}");
            prop_assert!(marginal.derivative(u).unwrap() >= 0.0, "slope at {u}");
            before = x;
        }
    }

    #[test]
    fn slopes_match_differences(marginal in any_marginal(), u in -3.0..3.0) {
        let x = |u| marginal.to_physical(u).unwrap();
        let difference = (x(u + 1e-5) - x(u - 1e-5)) / 2e-5;
        let slope = marginal.derivative(u).unwrap();
        prop_assert!((slope - difference).abs() < 1e-6 * slope + 1e-10 * x(u).abs());
    }

    #[test]
    fn stated_moments_are_those_of_the_map(marginal in any_marginal()) {
        let (mean, std) = integrated_moments(&marginal);
        prop_assert!(close(marginal.mean().unwrap(), mean, 1e-6));
        prop_assert!(close(marginal.std().unwrap(), std, 1e-6));
    }

    #[test]
    fn given_moments_are_met_in_any_units(kind in 0..11usize, exponent in -20..20, log_cov in -3.0..-0.3) {
        let (mean, cov) = (10f64.powi(exponent), 10f64.powf(log_cov));
        let marginal = marginal(&match BY_MOMENTS.get(kind) {
            Some(name) => format!("{name} mean={mean} cov={cov}"),
            None => format!("beta mean={mean} cov={cov} lower=0 upper={}", 3.0 * mean),
        });
        prop_assert!(close(marginal.mean().unwrap(), mean, 1e-11));
        prop_assert!(close(marginal.std().unwrap(), cov * mean, 1e-11));
    }

    #[test]
    fn listed_parameters_give_the_same_marginal(marginal in any_marginal()) {
        prop_assert_eq!(&Marginal::new(marginal.name(), &marginal.parameters()).unwrap(), &marginal);
    }

    #[test]
    fn extreme_shapes_give_rising_maps(kind in 0..3, a in -4.0..8.0, b in -4.0..8.0) {
        let (a, b) = (10f64.powf(a), 10f64.powf(b));
        let marginal = marginal(&match kind {
            0 => format!("gamma shape={a} scale=1"),
            1 => format!("beta alpha={a} beta={b} lower=0 upper=1"),
            _ => format!("student_t df={} location=0 scale=1", a.max(0.1)),
        });
        let mut before = f64::NEG_INFINITY;
        for u in (-38..=38).map(f64::from) {
            let x = marginal.to_physical(u).unwrap();
            prop_assert!(x >= before, "{marginal}: {x} after {before} at {u}");
            before = x;
        }
    }
}
