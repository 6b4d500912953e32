//! What one surrogate says of failure, and where it is in doubt.

use lsf_core::vector::norm;
use lsf_core::{Points, Stream};
use lsf_surrogate::{Envelope, Kriging};

use super::design_points;
use super::sampler::{Sampler, resample};
use crate::lab::gather;

/// The draws for a lesson, and for an exam.
const DRAWS: (usize, usize) = (1000, 4000);
/// A sign is in doubt within so many of the surrogate's standard deviations.
const BAND: f64 = 2.5;
/// Tests allow at least for a shift of the boundary that changes p by about this part. So they
/// cover all of the boundary that matters, however sure the surrogate is, and however steep.
const LEAST_SHIFT: f64 = 0.1;
/// The points of a lesson are chosen from so many.
const CANDIDATES: usize = 64;

/// A surrogate with weighted draws around its boundary.
pub(super) struct Picture {
    pub(super) model: Envelope,
    /// Nearest first.
    pub(super) design_points: Vec<Vec<f64>>,
    pub(super) sampler: Sampler,
    /// The surrogate at the origin.
    pub(super) margin: f64,
    points: Points,
    /// For each point, with its importance weight.
    forecasts: Vec<(Forecast, f64)>,
}

/// What the surrogate expects at a point, on its own scale.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    pub(super) mean: f64,
    pub(super) deviation: f64,
    /// The unit in which a residual is measured: the deviation, and the least shift.
    pub(super) scale: f64,
}

/// A triangle over the band of doubt, whose area is the deviation.
fn nearness(mean: f64, deviation: f64) -> f64 {
    (1.0 - mean.abs() / (BAND * deviation)).max(0.0) / BAND
}

impl Picture {
    /// `None` unless the surrogate is safe at the origin and fails somewhere.
    pub(super) fn new(model: Kriging, known: &Points, rng: &mut Stream) -> Option<Self> {
        let mut model = Envelope::from(model);
        let mut look = |model: &Envelope| {
            let margin = model.mean(&vec![0.0; model.dim()]);
            (margin > 0.0).then(|| (margin, design_points::find(model, known, rng)))
        };
        let (mut margin, mut design_points) = look(&model)?;
        if design_points.len() > 1 && model.branch_out(gather(model.dim(), &design_points).batch())
        {
            (margin, design_points) = look(&model)?;
        }
        let mut picture = Self {
            sampler: (!design_points.is_empty()).then(|| Sampler::new(&design_points))?,
            points: Points::zeros(model.dim(), 0),
            forecasts: Vec::new(),
            model,
            design_points,
            margin,
        };
        picture.draw_up_to(DRAWS.0, rng);
        (picture.probability() > 0.0).then_some(picture)
    }

    /// Adds the draws that an exam needs.
    pub(super) fn sharpen(&mut self, rng: &mut Stream) {
        self.draw_up_to(DRAWS.1, rng);
    }

    fn draw_up_to(&mut self, count: usize, rng: &mut Stream) {
        let points = self.sampler.draw(count - self.points.len(), rng);
        for (point, forecast) in points.iter().zip(self.forecast(&points)) {
            self.points.push(point);
            self.forecasts.push((forecast, self.sampler.weight(point)));
        }
    }

    pub(super) fn forecast(&self, points: &Points) -> Vec<Forecast> {
        let shift = LEAST_SHIFT / norm(&self.design_points[0]).max(1.0);
        let predictions = self.model.predict(points.batch());
        (points.iter().zip(predictions))
            .map(|(point, at)| Forecast {
                mean: at.mean,
                deviation: at.deviation,
                scale: (at.deviation).hypot(shift * norm(&self.model.gradient(point))),
            })
            .collect()
    }

    /// The mean of a function over the inputs' distribution.
    fn expect(&self, of: impl Fn(&Forecast) -> f64) -> f64 {
        let terms = self.forecasts.iter().map(|(at, weight)| weight * of(at));
        terms.sum::<f64>() / self.forecasts.len() as f64
    }

    /// The surrogate's probability, roughly.
    pub(super) fn probability(&self) -> f64 {
        self.expect(|at| f64::from(at.mean <= 0.0))
    }

    /// The part by which p would change if the surrogate were off by its own deviation everywhere.
    pub(super) fn doubt(&self) -> f64 {
        self.expect(|at| nearness(at.mean, at.deviation)) / self.probability()
    }

    /// The factor by which p changes if g lies `shift` scales above the surrogate everywhere.
    pub(super) fn factor(&self, shift: f64) -> f64 {
        self.expect(|at| f64::from(at.mean + shift * at.scale <= 0.0)) / self.probability()
    }

    /// Random points of the boundary, each as likely as an error of one scale there would matter.
    pub(super) fn on_boundary(&self, count: usize, rng: &mut Stream) -> Points {
        self.choose(count, rng, |at| nearness(at.mean, at.scale))
    }

    /// Random failures of the surrogate, away from its boundary.
    pub(super) fn inside(&self, count: usize, rng: &mut Stream) -> Points {
        self.choose(count, rng, |at| f64::from(at.mean < -BAND * at.scale))
    }

    /// The points whose values would remove most doubt.
    pub(super) fn most_telling(&self, count: usize, rng: &mut Stream) -> Points {
        let candidates = self.choose(CANDIDATES, rng, |at| {
            nearness(at.mean, at.scale) * at.deviation / at.scale
        });
        let chosen = self.model.most_telling(candidates.batch(), count);
        gather(
            candidates.dim(),
            chosen.into_iter().map(|index| candidates.point(index)),
        )
    }

    /// Up to `count` different draws, in proportion to their weight times their `interest`.
    fn choose(
        &self,
        count: usize,
        rng: &mut Stream,
        interest: impl Fn(&Forecast) -> f64,
    ) -> Points {
        let chances = Vec::from_iter(
            self.forecasts
                .iter()
                .map(|(at, weight)| weight * interest(at)),
        );
        let mut chosen = resample(&chances, count, rng);
        chosen.dedup();
        gather(
            self.points.dim(),
            chosen.into_iter().map(|index| self.points.point(index)),
        )
    }
}
