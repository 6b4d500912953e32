//! The Cholesky factor L of one group of correlated variables.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{self, LltError};
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, MatMut, Par};
use lsf_core::vector::{add_scaled, dot};

/// A smaller pivot is rounding error of a singular matrix.
const SMALLEST_PIVOT: f64 = 1e-13;

/// Products add in a fixed order, so that a point's image does not depend on the batch that it is
/// in: a journal finds points by their bits.
#[derive(Clone, Debug)]
pub(crate) struct Cholesky {
    /// L^T, whose columns are the rows of L.
    upper: Mat<f64>,
}

impl Cholesky {
    /// Factors the matrix with these entries, or gives the first row that makes it indefinite.
    pub(crate) fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self, usize> {
        let mut lower = Mat::from_fn(size, size, entry);
        let scratch = factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        factor::cholesky_in_place(
            lower.as_mut(),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .map_err(|LltError::NonPositivePivot { index }| index)?;
        match (0..size).find(|&i| lower[(i, i)].powi(2) < SMALLEST_PIVOT) {
            Some(row) => Err(row),
            None => Ok(Self {
                upper: lower.transpose().to_owned(),
            }),
        }
    }

    fn row(&self, i: usize) -> &[f64] {
        &self.upper.col_as_slice(i)[..=i]
    }

    /// v becomes L v.
    pub(crate) fn multiply(&self, v: &mut [f64]) {
        for i in (0..v.len()).rev() {
            v[i] = dot(self.row(i), v);
        }
    }

    /// v becomes L^T v.
    pub(crate) fn multiply_transposed(&self, v: &mut [f64]) {
        for i in 0..v.len() {
            let (row, entry) = (self.row(i), v[i]);
            add_scaled(&mut v[..i], entry, row);
            v[i] = row[i] * entry;
        }
    }

    /// v becomes L^-T v.
    pub(crate) fn solve_transposed(&self, v: &mut [f64]) {
        let column = MatMut::from_column_major_slice_mut(v, self.upper.nrows(), 1);
        solve_upper_triangular_in_place(self.upper.as_ref(), column, Par::Seq);
    }
}

/// Rows of an indefinite matrix that are indefinite by themselves.
///
/// The row that breaks a factorisation is needed, and those after it are not. Moving it to the front
/// and factoring again ends with a set from which no row can be dropped.
pub(crate) fn culprits(size: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<usize> {
    /// Lifts rows that are merely singular, and so not to blame.
    const LIFT: f64 = 1e-5;
    let entry = |i: usize, j: usize| entry(i, j) + if i == j { LIFT } else { 0.0 };
    let mut broken = Cholesky::new(size, entry).err().unwrap_or(size - 1);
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
