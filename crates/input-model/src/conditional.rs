//! Inputs whose distribution depends on the values of others.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use lsf_core::{Batch, Points};

use crate::{Error, Marginal};

/// The distribution of one input, or of each element of a vector, given the values of other inputs.
///
/// Only [`given`](Self::given) and [`marginal`](Self::marginal) are required. A tuple of the given
/// inputs and a function of their values implements it:
///
/// ```
/// use std::sync::Arc;
/// use input_model::{InputModel, Marginal};
///
/// let period = |height: &[f64]| Marginal::lognormal(1.5 * height[0].powf(0.2), 0.1);
/// let inputs = InputModel::new([Marginal::weibull(1.5, 3.0)?, Marginal::standard_normal()])?
///     .with_conditionals(vec![(1..2, Arc::new((vec![0], period)))])?;
/// assert_eq!(inputs.marginal(1).name(), "lognormal");
/// # Ok::<(), input_model::Error>(())
/// ```
pub trait Conditional: Send + Sync {
    /// The inputs that it depends on.
    fn given(&self) -> &[usize];

    /// The distribution for one row of [`arguments`](Self::arguments). Gradients take central
    /// differences of it, to about eight digits.
    ///
    /// # Errors
    ///
    /// There is none for these arguments. That ends a run, with the point.
    fn marginal(&self, arguments: &[f64]) -> Result<Marginal, Error>;

    /// The same for those differences, which move one argument at a time. Arguments that must
    /// agree, as weights that sum to 1 must, are to be brought back to agreement here.
    ///
    /// # Errors
    ///
    /// There is none for these arguments. The difference is then taken on the other side.
    fn nearby(&self, arguments: &[f64]) -> Result<Marginal, Error> {
        self.marginal(arguments)
    }

    /// The numbers that the distribution is made from, in one row for each element or one for all.
    /// By default they are the given inputs, which are all that is known of `point` so far.
    fn arguments(&self, point: &[f64]) -> Points {
        Batch::single(&Vec::from_iter(
            self.given().iter().map(|&input| point[input]),
        ))
        .into()
    }

    /// The chain rule through [`arguments`](Self::arguments): adds to `gradient` what follows from
    /// the derivatives by them, which have their shape.
    fn pull_back(&self, _point: &[f64], by_arguments: Batch<'_>, gradient: &mut [f64]) {
        for (&input, slope) in self.given().iter().zip(by_arguments.as_flat()) {
            gradient[input] += slope;
        }
    }
}

impl<F> Conditional for (Vec<usize>, F)
where
    F: Fn(&[f64]) -> Result<Marginal, Error> + Send + Sync,
{
    fn given(&self) -> &[usize] {
        &self.0
    }

    fn marginal(&self, arguments: &[f64]) -> Result<Marginal, Error> {
        self.1(arguments)
    }
}

/// Conditional inputs and their rule.
#[derive(Clone)]
pub(crate) struct Stage {
    pub(crate) inputs: Range<usize>,
    pub(crate) rule: Arc<dyn Conditional>,
}

impl fmt::Debug for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} given {:?}", self.inputs, self.rule.given())
    }
}

impl Stage {
    /// The distribution of each element at `point`, or one for all.
    pub(crate) fn marginals(&self, point: &[f64]) -> Result<Vec<Marginal>, Error> {
        let rows = self.rule.arguments(point);
        if rows.len() != 1 {
            lsf_core::Error::check_length(
                "the list of a condition's rows",
                self.inputs.len(),
                rows.len(),
            )?;
        }
        let marginal = |(variable, row)| {
            self.rule.marginal(row).map_err(|cause| Error::Condition {
                variable,
                given: self
                    .rule
                    .given()
                    .iter()
                    .map(|&input| (input, point[input]))
                    .collect(),
                cause: Box::new(cause),
            })
        };
        self.inputs.clone().zip(rows.iter()).map(marginal).collect()
    }

    /// Replaces its scores in `point` by physical values, and writes dx/dz likewise.
    pub(crate) fn map(
        &self,
        point: &mut [f64],
        mut slopes: Option<&mut [f64]>,
    ) -> Result<(), lsf_core::Error> {
        let marginals = self.marginals(point).map_err(lsf_core::Error::other)?;
        for (input, marginal) in self.inputs.clone().zip(marginals.iter().cycle()) {
            match &mut slopes {
                Some(slopes) => {
                    (point[input], slopes[input]) = marginal.value_and_slope(point[input])?
                }
                None => point[input] = marginal.to_physical(point[input])?,
            }
        }
        Ok(())
    }

    /// Adds to `gradient` what the given inputs do through these, whose `scores` stay as they are.
    pub(crate) fn pull_back(
        &self,
        point: &[f64],
        scores: &[f64],
        slopes: &[f64],
        gradient: &mut [f64],
    ) {
        let rows = self.rule.arguments(point);
        let mut by_arguments = Points::zeros(rows.dim(), rows.len());
        for (input, row) in self.inputs.clone().zip((0..rows.len()).cycle()) {
            if gradient[input] == 0.0 {
                continue;
            }
            let mut moved = rows.point(row).to_vec();
            for (k, sum) in by_arguments.point_mut(row).iter_mut().enumerate() {
                let argument = moved[k];
                let value = |changed: f64| {
                    moved[k] = changed;
                    self.rule
                        .nearby(&moved)
                        .ok()?
                        .to_physical(scores[input])
                        .ok()
                };
                *sum += gradient[input] * derivative(value, argument, point[input], slopes[input]);
                moved[k] = argument;
            }
        }
        self.rule.pull_back(point, by_arguments.batch(), gradient);
    }
}

/// The derivative of `f` at `at`, where its value is `x` and its own variation is about `spread`.
///
/// An argument near 0 says nothing of its scale, which may be that of x or 1. So the step grows
/// through those until the change stands out from rounding.
fn derivative(mut f: impl FnMut(f64) -> Option<f64>, at: f64, x: f64, spread: f64) -> f64 {
    const STEP: f64 = 1e-5;
    const RESOLVED: f64 = 1e-9;
    /// Two sides that differ by more than this have a jump or a kink between them.
    const SMOOTH: f64 = 0.01;
    let mut scales = [at.abs(), spread.max(at.abs()), at.abs().max(1.0)];
    scales.sort_by(f64::total_cmp);
    let (mut slope, mut tried) = (0.0, 0.0);
    for step in scales.map(|scale| STEP * scale) {
        if step <= tried || !step.is_finite() {
            continue;
        }
        tried = step;
        slope = match [step, -step].map(|step| Some((f(at + step)? - x) / step)) {
            [Some(a), Some(b)] if (a - b).abs() <= SMOOTH * (a + b).abs() => a.midpoint(b),
            [Some(a), Some(b)] => {
                if a.abs() < b.abs() {
                    a
                } else {
                    b
                }
            }
            [Some(one), None] | [None, Some(one)] => one,
            [None, None] => break,
        };
        if (slope * step).abs() > RESOLVED * x.abs().max(spread) {
            break;
        }
    }
    slope
}

/// The stages, each after those that it depends on. They do not overlap.
pub(crate) fn ordered(mut stages: Vec<Stage>) -> Result<Vec<Stage>, Error> {
    stages.sort_by_key(|stage| stage.inputs.start);
    let owner = |input: &usize| {
        let index = stages.partition_point(|stage| stage.inputs.end <= *input);
        stages.get(index)?.inputs.contains(input).then_some(index)
    };
    let parents = |stage: usize| stages[stage].rule.given().iter().filter_map(owner);
    let (mut is_open, mut is_done) = (vec![false; stages.len()], vec![false; stages.len()]);
    let mut order = Vec::new();
    for start in 0..stages.len() {
        let mut path = Vec::from_iter((!is_done[start]).then(|| (start, parents(start))));
        while let Some((stage, waiting)) = path.last_mut() {
            is_open[*stage] = true;
            match waiting.find(|&parent| !is_done[parent]) {
                Some(parent) if is_open[parent] => {
                    let cycle = path
                        .iter()
                        .map(|step| step.0)
                        .skip_while(|&stage| stage != parent);
                    let variables = cycle.map(|stage| stages[stage].inputs.start).collect();
                    return Err(Error::Cycle { variables });
                }
                Some(parent) => path.push((parent, parents(parent))),
                None => {
                    is_done[*stage] = true;
                    order.push(stages[*stage].clone());
                    path.pop();
                }
            }
        }
    }
    Ok(order)
}
