//! What a marginal that is no plain family must provide.

use lsf_core::Error;

/// Writes a number for people.
pub(crate) type Format<'a> = &'a dyn Fn(f64) -> String;

/// The shape of a map x(u), from the easiest to the hardest for quadrature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Texture {
    Smooth,
    /// No single value has a probability, but the map may leap a gap in the support.
    Gapped,
    /// Some single values have a probability.
    Mixed,
    Discrete,
}

pub(crate) trait Law: Send + Sync {
    fn name(&self) -> &str;

    /// The parameters of its family that are single numbers.
    fn parameters(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// All that defines it besides its name, as `key = value, ...`.
    fn describe(&self, number: Format<'_>) -> String;

    /// Replaces each u by x(u), and writes dx/du if there is a place for it.
    fn map(&self, values: &mut [f64], slopes: Option<&mut [f64]>) -> Result<(), Error>;

    /// The u with Phi(u) = P(X <= x).
    fn score(&self, x: f64) -> Result<f64, Error>;

    /// The mean and the standard deviation; not finite where they do not exist.
    fn moments(&self) -> (f64, f64);

    fn texture(&self) -> Texture;

    /// Values that may have a probability of their own. Leaving some out costs only time.
    fn atoms(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Whether it rests on a custom marginal, whose every call is slow.
    fn is_custom(&self) -> bool {
        false
    }

    /// The values between which the map is exact.
    fn exact_range(&self) -> Result<[f64; 2], Error> {
        Ok([f64::NEG_INFINITY, f64::INFINITY])
    }
}

/// [`Law::map`] from a function that gives one value and its slope.
pub(crate) fn map_each(
    values: &mut [f64],
    mut slopes: Option<&mut [f64]>,
    evaluate: impl Fn(f64) -> Result<(f64, f64), Error>,
) -> Result<(), Error> {
    for (index, value) in values.iter_mut().enumerate() {
        let slope;
        (*value, slope) = if value.is_nan() {
            (*value, *value)
        } else {
            evaluate(*value)?
        };
        if let Some(slopes) = &mut slopes {
            slopes[index] = slope;
        }
    }
    Ok(())
}

pub(crate) fn list(values: &[f64], number: Format<'_>) -> String {
    let items: Vec<String> = values.iter().map(|&x| number(x)).collect();
    format!("[{}]", items.join(", "))
}

/// The moments of a mixture, from the weight, the mean and the standard deviation of each part.
pub(crate) fn pooled(parts: &[(f64, f64, f64)]) -> (f64, f64) {
    let mean: f64 = parts.iter().map(|(weight, mean, _)| weight * mean).sum();
    let variance = parts
        .iter()
        .map(|(weight, own, std)| weight * (std * std + (own - mean).powi(2)));
    (mean, variance.sum::<f64>().sqrt())
}
