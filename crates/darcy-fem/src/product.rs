//! Products of a few row vectors with a fixed matrix.
//!
//! Each entry of a result is summed in the same order whatever rows come with it, which a general
//! matrix product does not promise. That makes a point's value independent of its batch.

use pulp::Simd;

/// Columns in a panel: a whole number of strips for vectors of 1, 2, 4 or 8 lanes.
const PANEL: usize = 16;
/// Vectors in a strip. With six rows, the sums fill 12 of the 16 vector registers.
const STRIP: usize = 2;

/// A matrix stored in panels of columns, so that a product reads memory in order.
#[derive(Clone, Debug)]
pub(crate) struct Panels {
    rows: usize,
    columns: usize,
    entries: Vec<[f64; PANEL]>,
}

impl Panels {
    pub(crate) fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let padded = |row, column| {
            if column < columns {
                entry(row, column)
            } else {
                0.0
            }
        };
        let entries = (0..columns)
            .step_by(PANEL)
            .flat_map(|start| (0..rows).map(move |row| (start, row)))
            .map(|(start, row)| std::array::from_fn(|offset| padded(row, start + offset)))
            .collect();
        Self {
            rows,
            columns,
            entries,
        }
    }

    /// The length of a row of results.
    pub(crate) fn padded_columns(&self) -> usize {
        self.columns.next_multiple_of(PANEL)
    }

    /// Multiplies `N` vectors by the last rows of the matrix, as many as a vector is long. Writes the
    /// `N` rows of `out`, from `first_column` or a little before it.
    #[inline(always)]
    pub(crate) fn multiply<S: Simd, const N: usize>(
        &self,
        simd: S,
        vectors: [&[f64]; N],
        first_column: usize,
        out: &mut [f64],
    ) {
        let (width, depth) = (STRIP * S::F64_LANES, vectors[0].len());
        let vectors: [&[f64]; N] = std::array::from_fn(|i| &vectors[i][..depth]);
        for column in (first_column / width * width..self.columns).step_by(width) {
            let panel = &self.entries[(column / PANEL + 1) * self.rows - depth..][..depth];
            let strip = column % PANEL..column % PANEL + width;
            let mut sums = [[simd.splat_f64s(0.0); STRIP]; N];
            for k in 0..depth {
                let (entries, _) = S::as_simd_f64s(&panel[k][strip.clone()]);
                for i in 0..N {
                    let factor = simd.splat_f64s(vectors[i][k]);
                    for j in 0..STRIP {
                        sums[i][j] = simd.mul_add_e_f64s(factor, entries[j], sums[i][j]);
                    }
                }
            }
            for (i, sums) in sums.into_iter().enumerate() {
                let slots = &mut out[i * self.padded_columns() + column..][..width];
                S::as_mut_simd_f64s(slots).0.copy_from_slice(&sums);
            }
        }
    }
}
