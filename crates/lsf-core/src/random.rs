//! Reproducible random numbers.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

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
    for x in out {
        *x = rng.sample(rand_distr::StandardNormal);
    }
}
