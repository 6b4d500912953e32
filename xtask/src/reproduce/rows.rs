//! The rows of Tables 1 to 3, with the figures that the paper gives for them.

use aldi_is::{Auto, Paper};
use lsf_baselines::{Astpa, Ice, Subset};
use lsf_core::Method;

use super::measure::{Score, SharedMethod};
use super::problem::Problem::{self, Darcy, FourBranch, Linear};

pub(super) struct Row {
    pub(super) problem: Problem,
    pub(super) method: &'static str,
    pub(super) particles: Option<usize>,
    /// For a method that works in levels, the samples in each.
    pub(super) samples: Option<usize>,
    /// `None` for a result that the paper quotes from others.
    pub(super) rerun: Option<Box<SharedMethod>>,
    pub(super) published: Option<Score>,
}

impl Row {
    fn new(problem: Problem, name: &'static str) -> Self {
        Self {
            problem,
            method: name,
            particles: None,
            samples: None,
            rerun: None,
            published: None,
        }
    }

    fn with_rerun(mut self, method: impl Method + Sync + 'static) -> Self {
        self.rerun = Some(Box::new(method));
        self
    }

    fn with_samples(mut self, samples: usize) -> Self {
        self.samples = Some(samples);
        self
    }

    fn with_published(mut self, published: Score) -> Self {
        self.published = Some(published);
        self
    }
}

fn score(nrmse: f64, values: u32, gradients: u32) -> Score {
    Score {
        nrmse,
        values: values.into(),
        gradients: gradients.into(),
    }
}

/// The ten ALDI-IS rows: problem, settings and the paper's result.
pub(super) fn aldi_is() -> [(Problem, Paper, Score); 10] {
    [
        (Linear, 50, 2000, false, score(0.19, 4680, 2680)),
        (Linear, 50, 2000, true, score(0.18, 2325, 325)),
        (Linear, 100, 2000, true, score(0.09, 2525, 525)),
        (FourBranch, 10, 1000, false, score(0.12, 1200, 200)),
        (FourBranch, 50, 1000, false, score(0.10, 2500, 1500)),
        (FourBranch, 10, 1000, true, score(0.12, 1210, 210)),
        (FourBranch, 50, 1000, true, score(0.08, 2032, 1032)),
        (Darcy, 200, 2000, true, score(0.261, 2958, 958)),
        (Darcy, 200, 6000, true, score(0.090, 6958, 958)),
        (Darcy, 400, 8000, true, score(0.078, 9735, 1735)),
    ]
    .map(|(problem, particles, samples, dbscan, published)| {
        let settings = problem.settings(particles, samples, dbscan);
        (problem, settings, published)
    })
}

/// Every row. Any [`Method`] makes one, through `Row::new(..).with_rerun(..)`.
pub(super) fn all() -> Vec<Row> {
    let mut rows = Vec::new();
    for (problem, settings, published) in aldi_is() {
        let name = if settings.dbscan {
            "aldi-is-dbscan"
        } else {
            "aldi-is"
        };
        let mut row = Row::new(problem, name).with_samples(settings.samples);
        row.particles = Some(settings.particles);
        rows.push(row.with_rerun(settings).with_published(published));
    }
    for problem in [Linear, FourBranch, Darcy] {
        rows.push(Row::new(problem, "auto").with_rerun(Auto::default()));
    }
    for (problem, samples, published) in [
        (FourBranch, 100, score(0.59, 4533, 0)),
        (FourBranch, 250, score(0.21, 10330, 0)),
        (FourBranch, 500, score(0.17, 19650, 0)),
        (Darcy, 500, score(0.399, 4890, 0)),
        (Darcy, 1000, score(0.213, 8270, 0)),
        (Darcy, 2000, score(0.167, 13320, 0)),
    ] {
        let row = Row::new(problem, "ice").with_samples(samples);
        // The numbers of components are the paper's.
        let components = if problem == FourBranch { 4 } else { 1 };
        let ice = (Ice::default().with_samples_per_level(samples)).with_components(components);
        rows.push(row.with_rerun(ice).with_published(published));
    }
    let subset = Subset::default().with_samples_per_level(1000);
    rows.push((Row::new(Linear, "subset").with_samples(1000)).with_rerun(subset));
    rows.push(Row::new(Linear, "MH-SuS").with_published(score(0.69, 6443, 0)));
    let hamiltonian = Subset::hamiltonian().with_samples_per_level(1000);
    let row = Row::new(Linear, "hmc-subset").with_samples(1000);
    rows.push((row.with_rerun(hamiltonian)).with_published(score(0.28, 6403, 6403)));
    let astpa = Astpa::default().with_samples(1500);
    let row = Row::new(Linear, "astpa").with_samples(1500);
    rows.push((row.with_rerun(astpa)).with_published(score(0.12, 2225, 2225)));
    rows.sort_by_key(|row| row.problem as usize);
    rows
}
