//! The part of the union's error that is linear in the inputs.
//!
//! Points on the axes miss what inputs do together, so far out a model's boundary leans against the
//! true one. Samples teach that by a Kalman filter whose covariance is kept round, in time linear
//! in the number of inputs.

use lsf_core::vector::{add_scaled, dot};

/// Before any sample, this part of the error's variance is taken to be linear.
const LINEAR_PART: f64 = 0.4;

/// Errors are in blurs, so their variance is about 1.
#[derive(Clone, Debug)]
pub(crate) struct Lean {
    slopes: Vec<f64>,
    /// The variance of each slope.
    doubt: f64,
    /// The mean of the samples, and their number.
    middle: Vec<f64>,
    count: f64,
}

impl Lean {
    pub(crate) fn new(dim: usize) -> Self {
        Self {
            slopes: vec![0.0; dim],
            doubt: LINEAR_PART / dim as f64,
            middle: vec![0.0; dim],
            count: 0.0,
        }
    }

    /// The error to expect at a point.
    pub(crate) fn at(&self, point: &[f64]) -> f64 {
        dot(&self.slopes, point) - dot(&self.slopes, &self.middle)
    }

    /// Learns from a point whose error exceeded the expected one by `surprise`.
    pub(crate) fn learn(&mut self, point: &[f64], surprise: f64, weight: f64) {
        let mut offset = point.to_vec();
        add_scaled(&mut offset, -1.0, &self.middle);
        self.count += 1.0;
        add_scaled(&mut self.middle, self.count.recip(), &offset);
        (offset.iter_mut()).for_each(|x| *x *= 1.0 - self.count.recip());

        let square = dot(&offset, &offset);
        let gain = weight * self.doubt / (1.0 - LINEAR_PART + self.doubt * square);
        add_scaled(&mut self.slopes, gain * surprise, &offset);
        self.doubt *= 1.0 - gain * square / offset.len() as f64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::normal_points;

    #[test]
    fn it_learns_a_linear_error() {
        let (mut lean, slopes) = (Lean::new(4), [0.4, -0.3, 0.0, 0.2]);
        for point in normal_points(4, 1000, &mut lsf_core::stream(0, 0)).iter() {
            lean.learn(point, dot(&slopes, point) - lean.at(point), 1.0);
        }
        for (found, slope) in lean.slopes.iter().zip(slopes) {
            assert!((found - slope).abs() < 0.02, "{lean:?}");
        }
    }
}
