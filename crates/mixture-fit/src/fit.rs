//! The settings of a fit, and the choice of the number of components.

use lsf_core::{Batch, Stream};

use crate::em::{Data, Em};
use crate::nakagami::{MAX_SHAPE, MIN_SHAPE};
use crate::{Error, Vmfnm};

const MAX_COMPONENTS: usize = 100;
/// Random starts for each number of components.
const STARTS: usize = 3;
/// The search ends once this many further components have not helped.
const PATIENCE: usize = 3;

/// Fits a [`Vmfnm`] to points by expectation-maximisation. The settings are checked by each fit.
///
/// Few points give a fit that is too narrow for importance sampling, so two caps keep each
/// component wide. They also make one point, or many copies of one, a usable sample. Points at the
/// origin have no direction and are left out. The heaviest component comes first.
#[derive(Clone, Debug, PartialEq)]
pub struct VmfnmFit {
    components: usize,
    choose_components: bool,
    max_resultant_length: f64,
    max_shape: Option<f64>,
    shrinkage: bool,
}

impl Default for VmfnmFit {
    fn default() -> Self {
        Self {
            components: 8,
            choose_components: true,
            max_resultant_length: 0.95,
            max_shape: None,
            shrinkage: false,
        }
    }
}

impl VmfnmFit {
    /// Fits `count` components, from 1 to 100, or fewer if the points have too few directions.
    #[must_use]
    pub fn with_components(mut self, count: usize) -> Self {
        (self.components, self.choose_components) = (count, false);
        self
    }

    /// Chooses from 1 to `count` components by the Bayesian information criterion, at the effective
    /// sample size. This is the default, with a count of 8.
    #[must_use]
    pub fn with_max_components(mut self, count: usize) -> Self {
        (self.components, self.choose_components) = (count, true);
        self
    }

    /// Caps each component's mean resultant length, the mean cosine between a draw and the mean
    /// direction. From 0 to below 1; default 0.95.
    #[must_use]
    pub fn with_max_resultant_length(mut self, length: f64) -> Self {
        self.max_resultant_length = length;
        self
    }

    /// Caps each component's Nakagami shape. From 0.5 to 1e8; default 20 d. The standard normal
    /// density has d / 2.
    #[must_use]
    pub fn with_max_shape(mut self, shape: f64) -> Self {
        self.max_shape = Some(shape);
        self
    }

    /// Sets each concentration by how well the fitted direction will suit new points, not the given
    /// ones. That widens a component with few points for its dimension. Default off.
    #[must_use]
    pub fn with_shrinkage(mut self, shrinkage: bool) -> Self {
        self.shrinkage = shrinkage;
        self
    }

    /// Checks the settings without fitting.
    ///
    /// # Errors
    /// [`Error::Setting`], which names the first setting that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        let (name, count) = ("the number of components", self.components);
        let valid = (1..=MAX_COMPONENTS).contains(&count);
        Error::require(valid, name, count, "from 1 to 100")?;
        let (name, length) = ("max_resultant_length", self.max_resultant_length);
        let valid = (0.0..1.0).contains(&length);
        Error::require(valid, name, length, "at least 0 and below 1")?;
        let shape = self.max_shape.unwrap_or(MIN_SHAPE);
        let valid = (MIN_SHAPE..=MAX_SHAPE).contains(&shape);
        Error::require(valid, "max_shape", shape, "from 0.5 to 1e8")
    }

    /// Fits points of equal weight.
    ///
    /// # Errors
    /// If a setting is out of range, a point is not finite, or no point has a direction.
    pub fn fit(&self, points: Batch<'_>, rng: &mut Stream) -> Result<Vmfnm, Error> {
        self.fit_weighted(points, &vec![0.0; points.len()], rng)
    }

    /// Fits weighted points. The log-weights may share any offset; minus infinity leaves a point out.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), and unless each point has a log-weight that is finite or minus
    /// infinity.
    pub fn fit_weighted(
        &self,
        points: Batch<'_>,
        log_weights: &[f64],
        rng: &mut Stream,
    ) -> Result<Vmfnm, Error> {
        self.validate()?;
        let data = Data::new(points, log_weights)?;
        let dim = points.dim() as f64;
        let em = Em {
            max_resultant_length: self.max_resultant_length,
            max_shape: self.max_shape.unwrap_or((20.0 * dim).min(MAX_SHAPE)),
            shrinkage: self.shrinkage,
        };
        if !self.choose_components {
            return Ok(best_of_starts(&em, &data, self.components, rng)?.0);
        }
        // A component has d + 3 parameters. The floor keeps the penalty from vanishing for few points.
        let penalty = (dim + 3.0) * (0.5 * data.size.ln()).max(1.0);
        let score = |(mixture, likelihood): &(Vmfnm, f64)| {
            likelihood - penalty * mixture.components().len() as f64
        };
        let mut best = em.run(&data, 1, rng)?;
        for count in 2..=self.components {
            if count > best.0.components().len() + PATIENCE {
                break;
            }
            let candidate = best_of_starts(&em, &data, count, rng)?;
            if score(&candidate) > score(&best) {
                best = candidate;
            }
        }
        Ok(best.0)
    }
}

fn best_of_starts(
    em: &Em,
    data: &Data<'_>,
    count: usize,
    rng: &mut Stream,
) -> Result<(Vmfnm, f64), Error> {
    let mut best = em.run(data, count, rng)?;
    for _ in 1..if count == 1 { 1 } else { STARTS } {
        let candidate = em.run(data, count, rng)?;
        if candidate.1 > best.1 {
            best = candidate;
        }
    }
    Ok(best)
}
