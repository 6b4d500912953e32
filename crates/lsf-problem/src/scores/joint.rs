//! Scores of inputs that depend on one another.

use std::collections::BTreeSet;

use input_model::InputModel;
use lsf_core::{Batch, Points};

use super::leaves::Leaf;
use super::{DISCRETE, Effect, SINGULAR, has_steps, moving_bounds, nudge};
use crate::Inputs;

/// The work for each point grows with the cube of this.
const MAX_DEPENDENT: usize = 16;
const TOO_LARGE: &str = "more than 16 inputs depend on one another, or a field is truncated";
const BOUNDED: &str = "it moves a bound of an input that is not independent";
/// The half-step of the Jacobian's differences.
const ASIDE: f64 = 1e-3;

/// The coordinates of all variables that take part in any dependence.
pub(super) fn dependent(inputs: &Inputs) -> BTreeSet<usize> {
    let mut linked: BTreeSet<usize> = BTreeSet::new();
    linked.extend(inputs.model.correlations().iter().flat_map(|c| c.between()));
    linked.extend(inputs.variables.iter().flat_map(|v| v.given()));
    let in_copula = |name: &str| {
        let name = lsf_expr::names::normalize(name);
        (inputs.copulas.iter().flat_map(|(between, _)| between)).any(|end| {
            lsf_expr::names::normalize(end.split('[').next().unwrap_or_default().trim()) == name
        })
    };
    (inputs.iter())
        .filter(|(variable, range)| {
            variable.field().is_some()
                || !variable.given().is_empty()
                || in_copula(variable.name())
                || linked.range(range.clone()).next().is_some()
        })
        .flat_map(|(_, range)| range)
        .collect()
}

pub(super) fn effect(
    inputs: &Inputs,
    index: usize,
    leaf: &Leaf,
    dependent: &BTreeSet<usize>,
    points: Batch<'_>,
) -> Result<Effect, &'static str> {
    let rows = Vec::from_iter(dependent.iter().copied());
    let columns =
        Vec::from_iter((rows.iter()).flat_map(|&i| inputs.model.standard_coordinates(i..i + 1)));
    if rows.len() > MAX_DEPENDENT || columns.len() < rows.len() {
        return Err(TOO_LARGE);
    }
    if (inputs.iter()).any(|(v, range)| dependent.contains(&range.start) && has_steps(v)) {
        return Err(DISCRETE);
    }
    let variable = &inputs.variables[index];
    let (step, marginals, moved) = nudge(variable, leaf, |step| {
        let mut variables = inputs.variables.clone();
        variables[index] = leaf.moved(variable, step)?;
        let moved = inputs.rebuilder(variables).build().ok()?;
        Some((moved.variables[index].marginals().to_vec(), moved.model))
    })?;
    for (old, new) in variable.marginals().iter().cycle().zip(&marginals) {
        if !moving_bounds(old, new, step)?.is_empty() {
            return Err(BOUNDED);
        }
    }
    let score = |u: &[f64]| {
        let [old, new] = [&inputs.model, &moved].map(|m| m.to_physical(Batch::single(u)).ok());
        let (old, new) = (old?, new?);
        let mut shift = Vec::from_iter(rows.iter().map(|&i| old.as_flat()[i] - new.as_flat()[i]));
        let before = solve(jacobian(&inputs.model, u, &rows, &columns)?, &mut shift);
        let (mut shifted, mut along) = (u.to_vec(), 0.0);
        for (&column, shift) in columns.iter().zip(&shift) {
            shifted[column] += shift;
            along += u[column] * shift;
        }
        let after = solve(jacobian(&moved, &shifted, &rows, &columns)?, &mut shift);
        Some((before - after - along) / step)
    };
    Ok(Effect {
        scores: points
            .iter()
            .map(score)
            .collect::<Option<_>>()
            .ok_or(SINGULAR)?,
        bounds: Vec::new(),
    })
}

fn jacobian(
    model: &InputModel,
    u: &[f64],
    rows: &[usize],
    columns: &[usize],
) -> Option<Vec<Vec<f64>>> {
    let mut around = Points::from_flat(u.len(), u.repeat(2 * columns.len())).ok()?;
    for (k, &column) in columns.iter().enumerate() {
        around.point_mut(2 * k)[column] += ASIDE;
        around.point_mut(2 * k + 1)[column] -= ASIDE;
    }
    let x = model.to_physical(around.batch()).ok()?;
    let slope =
        |row: usize, k: usize| (x.point(2 * k)[row] - x.point(2 * k + 1)[row]) / (2.0 * ASIDE);
    Some(
        rows.iter()
            .map(|&row| (0..columns.len()).map(|k| slope(row, k)).collect())
            .collect(),
    )
}

/// Solves in place, and gives ln|det|. The map is triangular in some order of the inputs, so its
/// diagonal needs no pivoting, which rows in different units would mislead.
fn solve(mut matrix: Vec<Vec<f64>>, right: &mut [f64]) -> f64 {
    for k in 0..right.len() {
        let pivot = matrix[k].clone();
        for row in (0..right.len()).filter(|&row| row != k) {
            let factor = matrix[row][k] / pivot[k];
            lsf_core::vector::add_scaled(&mut matrix[row], -factor, &pivot);
            right[row] -= factor * right[k];
        }
    }
    let mut log_determinant = 0.0;
    for (k, entry) in right.iter_mut().enumerate() {
        *entry /= matrix[k][k];
        log_determinant += matrix[k][k].abs().ln();
    }
    log_determinant
}
