//! The prior covariance: a random quadratic, plus a Matern 5/2 field, plus noise.

/// Coordinates enter the quadratic in units of this, the usual distance to failure.
pub(crate) const REACH: f64 = 3.0;
/// The constant, the linear part, all products, the squares alone, the field and the noise.
pub(crate) const TERMS: usize = 6;
pub(crate) const FIELD: usize = 4;
pub(crate) const NOISE: usize = 5;
/// This part of each variance is added to it, which keeps the factorisation stable.
pub(crate) const JITTER: f64 = 1e-11;

#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    pub(crate) variances: [f64; TERMS],
    /// For each input, 5 / length^2.
    pub(crate) rates: Vec<f64>,
}

/// The quadratic's terms for two points, before their variances.
pub(crate) fn polynomial(a: &[f64], b: &[f64]) -> [f64; FIELD] {
    let (mut linear, mut squares) = (0.0, 0.0);
    for (x, y) in a.iter().zip(b) {
        let product = x * y * REACH.powi(-2);
        linear += product;
        squares += product * product;
    }
    [1.0, linear, linear * linear, squares]
}

impl Kernel {
    /// The field's correlation, and its derivative by the scaled squared distance.
    #[inline]
    pub(crate) fn matern(&self, a: &[f64], b: &[f64]) -> (f64, f64) {
        let gaps = a.iter().zip(b).zip(&self.rates);
        let square: f64 = gaps.map(|((x, y), rate)| rate * (x - y) * (x - y)).sum();
        let distance = square.sqrt();
        let decay = (-distance).exp();
        let first = (1.0 + distance) * decay;
        (first + square * decay * (1.0 / 3.0), first * (-1.0 / 6.0))
    }

    pub(crate) fn combine(&self, polynomial: &[f64; FIELD], correlation: f64) -> f64 {
        let terms = polynomial.iter().zip(&self.variances);
        terms.map(|(term, variance)| term * variance).sum::<f64>()
            + self.variances[FIELD] * correlation
    }

    /// Without the noise.
    pub(crate) fn covariance(&self, a: &[f64], b: &[f64]) -> f64 {
        self.combine(&polynomial(a, b), self.matern(a, b).0)
    }
}
