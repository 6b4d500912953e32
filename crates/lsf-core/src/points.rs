//! Points in R^d, each one contiguous in memory.

use std::slice::{ChunksExact, ChunksExactMut};

use crate::Error;

/// A borrowed run of points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Batch<'a> {
    dim: usize,
    flat: &'a [f64],
}

impl<'a> Batch<'a> {
    /// Reads `flat` as one point after another.
    ///
    /// # Errors
    /// If `dim` is zero, or does not divide the length of `flat`.
    pub fn new(dim: usize, flat: &'a [f64]) -> Result<Self, Error> {
        if dim == 0 {
            return Err(Error::setting("the dimension", dim, "at least 1"));
        }
        let whole_points = flat.len().next_multiple_of(dim);
        Error::check_length("the list of coordinates", whole_points, flat.len())?;
        Ok(Self { dim, flat })
    }

    /// A batch of one point.
    pub fn single(point: &'a [f64]) -> Self {
        Self {
            dim: point.len(),
            flat: point,
        }
    }

    /// Coordinates in a point.
    pub fn dim(self) -> usize {
        self.dim
    }

    /// The number of points.
    pub fn len(self) -> usize {
        self.flat.len() / self.dim.max(1)
    }

    /// Whether there is no point.
    pub fn is_empty(self) -> bool {
        self.flat.is_empty()
    }

    /// All coordinates, one point after another.
    pub fn as_flat(self) -> &'a [f64] {
        self.flat
    }

    /// One point. Like slice indexing, it panics beyond the end.
    pub fn point(self, index: usize) -> &'a [f64] {
        &self.flat[index * self.dim..(index + 1) * self.dim]
    }

    /// The points in order.
    pub fn iter(self) -> ChunksExact<'a, f64> {
        self.flat.chunks_exact(self.dim.max(1))
    }

    /// Consecutive batches of at most `size` points.
    pub fn chunks(self, size: usize) -> impl Iterator<Item = Batch<'a>> {
        let Self { dim, flat } = self;
        flat.chunks(size.saturating_mul(dim).max(dim).max(1))
            .map(move |flat| Self { dim, flat })
    }

    /// Checks the lengths that a limit state of dimension `dim` is handed.
    ///
    /// # Errors
    /// If the points have another dimension, or `values` or `gradients` has the wrong length.
    pub fn check(self, dim: usize, values: &[f64], gradients: Option<&[f64]>) -> Result<(), Error> {
        Error::check_length("a point", dim, self.dim)?;
        Error::check_length("the buffer for values", self.len(), values.len())?;
        gradients.map_or(Ok(()), |gradients| {
            Error::check_length("the buffer for gradients", self.flat.len(), gradients.len())
        })
    }
}

/// An owned list of points.
#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    dim: usize,
    flat: Vec<f64>,
}

impl Points {
    /// `len` copies of the origin.
    pub fn zeros(dim: usize, len: usize) -> Self {
        Self {
            dim,
            flat: vec![0.0; dim * len],
        }
    }

    /// Reads `flat` as one point after another.
    ///
    /// # Errors
    /// If `dim` is zero, or does not divide the length of `flat`.
    pub fn from_flat(dim: usize, flat: Vec<f64>) -> Result<Self, Error> {
        Batch::new(dim, &flat)?;
        Ok(Self { dim, flat })
    }

    /// All points, borrowed.
    pub fn batch(&self) -> Batch<'_> {
        Batch {
            dim: self.dim,
            flat: &self.flat,
        }
    }

    /// Coordinates in a point.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.batch().len()
    }

    /// Whether there is no point.
    pub fn is_empty(&self) -> bool {
        self.flat.is_empty()
    }

    /// All coordinates, one point after another.
    pub fn as_flat(&self) -> &[f64] {
        &self.flat
    }

    /// All coordinates, to be changed.
    pub fn as_flat_mut(&mut self) -> &mut [f64] {
        &mut self.flat
    }

    /// One point. Like slice indexing, it panics beyond the end.
    pub fn point(&self, index: usize) -> &[f64] {
        self.batch().point(index)
    }

    /// One point, to be changed. Like slice indexing, it panics beyond the end.
    pub fn point_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.flat[index * self.dim..(index + 1) * self.dim]
    }

    /// The points in order.
    pub fn iter(&self) -> ChunksExact<'_, f64> {
        self.batch().iter()
    }

    /// The points in order, to be changed.
    pub fn iter_mut(&mut self) -> ChunksExactMut<'_, f64> {
        self.flat.chunks_exact_mut(self.dim.max(1))
    }

    /// Appends a point. Like `copy_from_slice`, it panics if the length is not the dimension.
    pub fn push(&mut self, point: &[f64]) {
        assert_eq!(point.len(), self.dim, "the point has the wrong dimension");
        self.flat.extend_from_slice(point);
    }

    /// Keeps the first `len` points, or adds copies of the origin.
    pub fn resize(&mut self, len: usize) {
        self.flat.resize(len * self.dim, 0.0);
    }
}

impl From<Batch<'_>> for Points {
    fn from(batch: Batch<'_>) -> Self {
        Self {
            dim: batch.dim,
            flat: batch.flat.to_vec(),
        }
    }
}
