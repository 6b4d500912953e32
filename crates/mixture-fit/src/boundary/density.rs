//! The density of a boundary mixture, and exact draws from it.

use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, Proposal, Stream, fill_standard_normal, normal};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::ChiSquared;

use super::BoundaryMixture;

/// A sum of exponentials, kept as `factor * exp(exponent)` so that it cannot overflow.
#[derive(Clone, Copy)]
pub(super) struct LogSum {
    factor: f64,
    exponent: f64,
}

impl Default for LogSum {
    fn default() -> Self {
        Self {
            factor: 0.0,
            exponent: f64::MIN,
        }
    }
}

impl LogSum {
    fn add(&mut self, factor: f64, exponent: f64) {
        let smaller = |difference: f64| {
            if difference < -50.0 {
                0.0
            } else {
                difference.exp()
            }
        };
        if exponent > self.exponent {
            self.factor = self.factor * smaller(self.exponent - exponent) + factor;
            self.exponent = exponent;
        } else {
            self.factor += factor * smaller(exponent - self.exponent);
        }
    }

    pub(super) fn ln(self) -> f64 {
        self.exponent + self.factor.ln()
    }
}

pub(super) fn log_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = LogSum::default();
    terms.into_iter().for_each(|term| sum.add(1.0, term));
    sum.ln()
}

/// Uniform directions, and a squared radius that is chi-squared with `excess` more degrees of
/// freedom than a standard normal point's.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shell {
    pub(super) excess: f64,
    log_scale: f64,
}

impl Shell {
    pub(super) fn new(dim: usize, excess: f64) -> Self {
        let half_dim = 0.5 * dim as f64;
        Self {
            excess,
            log_scale: xsf::gammaln(half_dim) - xsf::gammaln(half_dim + 0.5 * excess),
        }
    }

    fn log_ratio(&self, point: &[f64]) -> f64 {
        0.5 * self.excess * (0.5 * dot(point, point)).max(f64::MIN_POSITIVE).ln() + self.log_scale
    }
}

/// Turns logarithms into probabilities that sum to 1.
pub(super) fn softmax(row: &mut [f64]) {
    let total = log_sum(row.iter().copied());
    row.iter_mut()
        .for_each(|entry| *entry = (*entry - total).exp());
}

/// The masses of the sheets, of their wide twins and of the shell.
pub(super) fn masses(wide: f64, shell: f64) -> [f64; 3] {
    [(1.0 - shell) * (1.0 - wide), (1.0 - shell) * wide, shell]
}

impl BoundaryMixture {
    /// The densities of the sheets, their twins and the shell, over the standard normal one.
    pub(super) fn parts(&self, reduced: &[f64]) -> [LogSum; 3] {
        let (mut sharp, mut wide) = (LogSum::default(), LogSum::default());
        for (sheet, &mass) in self.sheets.iter().zip(&self.allocation) {
            let ratios = sheet.log_ratios(&sheet.local(reduced));
            sharp.add(mass, ratios[0]);
            wide.add(mass, ratios[1]);
        }
        [
            sharp,
            wide,
            LogSum {
                factor: 1.0,
                exponent: self.shell.log_ratio(reduced),
            },
        ]
    }

    pub(super) fn log_ratio(&self, reduced: &[f64]) -> f64 {
        let (mut total, masses) = (LogSum::default(), masses(self.wide_share, self.shell_share));
        for (part, mass) in self.parts(reduced).into_iter().zip(masses) {
            total.add(mass * part.factor, part.exponent);
        }
        total.ln()
    }

    /// Draws from the part of the mixture on which `choice`, between 0 and 1, falls.
    fn sample_reduced(
        &self,
        choice: f64,
        shell: &ChiSquared<f64>,
        rng: &mut Stream,
        reduced: &mut [f64],
    ) {
        let [sharp, wide, _] = masses(self.wide_share, self.shell_share);
        let mut left = choice;
        for (part, is_wide) in [(sharp, false), (wide, true)] {
            for (sheet, mass) in self.sheets.iter().zip(&self.allocation) {
                left -= part * mass;
                if left < 0.0 {
                    return sheet.sample(is_wide, rng, reduced);
                }
            }
        }
        fill_standard_normal(rng, reduced);
        let stretch = rng.sample(shell).sqrt() / norm(reduced);
        reduced.iter_mut().for_each(|x| *x *= stretch);
    }

    /// Like [`Proposal::sample`], but each component gets its due number of the points, to within one.
    ///
    /// A mean over all the points is as unbiased as before and varies less.
    ///
    /// # Errors
    /// If `points` has the wrong dimension.
    pub fn sample_evenly(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        let (offset, count) = (rng.random::<f64>(), points.len());
        let mut choices: Vec<f64> = (0..count)
            .map(|index| (index as f64 + offset) / count as f64)
            .collect();
        choices.shuffle(rng);
        self.sample_chosen(&choices, rng, points)
    }

    fn sample_chosen(
        &self,
        choices: &[f64],
        rng: &mut Stream,
        points: &mut Points,
    ) -> Result<(), Error> {
        Error::check_length("a point", self.dim(), points.dim())?;
        if self.sheets.is_empty() {
            fill_standard_normal(rng, points.as_flat_mut());
            return Ok(());
        }
        let freedom = self.reduced_dim() as f64 + self.shell.excess;
        let shell = ChiSquared::new(freedom).map_err(Error::other)?;
        let mut reduced = vec![0.0; self.reduced_dim()];
        for (point, &choice) in points.iter_mut().zip(choices) {
            self.sample_reduced(choice, &shell, rng, &mut reduced);
            self.subspace.lift(&reduced, rng, point);
        }
        Ok(())
    }
}

impl Proposal for BoundaryMixture {
    fn dim(&self) -> usize {
        self.subspace.dim()
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        let choices: Vec<f64> = (0..points.len()).map(|_| rng.random()).collect();
        self.sample_chosen(&choices, rng, points)
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim(), out, None)?;
        let mut reduced = vec![0.0; self.reduced_dim()];
        for (point, log_density) in points.iter().zip(out) {
            *log_density = normal::log_density(point);
            if !self.sheets.is_empty() {
                self.subspace.reduce(point, &mut reduced);
                *log_density += self.log_ratio(&reduced);
            }
        }
        Ok(())
    }
}
