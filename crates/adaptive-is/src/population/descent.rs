//! A search that ignores the values of g: far scouts that fail sink to where failure is likely.
//!
//! It finds what lies behind a pole, a plateau or a misleading slope, where a climb is blind.

use std::rc::Rc;

use lsf_core::vector::dot;
use lsf_core::{Error, Points, is_failure};
use rand::RngExt;

use super::moves::{Moves, State, Walker};
use crate::lab::{Lab, gather};
use crate::stopping::INPUT_MARGIN;

/// A scout's inputs have a deviation between this part of the horizon and all of it.
const LEAST_SCALE: f64 = 0.35;
/// The parts of the inputs that scouts put far out, in turn. Where any large input brings about
/// one way to fail, or prevents all, only a scout with few of them can see another.
const SPARSITY: [f64; 4] = [1.0, 0.5, 1.0, 0.15];
const BISECTIONS: usize = 4;
/// Sweeps for a walker to sink: so many, and so many for each square root of the dimension.
const SWEEPS: (f64, f64) = (20.0, 12.0);
/// The sweeps between two choices of moves, and between two states that are kept.
const SPELL: usize = 4;
/// Standard deviations of a squared radius that count as typical.
const TYPICAL: f64 = 1.5;

/// Normal draws scaled by `scale`, with no input far beyond the `horizon`.
pub(super) fn scale_up(point: &mut [f64], scale: f64, horizon: f64) {
    let bound = horizon + INPUT_MARGIN;
    (point.iter_mut()).for_each(|x| *x = (*x * scale).clamp(-bound, bound));
}

/// Sends scouts, and returns those that fail.
pub(super) fn scout(lab: &mut Lab<'_>, count: usize, horizon: f64) -> Result<Points, Error> {
    let mut points = lab.plain(count.min(lab.largest_batch()));
    for (point, sparsity) in points.iter_mut().zip(SPARSITY.into_iter().cycle()) {
        let scale = (horizon * lab.rng.random_range(LEAST_SCALE..1.0)).max(1.0);
        let part = sparsity.max(2.0 / point.len() as f64);
        for input in point.chunks_mut(1) {
            if part >= 1.0 || lab.rng.random::<f64>() < part {
                scale_up(input, scale, horizon);
            }
        }
    }
    let values = lab.far_out(points.batch(), false)?.0;
    let failing = points
        .iter()
        .zip(values)
        .filter(|(_, value)| is_failure(*value));
    Ok(gather(lab.dim, failing.map(|(point, _)| point)))
}

/// Lets failing points sink within the failure region. Returns `kept` later states of each that came
/// within the `horizon`; without one, of those that came about as near as any.
pub(super) fn sink(
    lab: &mut Lab<'_>,
    starts: &Points,
    horizon: Option<f64>,
    kept: usize,
) -> Result<Vec<Vec<Rc<State>>>, Error> {
    let dim = lab.dim as f64;
    let slack = TYPICAL * (2.0 * dim).sqrt();
    let square = |walker: &Walker| dot(&walker.state.point, &walker.state.point);
    let mut walkers = shrink(lab, starts)?;
    let mut moves = Moves::new(lab, true);
    let mut sweep = |lab: &mut Lab<'_>, walkers: &mut Vec<Walker>, index: usize| {
        if index.is_multiple_of(SPELL) {
            moves.prepare(lab, walkers)?;
        }
        moves.sweep(lab, walkers, f64::MIN_POSITIVE)
    };

    let mut sunk = Vec::new();
    let bound = horizon.map_or(0.0, |horizon| dim + horizon * horizon + slack);
    for index in 0..(SWEEPS.0 + SWEEPS.1 * dim.sqrt()) as usize {
        sunk.extend(walkers.extract_if(.., |walker| square(walker) < bound));
        if walkers.is_empty() {
            break;
        }
        sweep(lab, &mut walkers, index)?;
    }
    if horizon.is_none() {
        let nearest = walkers.iter().map(square).fold(f64::INFINITY, f64::min);
        sunk.extend(walkers.extract_if(.., |walker| square(walker) < 1.5 * nearest));
    }

    let mut states = vec![Vec::new(); starts.len()];
    for index in 0..if sunk.is_empty() {
        0
    } else {
        (kept + 1) * SPELL + 1
    } {
        sweep(lab, &mut sunk, index)?;
        for walker in sunk
            .iter()
            .filter(|_| index > SPELL && index.is_multiple_of(SPELL))
        {
            states[walker.family].push(Rc::clone(&walker.state));
        }
    }
    states.retain(|states| !states.is_empty());
    Ok(states)
}

/// Moves each point towards the origin for as long as it fails, but not below a typical radius.
fn shrink(lab: &mut Lab<'_>, starts: &Points) -> Result<Vec<Walker>, Error> {
    let least = |point: &[f64]| (lab.dim as f64 / dot(point, point)).sqrt().min(1.0);
    let mut brackets: Vec<[f64; 2]> = starts.iter().map(|point| [least(point), 1.0]).collect();
    let mut states: Vec<_> = starts.iter().map(|point| State::new(point, 0.0)).collect();
    for _ in 0..BISECTIONS {
        let mut trials = starts.clone();
        for (trial, [safe, failing]) in trials.iter_mut().zip(&brackets) {
            trial.iter_mut().for_each(|x| *x *= 0.5 * (safe + failing));
        }
        for (index, value) in lab
            .far_out(trials.batch(), false)?
            .0
            .into_iter()
            .enumerate()
        {
            let [safe, failing] = brackets[index];
            brackets[index][usize::from(is_failure(value))] = 0.5 * (safe + failing);
            if is_failure(value) {
                states[index] = State::new(trials.point(index), value);
            }
        }
    }
    let walker = |(family, state)| Walker::new(state, family);
    Ok(states.into_iter().enumerate().map(walker).collect())
}
