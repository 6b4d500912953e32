//! The model of one margin: a parabola in each input, added up.

use lsf_core::vector::{dot, norm};

use crate::link::Link;

/// Beyond this index, the normal tail underflows.
pub(crate) const FARTHEST: f64 = 37.0;
const BISECTIONS: usize = 50;

/// m(u) = constant + sum of (slope u + bend u^2).
#[derive(Clone, Debug)]
pub(crate) struct Quadratic {
    /// What turns a margin into m.
    pub(crate) link: Link,
    pub(crate) constant: f64,
    slopes: Vec<f64>,
    /// Empty for a plane.
    bends: Vec<f64>,
    /// The inputs with a slope or a bend.
    inputs: Vec<usize>,
}

/// The inputs' density times exp(-rate m(u) - log_scale), with the rate at which m has mean zero.
///
/// That is a normal density with independent coordinates: for a plane, the inputs' own, moved to
/// the design point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tilt {
    pub(crate) rate: f64,
    pub(crate) log_scale: f64,
}

impl Quadratic {
    pub(crate) fn new(link: Link, constant: f64, slopes: Vec<f64>, bends: Vec<f64>) -> Self {
        let mut model = Self {
            link,
            constant,
            slopes,
            bends,
            inputs: Vec::new(),
        };
        let matters = |input: &usize| model.term(*input) != (0.0, 0.0);
        model.inputs = (0..model.slopes.len()).filter(matters).collect();
        model
    }

    pub(crate) fn inputs(&self) -> &[usize] {
        &self.inputs
    }

    pub(crate) fn bends(&self) -> &[f64] {
        &self.bends
    }

    /// The slope and the bend of an input.
    pub(crate) fn term(&self, input: usize) -> (f64, f64) {
        (
            self.slopes[input],
            self.bends.get(input).copied().unwrap_or(0.0),
        )
    }

    /// Those of the [`inputs`](Self::inputs).
    fn terms(&self) -> impl Iterator<Item = (f64, f64)> {
        self.inputs.iter().map(|&input| self.term(input))
    }

    pub(crate) fn value(&self, point: &[f64]) -> f64 {
        let terms = self
            .terms()
            .zip(self.inputs.iter().map(|&input| point[input]));
        self.constant
            + terms
                .map(|((slope, bend), u)| (slope + bend * u) * u)
                .sum::<f64>()
    }

    pub(crate) fn gradient(&self, point: &[f64]) -> Vec<f64> {
        self.turned(self.slopes.clone(), 2.0, point)
    }

    /// `slopes` plus `factor` times the bends times the point.
    fn turned(&self, mut slopes: Vec<f64>, factor: f64, point: &[f64]) -> Vec<f64> {
        for ((slope, bend), u) in slopes.iter_mut().zip(&self.bends).zip(point) {
            *slope += factor * bend * u;
        }
        slopes
    }

    /// Keeps the bends, and takes this value and this gradient at `point`.
    pub(crate) fn match_at(&mut self, point: &[f64], value: f64, gradient: &[f64]) {
        let slopes = self.turned(gradient.to_vec(), -2.0, point);
        *self = Self::new(self.link, 0.0, slopes, std::mem::take(&mut self.bends));
        self.constant = value - self.value(point);
    }

    /// The tangent plane at `point`.
    pub(crate) fn tangent(&self, point: &[f64]) -> Self {
        let slopes = self.gradient(point);
        Self::new(
            self.link,
            self.value(point) - dot(&slopes, point),
            slopes,
            Vec::new(),
        )
    }

    /// The standard deviation of m under the inputs' density.
    pub(crate) fn spread(&self) -> f64 {
        norm(&self.slopes).hypot(2_f64.sqrt() * norm(&self.bends))
    }

    /// The mean and the variance of each of the [`inputs`](Self::inputs) under a tilt.
    fn tilted(&self, rate: f64) -> impl Iterator<Item = (f64, f64)> {
        self.terms().map(move |(slope, bend)| {
            let variance = (1.0 + 2.0 * rate * bend).recip();
            (-rate * slope * variance, variance)
        })
    }

    /// Turns a standard normal point into one of a tilt. The origin becomes its mean.
    pub(crate) fn place(&self, rate: f64, point: &mut [f64]) {
        for (&input, (mean, variance)) in self.inputs.iter().zip(self.tilted(rate)) {
            point[input] = mean + variance.sqrt() * point[input];
        }
    }

    fn tilted_mean(&self, rate: f64) -> f64 {
        let terms =
            (self.terms().zip(self.tilted(rate))).map(|((slope, bend), (mean, variance))| {
                slope * mean + bend * (mean * mean + variance)
            });
        self.constant + terms.sum::<f64>()
    }

    /// The saddle point. The model must not be constant.
    pub(crate) fn tilt(&self) -> Tilt {
        let (spread, mean) = (self.spread(), self.tilted_mean(0.0));
        let rate = if self.bends.is_empty() {
            (mean / spread).clamp(-FARTHEST, FARTHEST) / spread
        } else {
            // The tilted mean falls with the rate, up to the pole at which a variance is infinite.
            // A floor under m flattens it, so the rate can be far above that of a plane.
            let sign = mean.signum();
            let sharpest = self
                .terms()
                .map(|(_, bend)| -sign * bend)
                .fold(0.0, f64::max);
            let (mut low, mut high) = (0.0, (0.5 / sharpest.abs()).min(FARTHEST.powi(3) / spread));
            for _ in 0..BISECTIONS {
                let middle = f64::midpoint(low, high);
                if sign * self.tilted_mean(sign * middle) > 0.0 {
                    low = middle;
                } else {
                    high = middle;
                }
            }
            sign * low
        };
        let terms = self
            .tilted(rate)
            .map(|(mean, variance)| 0.5 * (mean * mean / variance + variance.ln()));
        Tilt {
            rate,
            log_scale: terms.sum::<f64>() - rate * self.constant,
        }
    }

    /// -Phi^-1 of P(m <= 0), by Barndorff-Nielsen's saddle-point formula. It is exact for a plane.
    pub(crate) fn index(&self, tilt: Tilt) -> f64 {
        /// Below this index the formula's correction is 0 / 0.
        const LEAST_CORRECTED: f64 = 0.01;
        let plain = (-2.0 * tilt.log_scale).max(0.0).sqrt().copysign(tilt.rate);
        if !(LEAST_CORRECTED..FARTHEST).contains(&plain.abs()) {
            return plain.clamp(-FARTHEST, FARTHEST);
        }
        let variance: f64 = (self.terms().zip(self.tilted(tilt.rate)))
            .map(|((slope, bend), (_, variance))| {
                variance * variance * (slope * slope * variance + 2.0 * bend * bend)
            })
            .sum();
        plain + (tilt.rate * variance.sqrt() / plain).ln() / plain
    }

    /// The least variance that the tilt leaves to an input.
    pub(crate) fn narrowest(&self, tilt: Tilt) -> f64 {
        (self.tilted(tilt.rate).map(|(_, variance)| variance)).fold(1.0, f64::min)
    }

    /// How far the tilt reaches failure by widening the inputs, not by moving them, as a
    /// Kullback-Leibler divergence. It is large where m fails on two sides, or all around.
    pub(crate) fn widening(&self, tilt: Tilt) -> f64 {
        let wider = self
            .tilted(tilt.rate)
            .map(|(_, variance)| variance.max(1.0));
        wider
            .map(|variance| 0.5 * (variance - 1.0 - variance.ln()))
            .sum()
    }
}
