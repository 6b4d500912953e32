//! The Cholesky factor L of one group of correlated variables.

use lsf_core::vector::{add_scaled, dot};

/// A smaller pivot is rounding error of a singular matrix.
const SMALLEST_PIVOT: f64 = 1e-13;

/// The rows of a lower triangle, one after another.
#[derive(Clone, Debug)]
pub(crate) struct Cholesky {
    size: usize,
    packed: Vec<f64>,
}

impl Cholesky {
    /// Factors the matrix with these entries, or gives the first row that makes it indefinite.
    pub(crate) fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self, usize> {
        let mut factor = Self {
            size,
            packed: Vec::with_capacity(size * (size + 1) / 2),
        };
        let mut row = Vec::with_capacity(size);
        for i in 0..size {
            row.clear();
            for j in 0..i {
                let earlier = factor.row(j);
                row.push((entry(i, j) - dot(&row, earlier)) / earlier[j]);
            }
            let pivot = 1.0 - dot(&row, &row);
            if pivot.is_nan() || pivot < SMALLEST_PIVOT {
                return Err(i);
            }
            row.push(pivot.sqrt());
            factor.packed.extend_from_slice(&row);
        }
        Ok(factor)
    }

    fn row(&self, i: usize) -> &[f64] {
        &self.packed[i * (i + 1) / 2..][..=i]
    }

    /// v becomes L v.
    pub(crate) fn multiply(&self, v: &mut [f64]) {
        for i in (0..self.size).rev() {
            v[i] = dot(self.row(i), v);
        }
    }

    /// v becomes L^T v.
    pub(crate) fn multiply_transposed(&self, v: &mut [f64]) {
        for i in 0..self.size {
            let (row, entry) = (self.row(i), v[i]);
            add_scaled(&mut v[..i], entry, row);
            v[i] = row[i] * entry;
        }
    }

    /// v becomes L^-T v.
    pub(crate) fn solve_transposed(&self, v: &mut [f64]) {
        for i in (0..self.size).rev() {
            let row = self.row(i);
            let entry = v[i] / row[i];
            add_scaled(&mut v[..i], -entry, row);
            v[i] = entry;
        }
    }
}

/// Rows that are indefinite by themselves, given the first row that made the matrix so.
///
/// The row that breaks a factorisation is needed, and those after it are not. Moving it to the front
/// and factoring again ends with a set from which no row can be dropped.
pub(crate) fn culprits(mut broken: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<usize> {
    let mut rows: Vec<usize> = (0..=broken).collect();
    let mut work_left = 4e9;
    for needed in 0..rows.len() {
        rows.truncate(broken + 1);
        work_left -= (rows.len() as f64).powi(3);
        if broken <= needed || work_left < 0.0 {
            break;
        }
        rows.rotate_right(1);
        match Cholesky::new(rows.len(), |i, j| entry(rows[i], rows[j])) {
            Err(row) => broken = row,
            Ok(_) => break,
        }
    }
    rows.sort_unstable();
    rows
}
