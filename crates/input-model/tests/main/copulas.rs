//! Copulas against their defining formulas.

use input_model::lsf_core::normal::{cdf, log_cdf, quantile, quantile_from_log};
use input_model::{Copula, Correlation, InputModel, Marginal};
use proptest::prelude::*;

use crate::{check_gradient, close, physical, seeded};

fn pair(copula: Copula) -> InputModel {
    let inputs = InputModel::new(vec![Marginal::standard_normal(); 2]).unwrap();
    inputs.with_copulas(&[([0, 1], copula)]).unwrap()
}

fn any_copula() -> impl Strategy<Value = Copula> {
    (0..4, -0.9..0.9, 1.0..20.0).prop_map(|(family, tau, df): (_, f64, _)| {
        match family {
            0 => Copula::clayton(tau.abs()),
            1 => Copula::gumbel(tau.abs()),
            2 => Copula::frank(tau),
            _ => Copula::student(tau, df),
        }
        .unwrap()
    })
}

/// P(Z2 <= z | Z1 = first), by inverting the map.
fn below_given(inputs: &InputModel, first: f64, z: f64) -> f64 {
    let (mut low, mut high) = (-37.0, 37.0_f64);
    for _ in 0..40 {
        let middle = high.midpoint(low);
        *(if physical(inputs, &[first, middle])[1] <= z {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    cdf(low)
}

/// P(both lie in the tail of probability q) / q; `side` is -1 for the lower tail.
fn tail_dependence(copula: Copula, side: f64, q: f64) -> f64 {
    const NODES: u32 = 100;
    let (inputs, bound) = (pair(copula), -side * quantile(q));
    let given = |k: u32| {
        let first = -side * quantile(q * (f64::from(k) + 0.5) / f64::from(NODES));
        0.5 + side * (0.5 - below_given(&inputs, first, bound))
    };
    (0..NODES).map(given).sum::<f64>() / f64::from(NODES)
}

#[test]
fn far_tails_match_claytons_closed_form() {
    // For theta = 2, V = U / sqrt(W^(-2/3) - 1) once U is small.
    let inputs = pair(Copula::clayton(0.5).unwrap());
    for (u, w) in [(-30.0, 1.0), (-12.0, -20.0), (-25.0, 6.0)] {
        let log_v = log_cdf(u) - 0.5 * (-2.0 / 3.0 * log_cdf(w)).exp_m1().ln();
        assert!(close(
            physical(&inputs, &[u, w])[1],
            quantile_from_log(log_v),
            1e-12
        ));
    }
}

#[test]
fn a_variable_has_one_structure_of_dependence() {
    let copula = Copula::frank(0.3).unwrap();
    let three = InputModel::new(vec![Marginal::standard_normal(); 3]).unwrap();
    let correlated = [Correlation::normal(1, 2, 0.5)];
    for refused in [
        three
            .clone()
            .with_copulas(&[([0, 1], copula), ([1, 2], copula)]),
        three
            .clone()
            .with_copulas(&[([0, 1], copula)])
            .unwrap()
            .with_correlations(&correlated),
        three
            .with_correlations(&correlated)
            .unwrap()
            .with_copulas(&[([0, 1], copula)]),
    ] {
        let error = refused.unwrap_err();
        assert!(
            error.variables() == [1] && error.to_string().contains("two dependence structures")
        );
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    /// Kendall's tau is 4 P(the first pair lies below the second) - 1. Here all pairs of a lattice.
    #[test]
    fn kendalls_tau_and_the_margin_are_as_given(copula in any_copula()) {
        const POINTS: u32 = 1597;
        let inputs = pair(copula);
        let score = |k: u32| quantile((f64::from(k % POINTS) + 0.5) / f64::from(POINTS));
        let second: Vec<f64> = (0..POINTS).map(|k| physical(&inputs, &[score(k), score(987 * k)])[1]).collect();
        let rising: usize = (0..second.len()).map(|k| second[..k].iter().filter(|&&z| z < second[k]).count()).sum();
        let tau = 4.0 * rising as f64 / f64::from(POINTS * (POINTS - 1)) - 1.0;
        prop_assert!((tau - copula.parameters()[0].1).abs() < 0.005, "{tau}");
        for z in [-1.0, 0.3, 2.0] {
            let share = second.iter().filter(|&&other| other <= z).count() as f64 / f64::from(POINTS);
            prop_assert!((share - cdf(z)).abs() < 0.005);
        }
    }

    #[test]
    fn tail_dependence_has_its_limit(tau in 0.3..0.8_f64) {
        // Student's with df = 1: 2 T_2(-sqrt(2 (1 - rho) / (1 + rho))).
        let student = 1.0 - (0.5 - 0.5 * (std::f64::consts::FRAC_PI_2 * tau).sin()).sqrt();
        for (copula, lower, upper) in [
            (Copula::clayton(tau), 2f64.powf((tau - 1.0) / (2.0 * tau)), 0.0),
            (Copula::gumbel(tau), 0.0, 2.0 - 2f64.powf(1.0 - tau)),
            (Copula::frank(tau), 0.0, 0.0),
            (Copula::student(tau, 1.0), student, student),
        ] {
            let copula = copula.unwrap();
            for (side, limit) in [(-1.0, lower), (1.0, upper)] {
                let found = tail_dependence(copula, side, 1e-30);
                prop_assert!((found - limit).abs() < 1e-3, "{copula}: {found} for {limit}");
            }
        }
    }

    #[test]
    fn the_map_rises_and_has_its_gradient(copula in any_copula(), u in prop::array::uniform2(-5.0..5.0)) {
        let inputs = pair(copula);
        check_gradient(&inputs, &u);
        for first in [-40.0, -20.0, u[0], 20.0, 40.0] {
            let second: Vec<f64> = (-40..=40).map(|w| physical(&inputs, &[first, w.into()])[1]).collect();
            prop_assert!(second.is_sorted() && second.iter().all(|z| z.is_finite()), "{first}: {second:?}");
        }
    }
}
