//! Algorithm 1 of the ALDI-IS paper.
//!
//! Particles follow Langevin dynamics through nested sets down to the failure set, a von
//! Mises-Fisher-Nakagami mixture is fitted to them, and a fixed number of its samples estimate p.
//!
//! ```
//! use aldi_is::{Method, Options, Paper, problems::Linear};
//!
//! let paper = Paper::default().with_particles(100);
//! let estimate = paper.run(&Linear::new(100, 5.0), &Options::default())?;
//! assert!((estimate.probability / 2.87e-7 - 1.0).abs() < 0.3);
//! # Ok::<(), aldi_is::Error>(())
//! ```

mod potential;
mod proposal;
mod search;
mod settings;
mod verdict;

use std::ops::ControlFlow;

use is_estimate::ImportanceSampling;
pub use langevin::TimeStep;
use lsf_core::{
    Error, Estimate, FiniteDifference, LimitState, Method, Observer, Options, Points, Progress,
    Run, Status, stream,
};

pub use potential::{RareEventPotential, SmoothedIndicator};
use search::Search;
pub use settings::{Clustering, Level, Paper};

const NAME: &str = "paper";
/// The most coordinates in an ensemble: 160 MB for each of its copies.
const MAX_COORDINATES: usize = 20_000_000;

/// The particles at the end of the search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ensemble {
    /// Their positions.
    pub particles: Points,
    /// The cluster of each, counting from 0. Without DBSCAN each has its own.
    pub clusters: Vec<usize>,
}

impl Paper {
    /// [`Method::run`], which also returns the final particles.
    ///
    /// # Errors
    /// If a setting or an option is out of range, or the model fails or gives NaN where that is not
    /// allowed.
    pub fn run_with_ensemble(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
    ) -> Result<(Estimate, Ensemble), Error> {
        self.execute(limit_state, options, &mut |_: &Progress| {
            ControlFlow::Continue(())
        })
    }

    fn execute(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<(Estimate, Ensemble), Error> {
        self.validate()?;
        let differenced = FiniteDifference::new(limit_state);
        let limit_state = match limit_state.profile().gradient_cost {
            Some(_) => limit_state,
            None => &differenced,
        };
        // The step caps and the fixed sample count bound the calls.
        let mut run = Run::new(limit_state, options, u64::MAX, observer)?;
        let dim = limit_state.dim();
        let most = MAX_COORDINATES / dim;
        if self.particles > most {
            let requirement = format!("at most {most} in {dim} dimensions");
            return Err(Error::setting("particles", self.particles, requirement));
        }

        let mut search = Search::new(self, dim, stream(options.seed, 0));
        let cut_short = search
            .run(&mut run)
            .err()
            .map(Error::into_status)
            .transpose()?;
        let mut estimate = match cut_short {
            Some(Status::Interrupted) => Estimate::new(NAME, Status::Interrupted),
            _ => self.sample(&search, &mut run, options)?,
        };
        if estimate.status != Status::Interrupted {
            estimate.status = cut_short.unwrap_or(estimate.status);
        }
        let ensemble = Ensemble {
            clusters: search.clusters.labels().to_vec(),
            particles: search.particles,
        };
        Ok((run.finish(estimate), ensemble))
    }

    /// Steps 3 and 4.
    fn sample(
        &self,
        search: &Search<'_>,
        run: &mut Run<'_>,
        options: &Options,
    ) -> Result<Estimate, Error> {
        let mixture = proposal::fit(self, search, &mut stream(options.seed, 1))?;
        let extended = proposal::extend(self, search, &mixture)?;
        let mut estimate = ImportanceSampling::new(&extended)
            .with_samples(self.samples as u64)
            .continue_run(run, options, &mut stream(options.seed, 2))?;
        estimate.method = NAME.to_owned();
        estimate.modes = mixture.modes(&estimate.samples)?;
        verdict::judge(self, search, mixture.components().len(), &mut estimate);
        Ok(estimate)
    }
}

/// A limit state without a gradient gets [`FiniteDifference`].
///
/// The sample count is fixed, so a missed [`Options::target_cov`] is only a warning. The search
/// leaves room within [`Options::max_calls`] for the samples, up to half of that limit.
impl Method for Paper {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        Ok(self.execute(limit_state, options, observer)?.0)
    }
}
