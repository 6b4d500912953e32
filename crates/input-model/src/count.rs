//! Distributions on the whole numbers.

use lsf_core::normal::cdf;

use crate::tail::{REACH, from_tails};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Count {
    Bernoulli { p: f64 },
    Binomial { n: f64, p: f64 },
    Poisson { mean: f64 },
}

impl Count {
    /// P(X > k) if `upper`, else P(X <= k), for a whole number k.
    fn tail(self, k: f64, upper: bool) -> f64 {
        match (self, upper) {
            _ if k < 0.0 => f64::from(upper),
            (Self::Bernoulli { p }, true) if k < 1.0 => p,
            (Self::Bernoulli { p }, false) if k < 1.0 => 1.0 - p,
            (Self::Binomial { n, p }, true) if k < n => xsf::betainc(k + 1.0, n - k, p),
            (Self::Binomial { n, p }, false) if k < n => xsf::betaincc(k + 1.0, n - k, p),
            (Self::Poisson { mean }, true) => xsf::gammainc(k + 1.0, mean),
            (Self::Poisson { mean }, false) => xsf::gammaincc(k + 1.0, mean),
            _ => f64::from(!upper),
        }
    }

    /// The least k with P(X <= k) >= Phi(u).
    pub(crate) fn value(self, u: f64) -> f64 {
        /// Doubling steps leave any count behind long before this.
        const MAX_DOUBLINGS: usize = 48;
        let u = u.clamp(-REACH, REACH);
        let target = cdf(-u.abs());
        let reaches = |k| match u > 0.0 {
            true => self.tail(k, true) <= target,
            false => self.tail(k, false) >= target,
        };
        let (mean, std) = self.moments();
        let guess = (mean + std * u).round().max(0.0);
        let is_above = reaches(guess);
        let (mut near, mut step) = (guess, if is_above { -1.0 } else { 1.0 });
        for _ in 0..MAX_DOUBLINGS {
            if reaches(near + step) != is_above {
                break;
            }
            near += step;
            step *= 2.0;
        }
        let (mut low, mut high) = (near.min(near + step), near.max(near + step));
        while high - low > 1.0 {
            let middle = low.midpoint(high).floor();
            *(if reaches(middle) { &mut high } else { &mut low }) = middle;
        }
        // Adding 0 turns -0 into 0.
        high + 0.0
    }

    pub(crate) fn score(self, x: f64) -> f64 {
        from_tails(self.tail(x.floor(), false), self.tail(x.floor(), true))
    }

    pub(crate) fn moments(self) -> (f64, f64) {
        match self {
            Self::Bernoulli { p } => (p, (p * (1.0 - p)).sqrt()),
            Self::Binomial { n, p } => (n * p, (n * p * (1.0 - p)).sqrt()),
            Self::Poisson { mean } => (mean, mean.sqrt()),
        }
    }
}
