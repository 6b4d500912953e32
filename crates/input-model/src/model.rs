//! The joint distribution of all inputs.

mod dependence;
mod inverse;

use std::ops::Range;
use std::sync::Arc;

use lsf_core::{Batch, Points, vector};

use crate::columns::Columns;
use crate::conditional::Stage;
use crate::group::Group;
use crate::runs::Runs;
use crate::{Correlation, Error, Marginal};

/// Marginals and the dependence among them. It is cheap to clone.
///
/// Independent standard normal coordinates u first become the normal scores z of the inputs: by the
/// Cholesky factor of the correlations in the order of the inputs (the Nataf model), by a copula, or
/// by the expansion of a field. Then x_i = F_i^-1(Phi(z_i)), where F_i may depend on other inputs.
#[derive(Clone, Debug)]
pub struct InputModel {
    dim: usize,
    runs: Arc<Runs>,
    correlated: Arc<[Group]>,
    copulas: Arc<[Group]>,
    fields: Arc<[Group]>,
    /// Each after those that it depends on.
    stages: Arc<[Stage]>,
    /// The runs without their conditional inputs.
    unconditional: Arc<[(Columns, Marginal)]>,
    /// The place of each standard coordinate among the inputs, unless there is one for each.
    places: Option<Arc<[usize]>>,
    correlations: Arc<[Correlation]>,
    normal_correlations: Arc<[f64]>,
}

/// What the chain rule needs from the way to the physical points, all laid out like those.
pub(crate) struct Trace {
    pub(crate) physical: Points,
    /// dx/dz.
    slopes: Vec<f64>,
    /// u, if there is a copula.
    standard: Vec<f64>,
    /// z, if there is a conditional input.
    scores: Vec<f64>,
}

impl InputModel {
    /// Independent inputs, from 1 to a million of them. For a vector use [`std::iter::repeat_n`].
    ///
    /// # Errors
    /// If there are no inputs, or more than a million.
    pub fn new(marginals: impl IntoIterator<Item = Marginal>) -> Result<Self, Error> {
        let runs = Runs::new(marginals)?;
        let model = Self {
            dim: runs.dim(),
            runs: runs.into(),
            correlated: Arc::default(),
            copulas: Arc::default(),
            fields: Arc::default(),
            stages: Arc::default(),
            unconditional: Arc::default(),
            places: None,
            correlations: Arc::default(),
            normal_correlations: Arc::default(),
        };
        Ok(model.arranged())
    }

    /// The number of inputs.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of standard normal coordinates. It is [`dim`](Self::dim), less the constants and
    /// what smooth fields and singular correlations do not need.
    pub fn standard_dim(&self) -> usize {
        self.places.as_ref().map_or(self.dim, |places| places.len())
    }

    /// The standard normal coordinates that stand in the place of these inputs. Those of a field
    /// are its terms, the largest first.
    pub fn standard_coordinates(&self, inputs: Range<usize>) -> Range<usize> {
        let before = |input| {
            (self.places.as_ref()).map_or(input, |places| {
                places.partition_point(|&place| place < input)
            })
        };
        before(inputs.start)..before(inputs.end)
    }

    /// The marginal of one input; for a conditional one, at the [`median`](Self::median). Like slice
    /// indexing, it panics beyond the end.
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

    /// The physical points of standard normal points.
    ///
    /// # Errors
    ///
    /// The points do not have [`standard_dim`](Self::standard_dim) coordinates, a custom marginal
    /// failed, or a conditional distribution does not exist at one of them.
    pub fn to_physical(&self, points: Batch<'_>) -> Result<Points, lsf_core::Error> {
        let mut physical = self.placed(points)?;
        self.correlate(physical.as_flat_mut());
        self.map(physical.as_flat_mut())?;
        Ok(physical)
    }

    /// The point with each input at its median, given the others.
    ///
    /// # Errors
    ///
    /// A custom marginal failed.
    pub fn median(&self) -> Result<Vec<f64>, lsf_core::Error> {
        let mut point = vec![0.0; self.dim];
        self.map(&mut point)?;
        Ok(point)
    }

    /// The importance factor of each physical input, from a direction alpha in standard normal space
    /// such as [`lsf_core::Mode::direction`]. They sum to 1 unless the direction is zero.
    ///
    /// They are the squares of the unit vector along L^-T alpha, the gradient with respect to the
    /// correlated normal variables. So they do not depend on the order of the inputs, and an input
    /// that g does not use gets none, whatever it is correlated with.
    ///
    /// The points of a field share its total by how far each moves along alpha. A conditional input,
    /// and the second of a copula, count only for what is left once the others are known.
    ///
    /// # Errors
    /// If `direction` has the wrong length.
    pub fn importance(&self, direction: &[f64]) -> Result<Vec<f64>, lsf_core::Error> {
        Ok(self.alpha(direction)?.iter().map(|x| x * x).collect())
    }

    /// The signed roots of the [`importance`](Self::importance) factors: positive for an input
    /// that falls along `direction`, as a resistance does towards failure.
    ///
    /// # Errors
    ///
    /// The direction has the wrong length.
    pub fn alpha(&self, direction: &[f64]) -> Result<Vec<f64>, lsf_core::Error> {
        lsf_core::Error::check_length("the direction", self.standard_dim(), direction.len())?;
        let mut factors = self.placed(Batch::single(direction))?.as_flat().to_vec();
        self.groups()
            .for_each(|group| group.attribute(&mut factors));
        let length = vector::norm(&factors);
        if length > 0.0 {
            factors.iter_mut().for_each(|x| *x = 0.0 - *x / length);
        }
        Ok(factors)
    }

    pub(crate) fn is_identity(&self) -> bool {
        let standard = |(_, marginal): (_, &Marginal)| *marginal == Marginal::standard_normal();
        self.groups().next().is_none() && self.stages.is_empty() && self.runs.iter().all(standard)
    }

    pub(crate) fn trace(&self, points: Batch<'_>) -> Result<Trace, lsf_core::Error> {
        let mut physical = self.placed(points)?;
        let flat = physical.as_flat_mut();
        let standard = if self.copulas.is_empty() {
            Vec::new()
        } else {
            flat.to_vec()
        };
        self.correlate(flat);
        let scores = if self.stages.is_empty() {
            Vec::new()
        } else {
            flat.to_vec()
        };
        let mut slopes = vec![0.0; flat.len()];
        for (columns, marginal) in self.unconditional.iter() {
            marginal.map_with_slopes(columns, flat, &mut slopes)?;
        }
        for stage in self.stages.iter() {
            for (point, slopes) in flat.chunks_mut(self.dim).zip(slopes.chunks_mut(self.dim)) {
                stage.map(point, Some(slopes))?;
            }
        }
        Ok(Trace {
            physical,
            slopes,
            standard,
            scores,
        })
    }

    /// The chain rule: gradients by x become gradients by u, each coordinate in its input's place.
    pub(crate) fn pull_back(&self, trace: &Trace, gradients: &mut [f64]) {
        for stage in self.stages.iter().rev() {
            for (index, gradient) in gradients.chunks_mut(self.dim).enumerate() {
                let row = index * self.dim..(index + 1) * self.dim;
                let (scores, slopes) = (&trace.scores[row.clone()], &trace.slopes[row]);
                stage.pull_back(trace.physical.point(index), scores, slopes, gradient);
            }
        }
        for (gradient, &slope) in gradients.iter_mut().zip(&trace.slopes) {
            // An unused input stays at zero even where its slope has overflowed.
            if *gradient != 0.0 {
                *gradient *= slope;
            }
        }
        self.groups()
            .for_each(|group| group.pull_back(&trace.standard, gradients, self.dim));
    }

    pub(crate) fn places(&self) -> Option<&[usize]> {
        self.places.as_deref()
    }

    /// The points with each coordinate in its input's place, and zeros between.
    fn placed(&self, points: Batch<'_>) -> Result<Points, lsf_core::Error> {
        lsf_core::Error::check_length("a point", self.standard_dim(), points.dim())?;
        let Some(places) = self.places() else {
            return Ok(points.into());
        };
        let mut placed = Points::zeros(self.dim, points.len());
        for (to, from) in placed.iter_mut().zip(points.iter()) {
            places
                .iter()
                .zip(from)
                .for_each(|(&place, &u)| to[place] = u);
        }
        Ok(placed)
    }

    fn groups(&self) -> impl Iterator<Item = &Group> {
        self.correlated
            .iter()
            .chain(&*self.copulas)
            .chain(&*self.fields)
    }

    fn correlate(&self, flat: &mut [f64]) {
        self.groups()
            .for_each(|group| group.correlate(flat, self.dim));
    }

    /// Turns scores into physical values.
    fn map(&self, flat: &mut [f64]) -> Result<(), lsf_core::Error> {
        for (columns, marginal) in self.unconditional.iter() {
            marginal.map(columns, flat)?;
        }
        for stage in self.stages.iter() {
            flat.chunks_mut(self.dim)
                .try_for_each(|point| stage.map(point, None))?;
        }
        Ok(())
    }

    /// Works out what follows from the marginals, the groups and the stages.
    fn arranged(mut self) -> Self {
        let mut is_conditional = vec![false; self.dim];
        self.stages
            .iter()
            .for_each(|stage| is_conditional[stage.inputs.clone()].fill(true));
        let (mut unconditional, mut has_coordinate) = (Vec::new(), vec![true; self.dim]);
        for (inputs, marginal) in self.runs.iter() {
            let mut start = inputs.start;
            for alike in is_conditional[inputs].chunk_by(|a, b| a == b) {
                let range = start..start + alike.len();
                start = range.end;
                if !alike[0] {
                    has_coordinate[range.clone()].fill(!marginal.is_constant());
                    unconditional.push((
                        Columns {
                            dim: self.dim,
                            range,
                        },
                        crate::interpolated::for_inputs(marginal, alike.len()),
                    ));
                }
            }
        }
        for group in self.groups() {
            for (place, &variable) in group.variables.iter().enumerate() {
                has_coordinate[variable] = place < group.terms();
            }
        }
        self.unconditional = unconditional.into();
        self.places = (has_coordinate.contains(&false)).then(|| {
            (0..self.dim)
                .filter(|&input| has_coordinate[input])
                .collect()
        });
        self
    }
}
