//! What all rungs share: the model, the random numbers and the record.

use lsf_core::{
    Batch, Error, ModelCost, Options, Points, Run, Stream, fill_standard_normal, stream,
};

use crate::record::{Purpose, Record};
use crate::regions::Starts;
use crate::surrogate::Valley;
use crate::systems::Witness;

/// Batches are multiples of this, so that parallel jobs stay busy.
pub(crate) const BATCH_UNIT: usize = 16;
/// The most coordinates in a batch: 16 MB.
const BATCH_COORDINATES: usize = 2_000_000;

pub(crate) struct Lab<'a> {
    pub(crate) run: Run<'a>,
    pub(crate) rng: Stream,
    pub(crate) record: Record,
    /// There is one if the model has several parts.
    pub(crate) witness: Option<Witness>,
    /// The first plain draws, while they wait for the next rung.
    pub(crate) starts: Option<Starts>,
    /// A narrow valley of g, which a few dozen scouts would pass by.
    pub(crate) valley: Option<Valley>,
    seed: u64,
    pub(crate) dim: usize,
    pub(crate) target_cov: f64,
    pub(crate) model_cost: ModelCost,
    /// Whether the model has an analytic gradient that g has not been seen to contradict.
    pub(crate) has_gradient: bool,
    /// Whether g has been seen to scatter about its trend.
    pub(crate) is_noisy: bool,
    /// Whether a gradient was left out for the user's limit on calls.
    pub(crate) is_short_of_calls: bool,
    /// Points far out at which the model had no value, and which were passed over.
    pub(crate) passed_over: usize,
}

impl<'a> Lab<'a> {
    pub(crate) fn new(run: Run<'a>, options: &Options) -> Self {
        let dim = run.limit_state().dim();
        Self {
            rng: stream(options.seed, 0),
            record: Record::new(dim),
            witness: Witness::new(&run),
            starts: None,
            valley: None,
            seed: options.seed,
            target_cov: options.target_cov,
            model_cost: options.model_cost,
            has_gradient: run.limit_state().profile().has_analytic_gradient(),
            is_noisy: false,
            is_short_of_calls: false,
            passed_over: 0,
            dim,
            run,
        }
    }

    /// Random numbers of a rung's own, which leave those of the others as they are. `id` is not 0.
    pub(crate) fn stream(&self, id: u64) -> Stream {
        stream(self.seed, id)
    }

    pub(crate) fn calls(&self) -> usize {
        usize::try_from(self.run.calls().total()).unwrap_or(usize::MAX)
    }

    /// The most points to hold in one batch.
    pub(crate) fn largest_batch(&self) -> usize {
        (BATCH_COORDINATES / self.dim).max(1)
    }

    /// Draws from the inputs' own distribution.
    pub(crate) fn plain(&mut self, count: usize) -> Points {
        normal_points(self.dim, count, &mut self.rng)
    }

    pub(crate) fn values(
        &mut self,
        purpose: Purpose,
        points: Batch<'_>,
    ) -> Result<Vec<f64>, Error> {
        if points.is_empty() {
            return Ok(Vec::new());
        }
        let values = match &mut self.witness {
            Some(witness) => witness.values(&mut self.run, points)?,
            None => self.run.values(points)?,
        };
        self.record.note_values(purpose, points, &values);
        Ok(values)
    }

    pub(crate) fn values_and_gradients(
        &mut self,
        purpose: Purpose,
        points: Batch<'_>,
    ) -> Result<(Vec<f64>, Points), Error> {
        if points.is_empty() {
            return Ok((Vec::new(), Points::from(points)));
        }
        let (values, gradients) = self.run.values_and_gradients(points)?;
        self.record.note_values(purpose, points, &values);
        Ok((values, gradients))
    }

    /// Values, and gradients if asked, at points too far out to count in the estimate. A formula
    /// that is undefined only there must not end the run, so such a point counts as infinitely safe.
    pub(crate) fn far_out(
        &mut self,
        points: Batch<'_>,
        with_gradients: bool,
    ) -> Result<(Vec<f64>, Points), Error> {
        let mut values = vec![f64::NAN; points.len()];
        let mut gradients = Points::zeros(self.dim, if with_gradients { points.len() } else { 0 });
        if points.is_empty() {
            return Ok((values, gradients));
        }
        // Reporting nothing gives the observer its chance to cancel.
        self.run.report(f64::NAN, f64::NAN)?;
        let model = self.run.limit_state();
        let outcome = match with_gradients {
            true => model.values_and_gradients(points, &mut values, gradients.as_flat_mut()),
            false => model.values(points, &mut values),
        };
        match outcome {
            Err(Error::Undefined { .. }) => {
                for value in values.iter_mut().filter(|value| value.is_nan()) {
                    *value = f64::INFINITY;
                    self.passed_over += 1;
                }
            }
            other => other?,
        }
        self.record.note_values(Purpose::Probe, points, &values);
        Ok((values, gradients))
    }
}

/// Points of one dimension, as a list.
pub(crate) fn gather<P: AsRef<[f64]>>(dim: usize, points: impl IntoIterator<Item = P>) -> Points {
    let mut gathered = Points::zeros(dim, 0);
    (points.into_iter()).for_each(|point| gathered.push(point.as_ref()));
    gathered
}

pub(crate) fn normal_points(dim: usize, count: usize, rng: &mut Stream) -> Points {
    let mut points = Points::zeros(dim, count);
    fill_standard_normal(rng, points.as_flat_mut());
    points
}

pub(crate) fn scaled(point: &[f64], factor: f64) -> Vec<f64> {
    point.iter().map(|x| factor * x).collect()
}

/// The unit vector along which g falls; NaN without a slope.
pub(crate) fn downhill(gradient: &[f64]) -> Vec<f64> {
    let slope = lsf_core::vector::norm(gradient);
    gradient.iter().map(|x| -x / slope).collect()
}
