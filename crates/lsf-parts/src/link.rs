//! A change of scale under which a margin's inputs add up.
//!
//! A factor of safety is a product of its inputs, and its logarithm a sum.

/// Below this argument the logarithm goes on as its tangent, so that every margin has a value.
const LEAST_ARGUMENT: f64 = 0.01;

/// m -> ln(1 + curvature m) / curvature. It rises, and keeps zero where it is.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Link {
    curvature: f64,
}

impl Link {
    pub(crate) fn apply(self, margin: f64) -> f64 {
        let excess = self.curvature * margin;
        let held = excess.max(LEAST_ARGUMENT - 1.0);
        match self.curvature {
            0.0 => margin,
            curvature => (held.ln_1p() + (excess - held) / LEAST_ARGUMENT) / curvature,
        }
    }

    /// The link that makes a margin straight along the axis on which it changes most, given its
    /// values at the two `ends` of each. The bends of lesser inputs are mostly their own.
    pub(crate) fn straightening(at_origin: f64, ends: &[[f64; 2]]) -> Self {
        let change = |[before, after]: &&[f64; 2]| (after - before).abs();
        let leading = ends.iter().max_by(|a, b| change(a).total_cmp(&change(b)));
        let [before, after] = leading.copied().unwrap_or([at_origin; 2]);
        // (1 + c before) (1 + c after) = (1 + c at_origin)^2
        let curvature =
            (2.0 * at_origin - before - after) / (before * after - at_origin * at_origin);
        let is_defined = |end: &f64| 1.0 + curvature * end > LEAST_ARGUMENT;
        match curvature.is_finite() && ends.iter().flatten().all(is_defined) {
            true => Self { curvature },
            false => Self::default(),
        }
    }
}
