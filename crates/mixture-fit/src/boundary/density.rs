//! The density of a boundary mixture, and exact draws from it.

use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, Proposal, Stream, fill_standard_normal, normal};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::ChiSquared;

use super::BoundaryMixture;

/// ln(sum(exp(terms))) in one pass.
pub(super) fn log_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (mut largest, mut sum) = (f64::MIN, 0.0);
    for term in terms {
        if term > largest {
            sum = if sum > 0.0 {
                sum * (largest - term).exp() + 1.0
            } else {
                1.0
            };
            largest = term;
        } else {
            sum += (term - largest).exp();
        }
    }
    if sum == 1.0 {
        largest
    } else {
        largest + sum.ln()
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
    /// The log-densities of the sheets, their twins and the shell, over the standard normal one.
    pub(super) fn log_parts(&self, reduced: &[f64]) -> [f64; 3] {
        let (mut sharp, mut wide) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for (sheet, mass) in self.sheets.iter().zip(&self.allocation) {
            let ratios = sheet.log_ratios(&sheet.local(reduced));
            sharp = log_sum([sharp, mass.ln() + ratios[0]]);
            wide = log_sum([wide, mass.ln() + ratios[1]]);
        }
        let (half_dim, half_excess) = (0.5 * reduced.len() as f64, 0.5 * self.shell_excess);
        let shell = half_excess * (0.5 * dot(reduced, reduced)).max(f64::MIN_POSITIVE).ln()
            + xsf::gammaln(half_dim)
            - xsf::gammaln(half_dim + half_excess);
        [sharp, wide, shell]
    }

    pub(super) fn log_ratio(&self, reduced: &[f64]) -> f64 {
        let parts = self.log_parts(reduced).into_iter();
        let masses = masses(self.wide_share, self.shell_share);
        log_sum(parts.zip(masses).map(|(part, mass)| part + mass.ln()))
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
        let freedom = self.reduced_dim() as f64 + self.shell_excess;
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
