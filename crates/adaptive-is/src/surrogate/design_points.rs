//! The surrogate's likeliest failures. Finding them takes no call of the model.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Points, Stream};
use lsf_surrogate::Envelope;

use crate::lab::{downhill, normal_points, scaled};

/// Searches start from failures among so many points, at distances up to the last.
const SEEDS: usize = 400;
const FURTHEST: f64 = 10.0;
const MOST_SEARCHES: usize = 12;
/// Seeds, and design points, with a larger cosine count as one.
const ALIKE: (f64, f64) = (0.8, 0.95);
/// A search ends after so many turns, or once a turn must be cut to this part.
const TURNS: usize = 12;
const LEAST_TURN: f64 = 0.1;
const ROOT_STEPS: usize = 6;
/// A design point this much further out than the nearest adds nothing to p.
const IRRELEVANT: f64 = 2.5;

pub(super) fn cosine(a: &[f64], b: &[f64]) -> f64 {
    dot(a, b) / (norm(a) * norm(b))
}

/// Local design points, nearest first. The origin must be safe.
pub(super) fn find(model: &Envelope, known: &Points, rng: &mut Stream) -> Vec<Vec<f64>> {
    let directions = normal_points(model.dim(), SEEDS, rng);
    let spread = (directions.iter().zip(1..))
        .map(|(x, index)| scaled(x, FURTHEST * f64::from(index) / SEEDS as f64 / norm(x)));
    // In many inputs no random direction need fail, so the way down from the origin is tried too.
    let steepest = scaled(&descent(model, &vec![0.0; model.dim()]), FURTHEST);
    let beyond_known = known.iter().map(|point| scaled(point, 1.05));
    let mut seeds = Vec::from_iter(spread.chain(beyond_known).chain([steepest]));
    seeds.retain(|seed| model.mean(seed) <= 0.0);

    let seeds = nearest_unlike(seeds, ALIKE.0)
        .into_iter()
        .take(MOST_SEARCHES);
    let mut found = nearest_unlike(seeds.map(|seed| search(model, &seed)).collect(), ALIKE.1);
    let nearest = found.first().map_or(0.0, |point| norm(point));
    found.retain(|point| norm(point) < nearest + IRRELEVANT);
    found
}

fn nearest_unlike(mut points: Vec<Vec<f64>>, alike: f64) -> Vec<Vec<f64>> {
    points.sort_by(|a, b| dot(a, a).total_cmp(&dot(b, b)));
    let mut kept: Vec<Vec<f64>> = Vec::new();
    for point in points {
        if kept.iter().all(|other| cosine(other, &point) < alike) {
            kept.push(point);
        }
    }
    kept
}

/// Turns a point of the boundary towards the way down, for as long as that brings it nearer.
fn search(model: &Envelope, seed: &[f64]) -> Vec<f64> {
    let mut point = boundary_before(model, seed);
    let (mut down, mut turn) = (descent(model, &point), 1.0);
    for _ in 0..TURNS {
        let distance = norm(&point);
        let mut trial = scaled(&point, 1.0 - turn);
        add_scaled(&mut trial, turn * distance, &down);
        let trial = scaled(&trial, 0.998 * distance / norm(&trial));
        if model.mean(&trial) <= 0.0 {
            point = boundary_before(model, &trial);
            down = descent(model, &point);
        } else if turn > 2.0 * LEAST_TURN {
            turn /= 2.0;
        } else {
            break;
        }
    }
    point
}

/// Where the ray to a failing point enters failure, by the Illinois method.
pub(super) fn boundary_before(model: &Envelope, failing: &[f64]) -> Vec<f64> {
    let at = |part: f64| (part, model.mean(&scaled(failing, part)));
    let (mut other, mut latest) = (at(0.0), at(1.0));
    for _ in 0..ROOT_STEPS {
        let next = at((other.0 * latest.1 - latest.0 * other.1) / (latest.1 - other.1));
        match next.1 * latest.1 < 0.0 {
            true => other = latest,
            false => other.1 /= 2.0,
        }
        latest = next;
    }
    scaled(failing, latest.0)
}

fn descent(model: &Envelope, point: &[f64]) -> Vec<f64> {
    downhill(&model.gradient(point))
}
