//! A fast map for long vectors whose family needs an iteration for each value.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::OnceLock;

use lsf_core::Error;

use crate::Marginal;
use crate::family::Family;
use crate::law::{Format, Law, Texture, map_each};

/// With fewer like inputs, the iteration takes no longer than the rest of a run.
const LEAST_INPUTS: usize = 16;
/// Polynomials through so many nodes cover |u| < `REACH`, on so many pieces for each unit of u.
const NODES: usize = 9;
const REACH: f64 = 8.0;
const PIECES_PER_UNIT: f64 = 8.0;
/// A piece that misses the exact map by more than this part, between its nodes, is not used.
const TOLERANCE: f64 = 5e-14;
const TESTED_AT: [f64; 4] = [-1.0, -0.2, 0.5, 1.0];

/// The same marginal, made faster if so many `inputs` have it.
pub(crate) fn for_inputs(marginal: &Marginal, inputs: usize) -> Marginal {
    match marginal.family() {
        Some(&family @ (Family::Gamma { .. } | Family::Beta { .. } | Family::StudentT { .. }))
            if inputs >= LEAST_INPUTS =>
        {
            Marginal::of_law(Interpolated {
                family,
                nodes: from_fn(|k| (PI * (k as f64 + 0.5) / NODES as f64).cos()),
                pieces: OnceLock::new(),
            })
        }
        _ => marginal.clone(),
    }
}

struct Interpolated {
    family: Family,
    /// Chebyshev's, from -1 to 1 across a piece.
    nodes: [f64; NODES],
    /// Newton's coefficients of x(u) and of its slope.
    pieces: OnceLock<Vec<Option<[[f64; NODES]; 2]>>>,
}

impl Interpolated {
    fn piece(&self, index: usize) -> Option<[[f64; NODES]; 2]> {
        let exact = |across: f64| {
            let u = (index as f64 + 0.5 * (1.0 + across)) / PIECES_PER_UNIT - REACH;
            <[f64; 2]>::from(self.family.value_and_slope(u))
        };
        let at_nodes = self.nodes.map(exact);
        let piece = [0, 1].map(|which| self.divided_differences(at_nodes.map(|both| both[which])));
        let holds = |across: f64| {
            let value = exact(across)[0];
            (self.polynomial(&piece[0], across) - value).abs() <= TOLERANCE * value.abs()
        };
        let is_finite = piece.as_flattened().iter().all(|x| x.is_finite());
        (is_finite && TESTED_AT.into_iter().all(holds)).then_some(piece)
    }

    fn divided_differences(&self, mut values: [f64; NODES]) -> [f64; NODES] {
        for order in 1..NODES {
            for k in (order..NODES).rev() {
                values[k] = (values[k] - values[k - 1]) / (self.nodes[k] - self.nodes[k - order]);
            }
        }
        values
    }

    fn polynomial(&self, coefficients: &[f64; NODES], across: f64) -> f64 {
        let terms = coefficients.iter().zip(&self.nodes).rev();
        terms.fold(0.0, |sum, (term, node)| sum * (across - node) + term)
    }
}

impl Law for Interpolated {
    fn map(&self, values: &mut [f64], slopes: Option<&mut [f64]>) -> Result<(), Error> {
        let count = (2.0 * REACH * PIECES_PER_UNIT) as usize;
        let pieces = (self.pieces).get_or_init(|| (0..count).map(|k| self.piece(k)).collect());
        let has_slopes = slopes.is_some();
        map_each(values, slopes, |u| {
            let index = ((u + REACH) * PIECES_PER_UNIT) as usize;
            Ok(match pieces.get(index) {
                Some(Some([value, slope])) if u >= -REACH => {
                    let middle = (index as f64 + 0.5) / PIECES_PER_UNIT - REACH;
                    let across = 2.0 * PIECES_PER_UNIT * (u - middle);
                    let slope = has_slopes.then(|| self.polynomial(slope, across));
                    (self.polynomial(value, across), slope.unwrap_or(0.0))
                }
                _ => self.family.value_and_slope(u),
            })
        })
    }

    fn name(&self) -> &str {
        Law::name(&self.family)
    }

    fn describe(&self, number: Format<'_>) -> String {
        Law::describe(&self.family, number)
    }

    fn score(&self, x: f64) -> Result<f64, Error> {
        Law::score(&self.family, x)
    }

    fn moments(&self) -> (f64, f64) {
        Law::moments(&self.family)
    }

    fn texture(&self) -> Texture {
        Law::texture(&self.family)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_vector_has_the_values_and_slopes_of_a_single_input() {
        let gamma = |shape| Family::Gamma { shape, scale: 0.6 };
        let beta = |alpha, beta| Family::Beta {
            alpha,
            beta,
            lower: -1.0,
            upper: 3.0,
        };
        let student = Family::StudentT {
            df: 3.0,
            location: 0.0,
            scale: 2.0,
        };
        let [gammas, betas] = [[gamma(0.05), gamma(2.0)], [beta(0.5, 0.3), beta(2.0, 5.0)]];
        for family in gammas.into_iter().chain(betas).chain([student]) {
            let fast = for_inputs(&Marginal::of_family(family), LEAST_INPUTS);
            assert!(fast.family().is_none());
            for u in (-700..700).map(|k| 0.013 * f64::from(k)) {
                let (found, exact) = (fast.value_and_slope(u).unwrap(), family.value_and_slope(u));
                assert!((found.0 - exact.0).abs() <= 1e-12 * exact.0.abs(), "{u}");
                // Where a bounded value has come to rest, its slope no longer matters.
                let allowed = 1e-8 * exact.1 + 1e-15 * exact.0.abs();
                assert!((found.1 - exact.1).abs() <= allowed, "{family:?} at {u}");
            }
        }
    }
}
