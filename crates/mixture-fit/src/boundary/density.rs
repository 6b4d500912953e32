//! The density of a boundary mixture, and exact draws from it.

use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, Proposal, Stream, fill_standard_normal, normal};
use rand::RngExt;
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

    fn sample_reduced(&self, shell: &ChiSquared<f64>, rng: &mut Stream, reduced: &mut [f64]) {
        if rng.random_bool(self.shell_share) {
            fill_standard_normal(rng, reduced);
            let stretch = rng.sample(shell).sqrt() / norm(reduced);
            reduced.iter_mut().for_each(|x| *x *= stretch);
            return;
        }
        let mut left: f64 = rng.random();
        let chosen = self.allocation.iter().position(|mass| {
            left -= mass;
            left < 0.0
        });
        let sheet = &self.sheets[chosen.unwrap_or(0)];
        sheet.sample(rng.random_bool(self.wide_share), rng, reduced);
    }
}

impl Proposal for BoundaryMixture {
    fn dim(&self) -> usize {
        self.subspace.dim()
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        Error::check_length("a point", self.dim(), points.dim())?;
        if self.sheets.is_empty() {
            fill_standard_normal(rng, points.as_flat_mut());
            return Ok(());
        }
        let freedom = self.reduced_dim() as f64 + self.shell_excess;
        let shell = ChiSquared::new(freedom).map_err(Error::other)?;
        let mut reduced = vec![0.0; self.reduced_dim()];
        for point in points.iter_mut() {
            self.sample_reduced(&shell, rng, &mut reduced);
            self.subspace.lift(&reduced, rng, point);
        }
        Ok(())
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
