//! Lognormal capacity over demand, from a simulator whose own noise holds a fifth of the variance.

use lsf_core::normal;
use lsf_core::vector::{dot, norm};

use super::Simulator;

const RELIABILITY_INDEX: f64 = 4.0;
const NOISE_SHARE: f64 = 0.2;
const LOG_STD: f64 = 0.2;
const INFLUENCES: [f64; 8] = [3.0, -2.5, 2.0, -1.5, 1.0, 1.0, -0.5, 0.5];

pub(super) struct Noisy;

/// A normal number from a SplitMix64 hash of the point's bits: repeatable, but white.
fn noise(point: &[f64]) -> f64 {
    let hash = point.iter().fold(0_u64, |hash, x| {
        let hash = (hash ^ x.to_bits()).wrapping_add(0x9E37_79B9_7F4A_7C15);
        let hash = (hash ^ hash >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let hash = (hash ^ hash >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        hash ^ hash >> 31
    });
    normal::quantile(((hash >> 12) as f64 + 0.5) / (1_u64 << 52) as f64)
}

impl Simulator for Noisy {
    fn dim(&self) -> usize {
        INFLUENCES.len()
    }

    fn value(&self, point: &[f64]) -> f64 {
        let signal = dot(&INFLUENCES, point) / norm(&INFLUENCES);
        let spread = (1.0 - NOISE_SHARE).sqrt() * signal + NOISE_SHARE.sqrt() * noise(point);
        (LOG_STD * (RELIABILITY_INDEX + spread)).exp_m1()
    }

    fn has_gradient(&self) -> bool {
        false
    }
}
