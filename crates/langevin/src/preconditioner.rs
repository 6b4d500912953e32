//! Products with S = (1 - gamma) C C^T / M + gamma I, where C is the centred d x M ensemble.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};
use lsf_core::vector::add_scaled;
use lsf_core::{Batch, Stream, fill_standard_normal};

/// Particles handled at once, which keeps the scratch space linear in M.
const BLOCK: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Preconditioner {
    gamma: f64,
    dim: usize,
    count: usize,
    centred: Vec<f64>,
    /// S and its Cholesky factor, when there are so many particles that these are cheaper than C.
    dense: Option<(Mat<f64>, Mat<f64>)>,
    scratch: Vec<f64>,
}

impl Preconditioner {
    pub(crate) fn new(gamma: f64) -> Self {
        Self {
            gamma,
            dim: 0,
            count: 0,
            centred: Vec::new(),
            dense: None,
            scratch: Vec::new(),
        }
    }

    pub(crate) fn update(&mut self, particles: Batch<'_>) {
        (self.dim, self.count) = (particles.dim(), particles.len());
        if !self.interacts() {
            return;
        }
        let mean = mean(particles);
        self.centred.clear();
        for particle in particles.iter() {
            (self.centred).extend(particle.iter().zip(&mean).map(|(x, centre)| x - centre));
        }
        // A Cholesky factor does not commute with affine maps, so gamma = 0 always goes through C.
        let dense_pays = self.gamma > 0.0 && self.count >= 2 * self.dim;
        self.dense = dense_pays.then(|| self.factorise()).flatten();
    }

    /// Writes -S grad V + (1 - gamma) (d + 1) / M C.
    pub(crate) fn drift(&mut self, gradients: Batch<'_>, out: &mut [f64]) {
        let (dim, count, weight) = (self.dim, self.count, self.weight());
        if let Some((covariance, _)) = &self.dense {
            let gradients = columns(gradients.as_flat(), dim);
            product(out, Accum::Replace, covariance.as_ref(), gradients, -1.0);
        } else {
            for (drift, slope) in out.iter_mut().zip(gradients.as_flat()) {
                *drift = -self.gamma * slope;
            }
            if !self.interacts() {
                return;
            }
            let centred = columns(&self.centred, dim);
            for (out, block) in out.chunks_mut(BLOCK * dim).zip(gradients.chunks(BLOCK)) {
                self.scratch.resize(count * block.len(), 0.0);
                let (overlaps, block) = (&mut self.scratch, columns(block.as_flat(), dim));
                product(overlaps, Accum::Replace, centred.transpose(), block, 1.0);
                product(out, Accum::Add, centred, columns(overlaps, count), -weight);
            }
        }
        add_scaled(out, weight * (dim + 1) as f64, &self.centred);
    }

    /// Writes one draw from N(0, S) for each particle.
    pub(crate) fn noise(&mut self, rng: &mut Stream, out: &mut [f64]) {
        let (dim, count, weight) = (self.dim, self.count, self.weight());
        if let Some((_, factor)) = &self.dense {
            self.scratch.resize(out.len(), 0.0);
            fill_standard_normal(rng, &mut self.scratch);
            let draws = columns(&self.scratch, dim);
            return product(out, Accum::Replace, factor.as_ref(), draws, 1.0);
        }
        if self.gamma > 0.0 {
            fill_standard_normal(rng, out);
        }
        if !self.interacts() {
            return;
        }
        let isotropic = self.gamma.sqrt();
        (out.iter_mut()).for_each(|x| *x = if isotropic > 0.0 { *x * isotropic } else { 0.0 });
        for out in out.chunks_mut(BLOCK * dim) {
            self.scratch.resize(count * (out.len() / dim), 0.0);
            fill_standard_normal(rng, &mut self.scratch);
            let (centred, draws) = (columns(&self.centred, dim), columns(&self.scratch, count));
            product(out, Accum::Add, centred, draws, weight.sqrt());
        }
    }

    fn interacts(&self) -> bool {
        self.gamma < 1.0
    }

    fn weight(&self) -> f64 {
        (1.0 - self.gamma) / self.count as f64
    }

    /// `None` if rounding has swallowed gamma and left S singular.
    fn factorise(&self) -> Option<(Mat<f64>, Mat<f64>)> {
        let centred = columns(&self.centred, self.dim);
        let diagonal = |row, column| if row == column { self.gamma } else { 0.0 };
        let mut covariance = Mat::from_fn(self.dim, self.dim, diagonal);
        let (out, weight) = (covariance.as_mut(), self.weight());
        matmul(
            out,
            Accum::Add,
            centred,
            centred.transpose(),
            weight,
            Par::Seq,
        );
        let factor = covariance.llt(Side::Lower).ok()?.L().to_owned();
        Some((covariance, factor))
    }
}

pub(crate) fn mean(points: Batch<'_>) -> Vec<f64> {
    let mut mean = vec![0.0; points.dim()];
    for point in points.iter() {
        add_scaled(&mut mean, (points.len() as f64).recip(), point);
    }
    mean
}

fn columns(flat: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(flat, rows, flat.len() / rows)
}

fn product(out: &mut [f64], mode: Accum, a: MatRef<'_, f64>, b: MatRef<'_, f64>, factor: f64) {
    let out = MatMut::from_column_major_slice_mut(out, a.nrows(), b.ncols());
    matmul(out, mode, a, b, factor, Par::Seq);
}
