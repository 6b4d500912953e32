//! Evaluations that fail: where to see whether a model works at all, and what to advise.

use lsf_core::{Cause, Error, Points};

use crate::Inputs;

/// Where the controls lie on the diagonal of standard normal space, as distances from the median.
const CONTROLS: [f64; 5] = [0.0, 1.0, -1.0, 3.0, -3.0];

/// The failure of a model that has not worked at any point.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub(crate) struct NeverWorked(pub(crate) Cause);

impl Inputs {
    /// Physical points at which a sound model should work: the median, and then some around it.
    ///
    /// # Errors
    ///
    /// If a custom marginal fails.
    pub fn controls(&self) -> Result<Points, Error> {
        let dim = self.model().standard_dim();
        let on_diagonal = |distance: &f64| vec![distance / (dim as f64).sqrt(); dim];
        let standard = Points::from_flat(dim, CONTROLS.iter().flat_map(on_diagonal).collect())?;
        self.model().to_physical(standard.batch())
    }

    /// The message of an error, with names for the coordinates of its point.
    ///
    /// The point must be physical, as it is in the errors of
    /// [`InputModel::standardize`](input_model::InputModel::standardize).
    pub fn explain(&self, error: &Error) -> String {
        const GO_ON: &str = "set on_error to \"fail\" if such points are failures, or to \"bound\" \
                             to count them both as failed and as safe";
        const AT_MEDIAN: &str =
            "That is the median of every input, so the fault is not in rare values";
        let is_median = |point: &[f64]| self.median().is_ok_and(|median| median == point);
        match error {
            Error::Undefined { point, .. } => {
                let advice = if is_median(point) {
                    format!("{AT_MEDIAN}: make it give a number there")
                } else {
                    format!("Make it give a number there, negative if that point fails, or {GO_ON}")
                };
                let point = self.describe(point);
                format!("the limit state has no value (NaN) at {point}\n{advice}.")
            }
            Error::Model { point, cause, .. } => {
                let advice = if is_median(point) {
                    format!("{AT_MEDIAN}: mend the model")
                } else if cause.is::<NeverWorked>() {
                    "It has not worked at any point yet: `aldi-is check` tries the median".into()
                } else {
                    format!("Mend the model, or {GO_ON}")
                };
                let (point, cause) = (self.describe(point), cause.to_string());
                format!(
                    "the model failed at {point}: {}\n{advice}.",
                    cause.trim_end()
                )
            }
            other => match own_fault(other) {
                Some(fault) => fault.describe(&|input| {
                    format!("`{}`", self.labels().get(input).map_or("?", String::as_str))
                }),
                None => other.to_string(),
            },
        }
    }

    /// Whether an error of a run is the fault of the inputs, as when a conditional parameter leaves
    /// its range, and not of the model.
    pub fn is_at_fault(&self, error: &Error) -> bool {
        own_fault(error).is_some()
    }
}

fn own_fault(error: &Error) -> Option<&input_model::Error> {
    match error {
        Error::Other(cause) => cause.downcast_ref(),
        _ => None,
    }
}
