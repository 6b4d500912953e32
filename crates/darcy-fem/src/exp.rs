//! An exponential without branches or calls, so that loops over it are vectorised.

use std::f64::consts::LOG2_E;

/// Adding this rounds to a whole number, which is left in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 in two parts; a whole multiple of the first is exact.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];

/// 1 / k! for k from 0.
const TAYLOR: [f64; 13] = {
    let mut terms = [1.0; 13];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// e^x within a relative 1e-15, with x held to [-600, 600] so that sums of results stay finite.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let x = x.clamp(-600.0, 600.0);
    let rounded = x * LOG2_E + ROUNDER;
    let n = rounded - ROUNDER;
    let r = x - n * LN_2_PARTS[0] - n * LN_2_PARTS[1];

    // Estrin's scheme has shorter chains of dependent operations than Horner's.
    let r2 = r * r;
    let r4 = r2 * r2;
    let four =
        |k: usize| (TAYLOR[k] + TAYLOR[k + 1] * r) + (TAYLOR[k + 2] + TAYLOR[k + 3] * r) * r2;
    let series = four(0) + r4 * (four(4) + r4 * (four(8) + r4 * TAYLOR[12]));
    series * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

#[cfg(test)]
mod tests {
    #[test]
    fn matches_the_standard_library() {
        for x in (-60_000..=60_000).map(|step| f64::from(step) / 100.0) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 1e-15, "{x}");
        }
    }
}
