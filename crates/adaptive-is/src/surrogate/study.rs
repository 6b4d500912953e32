//! The order of rings, lessons, the survey and exams, and when to give up.

use lsf_core::vector::norm;
use lsf_core::{Error, Estimate, Points, Stage, Status, Stream, Warning, is_failure};

use super::exam::{self, Correction, Grade, NO_VALUE, SURPRISE, Tests};
use super::far::Compass;
use super::finding::Finding;
use super::notebook::Notebook;
use super::picture::Picture;
use super::survey::Survey;
use super::valley::{Dips, Valley};
use super::{FEW_INPUTS, Fault};
use crate::lab::{Lab, gather, scaled};
use crate::rung::Step;
use crate::stopping::horizon;

/// The radii on which failure is looked for, until the surrogate has some.
const RINGS: [f64; 3] = [3.0, 5.0, 7.5];
const LEAST_RING: usize = 6;
/// The points in a lesson: so many, and one for so many directions.
const LESSON: (usize, usize) = (4, 4);
/// Solvers crash on absurd inputs, so a lesson takes none further than this beyond those before.
const STRIDE: f64 = 2.5;
/// The most points of lessons: before the survey, from there to the first pass, and after a pass.
const PATIENCE: [usize; 3] = [32, 44, 24];
/// Below this doubt the horizon is known well enough for the survey.
const SURVEY_DOUBT: f64 = 0.6;
/// This part of the last surrogate's doubt still counts, since one fit may be sure by chance.
const LINGERING: f64 = 0.3;
/// For each exam: the doubt that admits to it, and its points.
const EXAMS: [(f64, Tests); 4] = [
    (0.1, FIRST_EXAM),
    (0.03, LATER_EXAM),
    (0.02, LATER_EXAM),
    (0.02, LATER_EXAM),
];
const FIRST_EXAM: Tests = Tests {
    boundary: 14,
    inside: 4,
    far: 14,
};
const LATER_EXAM: Tests = Tests {
    boundary: 16,
    inside: 4,
    far: 26,
};
const MOST_RESITS: usize = 1;
/// Residuals place the boundary only where g is smooth. With a larger CoV they show that it is not.
const MOST_CORRECTION_COV: f64 = 0.035;
/// With a larger misfit at a suspect, g may jump or have a narrow valley, and a pass does not count.
const MOST_MISFIT: f64 = 0.3;
/// With a larger one at a point that is left out, within so many horizons, one pass is not enough.
const ROUGH: f64 = 0.2;
const ROUGH_HORIZONS: f64 = 1.2;

/// What to do next, unless a fault has shown.
type Outcome = Result<Result<Step, Fault>, Error>;

pub(super) struct Study {
    notebook: Notebook,
    compass: Compass,
    rings: usize,
    /// The points of lessons since the survey, or since the last pass.
    learnt: usize,
    survey: Option<Survey>,
    /// The latest surrogate's probability and doubt.
    latest: Option<(f64, f64)>,
    passes: usize,
    resits: usize,
    /// The tests since the last one that showed an error, and what they vouch for.
    tests: Tests,
    finding: Option<Finding>,
    dips: Dips,
    pub(super) valley: Option<Valley>,
}

impl Study {
    pub(super) fn new(notebook: Notebook) -> Self {
        Self {
            notebook,
            compass: Compass::default(),
            rings: 0,
            learnt: 0,
            survey: None,
            latest: None,
            passes: 0,
            resits: 0,
            tests: Tests::default(),
            finding: None,
            dips: Dips::default(),
            valley: None,
        }
    }

    /// A narrow valley outweighs a pass. It may also be the cause of a fault, and the next rung would miss it.
    pub(super) fn step(&mut self, lab: &mut Lab<'_>, rng: &mut Stream) -> Outcome {
        let passes = self.passes;
        let outcome = self.advance(lab, rng)?;
        if outcome.is_err() || self.passes > passes {
            let finding = self.finding.take();
            let reach = self
                .latest
                .map_or(RINGS[1], |latest| ROUGH_HORIZONS * horizon(latest.0));
            self.valley = self.dips.search(lab, &self.notebook, reach)?;
            self.finding = finding;
        }
        Ok(match self.valley {
            Some(_) => Err("g has a narrow valley"),
            None => outcome,
        })
    }

    /// Fits a surrogate, and asks for the one batch that it needs next.
    fn advance(&mut self, lab: &mut Lab<'_>, rng: &mut Stream) -> Outcome {
        let model = (self.rings > 0).then(|| self.notebook.fit()).flatten();
        let picture = model.and_then(|model| Picture::new(model, &self.notebook.points, rng));
        let Some(picture) = picture else {
            return self.ring(lab, rng);
        };
        let before = self
            .latest
            .replace((picture.probability(), picture.doubt()));
        let doubt = (picture.doubt()).max(LINGERING * before.map_or(0.0, |before| before.1));
        if self
            .survey
            .take_if(|survey| survey.is_stale(&picture))
            .is_some()
        {
            self.finding = None;
        }

        let has_survey = self.survey.is_some();
        let is_tired = self.learnt >= PATIENCE[usize::from(has_survey) * (1 + self.passes.min(1))];
        // A surrogate that has passed once may go on with the doubt that it had then.
        let admitting = EXAMS[if is_tired { 0 } else { self.passes }].0;
        if !has_survey && picture.doubt() <= SURVEY_DOUBT {
            self.make_survey(lab, &picture, rng)
        } else if has_survey && doubt <= admitting {
            self.examine(lab, picture, rng)
        } else if is_tired {
            Ok(Err("the surrogate learns too slowly"))
        } else {
            self.lesson(lab, &picture, rng)
        }
    }

    /// Points on all sides, at the next distance.
    fn ring(&mut self, lab: &mut Lab<'_>, rng: &mut Stream) -> Outcome {
        let has_failure = self.notebook.values.iter().copied().any(is_failure);
        let Some(&radius) = RINGS
            .get(self.rings)
            .filter(|_| self.rings == 0 || !has_failure)
        else {
            return Ok(Err("the surrogate has no boundary to learn"));
        };
        self.rings += 1;
        let (dim, mut compass) = (self.notebook.subspace.dim(), Compass::default());
        let count = if dim == 1 { 2 } else { LEAST_RING.max(dim + 2) };
        let ring = gather(
            dim,
            (0..count).map(|_| scaled(compass.spread(dim, rng), radius)),
        );
        self.learn(lab, &ring, rng)
    }

    fn lesson(&mut self, lab: &mut Lab<'_>, picture: &Picture, rng: &mut Stream) -> Outcome {
        let count = LESSON.0 + picture.model.dim() / LESSON.1;
        self.learnt += count;
        let known = self.notebook.points.as_flat().iter();
        let bound = STRIDE + known.fold(0.0, |largest, x| x.abs().max(largest));
        let mut points = picture.most_telling(count, rng);
        (points.as_flat_mut().iter_mut()).for_each(|x| *x = x.clamp(-bound, bound));
        self.learn(lab, &points, rng)
    }

    fn learn(&mut self, lab: &mut Lab<'_>, coordinates: &Points, rng: &mut Stream) -> Outcome {
        let points = self.notebook.lift(coordinates, rng);
        let values = self.notebook.evaluate(lab, &points)?;
        Ok(match values.iter().all(|value| value.is_finite()) {
            true => Ok(Step::Continue),
            false => Err(NO_VALUE),
        })
    }

    fn make_survey(&mut self, lab: &mut Lab<'_>, picture: &Picture, rng: &mut Stream) -> Outcome {
        let survey = Survey::make(lab, &mut self.notebook, picture, &mut self.compass, rng)?;
        Ok(survey.map(|survey| {
            (self.learnt, self.tests, self.survey) = (0, survey.tests, Some(survey));
            Step::Continue
        }))
    }

    fn examine(&mut self, lab: &mut Lab<'_>, mut picture: Picture, rng: &mut Stream) -> Outcome {
        let is_explained = |survey: &Survey| survey.is_explained(&picture, &self.notebook);
        if lab.dim > FEW_INPUTS && !self.survey.as_ref().is_some_and(is_explained) {
            return Ok(Err(SURPRISE));
        }
        lab.run.set_stage(Stage::Sampling);
        let roughness = self.roughness(&picture);
        picture.sharpen(rng);
        let size = EXAMS[self.passes].1;
        match exam::sit(
            lab,
            &mut self.notebook,
            &picture,
            &mut self.compass,
            size,
            rng,
        )? {
            Grade::Passed(correction, tests, misfit) => {
                self.tests.add(tests);
                (self.passes, self.learnt) = (self.passes + 1, 0);
                let is_sound = correction.cov <= MOST_CORRECTION_COV
                    && misfit <= MOST_MISFIT
                    && (roughness <= ROUGH || self.passes > 1);
                self.conclude(lab, &picture, is_sound.then_some(correction), rng)
            }
            Grade::Resit if self.resits < MOST_RESITS => {
                (self.resits, self.tests, self.finding) = (self.resits + 1, Tests::default(), None);
                Ok(Ok(Step::Continue))
            }
            Grade::Resit => Ok(Err("the surrogate failed its tests")),
            Grade::Failed(fault) => Ok(Err(fault)),
        }
    }

    /// The largest misfit at a point near enough to matter, when it is left out.
    fn roughness(&self, picture: &Picture) -> f64 {
        let reach = ROUGH_HORIZONS * horizon(picture.probability());
        let known = self.notebook.points.iter().zip(&self.notebook.values);
        (known.zip(picture.model.left_out()))
            .filter(|((point, _), _)| norm(point) < reach)
            .map(|((_, value), at)| exam::misfit(picture, at.mean, *value))
            .fold(0.0, f64::max)
    }

    /// After a pass, which gives a `correction` if that can be relied on.
    fn conclude(
        &mut self,
        lab: &mut Lab<'_>,
        picture: &Picture,
        correction: Option<Correction>,
        rng: &mut Stream,
    ) -> Outcome {
        self.finding = correction.and_then(|by| Finding::new(picture, by, self.tests.total(), rng));
        if let Some(Finding {
            probability, cov, ..
        }) = self.finding
        {
            lab.run.report(probability, cov * probability)?;
            if cov <= lab.target_cov {
                return Ok(Ok(Step::End(Status::Converged)));
            }
        }
        Ok(match (self.passes < EXAMS.len(), &self.finding) {
            (true, _) => Ok(Step::Continue),
            (false, Some(_)) => Ok(Step::HandOver("the target is beyond a surrogate's tests")),
            (false, None) => Err("g is too rough for a surrogate"),
        })
    }

    pub(super) fn report(&self, rng: &mut Stream, estimate: &mut Estimate) {
        if let Some(finding) = &self.finding {
            finding.fill(&self.notebook, rng, estimate);
        } else if let Some((probability, _)) =
            self.latest.filter(|(_, doubt)| *doubt <= SURVEY_DOUBT)
        {
            estimate.probability = probability;
            estimate.warnings.push(Warning::new(
                "surrogate_untested",
                "The estimate comes from a surrogate of g that has not passed its tests, so it has \
                 no interval and may be far off. Allow more calls.",
            ));
        }
        if estimate.status == Status::Converged {
            let Tests {
                boundary,
                inside,
                far,
            } = self.tests;
            estimate.checked = Some(format!(
                "A surrogate of g was tested at points that it had not seen: {boundary} on the \
                 boundary of failure, {inside} inside, and {far} far out, which gave no sign of \
                 another way to fail."
            ));
        }
    }
}
