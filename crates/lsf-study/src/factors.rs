//! The design values and partial factors of a mode, as EN 1990, Annex C, defines them.

use lsf_core::{Error, Mode, normal};
use lsf_problem::Inputs;
use serde::{Deserialize, Serialize};

/// One entry for each coordinate, or none in a result that was stored without them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Factors {
    #[serde(deserialize_with = "crate::physical::nulls_as_nan")]
    pub(crate) alpha: Vec<f64>,
    #[serde(deserialize_with = "crate::physical::nulls_as_nan")]
    pub(crate) design: Vec<f64>,
    /// NaN where there is none, as in `partial`.
    #[serde(deserialize_with = "crate::physical::nulls_as_nan")]
    pub(crate) characteristic: Vec<f64>,
    #[serde(deserialize_with = "crate::physical::nulls_as_nan")]
    pub(crate) partial: Vec<f64>,
}

impl Factors {
    /// The design point lies along the mode's direction, at the mode's own reliability index.
    pub(crate) fn new(mode: &Mode, probability: f64, inputs: &Inputs) -> Result<Self, Error> {
        let alpha = inputs.model().alpha(&mode.direction)?;
        let index = -normal::quantile(mode.share * probability);
        let design = match index.is_finite() {
            true => inputs
                .to_physical(&Vec::from_iter(mode.direction.iter().map(|x| index * x)))
                .ok(),
            false => None,
        };
        let design = design.unwrap_or_else(|| vec![f64::NAN; alpha.len()]);
        let characteristic = Vec::from_iter(inputs.iter().flat_map(|(variable, range)| {
            let given = variable.characteristic().iter().copied().cycle();
            given.chain(std::iter::repeat(f64::NAN)).take(range.len())
        }));
        let partial = (alpha.iter().zip(&design).zip(&characteristic))
            // A load is unfavourable away from zero, whatever its sign.
            .map(|((alpha, design), given)| match alpha * given > 0.0 {
                true => given / design,
                false => design / given,
            })
            .map(|factor| {
                if factor > 0.0 && factor.is_finite() {
                    factor
                } else {
                    f64::NAN
                }
            })
            .collect();
        Ok(Self {
            alpha,
            design,
            characteristic,
            partial,
        })
    }
}
