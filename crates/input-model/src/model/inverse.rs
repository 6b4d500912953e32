//! From physical points back to standard normal space.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side};
use lsf_core::{Batch, Error, Points};

use super::InputModel;
use crate::group::{Group, Link};

/// Scores are looked for within this distance of zero, by so many bisections.
const REACH: f64 = 16.0;
const BISECTIONS: usize = 46;
/// How well the way back must meet an input, relative to its size and its distance from the median.
const TOLERANCE: f64 = 1e-6;

impl InputModel {
    /// For each physical point, a standard normal point that [maps](Self::to_physical) to it.
    ///
    /// There is none outside the support, or more than 16 standard deviations out. For a discrete
    /// input it is one of many.
    ///
    /// # Errors
    ///
    /// The points do not have [`dim`](Self::dim) coordinates, or a custom marginal failed.
    pub fn to_standard(&self, physical: Batch<'_>) -> Result<Vec<Option<Vec<f64>>>, Error> {
        Error::check_length("a point", self.dim, physical.dim())?;
        let mut scores = bisect(physical.as_flat(), |flat| {
            (self.unconditional.iter())
                .try_for_each(|(columns, marginal)| marginal.map(columns, flat))
        })?;
        for stage in self.stages.iter() {
            for (point, scores) in physical.iter().zip(scores.chunks_mut(self.dim)) {
                // Where the distribution does not exist, the way back fails.
                let Ok(marginals) = stage.marginals(point) else {
                    continue;
                };
                for (input, marginal) in stage.inputs.clone().zip(marginals.iter().cycle()) {
                    scores[input] = bisect(&[point[input]], |z| {
                        marginal.to_physical(z[0]).map(|x| z[0] = x)
                    })?[0];
                }
            }
        }
        for group in self.groups() {
            self.decorrelate(group, &mut scores)?;
        }

        let median = self.median()?;
        let checked = |(point, placed): (&[f64], &[f64])| {
            let standard = match self.places() {
                Some(places) => places.iter().map(|&place| placed[place]).collect(),
                None => placed.to_vec(),
            };
            let back = self.to_physical(Batch::single(&standard)).ok()?;
            (point.iter().zip(back.as_flat()).zip(&median))
                .all(|((x, back), median)| {
                    (x - back).abs() <= TOLERANCE * (x.abs() + (x - median).abs())
                })
                .then_some(standard)
        };
        Ok(physical
            .iter()
            .zip(scores.chunks(self.dim))
            .map(checked)
            .collect())
    }

    /// Turns the group's scores into its independent coordinates, in each of a flat list of points.
    fn decorrelate(&self, group: &Group, flat: &mut [f64]) -> Result<(), Error> {
        let variables = &group.variables;
        if let Link::Copula(copula) = &group.link {
            for point in flat.chunks_mut(self.dim) {
                let first = point[variables[0]];
                point[variables[1]] = bisect(&[point[variables[1]]], |u| {
                    u[0] = copula.second(first, u[0]);
                    Ok(())
                })?[0];
            }
            return Ok(());
        }
        // The other links are linear, so the images of the axes give a least-squares problem.
        let mut axes = Points::zeros(self.dim, group.terms());
        (axes.iter_mut().zip(variables)).for_each(|(axis, &variable)| axis[variable] = 1.0);
        group.correlate(axes.as_flat_mut(), self.dim);
        let gather = |flat: &[f64]| {
            let count = flat.len() / self.dim;
            Mat::from_fn(variables.len(), count, |i, k| {
                flat[k * self.dim + variables[i]]
            })
        };
        let (link, scores) = (gather(axes.as_flat()), gather(flat));
        let transposed: MatRef<'_, f64> = link.transpose();
        if let Ok(factor) = (transposed * &link).llt(Side::Lower) {
            let solved = factor.solve(transposed * &scores);
            for (k, point) in flat.chunks_mut(self.dim).enumerate() {
                for (&variable, &u) in variables.iter().zip(solved.col_as_slice(k)) {
                    point[variable] = u;
                }
            }
        }
        Ok(())
    }
}

/// The least arguments at which `map`, which rises in each entry separately, reaches `targets`.
fn bisect(
    targets: &[f64],
    map: impl Fn(&mut [f64]) -> Result<(), Error>,
) -> Result<Vec<f64>, Error> {
    let (mut upper, mut step) = (vec![REACH; targets.len()], REACH);
    for _ in 0..BISECTIONS {
        let mut trial = Vec::from_iter(upper.iter().map(|z| z - step));
        map(&mut trial)?;
        for ((z, x), target) in upper.iter_mut().zip(trial).zip(targets) {
            *z -= if x >= *target { step } else { 0.0 };
        }
        step /= 2.0;
    }
    Ok(upper)
}
