use super::*;

const P: f64 = 1e-6;
const STARTS: usize = 1000;
/// The weight of a point that a proposal cannot draw.
const UNREACHED: f64 = 1e30;

fn hit(mass: f64) -> Hit {
    Hit {
        mass,
        is_undefined: false,
    }
}

/// Draws that all fail and find `found`, then a climb that finds P: one like family for each weight.
fn add_round(tally: &mut Tally, found: f64, weights: &[f64]) {
    tally.begin_round();
    tally.add_draws(100_000, vec![hit(found); 100_000]);
    let family = vec![hit(P * STARTS as f64 / weights.len() as f64)];
    tally.add_climb(
        STARTS,
        vec![family; weights.len()],
        &vec![weights.to_vec(); tally.rounds.len()],
    );
}

fn tested(found: f64, weights: &[f64]) -> Tally {
    let mut tally = Tally::new(found, false);
    add_round(&mut tally, found, weights);
    tally
}

#[test]
fn perfect_draws_have_no_say_until_they_are_tested() {
    let mut tally = Tally::new(P, false);
    tally.begin_round();
    tally.add_draws(1000, vec![hit(P); 1000]);
    assert!(tally.update().is_none() && !tally.is_tested());
}

#[test]
fn few_witnesses_keep_the_error_of_perfect_draws_up() {
    for (witnesses, cov) in [(2, 0.25), (50, 0.01)] {
        let pooled = tested(P, &vec![P; witnesses]).update().unwrap();
        assert!((pooled.probability / P - 1.0).abs() < 1e-6);
        assert!((pooled.precision.cov / cov - 1.0).abs() < 1e-3);
    }
}

#[test]
fn the_climbs_supply_what_the_proposal_misses() {
    let weights = [
        [0.25 * P; 20],
        [UNREACHED; 20],
        [UNREACHED; 20],
        [UNREACHED; 20],
    ]
    .concat();
    let mut tally = tested(0.25 * P, &weights);
    let pooled = tally.update().unwrap();
    assert!((pooled.probability / P - 1.0).abs() < 1e-6 && (pooled.uncovered - 0.75).abs() < 1e-6);
    // Sixty families of a Poisson number make three quarters of p.
    assert!((pooled.precision.cov / (0.75 / 60f64.sqrt()) - 1.0).abs() < 0.1);
    // Once the tests have cost about as much as the draws, a better proposal is the way to gain.
    assert!(tally.could_improve(2e5));
}

#[test]
fn modes_that_outnumber_the_witnesses_withhold_the_verdict() {
    let mut tally = tested(P, &[P; 40]);
    assert!(tally.update().unwrap().precision.meets(0.1));
    tally.set_modes(vec![1.0 / 40.0; 40]);
    assert!(tally.update().unwrap().precision.cov > (-1f64).exp());
}

#[test]
fn undefined_points_leave_the_lower_bound() {
    let mut tally = tested(P, &[P; 40]);
    let undefined = Hit {
        mass: P,
        is_undefined: true,
    };
    tally.add_draws(100_000, vec![undefined; 100_000]);
    tally.update();
    assert!(tally.has_undefined());
    assert!((tally.pooled_with_errors_safe().unwrap().probability / P - 0.5).abs() < 1e-6);
}
