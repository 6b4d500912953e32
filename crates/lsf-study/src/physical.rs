//! Modes and samples in physical units, as a result stores them.

use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StoredMode {
    pub(crate) share: f64,
    #[serde(deserialize_with = "nulls_as_nan")]
    pub(crate) point: Vec<f64>,
    #[serde(deserialize_with = "nulls_as_nan")]
    pub(crate) importance: Vec<f64>,
    #[serde(default)]
    pub(crate) factors: crate::factors::Factors,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StoredSample {
    #[serde(deserialize_with = "nulls_as_nan")]
    pub(crate) point: Vec<f64>,
    pub(crate) failed: bool,
    pub(crate) weight: f64,
}

/// Each of `dim` coordinates' importance factor, averaged over the modes by their shares.
pub(crate) fn mean_importance(modes: &[StoredMode], dim: usize) -> Vec<f64> {
    let mut mean = vec![0.0; dim];
    let total: f64 = modes.iter().map(|mode| mode.share).sum();
    for mode in modes.iter().filter(|mode| mode.share > 0.0) {
        for (mean, factor) in mean.iter_mut().zip(&mode.importance) {
            *mean += factor * mode.share / total;
        }
    }
    mean
}

/// The indices of the `count` largest fractions, largest first. Near ties keep their order.
pub(crate) fn largest(fractions: &[f64], count: usize) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..fractions.len()).collect();
    indices.sort_by_key(|&k| std::cmp::Reverse((fractions[k] * 1e9).round() as u64));
    indices.truncate(count);
    indices
}

/// JSON writes what is not finite as `null`.
pub(crate) fn nulls_as_nan<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<f64>, D::Error> {
    let values = Vec::<Option<f64>>::deserialize(input)?;
    Ok(values
        .into_iter()
        .map(|value| value.unwrap_or(f64::NAN))
        .collect())
}
