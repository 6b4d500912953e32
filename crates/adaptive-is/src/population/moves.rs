//! Exact moves within {g < threshold}, and the choice among them.

use std::rc::Rc;

use langevin::{CrankNicolson, Tangent};
use lsf_core::{Batch, Error, Points, Stream, fill_standard_normal};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::lab::{Lab, gather};
use crate::record::Purpose;

/// Up to this dimension a hundred correlated particles can show the shape of their level.
const MOST_SHAPED: usize = 16;
const FIRST_STEP: f64 = 0.7;
const FIRST_GAIN: f64 = 0.2;
/// The least step. Noise refuses candidates however near, so with noise the steps stay longer.
const LEAST_STEP: f64 = 1e-4;
const LEAST_NOISY_STEP: f64 = 0.35;
/// A shaped step is in units of the population's spread, and may exceed it.
const LONGEST_SHAPED_STEP: f64 = 3.0;
/// The rate of accepted moves at which the value of g is renewed fastest.
const TARGET_ACCEPTANCE: f64 = 0.43;
/// Tuning waits for so many candidates.
const LESSON: f64 = 12.0;
/// The part by which the first lesson at a level is followed.
const LEARNING_RATE: f64 = 0.7;
/// Kinds are chosen in proportion to this power of their gain, but none with less than this share.
const GREED: i32 = 3;
const LEAST_SHARE: f64 = 0.03;

/// An evaluated point.
pub(super) struct State {
    pub(super) point: Vec<f64>,
    pub(super) value: f64,
    gradient: Option<Vec<f64>>,
}

impl State {
    pub(super) fn new(point: &[f64], value: f64) -> Rc<Self> {
        Rc::new(Self {
            point: point.to_vec(),
            value,
            gradient: None,
        })
    }

    /// The value, with an undefined point as the deepest failure.
    pub(super) fn rank(&self) -> f64 {
        if self.value.is_nan() {
            f64::NEG_INFINITY
        } else {
            self.value
        }
    }

    fn tangent(&self, threshold: f64) -> Result<Tangent<'_>, Error> {
        let gradient = self.gradient.as_deref().unwrap_or_default();
        Ok(Tangent::new(&self.point, self.value - threshold, gradient)?)
    }
}

/// A Markov chain's head. A refused move leaves it with the same state.
#[derive(Clone)]
pub(super) struct Walker {
    pub(super) state: Rc<State>,
    /// The starting point that it descends from.
    pub(super) family: usize,
    /// Which of the moves it makes.
    tuning: usize,
}

impl Walker {
    pub(super) fn new(state: Rc<State>, family: usize) -> Self {
        Self {
            state,
            family,
            tuning: 0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// Crank-Nicolson, alike in all directions.
    Round,
    /// Crank-Nicolson, with the population's shape.
    Shaped,
    /// A fresh draw beyond the tangent plane.
    Tangent,
    /// A fresh draw of a random set of inputs, which frees at once those that failure does not need.
    Redraw,
}

#[derive(Clone)]
struct Tuning {
    kind: Kind,
    step: f64,
    /// The least and the longest step.
    limits: (f64, f64),
    /// The squared jump for each call.
    gain: f64,
    /// The changes so far at this level. Each is smaller than the one before.
    lessons: f64,
    /// Candidates since the last change.
    tried: f64,
    accepted: f64,
}

impl Tuning {
    fn learn(&mut self) {
        if self.tried < LESSON {
            return;
        }
        let acceptance = std::mem::take(&mut self.accepted) / std::mem::take(&mut self.tried);
        let gain = self.step.min(1.0).powi(2)
            * match self.kind {
                // It takes two calls, and where it is often refused it leaves some walkers stuck for good.
                Kind::Tangent => 0.5 * acceptance.powi(3),
                _ => acceptance,
            };
        self.lessons += 1.0;
        let rate = LEARNING_RATE / self.lessons.sqrt();
        self.gain += rate * (gain - self.gain);
        self.step *= (2.0 * rate * (acceptance - TARGET_ACCEPTANCE)).exp();
        self.step = self.step.clamp(self.limits.0, self.limits.1);
    }
}

/// The kinds of move that the model allows, each with its own step.
#[derive(Clone)]
pub(super) struct Moves {
    tunings: Vec<Tuning>,
    shaped: CrankNicolson,
    own_shape: CrankNicolson,
    /// Whether the walkers are too far out to count in the estimate.
    far_out: bool,
}

impl Moves {
    pub(super) fn new(lab: &Lab<'_>, far_out: bool) -> Self {
        let allowed = [
            (Kind::Round, 1.0, true),
            (
                Kind::Shaped,
                LONGEST_SHAPED_STEP,
                lab.dim <= MOST_SHAPED && !far_out,
            ),
            (Kind::Tangent, 1.0, lab.has_gradient),
            (Kind::Redraw, 1.0, far_out),
        ];
        let least = if lab.is_noisy {
            LEAST_NOISY_STEP
        } else {
            LEAST_STEP
        };
        let tuning = |(kind, longest, allowed): (Kind, f64, bool)| {
            allowed.then_some(Tuning {
                kind,
                step: FIRST_STEP,
                limits: (least, longest),
                gain: FIRST_GAIN,
                lessons: 0.0,
                tried: 0.0,
                accepted: 0.0,
            })
        };
        Self {
            tunings: allowed.into_iter().filter_map(tuning).collect(),
            shaped: CrankNicolson::isotropic(),
            own_shape: CrankNicolson::isotropic(),
            far_out,
        }
    }

    /// Whether neither a gradient nor a shape guides them, so that a chain forgets its start slowly.
    pub(super) fn are_slow(&self) -> bool {
        self.tunings.iter().all(|tuning| tuning.kind == Kind::Round)
    }

    /// Takes over the tuning and the shape that the climb before left at this level, if it got so
    /// far. A shape that depends on the walkers themselves would bias the estimate.
    pub(super) fn enter_level(
        &mut self,
        level: &[Walker],
        earlier: Option<&Self>,
    ) -> Result<(), Error> {
        if let Some(earlier) = earlier {
            self.tunings.clone_from(&earlier.tunings);
        } else {
            self.tunings
                .iter_mut()
                .for_each(|tuning| tuning.lessons = 0.0);
        }
        if self
            .tunings
            .iter()
            .any(|tuning| tuning.kind == Kind::Shaped)
        {
            let points = gather(
                level[0].state.point.len(),
                level.iter().map(|w| &w.state.point),
            );
            self.own_shape = CrankNicolson::shaped_like(points.batch())?;
            self.shaped = earlier
                .map_or(&self.own_shape, |earlier| &earlier.own_shape)
                .clone();
        }
        Ok(())
    }

    /// Gives each walker a kind of move, whatever its state.
    pub(super) fn prepare(
        &mut self,
        lab: &mut Lab<'_>,
        walkers: &mut [Walker],
    ) -> Result<(), Error> {
        walkers.shuffle(&mut lab.rng);
        let best = self
            .tunings
            .iter()
            .map(|t| t.gain)
            .fold(f64::MIN_POSITIVE, f64::max);
        // Far out, each kind moves inputs that the others cannot.
        let least = if self.far_out { 1.0 } else { LEAST_SHARE };
        let share = |tuning: &Tuning| (tuning.gain / best).powi(GREED).max(least);
        let (total, offset) = (
            self.tunings.iter().map(share).sum::<f64>(),
            lab.rng.random::<f64>(),
        );
        let count = walkers.len() as f64;
        for (index, walker) in walkers.iter_mut().enumerate() {
            let mut left = total * (index as f64 + offset) / count;
            let chosen = self.tunings.iter().position(|tuning| {
                left -= share(tuning);
                left < 0.0
            });
            walker.tuning = chosen.unwrap_or(0);
        }
        let lacks = |w: &&mut Walker| {
            self.tunings[w.tuning].kind == Kind::Tangent && w.state.gradient.is_none()
        };
        let lacking: Vec<&mut Walker> = walkers.iter_mut().filter(lacks).collect();
        let points = gather(lab.dim, lacking.iter().map(|w| &w.state.point));
        for (walker, state) in lacking
            .into_iter()
            .zip(self.evaluate(lab, points.batch(), true)?)
        {
            // A model with noise must keep the value by which the point was chosen.
            walker.state = Rc::new(State {
                value: walker.state.value,
                ..state
            });
        }
        Ok(())
    }

    /// Offers each walker one move.
    pub(super) fn sweep(
        &mut self,
        lab: &mut Lab<'_>,
        walkers: &mut [Walker],
        threshold: f64,
    ) -> Result<(), Error> {
        for with_gradients in [false, true] {
            let takes_part =
                |w: &&mut Walker| (self.tunings[w.tuning].kind == Kind::Tangent) == with_gradients;
            let moving: Vec<&mut Walker> = walkers.iter_mut().filter(takes_part).collect();
            let mut candidates = Points::zeros(lab.dim, moving.len());
            for (walker, candidate) in moving.iter().zip(candidates.iter_mut()) {
                let (tuning, from, rng) = (
                    &self.tunings[walker.tuning],
                    &walker.state.point,
                    &mut lab.rng,
                );
                let step = tuning.step;
                match tuning.kind {
                    Kind::Round => {
                        CrankNicolson::isotropic().propose(step, from, rng, candidate)?
                    }
                    Kind::Shaped => self.shaped.propose(step, from, rng, candidate)?,
                    Kind::Tangent => walker
                        .state
                        .tangent(threshold)?
                        .propose(step, rng, candidate)?,
                    Kind::Redraw => redraw(step * step, from, rng, candidate),
                }
            }
            let states = self.evaluate(lab, candidates.batch(), with_gradients)?;
            for (walker, state) in moving.into_iter().zip(states) {
                let tuning = &mut self.tunings[walker.tuning];
                tuning.tried += 1.0;
                let passes = |rng| -> Result<bool, Error> {
                    let (here, there) =
                        (walker.state.tangent(threshold)?, state.tangent(threshold)?);
                    Ok(here.accepts(&there, tuning.step, rng)?)
                };
                if state.rank() < threshold && (!with_gradients || passes(&mut lab.rng)?) {
                    walker.state = Rc::new(state);
                    tuning.accepted += 1.0;
                }
            }
        }
        for tuning in &mut self.tunings {
            tuning.learn();
            // Sinking walkers keep meeting new surroundings.
            tuning.lessons *= f64::from(!self.far_out);
        }
        Ok(())
    }

    fn evaluate(
        &self,
        lab: &mut Lab<'_>,
        points: Batch<'_>,
        with_gradients: bool,
    ) -> Result<Vec<State>, Error> {
        let (values, gradients) = match (self.far_out, with_gradients) {
            (true, _) => lab.far_out(points, with_gradients)?,
            (false, true) => lab.values_and_gradients(Purpose::Probe, points)?,
            (false, false) => (
                lab.values(Purpose::Probe, points)?,
                Points::zeros(lab.dim, 0),
            ),
        };
        let mut gradients = gradients.iter();
        let state = |(point, value): (&[f64], f64)| State {
            point: point.to_vec(),
            value,
            gradient: gradients.next().map(<[f64]>::to_vec),
        };
        Ok(points.iter().zip(values).map(state).collect())
    }
}

/// Draws each input afresh with this probability.
fn redraw(probability: f64, from: &[f64], rng: &mut Stream, to: &mut [f64]) {
    to.copy_from_slice(from);
    for input in to.chunks_mut(1) {
        if rng.random::<f64>() < probability {
            fill_standard_normal(rng, input);
        }
    }
}
