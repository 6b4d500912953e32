//! The paper's three problems.

use aldi_is::Paper;
use aldi_is::darcy_fem::{Darcy, Settings};
use lsf_core::LimitState;
use lsf_core::problems::{FourBranch, Linear};

use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Problem {
    Linear,
    FourBranch,
    Darcy,
}

impl Problem {
    pub(super) const ALL: [Self; 3] = [Self::Linear, Self::FourBranch, Self::Darcy];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Linear => "linear",
            Self::FourBranch => "four-branch",
            Self::Darcy => "darcy",
        }
    }

    pub(super) fn limit_state(self) -> Result<Box<dyn LimitState>> {
        Ok(match self {
            Self::Linear => Box::new(linear()),
            Self::FourBranch => Box::new(FourBranch::new()),
            Self::Darcy => Box::new(Darcy::new(&Settings::default())?),
        })
    }

    /// The true probability; for Darcy, the paper's Monte Carlo estimate.
    pub(super) fn probability(self) -> f64 {
        match self {
            Self::Linear => linear().probability(),
            Self::FourBranch => FourBranch::new().probability(),
            Self::Darcy => Darcy::REFERENCE_PROBABILITY,
        }
    }

    /// The defaults, with the last level's tolerance as the paper gives it for this problem.
    pub(super) fn settings(self, particles: usize, samples: usize, dbscan: bool) -> Paper {
        let mut settings = (Paper::default().with_particles(particles))
            .with_samples(samples)
            .with_dbscan(dbscan);
        if let Some(last) = settings.levels.last_mut() {
            last.tolerance = match self {
                Self::Linear => 0.01,
                Self::FourBranch => 0.05,
                Self::Darcy => 0.005,
            };
        }
        settings
    }
}

fn linear() -> Linear {
    Linear::new(100, 5.0)
}
