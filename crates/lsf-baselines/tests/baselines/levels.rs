//! Subset simulation and iCE.

use lsf_baselines::lsf_core::problems::{FourBranch, Linear};
use lsf_baselines::lsf_core::*;
use lsf_baselines::{Ice, Subset};
use proptest::prelude::*;

use crate::{assert_near, cases, seeded};

fn methods() -> [Box<dyn Method>; 2] {
    [Box::new(Subset::default()), Box::new(Ice::default())]
}

#[test]
fn standard_errors_match_the_scatter_between_runs() {
    const RUNS: u64 = 60;
    let g = Linear::new(2, 4.0);
    let subset = Subset::default().with_samples_per_level(3000);
    let ice = Ice::default()
        .with_samples_per_level(300)
        .with_components(1);
    for method in [&subset as &dyn Method, &ice] {
        let (mut sum, mut squares) = (0.0, 0.0);
        for seed in 0..RUNS {
            let estimate = method.run(&g, &seeded(seed)).unwrap();
            let score = (estimate.probability / g.probability()).ln() / estimate.cov.unwrap();
            sum += score;
            squares += score * score;
        }
        // Standard normal scores: the mean has an error of 0.13, the root mean square one of 0.09.
        let (mean, spread) = (sum / RUNS as f64, (squares / RUNS as f64).sqrt());
        assert!(
            mean.abs() < 0.52 && (spread - 1.0).abs() < 0.36,
            "{mean} {spread}"
        );
    }
}

#[test]
fn they_find_both_sides_and_all_four_branches() {
    let two_sided = from_fn(30, |x| {
        4.0 - (x.iter().sum::<f64>() / 30.0_f64.sqrt()).abs()
    });
    for method in methods() {
        let estimate = method.run(&two_sided, &seeded(0)).unwrap();
        assert_near(&estimate, 2.0 * normal::cdf(-4.0));
        assert_eq!(estimate.modes.len(), 2);
        let g = FourBranch::new();
        let estimate = method.run(&g, &seeded(0).with_target_cov(0.03)).unwrap();
        assert_near(&estimate, g.probability());
    }
}

#[test]
fn plateaus_and_infinities_do_not_derail_them() {
    let shapes: [fn(f64) -> f64; 4] = [
        |g| g.ceil(),
        |g| g.min(0.5),
        |g| if g > 0.0 { 1.0 } else { 0.0 },
        |g| {
            if (0.0..2.0).contains(&g) {
                g
            } else {
                g * f64::INFINITY
            }
        },
    ];
    for shape in shapes {
        for method in methods() {
            let estimate = (method.run(&from_fn(2, |x| shape(3.2 - x[0])), &seeded(0))).unwrap();
            assert_eq!(estimate.status, Status::Converged, "{}", estimate.method);
            assert_near(&estimate, normal::cdf(-3.2));
        }
    }
}

#[test]
fn too_few_samples_are_not_called_converged() {
    let subset = Subset::default().with_samples_per_level(100);
    let ice = Ice::default()
        .with_samples_per_level(100)
        .with_components(1);
    for method in [&subset as &dyn Method, &ice] {
        let estimate = method.run(&Linear::new(300, 4.0), &seeded(0)).unwrap();
        assert_ne!(estimate.status, Status::Converged, "{}", estimate.method);
        assert!(!estimate.warnings.is_empty());
    }
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn they_meet_the_target_from_near_one_to_the_far_tail(
        dim in 1..12_usize, beta in -2.0..7.0_f64, seed: u64,
    ) {
        let g = Linear::new(dim, beta);
        for method in methods() {
            let estimate = method.run(&g, &seeded(seed)).unwrap();
            prop_assert_eq!(estimate.status, Status::Converged);
            prop_assert!(estimate.cov.unwrap() <= 0.1);
            assert_near(&estimate, g.probability());
        }
    }
}
