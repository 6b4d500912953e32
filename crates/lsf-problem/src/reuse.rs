//! What earlier evaluations of a model say about this problem.

use lsf_core::{Batch, Error, LimitState, Points};
use lsf_external::Reusable;

use crate::{Inputs, Problem};

/// So many of a journal's evaluations are enough to learn from. More are thinned evenly.
const MOST: usize = 3000;

/// A standard normal point, g there, and the margins of its system if those are known.
pub type Recalled = (Vec<f64>, f64, Vec<f64>);

impl Inputs {
    /// The evaluations of `model`, a function that gives g and then any margins, at those of their
    /// points that these inputs can take.
    ///
    /// # Errors
    /// If a custom marginal fails.
    pub fn recall(&self, reusable: &Reusable, model: &str) -> Result<Vec<Recalled>, Error> {
        self.recall_with(reusable, model, |_, y| Ok((y[0], y[1..].to_vec())))
    }

    fn recall_with(
        &self,
        reusable: &Reusable,
        model: &str,
        score: impl Fn(&[f64], &[f64]) -> Result<(f64, Vec<f64>), Error>,
    ) -> Result<Vec<Recalled>, Error> {
        let runs = Vec::from_iter(
            reusable
                .of_model(model)
                .filter(|(x, _)| x.len() == self.dim()),
        );
        let runs = runs.iter().step_by(runs.len().div_ceil(MOST).max(1));
        let flat = runs.clone().flat_map(|(x, _)| *x).copied().collect();
        let standard = self
            .model
            .to_standard(Points::from_flat(self.dim(), flat)?.batch())?;
        (runs.zip(standard))
            .filter_map(|((x, y), u)| u.map(|u| score(x, y).map(|(g, margins)| (u, g, margins))))
            .collect()
    }
}

impl Problem {
    /// The evaluations of this problem's [model](Self::model_fingerprint), under its own
    /// distributions and formulas. The model is not called.
    ///
    /// # Errors
    /// If a record has another number of outputs than the model.
    pub fn recall(&self, reusable: &Reusable) -> Result<Vec<Recalled>, Error> {
        let (inputs, model) = (self.inputs(), self.model_fingerprint());
        if self.formula().is_some() {
            return inputs.recall(reusable, model);
        }
        let formula = self.compiled();
        inputs.recall_with(reusable, model, |x, y| {
            let (extended, mut g) = ([x, y].concat(), [f64::NAN]);
            let mut margins = vec![0.0; formula.system().map_or(0, |s| s.margin_names().len())];
            match (y.iter().any(|output| output.is_nan()), margins.len()) {
                (true, _) => {}
                (_, 0) => formula.values(Batch::single(&extended), &mut g)?,
                _ => formula.values_and_margins(Batch::single(&extended), &mut g, &mut margins)?,
            }
            Ok((g[0], margins))
        })
    }
}
