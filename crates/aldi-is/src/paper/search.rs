//! Steps 1 and 2 of Algorithm 1: moving the particles to the failure set.

use langevin::{Clusters, CumulativeStop, Stepper};
use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Error, Points, Run, Stream, fill_standard_normal};

use super::{Level, Paper, RareEventPotential, SmoothedIndicator};

/// The model's answers at the mean of each cluster.
struct Answers {
    means: Points,
    /// Minus infinity where the model gave no value, since such a point counts as failed.
    values: Vec<f64>,
    gradients: Points,
}

/// The ensemble on its way. It stays usable after an error from the run.
pub(super) struct Search<'a> {
    settings: &'a Paper,
    rng: Stream,
    /// Calls kept back for importance sampling.
    reserve: usize,
    pub(super) particles: Points,
    pub(super) clusters: Clusters,
    /// The gradients of g when each particle last had its own.
    pub(super) own_gradients: Points,
    /// The share of the particles inside the set of the latest level.
    pub(super) arrived: f64,
    /// Whether a level ran out of steps before enough particles had arrived.
    pub(super) stalled: bool,
    /// Whether the last gradients all point one way, so that there is one way of failing in view.
    pub(super) unanimous: bool,
    steps: usize,
    /// Gradients that were NaN or infinite, and were taken as zero.
    pub(super) unusable_gradients: usize,
}

impl<'a> Search<'a> {
    pub(super) fn new(settings: &'a Paper, dim: usize, mut rng: Stream) -> Self {
        let mut particles = Points::zeros(dim, settings.particles);
        fill_standard_normal(&mut rng, particles.as_flat_mut());
        if settings.centred_start {
            centre(&mut particles);
        }
        Self {
            settings,
            rng,
            reserve: 0,
            clusters: Clusters::singletons(particles.len()),
            particles,
            own_gradients: Points::zeros(dim, 0),
            arrived: 0.0,
            stalled: false,
            unanimous: false,
            steps: 0,
            unusable_gradients: 0,
        }
    }

    pub(super) fn run(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        self.reserve = self.settings.samples.min(run.affordable() / 2);
        let mut answers = self.evaluate(run)?;
        for level in &self.settings.levels {
            if self.clusters.sizes().len() < self.particles.len() {
                self.clusters = Clusters::singletons(self.particles.len());
                answers = self.evaluate(run)?;
            }
            self.descend(run, level, &mut answers)?;
            if self.stalled && self.arrived == 0.0 {
                break;
            }
        }
        self.unanimous = point_one_way(&answers.gradients);
        Ok(())
    }

    /// Runs one level. `answers` belongs to the current particles, before and after.
    fn descend(
        &mut self,
        run: &mut Run<'_>,
        level: &Level,
        answers: &mut Answers,
    ) -> Result<(), Error> {
        let settings = self.settings;
        let indicator = SmoothedIndicator::new(settings.smoothing)?;
        let potential = RareEventPotential::new(indicator, level.threshold);
        let mut stepper = Stepper::aldi(self.gamma(level), settings.time_step)?;
        let mut rule = CumulativeStop::new(level.tolerance, settings.min_steps)?;
        // Particles that were left behind once are not waited for again.
        let movable = if self.stalled { self.arrived } else { 1.0 };
        for step in 0..=settings.max_steps {
            let gradients = self.potential_gradients(&potential, answers)?;
            self.arrived = self.share_inside(&potential, answers);
            let done = match settings.arrival {
                Some(share) => step >= settings.min_steps && self.arrived >= share * movable,
                None => rule.update(self.particles.batch(), gradients.batch())?,
            };
            if done || step == settings.max_steps {
                self.stalled |= !done && settings.arrival.is_some();
                break;
            }
            stepper.step(&mut self.particles, gradients.batch(), &mut self.rng)?;
            self.steps += 1;
            self.recluster(step + 1, answers)?;
            *answers = self.evaluate(run)?;
        }
        Ok(())
    }

    fn gamma(&self, level: &Level) -> f64 {
        let (dim, count) = (self.particles.dim() as f64, self.particles.len() as f64);
        if self.settings.gamma_floor {
            level.gamma.max(dim / (dim + count))
        } else {
            level.gamma
        }
    }

    fn share_inside(&self, potential: &RareEventPotential, answers: &Answers) -> f64 {
        let clusters = answers.values.iter().zip(self.clusters.sizes());
        let inside = clusters.filter(|(g, _)| potential.contains(**g));
        inside.map(|(_, size)| size).sum::<usize>() as f64 / self.particles.len() as f64
    }

    fn recluster(&mut self, steps: usize, answers: &Answers) -> Result<(), Error> {
        let clustering = &self.settings.clustering;
        let due = (steps.checked_sub(clustering.burn_in))
            .is_some_and(|since| since.is_multiple_of(clustering.interval));
        if !(self.settings.dbscan && due) {
            return Ok(());
        }
        let mut clusters = clustering.cluster(self.particles.batch())?;
        if let Some(min_cosine) = clustering.min_cosine {
            let last_gradients = self.clusters.share(answers.gradients.batch())?;
            clusters = clusters.split_by_direction(last_gradients.batch(), min_cosine)?;
        }
        self.clusters = clusters;
        Ok(())
    }

    fn evaluate(&mut self, run: &mut Run<'_>) -> Result<Answers, Error> {
        let means = self.clusters.means(self.particles.batch())?;
        let cost = run.limit_state().profile().gradient_cost;
        let cost = cost.ok_or(Error::NoGradient)?.total();
        let spare = run.affordable().saturating_sub(self.reserve) as u64;
        if cost.saturating_mul(means.len() as u64) > spare {
            return Err(Error::BudgetExhausted);
        }
        let (mut values, mut gradients) = run.values_and_gradients(means.batch())?;

        let mut unusable = 0;
        for (value, gradient) in values.iter_mut().zip(gradients.iter_mut()) {
            let length = norm(gradient);
            if value.is_nan() {
                *value = f64::NEG_INFINITY;
                gradient.fill(0.0);
            } else if !length.is_finite() {
                unusable += usize::from(value.is_finite());
                gradient.fill(0.0);
            }
            if self.settings.unit_gradients {
                to_distance(value, gradient);
            }
        }
        if self.steps == 0 && unusable == values.len() {
            let cause = "the gradient is NaN or infinite there and at every other initial \
                         particle: correct it, or leave it out to get finite differences";
            return Err(Error::model(means.point(0), cause));
        }
        self.unusable_gradients += unusable;
        if gradients.len() == self.particles.len() {
            self.own_gradients.clone_from(&gradients);
        }
        Ok(Answers {
            means,
            values,
            gradients,
        })
    }

    fn potential_gradients(
        &self,
        potential: &RareEventPotential,
        answers: &Answers,
    ) -> Result<Points, Error> {
        let mut gradients = self.clusters.share(answers.gradients.batch())?;
        let members = self.particles.iter().zip(self.clusters.labels());
        for (gradient, (particle, &cluster)) in gradients.iter_mut().zip(members) {
            let point = if self.settings.clustering.own_prior {
                particle
            } else {
                answers.means.point(cluster)
            };
            potential.chain_gradient(point, answers.values[cluster], gradient)?;
        }
        Ok(gradients)
    }
}

/// Replaces g by the signed distance to the zero of its tangent plane.
fn to_distance(value: &mut f64, gradient: &mut [f64]) {
    let length = norm(gradient);
    if length > 0.0 {
        *value /= length;
        gradient.iter_mut().for_each(|slope| *slope /= length);
    } else if *value > 0.0 {
        *value = f64::INFINITY;
    }
}

/// Whether every gradient is within 30 degrees of their sum.
fn point_one_way(gradients: &Points) -> bool {
    let mut sum = vec![0.0; gradients.dim()];
    (gradients.iter()).for_each(|gradient| add_scaled(&mut sum, 1.0, gradient));
    let bound = 30_f64.to_radians().cos() * norm(&sum);
    (gradients.iter()).all(|gradient| dot(gradient, &sum) > bound * norm(gradient))
}

/// Removes the mean, and restores the variance that this takes from each particle.
fn centre(particles: &mut Points) {
    let count = particles.len() as f64;
    let mut mean = vec![0.0; particles.dim()];
    (particles.iter()).for_each(|particle| add_scaled(&mut mean, count.recip(), particle));
    let stretch = (count / (count - 1.0)).sqrt();
    for particle in particles.iter_mut() {
        for (x, centre) in particle.iter_mut().zip(&mean) {
            *x = stretch * (*x - centre);
        }
    }
}
