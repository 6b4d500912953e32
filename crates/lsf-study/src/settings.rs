//! A method with its options, and the one place that turns them into a run.

use std::hash::{BuildHasher, RandomState};

use aldi_is::{Auto, Paper};
use lsf_baselines::{Form, Ice, MonteCarlo, Subset};
use lsf_core::{
    BlackBox, Error, Estimate, LimitState, Method, ModelCost, Observer, Options, WithoutGradient,
};

use crate::{MethodName, number};

const MAX_JOBS: usize = 4096;
/// A drawn seed has six digits: easy to copy, and exact in any JSON reader.
const DRAWN_SEEDS: std::ops::Range<u64> = 100_000..1_000_000;

/// What to run. Start from `Settings::default()` and set fields; `None` leaves the choice to the method.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The method.
    pub method: MethodName,
    /// The standard error to reach, as a fraction of the estimate. Default 0.1. Not for `form`.
    pub target_cov: Option<f64>,
    /// The most values and gradients to spend.
    pub max_calls: Option<u64>,
    /// Without a seed, one is drawn; the result has it.
    pub seed: Option<u64>,
    /// Hides the limit state's gradient.
    pub no_gradient: bool,
    /// Hides the limit state's parts.
    pub black_box: bool,
    /// Whether calls are worth saving. A [`Session`](crate::Session) takes a formula without a
    /// journal as cheap; anything else is expensive.
    pub model_cost: Option<ModelCost>,
    /// Evaluations at the same time: runs of an external model, or threads of `mc`.
    pub jobs: Option<usize>,
    /// The number of particles of `paper`.
    pub particles: Option<usize>,
    /// The number of importance samples of `paper`.
    pub samples: Option<usize>,
    /// Whether clusters of particles share a gradient in `paper`.
    pub dbscan: bool,
}

impl Settings {
    /// Refuses values out of range, and options that the method would ignore.
    ///
    /// # Errors
    /// [`Error::Setting`], which names the first such setting.
    pub fn validate(&self) -> Result<(), Error> {
        let for_paper = [
            ("particles", self.particles.map(|count| count.to_string())),
            ("samples", self.samples.map(|count| count.to_string())),
            ("dbscan", self.dbscan.then(|| "set".into())),
        ];
        for (name, value) in for_paper {
            if let Some(value) = value.filter(|_| self.method != MethodName::Paper) {
                let requirement = format!(
                    "left out: it belongs to the method paper, not {}",
                    self.method
                );
                return Err(Error::setting(name, value, requirement));
            }
        }
        if let Some(target) = self.target_cov.filter(|_| self.method == MethodName::Form) {
            let requirement = "left out: the method form takes no samples";
            return Err(Error::setting("target_cov", target, requirement));
        }
        if let Some(jobs) = self.jobs.filter(|jobs| !(1..=MAX_JOBS).contains(jobs)) {
            return Err(Error::setting(
                "jobs",
                jobs,
                format!("from 1 to {MAX_JOBS}"),
            ));
        }
        self.paper().validate()?;
        self.options().validate()
    }

    /// Refuses settings under which reused evaluations would be ignored.
    ///
    /// # Errors
    /// [`Error::Setting`], unless the method is `auto` and the model is expensive.
    pub fn validate_for_reuse(&self) -> Result<(), Error> {
        match (self.method, self.model_cost) {
            (MethodName::Auto, Some(ModelCost::Cheap)) => Err(Error::setting(
                "model_cost",
                "cheap",
                "expensive to reuse a journal",
            )),
            (MethodName::Auto, _) => Ok(()),
            (other, _) => Err(Error::setting("method", other, "auto to reuse a journal")),
        }
    }

    /// Runs the method on a limit state of standard normal points.
    ///
    /// Here [`jobs`](Self::jobs) only sets the threads of `mc`, by default one.
    ///
    /// # Errors
    /// If [`validate`](Self::validate) refuses the settings, or the limit state fails.
    pub fn estimate(
        &self,
        limit_state: &dyn LimitState,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        self.validate()?;
        let options = self
            .options()
            .with_seed(self.seed.unwrap_or_else(draw_seed));
        (self.built_method()).run_observed(&self.hide(Box::new(limit_state)), &options, observer)
    }

    pub(crate) fn built_method(&self) -> Box<dyn Method> {
        match self.method {
            MethodName::Auto => Box::new(Auto::default()),
            MethodName::Paper => Box::new(self.paper()),
            MethodName::Ice => Box::new(Ice::default()),
            MethodName::Subset => Box::new(Subset::default()),
            MethodName::Form => Box::new(Form::default()),
            MethodName::MonteCarlo => {
                Box::new(MonteCarlo::default().with_threads(self.jobs.unwrap_or(1)))
            }
        }
    }

    /// The limit state without what the method is not to see.
    pub(crate) fn hide<'a>(&self, mut g: Box<dyn LimitState + 'a>) -> Box<dyn LimitState + 'a> {
        if self.black_box {
            g = Box::new(BlackBox::new(g));
        }
        if self.no_gradient {
            g = Box::new(WithoutGradient::new(g));
        }
        g
    }

    /// The target, the budget and the model's cost, with their defaults filled in. The seed is not among them.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.target_cov = self.target_cov.unwrap_or(options.target_cov);
        options.max_calls = self.max_calls;
        options.model_cost = self.model_cost.unwrap_or_default();
        options
    }

    fn paper(&self) -> Paper {
        let mut paper = Paper::default().with_dbscan(self.dbscan);
        paper.particles = self.particles.unwrap_or(paper.particles);
        paper.samples = self.samples.unwrap_or(paper.samples);
        paper
    }

    /// The settings that bear on the result, in the report's words.
    pub(crate) fn listed(&self) -> Vec<[String; 2]> {
        let paper = (self.method == MethodName::Paper).then(|| self.paper());
        let target = format!("{}%", number::short(100.0 * self.options().target_cov, 6));
        [
            (
                "Target CoV",
                (self.method != MethodName::Form).then_some(target),
            ),
            ("Limit on model calls", self.max_calls.map(number::count)),
            (
                "Analytic gradients",
                self.no_gradient.then(|| "not used".into()),
            ),
            (
                "Parts of the system",
                self.black_box.then(|| "not used".into()),
            ),
            (
                "Model calls taken as",
                (self.method == MethodName::Auto).then(|| match self.options().model_cost {
                    ModelCost::Cheap => "cheap".into(),
                    _ => "expensive".into(),
                }),
            ),
            (
                "Particles",
                paper
                    .as_ref()
                    .map(|paper| number::count(paper.particles as u64)),
            ),
            (
                "Importance samples",
                paper
                    .as_ref()
                    .map(|paper| number::count(paper.samples as u64)),
            ),
            ("Gradient sharing", self.dbscan.then(|| "DBSCAN".into())),
        ]
        .into_iter()
        .filter_map(|(name, value)| Some([name.into(), value?]))
        .collect()
    }
}

pub(crate) fn draw_seed() -> u64 {
    // The time tells forked processes apart, which inherit the hasher's random keys.
    let random = RandomState::new().hash_one((std::time::SystemTime::now(), std::process::id()));
    DRAWN_SEEDS.start + random % (DRAWN_SEEDS.end - DRAWN_SEEDS.start)
}
