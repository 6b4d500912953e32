//! What makes the dynamics right.

mod exact;
mod hamiltonian;
mod projection;

use langevin::lsf_core::vector::{dot, norm};
use langevin::lsf_core::{Batch, Points, Stream, fill_standard_normal, stream};
use langevin::{Clusters, CumulativeStop, Error, Stepper, TimeStep, UlaBias};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn normal_points(rng: &mut Stream, dim: usize, count: usize) -> Points {
    let mut points = Points::zeros(dim, count);
    fill_standard_normal(rng, points.as_flat_mut());
    points
}

fn map(points: &Points, f: impl Fn(&[f64]) -> Vec<f64>) -> Points {
    Points::from_flat(points.dim(), points.iter().flat_map(f).collect()).unwrap()
}

fn line(coordinates: &[f64]) -> Batch<'_> {
    Batch::new(1, coordinates).unwrap()
}

/// Asserts that the mean of independent `draws` is within 4.5 standard errors plus `bias` of `expected`.
#[track_caller]
fn assert_mean(draws: &[f64], expected: f64, bias: f64) {
    let count = draws.len() as f64;
    let mean = draws.iter().sum::<f64>() / count;
    let variance = draws.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let tolerance = 4.5 * (variance / count).sqrt() + bias;
    assert!(
        (mean - expected).abs() <= tolerance,
        "{mean} is not within {tolerance} of {expected}"
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// With x = A y + b, the paths for V(x) and for V(A y + b) are the same path.
    #[test]
    fn aldi_is_affine_invariant(seed: u64, dim in 1..6_usize, count in 2..20_usize) {
        let mut rng = stream(seed, 0);
        let rows = normal_points(&mut rng, dim, dim);
        let shift = normal_points(&mut rng, dim, 1);
        let forward = |y: &[f64]| -> Vec<f64> {
            rows.iter().zip(shift.as_flat()).map(|(row, b)| dot(row, y) + b).collect()
        };
        let gradient = |x: &[f64]| -> Vec<f64> { x.iter().map(|x| x.tanh() + x.sin()).collect() };
        let pulled_back = |y: &[f64]| -> Vec<f64> {
            let outer = gradient(&forward(y));
            (0..dim).map(|j| rows.iter().zip(&outer).map(|(row, s)| row[j] * s).sum()).collect()
        };

        let mut y = normal_points(&mut rng, dim, count);
        let mut x = map(&y, forward);
        let mut stepper = Stepper::aldi(0.0, TimeStep::Fixed(0.005)).unwrap();
        for step in 1..=20 {
            let (at_x, at_y) = (map(&x, gradient), map(&y, pulled_back));
            stepper.step(&mut x, at_x.batch(), &mut stream(seed, step)).unwrap();
            stepper.step(&mut y, at_y.batch(), &mut stream(seed, step)).unwrap();
        }
        for (direct, mapped) in x.as_flat().iter().zip(map(&y, forward).as_flat()) {
            prop_assert!((direct - mapped).abs() < 1e-8, "{direct} {mapped}");
        }
    }

    /// The same noise with and without a gradient isolates -S grad V dt, on both routes to S.
    #[test]
    fn the_drift_is_preconditioned_by_the_regularised_covariance(
        seed: u64, dim in 1..12_usize, count in prop_oneof![1..30_usize, Just(300)],
        gamma in prop_oneof![Just(0.0), Just(1.0), 0.0..1.0],
    ) {
        let mut rng = stream(seed, 0);
        let start = normal_points(&mut rng, dim, count);
        let gradients = normal_points(&mut rng, dim, count);
        let mut stepper = Stepper::aldi(gamma, TimeStep::Fixed(0.5)).unwrap();
        let (mut pushed, mut free) = (start.clone(), start.clone());
        stepper.step(&mut pushed, gradients.batch(), &mut rng.clone()).unwrap();
        stepper.step(&mut free, Points::zeros(dim, count).batch(), &mut rng).unwrap();

        let moment = |f: &dyn Fn(&[f64]) -> f64| start.iter().map(f).sum::<f64>() / count as f64;
        let slope = gradients.point(count - 1);
        for i in 0..dim {
            let covariance = moment(&|x| x[i] * dot(x, slope))
                - moment(&|x| x[i]) * moment(&|x| dot(x, slope));
            let expected = -0.5 * ((1.0 - gamma) * covariance + gamma * slope[i]);
            let found = pushed.point(count - 1)[i] - free.point(count - 1)[i];
            prop_assert!((found - expected).abs() < 1e-10);
        }
    }

    #[test]
    fn the_adaptive_step_moves_the_fastest_particle_the_set_distance(seed: u64, power in 20..200) {
        let mut rng = stream(seed, 0);
        let start = normal_points(&mut rng, 7, 5);
        let steep = map(&start, |x| x.iter().map(|x| x * 10_f64.powi(power)).collect());
        let mut moved = start.clone();
        let mut stepper = Stepper::aldi(0.3, TimeStep::Adaptive(0.1)).unwrap();
        stepper.step(&mut moved, steep.batch(), &mut rng).unwrap();
        let distance = |(a, b): (&[f64], &[f64])| {
            norm(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
        };
        let farthest = moved.iter().zip(start.iter()).map(distance).fold(0.0, f64::max);
        prop_assert!((farthest - 0.1).abs() < 1e-8);
    }

    /// On N(0, I / c), ULA from the origin has a normal law whose variance is known at every step.
    #[test]
    fn the_bias_bound_holds_for_a_gaussian(
        dim in 1..200_usize, c in 0.1..10.0_f64, fraction in 0.001..1.0_f64, steps in 0..300_i32,
    ) {
        let bound = UlaBias::new(dim, c, c).unwrap();
        let dt = fraction * bound.max_time_step();
        let decay = (1.0 - c * dt).powi(2);
        let variance = 2.0 * dt * (1.0 - decay.powi(steps)) / (1.0 - decay);
        let distance = |variance: f64| (dim as f64).sqrt() * (variance.sqrt() - c.powf(-0.5)).abs();
        prop_assert!(distance(variance) <= bound.distance(dt, steps as u64, distance(0.0)).unwrap());
    }
}

/// Independent ensembles reach N(1, diag(4, 1/2, 1/2, ...)). Without the finite-size correction the
/// small ensembles would fall far short of these variances.
#[test]
fn a_gaussian_is_the_stationary_law() {
    for (gamma, dim, count) in [(1.0, 2, 3), (0.0, 2, 6), (0.3, 2, 4), (0.3, 6, 4)] {
        let variance = |axis: usize| if axis == 0 { 4.0 } else { 0.5 };
        let mut stepper = Stepper::aldi(gamma, TimeStep::Fixed(0.01)).unwrap();
        let mut moments = [const { Vec::new() }; 4];
        for ensemble in 0..24 {
            let mut rng = stream(2, ensemble);
            let mut particles = normal_points(&mut rng, dim, count);
            let mut gradients = particles.clone();
            let mut sums = [0.0; 4];
            for step in 0..7000 {
                for (gradient, x) in gradients.iter_mut().zip(particles.iter()) {
                    (0..dim).for_each(|i| gradient[i] = (x[i] - 1.0) / variance(i));
                }
                (stepper.step(&mut particles, gradients.batch(), &mut rng)).unwrap();
                for x in particles.iter().filter(|_| step >= 1500) {
                    let (a, b) = ((x[0] - 1.0) / 2.0, (x[1] - 1.0) / 0.5_f64.sqrt());
                    for (sum, term) in sums.iter_mut().zip([a, a * a, b * b, a * b]) {
                        *sum += term / (5500 * count) as f64;
                    }
                }
            }
            (moments.iter_mut().zip(sums)).for_each(|(moment, sum)| moment.push(sum));
        }
        // The time step inflates a variance by about dt / (2 variance) = 1%.
        for (moment, expected) in moments.iter().zip([0.0, 1.0, 1.0, 0.0]) {
            assert_mean(moment, expected, 0.02 * expected);
        }
    }
}

#[test]
fn the_bias_bound_has_its_formula_and_its_range() {
    let bound = UlaBias::new(100, 1.0, 3.0).unwrap();
    let expected = 0.75 * 0.75 * 2.0 + 1.82 * 3.0 * 5.0;
    assert!((bound.distance(0.25, 2, 2.0).unwrap() - expected).abs() < 1e-12);
    assert!(bound.distance(0.51, 2, 2.0).is_err());
    assert!(UlaBias::new(1, 2.0, 1.0).is_err());
}

#[test]
fn the_stopping_rule_follows_the_running_mean() {
    // Terms 25, 1, 1, ... have means 25, 13, 9, 7, 5.8, 5, which change by 1, .92, .44, .29, .21, .16.
    let fires_at = |tolerance, min_steps| {
        let mut rule = CumulativeStop::new(tolerance, min_steps).unwrap();
        (0..20).position(|step| {
            let (x, slope) = if step == 0 { (3.0, 4.0) } else { (0.0, 1.0) };
            rule.update(line(&[x, -x]), line(&[slope, slope])).unwrap()
        })
    };
    assert_eq!(fires_at(0.3, 0), Some(3));
    assert_eq!(fires_at(0.2, 0), Some(5));
    assert_eq!(fires_at(0.2, 9), Some(9));
}

#[test]
fn clusters_share_the_gradient_of_their_mean() {
    let clusters = Clusters::from_labels([Some(7), None, Some(7), None]);
    let means = clusters.means(line(&[1.0, 10.0, 3.0, 20.0])).unwrap();
    assert_eq!(means.as_flat(), [2.0, 10.0, 20.0]);
    let shared = clusters.share(means.batch()).unwrap();
    assert_eq!(shared.as_flat(), [2.0, 10.0, 2.0, 20.0]);
    assert!(clusters.share(shared.batch()).is_err());
}

#[test]
fn particles_heading_apart_do_not_share() {
    let clusters = Clusters::from_labels([0, 0, 0, 0, 0, 0, 1, 2, 2].map(Some));
    let gradients = line(&[1.0, -2.0, 5.0, 0.0, -1.0, -1.0, 1.0, 0.0, 0.0]);
    let split = clusters.split_by_direction(gradients, 0.5).unwrap();
    assert_eq!(split.labels(), [0, 1, 0, 1, 1, 1, 2, 3, 3]);
}

#[cfg(feature = "dbscan")]
#[test]
fn dbscan_finds_groups_and_outliers() {
    use langevin::Dbscan;
    let points = line(&[0.0, 0.4, 0.8, 5.0, 9.0, 9.1, 9.2]);
    let labels = |radius, min_points| {
        let clusters = Dbscan::new(radius, min_points).unwrap().cluster(points);
        clusters.unwrap().labels().to_vec()
    };
    assert_eq!(labels(0.5, 3), [0, 0, 0, 1, 2, 2, 2]);
    assert_eq!(labels(4.5, 3), [0; 7]);
    assert_eq!(labels(100.0, 7), [0; 7]);
    assert_eq!(labels(100.0, 8), [0, 1, 2, 3, 4, 5, 6]);
    assert!(Dbscan::new(f64::NAN, 3).is_err() && Dbscan::new(1.0, 1).is_err());
    let undefined = Dbscan::new(1.0, 2).unwrap().cluster(line(&[0.0, f64::NAN]));
    assert!(matches!(undefined, Err(Error::NotFinite { index: 1, .. })));
}

#[test]
fn bad_input_is_refused_and_the_particles_are_kept() {
    for bad in [f64::NAN, -1.0, f64::INFINITY] {
        assert!(Stepper::aldi(bad, TimeStep::Fixed(0.1)).is_err());
        assert!(Stepper::ula(TimeStep::Adaptive(bad)).is_err());
        assert!(CumulativeStop::new(bad, 1).is_err());
    }
    let mut stepper = Stepper::ula(TimeStep::Fixed(1e10)).unwrap();
    let mut particles = Points::from(line(&[1.0, 2.0]));
    let mut step = |slopes: &[f64]| stepper.step(&mut particles, line(slopes), &mut stream(0, 0));
    assert!(matches!(step(&[1.0]), Err(Error::Length { .. })));
    assert!(matches!(
        step(&[0.0, f64::NAN]),
        Err(Error::NotFinite { index: 1, .. })
    ));
    assert_eq!(step(&[0.0, 1e300]), Err(Error::Diverged));
    assert_eq!(particles.as_flat(), [1.0, 2.0]);
}

#[test]
fn a_vanishing_drift_leaves_the_adaptive_step_finite() {
    let mut stepper = Stepper::aldi(0.5, TimeStep::Adaptive(0.1)).unwrap();
    let mut particles = Points::zeros(3, 8);
    let step = stepper.step(
        &mut particles,
        Points::zeros(3, 8).batch(),
        &mut stream(0, 0),
    );
    assert_eq!(step.unwrap().time_step, 0.1);
}
