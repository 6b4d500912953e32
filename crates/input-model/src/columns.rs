//! Part of every point in a batch.

use std::ops::Range;

/// Some neighbouring coordinates of every point in a flat list of points.
#[derive(Clone, Debug)]
pub(crate) struct Columns {
    pub(crate) dim: usize,
    pub(crate) range: Range<usize>,
}

impl Columns {
    #[inline]
    pub(crate) fn for_each(&self, flat: &mut [f64], mut visit: impl FnMut(&mut f64)) {
        if self.range.len() == self.dim {
            flat.iter_mut().for_each(visit);
        } else if self.range.len() == 1 {
            let points = flat.chunks_exact_mut(self.dim);
            points.for_each(|point| visit(&mut point[self.range.start]));
        } else {
            for point in flat.chunks_exact_mut(self.dim) {
                point[self.range.clone()].iter_mut().for_each(&mut visit);
            }
        }
    }

    pub(crate) fn gather(&self, flat: &[f64]) -> Vec<f64> {
        let points = flat.chunks_exact(self.dim);
        (points.flat_map(|point| &point[self.range.clone()]).copied()).collect()
    }

    pub(crate) fn scatter(&self, values: Vec<f64>, flat: &mut [f64]) {
        let mut values = values.into_iter();
        self.for_each(flat, |slot| *slot = values.next().unwrap_or(f64::NAN));
    }
}
