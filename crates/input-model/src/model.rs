//! The joint distribution of all inputs.

use std::sync::Arc;

use lsf_core::{Batch, Points, vector};

use crate::cholesky::Cholesky;
use crate::columns::Columns;
use crate::correlation::{self, Group};
use crate::runs::Runs;
use crate::{Correlation, Error, Marginal};

/// The Nataf model: marginals joined by a Gaussian copula. It is cheap to clone.
///
/// An independent standard normal point u becomes the correlated z = L u, with L the Cholesky factor
/// in the order of the inputs, and then x_i = F_i^-1(Phi(z_i)).
#[derive(Clone, Debug)]
pub struct InputModel {
    dim: usize,
    runs: Arc<Runs>,
    groups: Arc<[Group]>,
    correlations: Arc<[Correlation]>,
    normal_correlations: Arc<[f64]>,
}

impl InputModel {
    /// Independent inputs, from 1 to a million of them. For a vector use [`std::iter::repeat_n`].
    pub fn new(marginals: impl IntoIterator<Item = Marginal>) -> Result<Self, Error> {
        let runs = Runs::new(marginals)?;
        Ok(Self {
            dim: runs.dim(),
            runs: runs.into(),
            groups: Arc::default(),
            correlations: Arc::default(),
            normal_correlations: Arc::default(),
        })
    }

    /// Sets all the correlations. A pair that is not listed is uncorrelated.
    pub fn with_correlations(mut self, correlations: &[Correlation]) -> Result<Self, Error> {
        self.normal_correlations = correlation::in_normal_space(&self.runs, correlations)?.into();
        self.groups = correlation::groups(correlations, &self.normal_correlations)?.into();
        self.correlations = correlations.into();
        Ok(self)
    }

    /// The number of inputs.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The marginal of one input. Like slice indexing, it panics beyond the end.
    pub fn marginal(&self, index: usize) -> &Marginal {
        self.runs.marginal(index)
    }

    /// The correlations as given.
    pub fn correlations(&self) -> &[Correlation] {
        &self.correlations
    }

    /// What each of the [`correlations`](Self::correlations) is in normal space.
    pub fn normal_correlations(&self) -> &[f64] {
        &self.normal_correlations
    }

    /// The physical points of standard normal points. Only a wrong dimension or a custom marginal
    /// can make it fail.
    pub fn to_physical(&self, points: Batch<'_>) -> Result<Points, lsf_core::Error> {
        let mut physical = self.correlated(points)?;
        for (columns, marginal) in self.columns() {
            marginal.map(&columns, physical.as_flat_mut())?;
        }
        Ok(physical)
    }

    /// The importance factor of each physical input, from a direction alpha in standard normal space
    /// such as [`lsf_core::Mode::direction`]. They sum to 1 unless the direction is zero.
    ///
    /// They are the squares of the unit vector along L^-T alpha, the gradient with respect to the
    /// correlated normal variables. So they do not depend on the order of the inputs, and an input
    /// that g does not use gets none, whatever it is correlated with.
    pub fn importance(&self, direction: &[f64]) -> Result<Vec<f64>, lsf_core::Error> {
        lsf_core::Error::check_length("the direction", self.dim, direction.len())?;
        let mut factors = direction.to_vec();
        self.in_each_group(&mut factors, Cholesky::solve_transposed);
        let length = vector::norm(&factors);
        if length > 0.0 {
            factors.iter_mut().for_each(|x| *x = (*x / length).powi(2));
        }
        Ok(factors)
    }

    pub(crate) fn is_identity(&self) -> bool {
        let standard = |(_, marginal): (_, &Marginal)| *marginal == Marginal::standard_normal();
        self.groups.is_empty() && self.runs.iter().all(standard)
    }

    /// The physical points, and dx/dz laid out like them.
    pub(crate) fn to_physical_with_slopes(
        &self,
        points: Batch<'_>,
    ) -> Result<(Points, Vec<f64>), lsf_core::Error> {
        let mut physical = self.correlated(points)?;
        let mut slopes = vec![0.0; points.as_flat().len()];
        for (columns, marginal) in self.columns() {
            marginal.map_with_slopes(&columns, physical.as_flat_mut(), &mut slopes)?;
        }
        Ok((physical, slopes))
    }

    /// The chain rule: gradients with respect to x become gradients with respect to u.
    pub(crate) fn pull_back(&self, slopes: &[f64], gradients: &mut [f64]) {
        for (gradient, slope) in gradients.iter_mut().zip(slopes) {
            // An unused input stays at zero even where its slope has overflowed.
            if *gradient != 0.0 {
                *gradient *= slope;
            }
        }
        self.in_each_group(gradients, Cholesky::multiply_transposed);
    }

    fn correlated(&self, points: Batch<'_>) -> Result<Points, lsf_core::Error> {
        lsf_core::Error::check_length("a point", self.dim, points.dim())?;
        let mut correlated = Points::from(points);
        self.in_each_group(correlated.as_flat_mut(), Cholesky::multiply);
        Ok(correlated)
    }

    fn columns(&self) -> impl Iterator<Item = (Columns, &Marginal)> {
        let dim = self.dim;
        (self.runs.iter()).map(move |(range, marginal)| (Columns { dim, range }, marginal))
    }

    fn in_each_group(&self, flat: &mut [f64], apply: impl Fn(&Cholesky, &mut [f64])) {
        let mut gathered = Vec::new();
        for Group { variables, factor } in self.groups.iter() {
            for point in flat.chunks_exact_mut(self.dim) {
                gathered.clear();
                gathered.extend(variables.iter().map(|&variable| point[variable]));
                apply(factor, &mut gathered);
                for (&variable, &value) in variables.iter().zip(&gathered) {
                    point[variable] = value;
                }
            }
        }
    }
}
