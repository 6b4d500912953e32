//! Importance sampling with a proposal that changes between stages.

use lsf_core::{Batch, Error, Estimate, Points, Proposal, Sample, is_failure, normal};

/// The archive holds at most this many coordinates (32 MB), within these numbers of points.
const ARCHIVE_COORDINATES: usize = 4_000_000;
const ARCHIVE_POINTS: (usize, usize) = (200, 20_000);

/// Added to a stage's relative variance before inverting it, so that no stage counts for too much.
const VARIANCE_FLOOR: f64 = 0.7;

/// Pools stages of importance sampling whose proposals were fitted to the stages before them.
///
/// A point is weighted by its own stage's proposal, so each stage's mean is unbiased. Stages count
/// in inverse proportion to their variance, and that variance is judged from the failures of *all*
/// stages: once a later stage finds a region that an early one missed, the early one drops out.
/// Memory is bounded, because only the latest stages are archived, and of a long one only its first points.
///
/// ```
/// use is_estimate::StagedTally;
/// use is_estimate::lsf_core::{Points, Proposal, StandardNormal, stream};
///
/// let mut tally = StagedTally::new(1);
/// for stage in 0..3 {
///     let (proposal, mut points) = (StandardNormal::new(1), Points::zeros(1, 500));
///     proposal.sample(&mut stream(7, stage), &mut points)?;
///     tally.begin(Box::new(proposal))?;
///     tally.add(points.batch(), points.as_flat())?; // g(x) = x
/// }
/// let pooled = tally.pooled().unwrap();
/// assert!((pooled.probability - 0.5).abs() < 4.0 * pooled.std_error);
/// # Ok::<(), is_estimate::lsf_core::Error>(())
/// ```
pub struct StagedTally {
    stages: Vec<Stage>,
    points: Points,
    values: Vec<f64>,
    /// Of the archived points, against the mixture of all archived stages. They sum to 1.
    weights: Vec<f64>,
    /// All sums are in units of the largest weight so far.
    log_unit: f64,
    unseen_weight: f64,
}

struct Stage {
    /// Dropped when the stage leaves the archive.
    proposal: Option<Box<dyn Proposal>>,
    /// The log-weight that this stage's proposal gives each archived failure, of any stage.
    log_weights: Vec<f64>,
    archived: usize,
    count: f64,
    failed: Powers,
    /// Without the points where g is undefined.
    surely_failed: Powers,
    relative_variance: f64,
}

/// Sums of the first, second and fourth powers of weights.
#[derive(Clone, Copy, Default, PartialEq)]
struct Powers([f64; 3]);

impl Powers {
    fn of(weight: f64) -> [f64; 3] {
        [weight, weight.powi(2), weight.powi(4)]
    }

    fn add(&mut self, weight: f64) {
        self.0
            .iter_mut()
            .zip(Self::of(weight))
            .for_each(|(sum, power)| *sum += power);
    }

    fn scale(&mut self, factor: f64) {
        self.0
            .iter_mut()
            .zip(Self::of(factor))
            .for_each(|(sum, power)| *sum *= power);
    }
}

/// The points of the latest stages of a [`StagedTally`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Archive<'a> {
    /// The points, oldest first.
    pub points: Batch<'a>,
    /// Their values of g.
    pub values: &'a [f64],
    /// Weights that make them follow the inputs' distribution given failure: zero where safe.
    pub weights: &'a [f64],
}

/// The estimate of a [`StagedTally`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pooled {
    /// The estimate.
    pub probability: f64,
    /// Its standard error: the larger of what the stages' own weights and all failures suggest,
    /// with an allowance for a large weight not yet drawn.
    pub std_error: f64,
    /// The standard error if the variance were one of its own standard errors higher.
    pub cautious_std_error: f64,
    /// The number of equally counted samples that the pooled stages are worth.
    pub samples: f64,
    /// The number of equally weighted failures that they are worth.
    pub effective_sample_size: f64,
}

impl Pooled {
    /// Symmetric in ln p, because an estimate that is too low also has too low a standard error.
    fn interval(&self) -> [f64; 2] {
        let quantile = xsf::stdtri(self.effective_sample_size.max(1.0), 0.975);
        let reach = quantile * self.std_error / self.probability;
        [-reach, reach].map(|shift| self.probability * shift.exp())
    }
}

impl StagedTally {
    /// A tally of no stages, for points in `dim` dimensions.
    pub fn new(dim: usize) -> Self {
        Self {
            stages: Vec::new(),
            points: Points::zeros(dim, 0),
            values: Vec::new(),
            weights: Vec::new(),
            log_unit: f64::MIN,
            unseen_weight: 4.0,
        }
    }

    /// Makes the standard error allow for one weight of `multiple` times the mean that has not been
    /// drawn yet. The default is 4.
    ///
    /// # Errors
    /// If `multiple` is negative or not finite.
    pub fn set_unseen_weight(&mut self, multiple: f64) -> Result<(), Error> {
        if !(multiple >= 0.0 && multiple.is_finite()) {
            return Err(Error::setting(
                "the unseen weight",
                multiple,
                "finite and not negative",
            ));
        }
        self.unseen_weight = multiple;
        Ok(())
    }

    fn capacity(&self) -> usize {
        (ARCHIVE_COORDINATES / self.points.dim().max(1)).clamp(ARCHIVE_POINTS.0, ARCHIVE_POINTS.1)
    }

    /// Starts a stage. The points added from now on are draws from `proposal`.
    ///
    /// # Errors
    /// If `proposal` cannot give its density at the failing points kept so far.
    pub fn begin(&mut self, proposal: Box<dyn Proposal>) -> Result<(), Error> {
        self.make_room();
        self.stages.push(Stage {
            log_weights: log_weights(&*proposal, self.points.batch(), &self.values)?,
            proposal: Some(proposal),
            archived: 0,
            count: 0.0,
            failed: Powers::default(),
            surely_failed: Powers::default(),
            relative_variance: 0.0,
        });
        Ok(())
    }

    /// Frees a third of the archive, oldest stages first.
    fn make_room(&mut self) {
        let (mut leaving, allowed) = (0, self.capacity() * 2 / 3);
        for stage in &mut self.stages {
            if self.values.len() - leaving > allowed {
                leaving += std::mem::take(&mut stage.archived);
                (stage.proposal, stage.log_weights) = (None, Vec::new());
            }
        }
        if leaving > 0 {
            let dim = self.points.dim();
            self.points.as_flat_mut().copy_within(leaving * dim.., 0);
            self.points.resize(self.values.len() - leaving);
            let lists = self.stages.iter_mut().map(|stage| &mut stage.log_weights);
            for list in lists.chain([&mut self.values, &mut self.weights]) {
                list.drain(..leaving.min(list.len()));
            }
        }
    }

    /// Adds draws from the current stage's proposal, with their values of g. NaN stands for an
    /// undefined point under [`OnError::Bound`](lsf_core::OnError::Bound).
    ///
    /// # Errors
    /// If the lengths disagree, no stage has begun, a proposal fails, or the current one has no
    /// positive density at a failing point.
    pub fn add(&mut self, points: Batch<'_>, values: &[f64]) -> Result<(), Error> {
        points.check(self.points.dim(), values, None)?;
        let Some(Stage {
            proposal: Some(proposal),
            archived,
            ..
        }) = self.stages.last()
        else {
            return Err(Error::setting(
                "the number of stages",
                0,
                "at least 1: call `begin`",
            ));
        };
        let room = (self.capacity() / 3)
            .saturating_sub(*archived)
            .min(points.len());
        let own = log_weights(&**proposal, points, values)?;
        if let Some(bad) = own
            .iter()
            .find(|weight| weight.is_nan() || **weight == f64::INFINITY)
        {
            let cause = format!(
                "a log-weight is {bad}: the proposal needs a positive density at its own draws"
            );
            return Err(Error::other(cause));
        }

        let largest = own.iter().copied().fold(self.log_unit, f64::max);
        let factor = (self.log_unit - largest).exp();
        self.log_unit = largest;
        let kept = Batch::new(points.dim(), &points.as_flat()[..room * points.dim()])?;
        let current = self.stages.len() - 1;
        for (index, stage) in self.stages.iter_mut().enumerate() {
            stage.failed.scale(factor);
            stage.surely_failed.scale(factor);
            if index == current {
                stage.log_weights.extend(&own[..room]);
                stage.archived += room;
                stage.count += points.len() as f64;
                for (log_weight, value) in own.iter().zip(values) {
                    let weight = (log_weight - largest).exp();
                    stage.failed.add(weight);
                    stage
                        .surely_failed
                        .add(if value.is_nan() { 0.0 } else { weight });
                }
            } else if let Some(proposal) = &stage.proposal {
                (stage.log_weights).extend(log_weights(&**proposal, kept, &values[..room])?);
            }
        }
        if room > 0 {
            kept.iter().for_each(|point| self.points.push(point));
            self.values.extend(&values[..room]);
            self.judge_stages();
        }
        Ok(())
    }

    /// Estimates each stage's relative variance, E[w | failure] / p - 1, from all archived failures.
    fn judge_stages(&mut self) {
        let unit = self.log_unit;
        let live = |stage: &&mut Stage| stage.proposal.is_some();
        let failures: Vec<usize> = (0..self.values.len())
            .filter(|&i| is_failure(self.values[i]))
            .collect();
        let mut stages: Vec<(&mut Stage, Vec<f64>)> = (self.stages.iter_mut().filter(live))
            .map(|stage| {
                let scaled =
                    |&index: &usize| (stage.log_weights[index] - unit).clamp(-600.0, 600.0).exp();
                let weights = failures.iter().map(scaled).collect();
                (stage, weights)
            })
            .collect();

        self.weights.clear();
        self.weights.resize(self.values.len(), 0.0);
        for (rank, &index) in failures.iter().enumerate() {
            let draws = stages
                .iter()
                .map(|(stage, weights)| stage.archived as f64 / weights[rank]);
            self.weights[index] = draws.sum::<f64>().recip();
        }
        let probability: f64 = self.weights.iter().sum();
        if probability == 0.0 {
            return;
        }
        self.weights
            .iter_mut()
            .for_each(|weight| *weight /= probability);
        for (stage, weights) in &mut stages {
            let mean: f64 = failures
                .iter()
                .zip(weights)
                .map(|(&i, w)| self.weights[i] * *w)
                .sum();
            stage.relative_variance = (mean / probability - 1.0).clamp(0.0, 1e100);
        }
        // A stage that has left the archive is taken to be no better than the oldest one in it.
        let oldest = stages
            .first()
            .map_or(0.0, |(stage, _)| stage.relative_variance);
        for stage in self
            .stages
            .iter_mut()
            .filter(|stage| stage.proposal.is_none())
        {
            stage.relative_variance = stage.relative_variance.max(oldest);
        }
    }

    /// The points of the latest stages, to fit the next proposal to.
    pub fn archive(&self) -> Archive<'_> {
        Archive {
            points: self.points.batch(),
            values: &self.values,
            weights: &self.weights,
        }
    }

    /// The estimate, once a point has failed.
    pub fn pooled(&self) -> Option<Pooled> {
        self.pool(|stage| stage.failed)
    }

    fn pool(&self, powers_of: impl Fn(&Stage) -> Powers) -> Option<Pooled> {
        let say = |stage: &Stage| (stage.relative_variance + VARIANCE_FLOOR).recip();
        let total: f64 = self
            .stages
            .iter()
            .map(|stage| say(stage) * stage.count)
            .sum();
        let sum = |term: &dyn Fn(f64, &Stage, [f64; 3]) -> f64| -> f64 {
            let terms = self
                .stages
                .iter()
                .map(|s| term(say(s) / total, s, powers_of(s).0));
            terms.sum()
        };
        let mean = sum(&|say, _, powers| say * powers[0]);
        if mean.is_nan() || mean <= 0.0 {
            return None;
        }
        // From here on, relative to the mean.
        let one_over_samples = sum(&|say, stage, _| say * say * stage.count);
        let squares = sum(&|say, _, powers| (say / mean).powi(2) * powers[1]);
        let own =
            squares - 2.0 * sum(&|say, _, powers| say * say * powers[0] / mean) + one_over_samples;
        let judged = sum(&|say, stage, _| say * say * stage.count * stage.relative_variance);
        let unseen = (self.unseen_weight * one_over_samples).powi(2);
        let variance = own.max(judged) + unseen;
        let variance_error = sum(&|say, _, powers| (say / mean).powi(4) * powers[2]).sqrt();

        let probability = (mean.ln() + self.log_unit).exp();
        (probability > 0.0 && variance.is_finite()).then(|| Pooled {
            probability,
            std_error: probability * variance.sqrt(),
            cautious_std_error: probability * variance.max(own + variance_error).sqrt(),
            samples: one_over_samples.recip(),
            effective_sample_size: squares.recip(),
        })
    }

    /// Writes both probabilities, the standard error, the interval and the latest samples to a result.
    /// Without a failure the result is left as it is.
    pub fn fill(&self, estimate: &mut Estimate) {
        let latest = (0..self.values.len())
            .rev()
            .take(Sample::capacity(self.points.dim()));
        let sample = |i: usize| {
            Sample::new(
                self.points.point(i),
                is_failure(self.values[i]),
                self.weights[i],
            )
        };
        estimate.samples = latest.map(sample).collect();
        let Some(pooled) = self.pooled() else { return };
        let [mut low, mut high] = pooled.interval();
        if self
            .stages
            .iter()
            .any(|stage| stage.failed != stage.surely_failed)
        {
            let safe = self.pool(|stage| stage.surely_failed);
            let [safe_low, safe_high] = safe.map_or([0.0; 2], |safe| safe.interval());
            (low, high) = (low.min(safe_low), high.max(safe_high));
            estimate.probability_errors_safe = Some(safe.map_or(0.0, |safe| safe.probability));
        }
        estimate.probability = pooled.probability;
        estimate.std_error = Some(pooled.std_error);
        estimate.interval = Some([low, high]);
    }
}

/// ln(phi / proposal) at the failing points, and minus infinity at the others.
fn log_weights(
    proposal: &dyn Proposal,
    points: Batch<'_>,
    values: &[f64],
) -> Result<Vec<f64>, Error> {
    const BLOCK: usize = 32;
    let mut log_weights = vec![f64::NEG_INFINITY; values.len()];
    let failures: Vec<usize> = (0..values.len())
        .filter(|&i| is_failure(values[i]))
        .collect();
    let (mut block, mut densities) = (Points::zeros(points.dim(), 0), [0.0; BLOCK]);
    for indices in failures.chunks(BLOCK) {
        block.resize(0);
        indices
            .iter()
            .for_each(|&index| block.push(points.point(index)));
        proposal.log_density(block.batch(), &mut densities[..indices.len()])?;
        for (&index, density) in indices.iter().zip(densities) {
            log_weights[index] = normal::log_density(points.point(index)) - density;
        }
    }
    Ok(log_weights)
}
