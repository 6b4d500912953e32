//! Reproducible random numbers.

mod layers;

use std::sync::LazyLock;

use rand::distr::Open01;
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use layers::{LAYERS, WIDTHS, height};

/// The generator that every sampler takes.
pub type Stream = Xoshiro256PlusPlus;

/// Stream number `index` of a seed.
///
/// Give each fixed block of work its own stream, and the result does not depend on the thread count.
pub fn stream(seed: u64, index: u64) -> Stream {
    // Scrambling the seed first keeps (seed, index + 1) unrelated to (seed + 1, index).
    let scrambled: u64 = SplitMix64::seed_from_u64(seed).random();
    let start: u64 = SplitMix64::seed_from_u64(scrambled ^ index).random();
    Stream::seed_from_u64(start)
}

/// Fills `out` with independent standard normal draws.
pub fn fill_standard_normal(rng: &mut Stream, out: &mut [f64]) {
    // The ziggurat method. On a copy of the generator, which can stay in registers, its common case
    // takes about half the time.
    let mut local = rng.clone();
    for x in out {
        let layer;
        (layer, *x) = candidate(&mut local);
        if x.abs() >= WIDTHS[layer + 1] {
            let mut lent = local;
            *x = settle(layer, *x, &mut lent);
            local = lent;
        }
    }
    *rng = local;
}

/// A layer, and a place within its width.
#[inline]
fn candidate(rng: &mut Stream) -> (usize, f64) {
    let bits = rng.next_u64();
    let layer = bits as usize % LAYERS;
    // The upper 52 bits make a number from 2 to 4.
    let place = f64::from_bits(bits >> 12 | 2_f64.to_bits()) - 3.0;
    (layer, place * WIDTHS[layer])
}

/// The draw that follows from a candidate which may lie above the density. About 1 in 70 may.
#[cold]
#[inline(never)]
fn settle(mut layer: usize, mut x: f64, rng: &mut Stream) -> f64 {
    static HEIGHTS: LazyLock<[f64; LAYERS + 1]> = LazyLock::new(|| WIDTHS.map(height));
    while x.abs() >= WIDTHS[layer + 1] {
        if layer == 0 {
            return tail(rng).copysign(x);
        }
        let (bottom, top) = (HEIGHTS[layer], HEIGHTS[layer + 1]);
        if top - (top - bottom) * rng.random::<f64>() < height(x) {
            break;
        }
        (layer, x) = candidate(rng);
    }
    x
}

/// A draw beyond the layers, by rejection from an exponential tail.
fn tail(rng: &mut Stream) -> f64 {
    let start = WIDTHS[1];
    let mut exponential = || -rng.sample::<f64, _>(Open01).ln();
    loop {
        let excess = exponential() / start;
        if excess * excess <= 2.0 * exponential() {
            return start + excess;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::normal;

    fn draws(count: usize) -> Vec<f64> {
        let mut draws = vec![0.0; count];
        fill_standard_normal(&mut stream(7, 3), &mut draws);
        draws
    }

    /// Pearson's statistic for cells of equal probability, in standard deviations from its mean.
    fn misfit(uniforms: impl Iterator<Item = f64>, cells: usize) -> f64 {
        let mut counts = vec![0.0; cells];
        uniforms.for_each(|u| counts[((u * cells as f64) as usize).min(cells - 1)] += 1.0);
        let expected = counts.iter().sum::<f64>() / cells as f64;
        let squares: f64 = counts.iter().map(|count| (count - expected).powi(2)).sum();
        let freedom = (cells - 1) as f64;
        (squares / expected - freedom) / (2.0 * freedom).sqrt()
    }

    #[test]
    fn draws_are_normal_in_the_body_and_in_both_tails() {
        let draws = draws(4_000_000);
        assert!(misfit(draws.iter().map(|x| normal::cdf(*x)), 1000).abs() < 4.0);
        for edge in [-4.0, -WIDTHS[1], -3.0, 3.0, WIDTHS[1], 4.0] {
            let expected = draws.len() as f64 * normal::cdf(-edge.abs());
            let found = draws.iter().filter(|x| *x / edge > 1.0).count() as f64;
            assert!((found - expected).abs() < 4.0 * expected.sqrt(), "{edge}");
        }
    }

    #[test]
    fn the_tail_has_the_normal_shape() {
        let (rng, mass) = (&mut stream(7, 4), normal::cdf(-WIDTHS[1]));
        let uniforms = (0..200_000).map(|_| normal::cdf(-tail(rng)) / mass);
        assert!(misfit(uniforms, 100).abs() < 4.0);
    }

    /// Journals find their values by the bits of the points. The tail's depend on the system's ln.
    #[test]
    fn a_seed_gives_the_draws_of_the_release() {
        let body = draws(1_000_000).into_iter().filter(|x| x.abs() < 3.6);
        let digest = body.fold(0_u64, |digest, x| digest.rotate_left(7) ^ x.to_bits());
        assert_eq!(digest, 0xceb0_1673_ef4d_d7fb);
    }
}
