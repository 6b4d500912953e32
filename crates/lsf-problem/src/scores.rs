//! How the inputs' log-density at given points answers to each parameter of a distribution.
//!
//! A parameter moves the standard normal point u of a fixed physical point at a velocity v. The
//! score is then -u.v - d ln|det J|, with J the Jacobian of the map to physical space.

mod joint;
mod leaves;

use std::ops::Range;

use input_model::Marginal;
use lsf_core::{Batch, normal};

use self::leaves::Leaf;
use crate::keys::Names;
use crate::resolve::resolve;
use crate::{Inputs, Variable};

/// The parameters that are looked at.
const MAX_PARAMETERS: usize = 200;
/// How far a difference moves the distribution, in standard deviations.
const SHIFT: f64 = 1e-5;
/// Where in a tail its kind is judged, and where it is taken to end.
const TAIL: [f64; 3] = [6.5, 7.0, 8.0];
/// Towards a bound the density goes as the tail's mass to some power. At 0 it jumps, and from about
/// 1/2 on the score has a variance.
const JUMP_POWER: f64 = 0.02;
const SMOOTH_POWER: f64 = 0.45;

const DISCRETE: &str = "the distribution is discrete or has steps";
const SINGULAR: &str = "it moves a bound at which the density is too steep";
const UNMOVABLE: &str = "it cannot be changed by a small amount";
const TOO_MANY: &str = "only the first 200 parameters are examined";

/// One parameter's scores. Shared with `lsf-study`; not part of the stable API.
#[doc(hidden)]
#[derive(Debug)]
pub struct Scores {
    pub variable: String,
    pub parameter: String,
    /// Its value, if that is a plain number.
    pub given: Option<f64>,
    /// Or the reason why there are none.
    pub effect: Result<Effect, &'static str>,
}

#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Effect {
    /// The derivative of the log-density at each point.
    pub scores: Vec<f64>,
    /// For each moving bound at which the density jumps: how fast it moves outwards, and each
    /// point's distance from it.
    pub bounds: Vec<(f64, Vec<f64>)>,
}

impl Inputs {
    /// The scores of every parameter at standard normal `points`.
    #[doc(hidden)]
    pub fn scores(&self, points: Batch<'_>) -> Vec<Scores> {
        let builder = self.rebuilder(self.variables.clone());
        let scope = || builder.scope();
        let names = Names::new(&scope);
        let dependent = joint::dependent(self);
        let mut all = Vec::new();
        for (index, (variable, range)) in self.iter().enumerate() {
            if self.model.standard_coordinates(range.clone()).is_empty() {
                continue;
            }
            for leaf in leaves::of(variable).into_iter().take(MAX_PARAMETERS) {
                let effect = if all.len() >= MAX_PARAMETERS {
                    Err(TOO_MANY)
                } else if has_steps(variable) {
                    Err(DISCRETE)
                } else if dependent.contains(&range.start) {
                    joint::effect(self, index, &leaf, &dependent, points)
                } else {
                    let marginals = |step| {
                        let resolved = resolve(&leaf.moved(variable, step)?, &names).ok()?;
                        Some((resolved.0.marginals, ()))
                    };
                    nudge(variable, &leaf, marginals).and_then(|(step, moved, ())| {
                        let columns = self.model.standard_coordinates(range.clone());
                        (columns.len() == range.len())
                            .then_some(())
                            .ok_or(DISCRETE)?;
                        independent(variable.marginals(), &moved, step, columns, points)
                    })
                };
                let is_finite = |effect: &Effect| effect.scores.iter().all(|s| s.is_finite());
                all.push(Scores {
                    variable: variable.name().to_owned(),
                    given: leaf.number,
                    parameter: leaf.name,
                    effect: effect.and_then(|e| is_finite(&e).then_some(e).ok_or(SINGULAR)),
                });
            }
        }
        all
    }
}

/// Whether the density has atoms, or may jump inside its support.
fn has_steps(variable: &Variable) -> bool {
    variable.marginals().iter().any(|marginal| {
        let text = marginal.to_string();
        let has_edges = [
            "uniform",
            "exponential",
            "pareto",
            "trunc",
            "beta",
            "gamma",
            "weibull",
        ]
        .iter()
        .any(|family| text.contains(family));
        marginal.has_atoms()
            || marginal.name() == "histogram"
            || (marginal.name() == "mixture" && (has_edges || text.contains("histogram")))
    })
}

/// The value and the slope of the map at `u`, or NaN.
fn map(marginal: &Marginal, u: f64) -> [f64; 2] {
    [marginal.to_physical(u), marginal.derivative(u)].map(|x| x.unwrap_or(f64::NAN))
}

/// A step of the parameter that moves the distribution by about [`SHIFT`], with what it gives.
fn nudge<T>(
    variable: &Variable,
    leaf: &Leaf,
    build: impl Fn(f64) -> Option<(Vec<Marginal>, T)>,
) -> Result<(f64, Vec<Marginal>, T), &'static str> {
    let either = |step: f64| [step, -step].into_iter().find_map(|s| Some((s, build(s)?)));
    let size = leaf.number.filter(|&x| x != 0.0);
    let size = size.unwrap_or_else(|| map(variable.marginal(), 0.0)[1].min(1.0));
    let (trial, (moved, _)) = either(SHIFT * size.abs()).ok_or(UNMOVABLE)?;
    let shift = (variable.marginals().iter().cycle().zip(&moved))
        .flat_map(|(old, new)| [-5.0, -1.0, 1.0, 5.0].map(|u| (map(new, u)[0], old, u)))
        .map(|(x, old, u)| ((x - map(old, u)[0]) / map(old, 0.0)[1]).abs())
        .fold(0.0, f64::max);
    // A parameter with little effect still gets a step that is small beside itself.
    let (step, (moved, rest)) = either(trial * (SHIFT / shift).min(100.0)).ok_or(UNMOVABLE)?;
    Ok((step, moved, rest))
}

/// Each bound that moves and at which the density jumps: its side, its place and its outward speed.
fn moving_bounds(old: &Marginal, new: &Marginal, step: f64) -> Result<Vec<[f64; 3]>, &'static str> {
    let mut bounds = Vec::new();
    for side in [-1.0, 1.0] {
        let log_density = |u: f64| -0.5 * u * u - map(old, side * u)[1].ln();
        let [near, far, end] = TAIL;
        let power = (log_density(far) - log_density(near))
            / (normal::log_cdf(-far) - normal::log_cdf(-near));
        let [place, moved] = [old, new].map(|marginal| map(marginal, side * end)[0]);
        if power >= SMOOTH_POWER || (moved - place).abs() <= 1e-4 * SHIFT * map(old, 0.0)[1] {
            continue;
        }
        (power.abs() < JUMP_POWER).then_some(()).ok_or(SINGULAR)?;
        bounds.push([side, place, side * (moved - place) / step]);
    }
    Ok(bounds)
}

fn independent(
    old: &[Marginal],
    new: &[Marginal],
    step: f64,
    columns: Range<usize>,
    points: Batch<'_>,
) -> Result<Effect, &'static str> {
    let mut effect = Effect {
        scores: vec![0.0; points.len()],
        bounds: Vec::new(),
    };
    for (column, (old, new)) in columns.zip(old.iter().cycle().zip(new.iter().cycle())) {
        if old == new {
            continue;
        }
        let coordinates = || points.iter().map(|point| point[column]);
        let bounds = moving_bounds(old, new, step)?;
        for (score, u) in effect.scores.iter_mut().zip(coordinates()) {
            // In physical space, ln f(x) = -u^2/2 - ln x'(u). Its slope in x takes the place of v,
            // which has no limit at a bound that moves.
            const ASIDE: f64 = 1e-4;
            // Nearer to such a bound than this, rounding swamps the score, which has settled by then.
            const AT_BOUND: f64 = 5.0;
            let u = (bounds.iter()).fold(u, |u, [side, ..]| side * (side * u).min(AT_BOUND));
            let ([x, slope], [moved, moved_slope]) = (map(old, u), map(new, u));
            let bend = (map(old, u + ASIDE)[1] / map(old, u - ASIDE)[1]).ln() / (2.0 * ASIDE);
            *score += ((u + bend) * (moved - x) / slope - (moved_slope / slope).ln()) / step;
        }
        for [side, place, speed] in bounds {
            let distances = coordinates().map(|u| (side * (place - map(old, u)[0])).max(0.0));
            effect.bounds.push((speed, distances.collect()));
        }
    }
    Ok(effect)
}
