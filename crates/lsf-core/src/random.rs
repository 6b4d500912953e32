//! Reproducible random numbers.

use std::convert::Infallible;
use std::sync::LazyLock;

use rand::{Rng, RngExt, SeedableRng, TryRng};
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
    // These are the draws of `rand_distr`'s ziggurat. Taking its common case here, on a copy of the
    // generator that can stay in registers, about halves the time.
    let (widths, mut local) = (&*LAYER_WIDTHS, rng.clone());
    for x in out {
        let bits = local.next_u64();
        let layer = bits as usize % LAYERS;
        // The upper 52 bits make a number from 2 to 4.
        *x = (f64::from_bits(bits >> 12 | 2_f64.to_bits()) - 3.0) * widths[layer];
        if x.abs() >= widths[layer + 1] {
            let mut lent = local;
            *x = draw_from(bits, &mut lent);
            local = lent;
        }
    }
    *rng = local;
}

const LAYERS: usize = 256;

/// The half-width of each layer of the ziggurat, then 0. `rand_distr` keeps its table private, but
/// a draw close to the middle of a layer shows the entry exactly.
static LAYER_WIDTHS: LazyLock<[f64; LAYERS + 1]> = LazyLock::new(|| {
    const OFFSET: f64 = 1.0 / (1 << 20) as f64;
    let bits = (3.0 + OFFSET).to_bits() << 12;
    std::array::from_fn(|layer| match layer {
        LAYERS => 0.0,
        _ => draw_from(bits | layer as u64, &mut stream(0, 0)) / OFFSET,
    })
});

/// The normal draw that starts with the bits `first`, and takes any more from `rest`.
#[cold]
#[inline(never)]
fn draw_from(first: u64, rest: &mut Stream) -> f64 {
    let first = Some(first);
    Prefixed { first, rest }.sample(rand_distr::StandardNormal)
}

struct Prefixed<'a> {
    first: Option<u64>,
    rest: &'a mut Stream,
}

impl TryRng for Prefixed<'_> {
    type Error = Infallible;

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.first.take().unwrap_or_else(|| self.rest.next_u64()))
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.rest.try_next_u32()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.rest.try_fill_bytes(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A million draws reach every layer, its wedge, and the tail some 250 times.
    #[test]
    fn normal_draws_are_those_of_rand_distr() {
        let (mut ours, mut theirs) = (stream(7, 3), stream(7, 3));
        for length in 0..1415 {
            let mut draws = vec![0.0; length];
            fill_standard_normal(&mut ours, &mut draws);
            for draw in draws {
                let expected: f64 = theirs.sample(rand_distr::StandardNormal);
                assert_eq!(draw.to_bits(), expected.to_bits());
            }
        }
        assert_eq!(ours, theirs);
    }
}
