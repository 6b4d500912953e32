//! The Pearson correlation of two marginals as a function of the correlation r in normal space.
//!
//! By Mehler's formula it is the series sum_k a_k b_k r^k, where a and b are the coefficients of the
//! standardised maps in orthonormal Hermite polynomials. They come from one quadrature for each
//! marginal, however many correlations it has.

use lsf_core::Error;
use lsf_core::vector::{add_scaled, dot, norm};

use crate::Marginal;
use crate::law::Texture;
use crate::root::bisect;
use crate::tail::log_phi;

/// Nodes of the trapezoidal rule for each unit of u. The rule converges as fast as Gauss-Hermite
/// for a smooth map, and copes better with a kink or a heavy tail.
const NODES_PER_UNIT: i32 = 32;
/// A map with jumps is averaged around each node, which places a jump to within 1e-4 in u.
const SAMPLES_PER_NODE: usize = 128;
const MAX_TERMS: usize = 256;

pub(crate) struct Expansion {
    /// The standardised map at the nodes, times the square root of the weights.
    weighted: Vec<f64>,
    /// The coefficients of degree 1, 2, ...
    coefficients: Vec<f64>,
}

impl Expansion {
    /// `None` if the variance is infinite, or lies too far out in the tails to be integrated.
    pub(crate) fn new(marginal: &Marginal) -> Result<Option<Self>, Error> {
        let mut best = None;
        for reach in [8, 12, 20, 37] {
            let nodes: Vec<f64> = (-reach * NODES_PER_UNIT..=reach * NODES_PER_UNIT)
                .map(|node| f64::from(node) / f64::from(NODES_PER_UNIT))
                .collect();
            let Some(weighted) = standardised(marginal, &nodes)? else {
                break;
            };
            let ends = weighted[0].powi(2) + weighted[nodes.len() - 1].powi(2);
            let density_at_ends = ends * f64::from(NODES_PER_UNIT);
            best = (density_at_ends < 1e-6).then_some((nodes, weighted));
            if density_at_ends < 1e-12 {
                break;
            }
        }
        Ok(best.map(|(nodes, weighted)| Self {
            coefficients: hermite_coefficients(&nodes, &weighted),
            weighted,
        }))
    }

    /// The correlations at r = -1 and r = 1.
    pub(crate) fn reachable(&self, other: &Self) -> [f64; 2] {
        let shared = self.weighted.len().min(other.weighted.len());
        let [a, b] =
            [self, other].map(|e| &e.weighted[(e.weighted.len() - shared) / 2..][..shared]);
        let opposed = a.iter().zip(b.iter().rev()).map(|(x, y)| x * y).sum();
        [opposed, dot(a, b)]
    }

    /// The r that gives the Pearson correlation `target`, or else the range that can be reached.
    pub(crate) fn solve(&self, other: &Self, target: f64) -> Result<f64, [f64; 2]> {
        let [low, high] = self.reachable(other);
        if !(low < target && target < high) {
            return Err([low, high]);
        }
        let pairs = self.coefficients.iter().zip(&other.coefficients);
        let mut series: Vec<f64> = pairs.map(|(a, b)| a * b).collect();
        let at = |series: &[f64], r: f64| series.iter().rev().fold(0.0, |sum, c| (sum + c) * r);
        // Two more terms stand for all that were cut off, and make the series exact at both ends.
        let (short_low, short_high) = (low - at(&series, -1.0), high - at(&series, 1.0));
        let (odd, even) = (
            0.5 * (short_high - short_low),
            0.5 * (short_high + short_low),
        );
        let next_is_odd = series.len().is_multiple_of(2);
        series.extend(if next_is_odd {
            [odd, even]
        } else {
            [even, odd]
        });
        Ok(bisect(-1.0, 1.0, |r| at(&series, r) - target))
    }
}

fn root_weights(nodes: &[f64]) -> Vec<f64> {
    let root_step = f64::from(NODES_PER_UNIT).recip().sqrt();
    (nodes.iter().map(|&u| root_step * (0.5 * log_phi(u)).exp())).collect()
}

fn standardised(marginal: &Marginal, nodes: &[f64]) -> Result<Option<Vec<f64>>, Error> {
    let samples = if marginal.law().texture() == Texture::Smooth {
        1
    } else {
        SAMPLES_PER_NODE
    };
    let offset = |k: usize| ((k as f64 + 0.5) / samples as f64 - 0.5) / f64::from(NODES_PER_UNIT);
    let places: Vec<f64> = nodes
        .iter()
        .flat_map(|u| (0..samples).map(move |k| u + offset(k)))
        .collect();
    let mut values = places.clone();
    marginal.law().map(&mut values, None)?;
    let share = (samples as f64).sqrt();
    let roots: Vec<f64> = root_weights(&places)
        .iter()
        .map(|root| root / share)
        .collect();
    let median = values[places.len() / 2];
    for (x, root) in values.iter_mut().zip(&roots) {
        *x = (*x - median) * root;
    }
    let mean = dot(&values, &roots);
    add_scaled(&mut values, -mean, &roots);
    let std = norm(&values);
    let at_node = |cell: &[f64]| cell.iter().sum::<f64>() / share / std;
    Ok((std > 0.0 && std.is_finite()).then(|| values.chunks(samples).map(at_node).collect()))
}

fn hermite_coefficients(nodes: &[f64], weighted: &[f64]) -> Vec<f64> {
    let mut previous = vec![0.0; nodes.len()];
    let mut current = root_weights(nodes);
    let mut coefficients = Vec::new();
    let mut unexplained = 1.0;
    while coefficients.len() < MAX_TERMS && unexplained > 1e-13 {
        let degree = coefficients.len() as f64;
        let (down, up) = (degree.sqrt(), (degree + 1.0).sqrt());
        for ((next, now), u) in previous.iter_mut().zip(&current).zip(nodes) {
            *next = (u * now - down * *next) / up;
        }
        std::mem::swap(&mut previous, &mut current);
        let coefficient = dot(&current, weighted);
        unexplained -= coefficient * coefficient;
        coefficients.push(coefficient);
    }
    coefficients
}
