//! The eigenpairs of the exponential kernel.

use std::f64::consts::PI;

use lsf_core::Error;

const MAX_TERMS: usize = 100_000;

/// The leading eigenpairs of exp(-c |y - y'|) on [0, 1], where c is 1 over the correlation length.
///
/// Counting from 0, frequency w_i solves w = i pi + 2 atan(c / w). Then lambda_i = 2c / (w^2 + c^2),
/// and phi_i is proportional to cos(w y - atan(c / w)).
#[derive(Clone, Debug, PartialEq)]
pub struct KarhunenLoeve {
    eigenvalues: Vec<f64>,
    waves: Vec<Wave>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Wave {
    amplitude: f64,
    frequency: f64,
    phase: f64,
}

impl KarhunenLoeve {
    /// The first `terms` eigenpairs.
    ///
    /// # Errors
    /// If `correlation_length` is not from 1e-9 to 1e9, or `terms` is zero or too large.
    pub fn new(correlation_length: f64, terms: usize) -> Result<Self, Error> {
        if !(1e-9..=1e9).contains(&correlation_length) {
            let name = "correlation_length";
            return Err(Error::setting(name, correlation_length, "from 1e-9 to 1e9"));
        }
        if !(1..=MAX_TERMS).contains(&terms) {
            let requirement = format!("from 1 to {MAX_TERMS}");
            return Err(Error::setting("terms", terms, requirement));
        }
        let c = correlation_length.recip();
        let (eigenvalues, waves) = (0..terms)
            .map(|index| {
                let frequency = frequency(c, index);
                let eigenvalue = 2.0 * c / (frequency * frequency + c * c);
                let wave = Wave {
                    amplitude: (2.0 / (1.0 + eigenvalue)).sqrt(),
                    frequency,
                    phase: c.atan2(frequency),
                };
                (eigenvalue, wave)
            })
            .unzip();
        Ok(Self { eigenvalues, waves })
    }

    /// The eigenvalues, largest first. Their sum is the share of the variance that is kept.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// Eigenfunction `index` at `y`. It has norm 1 and is positive at 0. Like slice indexing, this
    /// panics beyond the last term.
    pub fn eigenfunction(&self, index: usize, y: f64) -> f64 {
        let wave = self.waves[index];
        wave.amplitude * (wave.frequency * y - wave.phase).cos()
    }
}

/// The residual is rising and concave, so Newton's method climbs to its root from the left.
fn frequency(c: f64, index: usize) -> f64 {
    let start = index as f64 * PI;
    let mut w = start;
    for _ in 0..100 {
        let step = (start + 2.0 * c.atan2(w) - w) / (1.0 + 2.0 * c / (w * w + c * c));
        w += step;
        if step <= f64::EPSILON * w {
            break;
        }
    }
    w
}
