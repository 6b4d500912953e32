//! Small dense linear algebra on lists of vectors.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par, Side};
use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Points};

fn rows(points: &Points) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(points.as_flat(), points.len(), points.dim())
}

fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Points {
    let (len, dim) = (left.nrows(), right.ncols());
    let mut out = Points::zeros(dim, len);
    let target = MatMut::from_row_major_slice_mut(out.as_flat_mut(), len, dim);
    matmul(target, Accum::Replace, left, right, 1.0, Par::Seq);
    out
}

/// The inner products of each of `points` with each of `axes`.
pub(crate) fn coordinates(points: &Points, axes: &Points) -> Points {
    product(rows(points), rows(axes).transpose())
}

/// Visits the index of each point with its inner products with `axes`, in bounded memory.
pub(crate) fn for_each_projection(
    points: Batch<'_>,
    axes: &Points,
    mut visit: impl FnMut(usize, &[f64]),
) {
    const BLOCK: usize = 64;
    for (number, block) in points.chunks(BLOCK).enumerate() {
        let block = MatRef::from_row_major_slice(block.as_flat(), block.len(), block.dim());
        for (index, row) in product(block, rows(axes).transpose()).iter().enumerate() {
            visit(number * BLOCK + index, row);
        }
    }
}

/// The sum of the outer products of the points with themselves.
pub(crate) fn scatter(points: &Points) -> Points {
    product(rows(points).transpose(), rows(points))
}

/// For each row of `coefficients`, that combination of `axes`.
pub(crate) fn combinations(coefficients: &Points, axes: &Points) -> Points {
    product(rows(coefficients), rows(axes))
}

/// The eigenvalues of a symmetric matrix, largest first, and their eigenvectors. A matrix that is
/// not finite counts as zero.
pub(crate) fn eigen(matrix: &Points) -> (Vec<f64>, Points) {
    let size = matrix.len();
    let (mut values, mut vectors) = (vec![0.0; size], identity(size));
    if size > 0
        && matrix.as_flat().iter().all(|x| x.is_finite())
        && let Ok(solved) = rows(matrix).self_adjoint_eigen(Side::Lower)
    {
        for (rank, vector) in vectors.iter_mut().enumerate() {
            let column = size - 1 - rank;
            values[rank] = solved.S()[column];
            for (row, entry) in vector.iter_mut().enumerate() {
                *entry = solved.U()[(row, column)];
            }
        }
    }
    (values, vectors)
}

pub(crate) fn identity(size: usize) -> Points {
    let mut matrix = Points::zeros(size, size);
    for (index, row) in matrix.iter_mut().enumerate() {
        row[index] = 1.0;
    }
    matrix
}

/// The leading right singular vectors, as many as `most` and with a squared singular value above `least`.
pub(crate) fn principal_axes(points: &Points, least: f64, most: usize) -> Points {
    let (energies, mut coefficients) = eigen(&coordinates(points, points));
    let count = energies
        .iter()
        .take_while(|&&energy| energy > least)
        .count();
    coefficients.resize(count.min(most));
    let mut axes = Points::zeros(points.dim(), 0);
    for axis in combinations(&coefficients, points).iter() {
        extend_basis(&mut axes, axis);
    }
    axes
}

/// Takes from `vector` its part within the span of orthonormal `axes`.
pub(crate) fn remove_span(vector: &mut [f64], axes: &Points) {
    for axis in axes.iter() {
        add_scaled(vector, -dot(vector, axis), axis);
    }
}

/// Adds what is new in `vector` to orthonormal `axes`, and says whether there was anything.
pub(crate) fn extend_basis(axes: &mut Points, vector: &[f64]) -> bool {
    let mut new = vector.to_vec();
    remove_span(&mut new, axes);
    let is_new = norm(&new) > 1e-3 * norm(vector);
    if is_new {
        remove_span(&mut new, axes);
        normalise(&mut new);
        axes.push(&new);
    }
    is_new
}

/// Scales to length 1, and says whether that was possible.
pub(crate) fn normalise(vector: &mut [f64]) -> bool {
    let length = norm(vector);
    let possible = length > 0.0 && length.is_finite();
    if possible {
        vector.iter_mut().for_each(|x| *x /= length);
    }
    possible
}
