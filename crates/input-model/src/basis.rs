//! Correlated normal variables as a sum of as few independent terms as they need.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt_pivoting::factor;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par, Side};
use lsf_core::vector::{add_scaled, dot, norm};

/// The variance that the dropped terms may have at any one point. It is small beside that of a
/// difference between neighbours too, which a settlement or a curvature depends on.
const DROPPED_VARIANCE: f64 = 1e-10;
/// The variance by which a singular matrix may be off because its entries were rounded.
const ROUNDED_VARIANCE: f64 = 1e-5;
/// More terms than this are not turned into eigenvectors. That would take ten times as long as
/// finding them, and give the same distribution.
pub(crate) const MAX_EIGENVECTORS: usize = 1000;

/// A with A A^T = the correlation matrix. Products add in a fixed order, as Cholesky's do.
#[derive(Debug)]
pub(crate) struct Basis {
    /// Without their trailing zeros.
    rows: Vec<Box<[f64]>>,
    terms: usize,
}

impl Basis {
    /// The Karhunen-Loeve expansion of a matrix that is known to be positive semidefinite.
    ///
    /// A pivoted Cholesky factor L ends at the rank, which is small for a smooth kernel. The
    /// eigenvectors V of the small matrix L^T L then give the expansion, L V.
    pub(crate) fn of_kernel(size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        /// Changes no correlation, but keeps products from becoming subnormal, which is slow.
        const FLOOR: f64 = 1e-40;
        let mut lower = Mat::from_fn(
            size,
            size,
            |i, j| if i < j { 0.0 } else { entry(i, j) + FLOOR },
        );
        let (mut order, mut places) = (vec![0_usize; size], vec![0_usize; size]);
        let scratch =
            factor::cholesky_in_place_scratch::<usize, f64>(size, Par::Seq, Default::default());
        let (info, _) = factor::cholesky_in_place(
            lower.as_mut(),
            &mut order,
            &mut places,
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .ok()?;
        let lower = lower.subcols(0, info.rank);
        if info.rank > MAX_EIGENVECTORS {
            return Some(Self::from_terms(lower, &places));
        }
        let small = product(lower.transpose(), lower)
            .self_adjoint_eigen(Side::Lower)
            .ok()?;
        Some(Self::from_terms(
            product(lower, small.U()).reverse_cols(),
            &places,
        ))
    }

    /// The expansion of a matrix that was typed in, unless it is indefinite beyond its rounding.
    pub(crate) fn of_singular(size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let eigen = Mat::from_fn(size, size, entry)
            .self_adjoint_eigen(Side::Lower)
            .ok()?;
        let (vectors, values) = (eigen.U(), eigen.S().column_vector());
        let missing = |i: usize| {
            (0..size)
                .map(|k| (-values[k]).max(0.0) * vectors[(i, k)].powi(2))
                .sum::<f64>()
        };
        if !(0..size).all(|i| missing(i) <= ROUNDED_VARIANCE) {
            return None;
        }
        // Rounding moves eigenvalues up as far as down, so those within that distance are not real.
        let noise = -values[0];
        let terms = Mat::from_fn(size, size, |i, k| match values[k] > noise.max(0.0) {
            true => vectors[(i, k)] * values[k].sqrt(),
            false => 0.0,
        });
        Some(Self::from_terms(
            terms.reverse_cols(),
            &Vec::from_iter(0..size),
        ))
    }

    /// `all` has a column for each term, the largest first; `places` has each variable's row.
    fn from_terms(all: MatRef<'_, f64>, places: &[usize]) -> Self {
        let mut dropped = vec![0.0; places.len()];
        let matters = |&k: &usize| {
            (dropped.iter_mut().zip(all.col(k).iter())).for_each(|(sum, x)| *sum += x * x);
            dropped.iter().any(|&sum| sum > DROPPED_VARIANCE)
        };
        let terms = (0..all.ncols()).rev().find(matters).map_or(1, |k| k + 1);
        // The sign of an eigenvector is arbitrary.
        let signs: Vec<f64> = (0..terms)
            .map(|k| if all[(places[0], k)] < 0.0 { -1.0 } else { 1.0 })
            .collect();
        let row = |&place: &usize| {
            let mut row: Vec<f64> = all
                .row(place)
                .iter()
                .zip(&signs)
                .map(|(x, sign)| x * sign)
                .collect();
            row.truncate(
                row.iter()
                    .rposition(|&x| x != 0.0)
                    .map_or(0, |last| last + 1),
            );
            let length = norm(&row);
            row.iter().map(|x| x / length).collect()
        };
        Self {
            rows: places.iter().map(row).collect(),
            terms,
        }
    }

    pub(crate) fn terms(&self) -> usize {
        self.terms
    }

    /// Each of some points v, whose first entries are the terms, becomes A v.
    pub(crate) fn multiply(&self, points: &mut [f64]) {
        let size = self.rows.len();
        let terms: Vec<f64> = points
            .chunks(size)
            .flat_map(|v| &v[..self.terms])
            .copied()
            .collect();
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (i, row) in self.rows.iter().enumerate() {
                    for (v, terms) in points
                        .chunks_exact_mut(size)
                        .zip(terms.chunks_exact(self.terms))
                    {
                        v[i] = dot(row, terms);
                    }
                }
            },
        );
    }

    /// The first entries of v become A^T v.
    pub(crate) fn multiply_transposed(&self, v: &mut [f64]) {
        let mut sums = vec![0.0; self.terms];
        for (row, &entry) in self
            .rows
            .iter()
            .zip(&*v)
            .filter(|(_, entry)| **entry != 0.0)
        {
            add_scaled(&mut sums, entry, row);
        }
        v[..self.terms].copy_from_slice(&sums);
    }
}

fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut out = Mat::zeros(left.nrows(), right.ncols());
    matmul(&mut out, Accum::Replace, left, right, 1.0, Par::Seq);
    out
}
