//! The stationary law of the Hamiltonian stepper.

use langevin::lsf_core::{Batch, Points, Stream, normal, stream};
use langevin::{Chains, Error, Hamiltonian, Potentials};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{assert_mean, map, normal_points};

const CHAINS: usize = 3000;

/// The U that makes the first coordinate N(mean, std^2). `steering` scales its gradient.
fn gaussian(mean: f64, std: f64, steering: f64) -> impl Fn(Batch<'_>) -> Potentials {
    move |points| {
        let mut gradients = Points::zeros(points.dim(), points.len());
        let mut values = Vec::new();
        for (x, gradient) in points.iter().zip(gradients.iter_mut()) {
            let z = (x[0] - mean) / std;
            values.push(0.5 * (z * z - x[0] * x[0]));
            gradient[0] = steering * (z / std - x[0]);
        }
        Potentials::new(values, gradients).unwrap()
    }
}

/// The chains after `steps` steps, and the share of moves that were accepted.
fn walk(
    stepper: Hamiltonian,
    start: Points,
    potential: impl Fn(Batch<'_>) -> Potentials,
    steps: usize,
    rng: &mut Stream,
) -> (Chains, f64) {
    let (at_start, tries) = (potential(start.batch()), steps * start.len());
    let mut chains = Chains::new(start, at_start, rng).unwrap();
    let mut accepted = 0;
    for _ in 0..steps {
        let moved = stepper.step(&mut chains, rng, |x| Ok::<_, Error>(potential(x)));
        accepted += moved.unwrap().iter().filter(|moved| **moved).count();
    }
    (chains, accepted as f64 / tries as f64)
}

fn each(chains: &Chains, f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    chains.positions().iter().map(f).collect()
}

fn steppers() -> impl Strategy<Value = Hamiltonian> {
    (0.2..0.7, 1..4_usize, 0.0..0.95).prop_map(|(time_step, leaps, persistence)| {
        let stepper = Hamiltonian::new(time_step).unwrap().with_leaps(leaps);
        stepper.unwrap().with_persistence(persistence).unwrap()
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_gaussian_law_is_kept_even_by_a_wrong_gradient(
        stepper in steppers(), mean in -2.0..2.0, std in 0.4..1.5, steering in 0.0..1.5, seed: u64,
    ) {
        let rng = &mut stream(seed, 0);
        let start = map(&normal_points(rng, 2, CHAINS), |z| vec![mean + std * z[0], z[1]]);
        let (chains, accepted) = walk(stepper, start, gaussian(mean, std, steering), 20, rng);
        prop_assert!(accepted > 0.05);
        assert_mean(&each(&chains, |x| x[0]), mean, 0.0);
        assert_mean(&each(&chains, |x| (x[0] - mean).powi(2)), std * std, 0.0);
        assert_mean(&each(&chains, |x| x[1] * x[1]), 1.0, 0.0);
    }

    #[test]
    fn the_law_within_a_set_is_kept(stepper in steppers(), edge in -1.0..1.5_f64, seed: u64) {
        let rng = &mut stream(seed, 0);
        let tail = normal::cdf(-edge);
        let into_tail = |z: &[f64]| vec![-normal::quantile(tail * normal::cdf(z[0]))];
        let start = map(&normal_points(rng, 1, CHAINS), into_tail);
        let beyond = |x: Batch<'_>| Potentials::of_set(1, x.iter().map(|x| x[0] >= edge));
        let (chains, accepted) = walk(stepper, start, beyond, 20, rng);
        prop_assert!(accepted > 0.02 && chains.positions().iter().all(|x| x[0] >= edge));
        let mean = normal::log_density(&[edge]).exp() / tail;
        assert_mean(&each(&chains, |x| x[0]), mean, 0.0);
        assert_mean(&each(&chains, |x| x[0] * x[0]), 1.0 + edge * mean, 0.0);
    }
}

#[test]
fn chains_reach_the_law_from_afar_at_a_rate_that_ignores_the_dimension() {
    let stepper = Hamiltonian::new(0.5).unwrap();
    let accepted = [1, 200].map(|dim| {
        let (start, rng) = (Points::zeros(dim, 400), &mut stream(2, 0));
        let (chains, accepted) = walk(stepper, start, gaussian(3.0, 0.5, 1.0), 60, rng);
        assert_mean(&each(&chains, |x| x[0]), 3.0, 0.0);
        assert_mean(&each(&chains, |x| (x[0] - 3.0).powi(2)), 0.25, 0.0);
        accepted
    });
    assert!(accepted[0] > 0.8 && (accepted[0] - accepted[1]).abs() < 0.02);
}

#[test]
fn bad_input_is_refused_and_leaves_the_chains() {
    assert!(Hamiltonian::new(f64::NAN).is_err());
    let (stepper, rng) = (Hamiltonian::new(0.5).unwrap(), &mut stream(3, 0));
    assert!(stepper.with_leaps(0).is_err() && stepper.with_persistence(1.0).is_err());
    let not_finite = Points::from_flat(1, vec![f64::NAN]).unwrap();
    assert!(Potentials::new(vec![0.0], not_finite).is_err());

    let mut chains = Chains::new(Points::zeros(2, 1), Potentials::of_set(2, [true]), rng).unwrap();
    let before = chains.clone();
    let too_many = |_: Batch<'_>| Ok(Potentials::of_set(2, [true, true]));
    let outcome = stepper.step(&mut chains, rng, too_many);
    assert!(matches!(outcome, Err(Error::Length { .. })));
    assert_eq!(chains, before);

    for value in [f64::NAN, f64::NEG_INFINITY] {
        let undefined = |_: Batch<'_>| Potentials::new(vec![value], Points::zeros(2, 1));
        assert_eq!(stepper.step(&mut chains, rng, undefined), Ok(vec![false]));
    }
}
