//! Pooled stages against closed forms.

use is_estimate::lsf_core::{
    Batch, Error, Points, Proposal, Stream, fill_standard_normal, normal, stream,
};
use is_estimate::{StagedTally, tail_index};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Equal parts of unit normals on the line.
#[derive(Clone)]
struct Centres(Vec<f64>);

impl Proposal for Centres {
    fn dim(&self) -> usize {
        1
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        fill_standard_normal(rng, points.as_flat_mut());
        points
            .as_flat_mut()
            .iter_mut()
            .zip(self.0.iter().cycle())
            .for_each(|(x, centre)| *x += centre);
        Ok(())
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error> {
        for (x, out) in points.as_flat().iter().zip(out) {
            let sum: f64 = self
                .0
                .iter()
                .map(|centre| normal::log_density(&[x - centre]).exp())
                .sum();
            *out = (sum / self.0.len() as f64).ln();
        }
        Ok(())
    }
}

fn tally_of(stages: &[(&[f64], usize)], g: impl Fn(f64) -> f64, seed: u64) -> StagedTally {
    let (mut tally, mut rng) = (StagedTally::new(1), stream(seed, 0));
    for &(centres, count) in stages {
        let (proposal, mut points) = (Centres(centres.to_vec()), Points::zeros(1, count));
        proposal.sample(&mut rng, &mut points).unwrap();
        let values: Vec<f64> = points.as_flat().iter().map(|&x| g(x)).collect();
        tally.begin(Box::new(proposal)).unwrap();
        tally.add(points.batch(), &values).unwrap();
    }
    tally
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(24)
    })]

    #[test]
    fn stages_of_any_quality_pool_to_the_truth(seed: u64, beta in 1.0..20.0) {
        let stages: [(&[f64], usize); 3] = [(&[0.0], 50), (&[beta - 1.0], 300), (&[beta], 2000)];
        let pooled = tally_of(&stages, |x| beta - x, seed).pooled().unwrap();
        prop_assert!((pooled.probability - normal::cdf(-beta)).abs() < 5.0 * pooled.std_error);
        prop_assert!(pooled.std_error < 0.15 * pooled.probability);
    }

    #[test]
    fn a_stage_that_missed_a_region_drops_out(seed: u64) {
        let stages: [(&[f64], usize); 2] = [(&[4.0], 5000), (&[4.0, -4.0], 2000)];
        let pooled = tally_of(&stages, |x| 4.0 - x.abs(), seed).pooled().unwrap();
        prop_assert!((pooled.probability - 2.0 * normal::cdf(-4.0)).abs() < 5.0 * pooled.std_error);
        prop_assert!(pooled.samples < 2001.0);
    }
}

#[test]
fn the_archive_is_bounded_and_the_estimate_is_not() {
    let tally = tally_of(&[([3.0].as_slice(), 20_000); 10], |x| 3.0 - x, 1);
    let pooled = tally.pooled().unwrap();
    assert!(tally.archive().points.len() <= 20_000 && pooled.samples > 199_000.0);
    assert!((pooled.probability - normal::cdf(-3.0)).abs() < 5.0 * pooled.std_error);
}

#[test]
fn the_tail_index_of_pareto_weights_is_their_exponent() {
    for exponent in [0.2, 0.5, 1.0] {
        let quantiles: Vec<f64> = (0..10_000)
            .map(|i| ((f64::from(i) + 0.5) / 1e4).powf(-exponent))
            .collect();
        assert!((tail_index(&quantiles).unwrap() / exponent - 1.0).abs() < 0.01);
    }
    assert_eq!(tail_index(&[1.0; 10]), None);
}
