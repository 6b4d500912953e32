//! Doubts about a result that only the inputs can raise.

use lsf_core::{Batch, Error, Estimate, Status, Warning};

use crate::Inputs;

/// The part of the probability that may lie beyond a marginal's exact range. Just beyond it, the
/// trend that stands in for the marginal is still right to a few percent.
const TOLERATED_SHARE: f64 = 0.05;

impl Inputs {
    /// Withholds [`Status::Converged`], with a warning, from an estimate that the inputs cannot
    /// bear: one that depends on a tail where a custom marginal is not exact, or FORM's with a
    /// discrete input. It looks at the samples and the modes.
    ///
    /// # Errors
    ///
    /// Those cannot be mapped to physical points.
    pub fn review(&self, estimate: &mut Estimate) -> Result<(), Error> {
        let mut doubts = self.inexact_tails(estimate)?;
        doubts.extend(self.steps_under_form(estimate));
        if !doubts.is_empty() && estimate.status == Status::Converged {
            estimate.status = Status::Unreliable;
        }
        estimate.warnings.extend(doubts);
        Ok(())
    }

    fn inexact_tails(&self, estimate: &Estimate) -> Result<Vec<Warning>, Error> {
        let mut limited = Vec::new();
        for (variable, inputs) in self.iter() {
            let range = variable.marginal().exact_range()?;
            limited.extend(
                range
                    .iter()
                    .any(|end| end.is_finite())
                    .then_some((variable, inputs, range)),
            );
        }
        if limited.is_empty() {
            return Ok(Vec::new());
        }
        let failed = estimate.samples.iter().filter(|sample| sample.weight > 0.0);
        let mut weighted: Vec<_> = failed
            .map(|sample| (sample.weight, &sample.point))
            .collect();
        if weighted.is_empty() {
            weighted.extend(estimate.modes.iter().map(|mode| (mode.share, &mode.point)));
        }
        let flat: Vec<f64> = weighted
            .iter()
            .flat_map(|(_, point)| *point)
            .copied()
            .collect();
        let physical = self
            .model
            .to_physical(Batch::new(self.model.standard_dim(), &flat)?)?;

        let mut doubts = Vec::new();
        for (variable, inputs, [lower, upper]) in limited {
            for (side, end, word) in [(-1.0, lower, "below"), (1.0, upper, "above")] {
                let is_beyond =
                    |point: &[f64]| point[inputs.clone()].iter().any(|x| side * (x - end) > 0.0);
                let beyond = weighted
                    .iter()
                    .zip(physical.iter())
                    .filter(|(_, point)| is_beyond(point));
                let share: f64 = beyond.map(|((weight, _), _)| weight).sum();
                if share > TOLERATED_SHARE {
                    doubts.push(Warning::new("inexact_tail", format!(
                        "The result depends on `{}` {word} {end:.6e}, where the quantiles of {} are \
                         not exact and its tail was extrapolated. Use a built-in distribution, or \
                         one whose quantile functions reach that far.",
                        variable.name(),
                        variable.marginal().name()
                    )));
                }
            }
        }
        Ok(doubts)
    }

    /// FORM follows the gradient, which is zero on every step.
    fn steps_under_form(&self, estimate: &Estimate) -> Option<Warning> {
        let has_steps =
            |marginal: &input_model::Marginal| marginal.has_atoms() && marginal.std() != Some(0.0);
        let mut variables = self.variables.iter().filter(|_| estimate.method == "form");
        let name = variables
            .find(|variable| variable.marginals().iter().any(has_steps))?
            .name();
        Some(Warning::new(
            "discrete_input",
            format!(
                "FORM does not see the other states of `{name}`, which has discrete values. Use a method that samples."
            ),
        ))
    }
}
