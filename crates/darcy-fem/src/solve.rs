//! Values and adjoint gradients of a batch.
//!
//! The stiffness matrix factors into a difference, the conductances and a difference, so the solve
//! is two running sums. The first does not depend on kappa: it gives the flow S_e - q through each
//! cell. The head peaks where that flow changes sign, at
//!
//! max u = 1 + sum_e h max(S_e - q, 0) / kappa_e,
//!
//! so the field is only needed in the cells beyond the peak. The adjoint flow is 1 in those cells and
//! 0 in the others, which makes each term of the sum its own sensitivity to -ln kappa_e.

use lsf_core::Batch;
use lsf_core::vector::dot;
use pulp::{Simd, WithSimd};

use crate::darcy::{Darcy, FLUX_STD, MEAN_LOG_CONDUCTIVITY, OUTLET_HEAD, flux};
use crate::exp::exp;

/// Points that share one pass over the modes.
const GROUP: usize = 6;

pub(crate) struct Solve<'a> {
    pub(crate) darcy: &'a Darcy,
    pub(crate) points: Batch<'a>,
    pub(crate) values: &'a mut [f64],
    pub(crate) gradients: Option<&'a mut [f64]>,
}

struct Scratch {
    /// For each point of a group: first the field, then 1 / kappa, then the terms of the sum.
    by_cell: Vec<f64>,
    by_term: Vec<f64>,
}

impl WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let mut scratch = Scratch {
            by_cell: vec![0.0; GROUP * self.darcy.modes.padded_columns()],
            by_term: vec![0.0; GROUP * self.darcy.modes_transposed.padded_columns()],
        };
        // Points with a like flux need the same cells.
        let mut order: Vec<(usize, usize)> = (self.points.iter().enumerate())
            .map(|(index, point)| (self.darcy.first_cell_beyond_peak(flux(point)), index))
            .collect();
        order.chunks_mut(16 * GROUP).for_each(<[_]>::sort_unstable);
        let (groups, rest) = order.as_chunks::<GROUP>();
        for &group in groups {
            self.group(simd, group, &mut scratch);
        }
        for &single in rest {
            self.group(simd, [single], &mut scratch);
        }
    }
}

impl Solve<'_> {
    /// `members` holds the first cell and the index of each point, in rising order.
    #[inline(always)]
    fn group<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        members: [(usize, usize); N],
        scratch: &mut Scratch,
    ) {
        let darcy = self.darcy;
        let (cells, dim) = (darcy.inflow.len(), self.points.dim());
        let (earliest, stride) = (members[0].0, darcy.modes.padded_columns());
        let coefficients = members.map(|(_, index)| &self.points.point(index)[1..]);
        (darcy.modes).multiply(simd, coefficients, earliest, &mut scratch.by_cell);

        for ((first, index), row) in members.into_iter().zip(scratch.by_cell.chunks_mut(stride)) {
            let point = self.points.point(index);
            row[earliest..first].fill(0.0);
            let (row, ones) = (&mut row[first..cells], &darcy.ones[first..]);
            for entry in row.iter_mut() {
                *entry = exp(-MEAN_LOG_CONDUCTIVITY - *entry);
            }
            if let Some(gradients) = &mut self.gradients {
                gradients[index * dim] = -FLUX_STD * darcy.cell_width * dot(row, ones);
            }
            let flux = flux(point);
            for (entry, inflow) in row.iter_mut().zip(&darcy.inflow[first..]) {
                *entry *= darcy.cell_width * (inflow - flux);
            }
            // With no cell beyond the peak, the sum would hide a NaN among the inputs.
            self.values[index] = match dot(point, point).is_finite() {
                true => darcy.threshold - OUTLET_HEAD - dot(row, ones),
                false => f64::NAN,
            };
        }

        if let Some(gradients) = &mut self.gradients {
            let terms: [_; N] =
                std::array::from_fn(|i| &scratch.by_cell[i * stride..][earliest..cells]);
            (darcy.modes_transposed).multiply(simd, terms, 0, &mut scratch.by_term);
            let rows = scratch
                .by_term
                .chunks(darcy.modes_transposed.padded_columns());
            for ((_, index), row) in members.into_iter().zip(rows) {
                gradients[index * dim..][1..dim].copy_from_slice(&row[..dim - 1]);
            }
        }
    }
}
