//! Variables whose normal scores depend on one another.

use lsf_core::vector::norm;

use crate::Copula;
use crate::basis::Basis;
use crate::chain::Chain;
use crate::cholesky::Cholesky;

/// A block has this many points, which share one pass over a large matrix, or more to fill it to
/// this many numbers.
const BLOCK_POINTS: usize = 16;
const BLOCK_NUMBERS: usize = 1024;

/// In a point, its independent coordinates u stand in the places of its first variables.
#[derive(Debug)]
pub(crate) struct Group {
    pub(crate) variables: Vec<usize>,
    pub(crate) link: Link,
}

/// The map from u to the scores z.
#[derive(Debug)]
pub(crate) enum Link {
    Cholesky(Cholesky),
    Basis(Basis),
    Chain(Chain),
    Copula(Copula),
}

impl Group {
    /// How many independent coordinates it takes.
    pub(crate) fn terms(&self) -> usize {
        match &self.link {
            Link::Basis(basis) => basis.terms(),
            _ => self.variables.len(),
        }
    }

    /// Turns u into z in each of a flat list of points.
    pub(crate) fn correlate(&self, flat: &mut [f64], dim: usize) {
        let size = self.variables.len();
        self.in_blocks(flat, dim, |_, block| match &self.link {
            Link::Basis(basis) => basis.multiply(block),
            Link::Cholesky(factor) => block
                .chunks_exact_mut(size)
                .for_each(|v| factor.multiply(v)),
            Link::Chain(chain) => block.chunks_exact_mut(size).for_each(|v| chain.multiply(v)),
            Link::Copula(copula) => block
                .chunks_exact_mut(size)
                .for_each(|v| v[1] = copula.second(v[0], v[1])),
        });
    }

    /// Turns gradients by z into gradients by u, at the points `u`.
    pub(crate) fn pull_back(&self, u: &[f64], gradients: &mut [f64], dim: usize) {
        self.in_blocks(gradients, dim, |first, block| {
            for (point, v) in (first..).zip(block.chunks_exact_mut(self.variables.len())) {
                match &self.link {
                    Link::Basis(basis) => basis.multiply_transposed(v),
                    Link::Cholesky(factor) => factor.multiply_transposed(v),
                    Link::Chain(chain) => chain.multiply_transposed(v),
                    Link::Copula(copula) => {
                        let [a, b] = [0, 1].map(|end| u[point * dim + self.variables[end]]);
                        let [by_first, by_own] = copula.slopes(a, b);
                        (v[0], v[1]) = (v[0] + by_first * v[1], by_own * v[1]);
                    }
                }
            }
        });
    }

    /// Turns a direction in u into each variable's part in it.
    pub(crate) fn attribute(&self, direction: &mut [f64]) {
        let dim = direction.len();
        match &self.link {
            Link::Cholesky(factor) => {
                self.in_blocks(direction, dim, |_, v| factor.solve_transposed(v))
            }
            Link::Copula(_) => {}
            // Neighbours stand in for one another, so inverting would only magnify noise. The
            // group keeps its total, shared by how far each score moves.
            Link::Basis(_) | Link::Chain(_) => {
                let length =
                    |v: &[f64]| norm(&Vec::from_iter(self.variables.iter().map(|&i| v[i])));
                let total = length(direction);
                self.correlate(direction, dim);
                let moved = length(direction);
                if moved > 0.0 {
                    self.variables
                        .iter()
                        .for_each(|&i| direction[i] *= total / moved);
                }
            }
        }
    }

    /// `apply` gets the number of a point, and the group's entries of a few points from there on.
    fn in_blocks(&self, flat: &mut [f64], dim: usize, apply: impl Fn(usize, &mut [f64])) {
        let (size, mut gathered) = (self.variables.len(), Vec::new());
        let count = BLOCK_POINTS.max(BLOCK_NUMBERS / size);
        for (block, points) in flat.chunks_mut(count * dim).enumerate() {
            gathered.clear();
            for point in points.chunks_exact(dim) {
                gathered.extend(self.variables.iter().map(|&variable| point[variable]));
            }
            apply(block * count, &mut gathered);
            for (point, values) in points
                .chunks_exact_mut(dim)
                .zip(gathered.chunks_exact(size))
            {
                for (&variable, &value) in self.variables.iter().zip(values) {
                    point[variable] = value;
                }
            }
        }
    }
}
