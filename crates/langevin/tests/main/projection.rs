//! Particles against sets whose nearest points are known.

use langevin::lsf_core::vector::dot;
use langevin::{Arrival, Need, Projection};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Returns the stopped particle and its number of requests.
fn travel(anchor: &[f64], mut c: impl FnMut(&[f64]) -> (f64, Vec<f64>)) -> (Projection, usize) {
    let (mut particle, mut requests) = (Projection::new(anchor), 0);
    while particle.need() != Need::Nothing {
        let (value, gradient) = c(particle.point());
        assert!(particle.point().iter().all(|x| x.is_finite()));
        particle.step(value, Some(&gradient)).unwrap();
        requests += 1;
        assert!(requests <= 100);
    }
    (particle, requests)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(200)
    })]

    #[test]
    fn a_half_space_is_reached_in_a_few_steps_in_any_units(
        anchor in prop::array::uniform3(-2.0..2.0),
        distance in 4.0..9.0,
        exponent in -200..200,
    ) {
        let (unit, normal) = (10f64.powi(exponent), [0.6, 0.0, -0.8]);
        let c = |x: &[f64]| (unit * (distance - dot(x, &normal)), normal.map(|n| -unit * n).to_vec());
        let (particle, requests) = travel(&anchor, c);
        let Arrival { point, normal: found, .. } = particle.arrival().unwrap();
        prop_assert!((0.0..0.4).contains(&(dot(point, &normal) - distance)));
        prop_assert!(dot(found, &normal) > 1.0 - 1e-9 && point[1] == anchor[1] && requests <= 9);
    }

    #[test]
    fn a_corner_is_entered_at_its_tip(anchor in prop::array::uniform3(-1.0..1.0)) {
        let c = |x: &[f64]| {
            let lowest = (0..3).min_by(|&a, &b| x[a].total_cmp(&x[b])).unwrap();
            (3.0 - x[lowest], (0..3).map(|axis| -f64::from(axis == lowest)).collect())
        };
        let (particle, _) = travel(&anchor, c);
        prop_assert!(particle.arrival().unwrap().point.iter().all(|x| (3.0..3.9).contains(x)));
    }

    #[test]
    fn any_answers_end_the_journey(answers in prop::collection::vec(prop::num::f64::ANY, 3..300)) {
        let mut answers = answers.into_iter().cycle();
        let mut next = || answers.next().unwrap();
        travel(&[0.5, -0.5], |_| (next(), vec![next(), next()]));
    }
}

#[test]
fn an_empty_set_is_given_up() {
    let (particle, _) = travel(&[1.0, 2.0], |x| {
        (1.0 + dot(x, x), vec![2.0 * x[0], 2.0 * x[1]])
    });
    assert_eq!(particle.arrival(), None);
}
