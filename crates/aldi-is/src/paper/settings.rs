//! The settings of Algorithm 1.

use std::fmt::Display;

use langevin::{Clusters, CumulativeStop, Stepper, TimeStep};
use lsf_core::{Batch, Error};
use serde::{Deserialize, Serialize};

use super::SmoothedIndicator;

const MAX_PARTICLES: usize = 100_000;
const MAX_STEPS: usize = 1_000_000;
const MAX_COMPONENTS: usize = 100;

/// Algorithm 1 of the paper as a [`Method`](lsf_core::Method). The settings are checked when a run starts.
///
/// The defaults depart from the printed algorithm in the fields marked *departure*;
/// [`Paper::printed`] switches those off.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Paper {
    /// The number of particles, M. Default 50.
    pub particles: usize,
    /// The number of importance samples, N. Default 2000.
    pub samples: usize,
    /// Whether each cluster of particles shares one gradient. Default false.
    pub dbscan: bool,
    /// How the clusters are formed.
    pub clustering: Clustering,
    /// The reduced smoothing parameter of the [`SmoothedIndicator`]. Default 1e-6.
    pub smoothing: f64,
    /// The sets that the particles pass through. Default: the paper's four.
    pub levels: Vec<Level>,
    /// Default: adaptive, with the fastest particle drifting 0.1.
    pub time_step: TimeStep,
    /// The fewest steps in a level, k_min. Default 2.
    pub min_steps: usize,
    /// The most steps in a level. Default 300.
    pub max_steps: usize,
    /// The most components in the fitted mixture; the data choose how many. Default 4.
    pub max_components: usize,
    /// *Departure.* A level ends once this share of the particles is inside its set. Default 0.8;
    /// printed `None`, which leaves it to the cumulative stopping rule.
    pub arrival: Option<f64>,
    /// *Departure.* Divides g by the length of its gradient at each particle, so that thresholds and
    /// smoothing are distances, whatever the units of g. Default true.
    pub unit_gradients: bool,
    /// *Departure.* Moves the mean of the initial particles to the origin. Default true.
    pub centred_start: bool,
    /// *Departure.* Keeps gamma at d / (d + M) or more. Default true.
    pub gamma_floor: bool,
    /// *Departure.* Keeps each fitted component at least as wide as a shifted standard normal.
    /// Default true.
    pub wide_fit: bool,
    /// *Departure.* Gives this share of the fitted mixture to copies of its components, turned to
    /// where the particles' own gradients last pointed. Default 0.5; printed 0.
    pub gradient_share: f64,
    /// *Departure.* Gives this share of the proposal to directions drawn uniformly; beyond ten
    /// dimensions the share falls as 10 / d. Default 0.3; printed 0.
    pub defensive: f64,
}

/// One of the nested sets on the way to failure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Level {
    /// The set is g <= threshold.
    pub threshold: f64,
    /// The regularisation of the ensemble covariance; 1 gives ULA.
    pub gamma: f64,
    /// The tolerance of the cumulative stopping rule, which applies if [`Paper::arrival`] is `None`.
    pub tolerance: f64,
}

/// How particles come to share a gradient.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Clustering {
    /// DBSCAN's radius. `None`, the default, is d / 2.
    pub radius: Option<f64>,
    /// The neighbours that make a core particle, itself included. Default 5.
    pub min_points: usize,
    /// The steps from one clustering to the next. Default 10.
    pub interval: usize,
    /// *Departure.* The steps at the start of each level in which every particle has its own
    /// gradient. Default 1; printed 10.
    pub burn_in: usize,
    /// *Departure.* Splits a cluster until its particles' last gradients are within this cosine of
    /// their mean direction. Default 0.7; printed `None`.
    pub min_cosine: Option<f64>,
    /// *Departure.* Shares only the model's part of grad V, and leaves each particle its own pull
    /// to the origin. Default true.
    pub own_prior: bool,
}

impl Level {
    /// A level.
    pub const fn new(threshold: f64, gamma: f64, tolerance: f64) -> Self {
        Self {
            threshold,
            gamma,
            tolerance,
        }
    }
}

impl Default for Clustering {
    fn default() -> Self {
        Self {
            radius: None,
            min_points: 5,
            interval: 10,
            burn_in: 1,
            min_cosine: Some(0.7),
            own_prior: true,
        }
    }
}

impl Clustering {
    #[cfg(feature = "dbscan")]
    pub(super) fn cluster(&self, particles: Batch<'_>) -> Result<Clusters, Error> {
        Ok(self.dbscan(particles.dim())?.cluster(particles)?)
    }

    #[cfg(not(feature = "dbscan"))]
    pub(super) fn cluster(&self, _: Batch<'_>) -> Result<Clusters, Error> {
        Err(dbscan_is_absent())
    }

    #[cfg(feature = "dbscan")]
    fn dbscan(&self, dim: usize) -> Result<langevin::Dbscan, Error> {
        let radius = self.radius.unwrap_or(dim as f64 / 2.0);
        Ok(langevin::Dbscan::new(radius, self.min_points)?)
    }

    fn validate(&self) -> Result<(), Error> {
        #[cfg(feature = "dbscan")]
        self.dbscan(1)?;
        check_range("interval", self.interval, 1, MAX_STEPS)?;
        check_range("burn_in", self.burn_in, 1, MAX_STEPS)?;
        check_range("min_cosine", self.min_cosine.unwrap_or(0.0), -1.0, 1.0)
    }
}

impl Default for Paper {
    fn default() -> Self {
        Self {
            particles: 50,
            samples: 2000,
            dbscan: false,
            clustering: Clustering::default(),
            smoothing: 1e-6,
            levels: vec![
                Level::new(1.0, 1.0, 0.1),
                Level::new(0.5, 0.5, 0.1),
                Level::new(0.05, 0.01, 0.1),
                Level::new(0.0, 1e-3, 0.01),
            ],
            time_step: TimeStep::Adaptive(0.1),
            min_steps: 2,
            max_steps: 300,
            max_components: 4,
            arrival: Some(0.8),
            unit_gradients: true,
            centred_start: true,
            gamma_floor: true,
            wide_fit: true,
            gradient_share: 0.5,
            defensive: 0.3,
        }
    }
}

impl Paper {
    /// Algorithm 1 with every departure switched off. It is here for comparison: its stopping rule
    /// often fires far from the failure set.
    pub fn printed() -> Self {
        Self {
            clustering: Clustering {
                burn_in: 10,
                min_cosine: None,
                own_prior: false,
                ..Clustering::default()
            },
            arrival: None,
            unit_gradients: false,
            centred_start: false,
            gamma_floor: false,
            wide_fit: false,
            gradient_share: 0.0,
            defensive: 0.0,
            ..Self::default()
        }
    }

    /// Sets [`particles`](Self::particles).
    #[must_use]
    pub fn with_particles(mut self, particles: usize) -> Self {
        self.particles = particles;
        self
    }

    /// Sets [`samples`](Self::samples).
    #[must_use]
    pub fn with_samples(mut self, samples: usize) -> Self {
        self.samples = samples;
        self
    }

    /// Sets [`dbscan`](Self::dbscan).
    #[must_use]
    pub fn with_dbscan(mut self, dbscan: bool) -> Self {
        self.dbscan = dbscan;
        self
    }

    /// Sets [`smoothing`](Self::smoothing).
    #[must_use]
    pub fn with_smoothing(mut self, smoothing: f64) -> Self {
        self.smoothing = smoothing;
        self
    }

    /// Sets [`levels`](Self::levels).
    #[must_use]
    pub fn with_levels(mut self, levels: impl IntoIterator<Item = Level>) -> Self {
        self.levels = levels.into_iter().collect();
        self
    }

    /// Sets [`time_step`](Self::time_step).
    #[must_use]
    pub fn with_time_step(mut self, time_step: TimeStep) -> Self {
        self.time_step = time_step;
        self
    }

    /// Sets [`min_steps`](Self::min_steps) and [`max_steps`](Self::max_steps).
    #[must_use]
    pub fn with_steps(mut self, min_steps: usize, max_steps: usize) -> Self {
        (self.min_steps, self.max_steps) = (min_steps, max_steps);
        self
    }

    /// Makes this ULA-IS: one level, the failure set itself, with gamma = 1.
    #[must_use]
    pub fn with_ula(self) -> Self {
        let tolerance = self.levels.last().map_or(0.01, |level| level.tolerance);
        self.with_levels([Level::new(0.0, 1.0, tolerance)])
    }

    /// Checks the settings without starting a run.
    ///
    /// # Errors
    /// If a setting is out of range, or `dbscan` is set in a build without that feature.
    pub fn validate(&self) -> Result<(), Error> {
        check_range("particles", self.particles, 2, MAX_PARTICLES)?;
        if self.samples < 2 {
            return Err(Error::setting("samples", self.samples, "at least 2"));
        }
        check_range("max_steps", self.max_steps, 1, MAX_STEPS)?;
        check_range("min_steps", self.min_steps, 0, self.max_steps)?;
        check_range("max_components", self.max_components, 1, MAX_COMPONENTS)?;
        check_range("arrival", self.arrival.unwrap_or(0.0), 0.0, 1.0)?;
        check_range("gradient_share", self.gradient_share, 0.0, 0.9)?;
        check_range("defensive", self.defensive, 0.0, 0.9)?;
        SmoothedIndicator::new(self.smoothing)?;
        self.clustering.validate()?;
        if self.dbscan && !cfg!(feature = "dbscan") {
            return Err(dbscan_is_absent());
        }
        if self.levels.is_empty() {
            let requirement = "a list of one or more levels";
            return Err(Error::setting("levels", "empty", requirement));
        }
        let mut previous = f64::MAX;
        for level in &self.levels {
            if !(0.0..=previous).contains(&level.threshold) {
                let requirement = "finite, not negative, and no higher than the level before";
                return Err(Error::setting("threshold", level.threshold, requirement));
            }
            Stepper::aldi(level.gamma, self.time_step)?;
            CumulativeStop::new(level.tolerance, self.min_steps)?;
            previous = level.threshold;
        }
        Ok(())
    }
}

fn dbscan_is_absent() -> Error {
    let requirement = "off, unless aldi-is is built with its feature `dbscan`";
    Error::setting("dbscan", "set", requirement)
}

fn check_range<T>(name: &'static str, value: T, low: T, high: T) -> Result<(), Error>
where
    T: PartialOrd + Display,
{
    if low <= value && value <= high {
        return Ok(());
    }
    Err(Error::setting(name, value, format!("from {low} to {high}")))
}
