//! The stationary law of the Metropolised moves.
//!
//! Exact draws from the restricted density, by rejection, must still be such draws after some moves.

use langevin::lsf_core::{Points, Stream, fill_standard_normal, stream};
use langevin::{CrankNicolson, Tangent};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const DRAWS: usize = 3000;
const MOVES: usize = 6;

type Point = [f64; 3];

/// The union of a curved region and a half-space in other units, with its gradient.
fn constraint(x: &Point, bend: f64) -> (f64, Point) {
    let curved = 1.2 - x[0] + bend * x[1] * x[1];
    let flat = 5.0 * (1.5 + x[2]);
    match curved < flat {
        true => (curved, [-1.0, 2.0 * bend * x[1], 0.0]),
        false => (flat, [0.0, 0.0, 5.0]),
    }
}

/// Each moment changes by a mean of zero, to within 4.5 standard errors, and most points move.
fn assert_stationary(seed: u64, bend: f64, mut step: impl FnMut(&Point, &mut Stream) -> Point) {
    let moments = |x: &Point| [x[0], x[1], x[2], x[0] * x[0], x[1] * x[1], x[0] * x[2]];
    let (mut rng, mut sums, mut moved) = (stream(seed, 0), [(0.0, 0.0); 6], 0);
    for _ in 0..DRAWS {
        let mut start = [0.0; 3];
        while constraint(&start, bend).0 >= 0.0 {
            fill_standard_normal(&mut rng, &mut start);
        }
        let end = (0..MOVES).fold(start, |x, _| step(&x, &mut rng));
        moved += usize::from(end != start);
        for ((sum, before), after) in sums.iter_mut().zip(moments(&start)).zip(moments(&end)) {
            *sum = (sum.0 + after - before, sum.1 + (after - before).powi(2));
        }
    }
    assert!(moved > DRAWS / 2);
    for (sum, squares) in sums {
        assert!(sum.abs() < 4.5 * f64::sqrt(squares), "{sums:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(24)
    })]

    #[test]
    fn crank_nicolson_keeps_the_restricted_normal_law(
        seed: u64,
        bend in -0.3..0.5,
        step in 0.1..1.0,
        ensemble in prop::option::of(prop::collection::vec(-1.0..1.0, 15)),
    ) {
        let mover = ensemble.map_or_else(CrankNicolson::isotropic, |flat| {
            CrankNicolson::shaped_like(Points::from_flat(3, flat).unwrap().batch()).unwrap()
        });
        assert_stationary(seed, bend, |x, rng| {
            let mut y = [0.0; 3];
            mover.propose(step, x, rng, &mut y).unwrap();
            if constraint(&y, bend).0 < 0.0 { y } else { *x }
        });
    }

    #[test]
    fn tangent_moves_keep_it_even_with_a_wrong_gradient(
        seed: u64,
        bend in -0.3..0.5,
        step in 0.3..1.0,
        error in prop::array::uniform3(-0.3..0.3),
        flat_beyond in 0.0..3.0,
    ) {
        let tangent = |x: &Point| {
            let (value, gradient) = constraint(x, bend);
            let known = f64::from(x[1] < flat_beyond);
            (value, [0, 1, 2].map(|j| known * (gradient[j] + error[j])))
        };
        assert_stationary(seed, bend, |x, rng| {
            let (mut y, (value, gradient)) = ([0.0; 3], tangent(x));
            let here = Tangent::new(x, value, &gradient).unwrap();
            here.propose(step, rng, &mut y).unwrap();
            let (value, gradient) = tangent(&y);
            let there = Tangent::new(&y, value, &gradient).unwrap();
            if value < 0.0 && here.accepts(&there, step, rng).unwrap() { y } else { *x }
        });
    }
}
