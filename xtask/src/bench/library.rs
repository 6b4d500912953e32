//! The rows that time library calls beside the arithmetic that they cannot do without.

use std::hint::black_box;
use std::sync::Mutex;

use aldi_is::Paper;
use aldi_is::darcy_fem::{Darcy, Settings};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use lsf_core::problems::Linear;
use lsf_core::{
    Batch, Error, LimitState, Method, Options, Points, Profile, fill_standard_normal, stream,
};

use super::fastest;
use super::table::Row;
use super::table::Target::AtMost;
use crate::Result;

const DARCY_BATCH: usize = 600;

pub(super) fn darcy() -> Result<Vec<Row>> {
    let settings = Settings::default();
    let darcy = Darcy::new(&settings)?;
    let mut points = Points::zeros(darcy.dim(), DARCY_BATCH);
    fill_standard_normal(&mut stream(1, 0), points.as_flat_mut());
    let [mut values, mut more_values] = [[0.0; DARCY_BATCH]; 2];
    let mut gradients = points.as_flat().to_vec();
    let times = fastest(
        200,
        [
            &mut || Ok(darcy.values(points.batch(), &mut values)?),
            &mut || {
                Ok(darcy.values_and_gradients(points.batch(), &mut more_values, &mut gradients)?)
            },
            &mut products(1, [settings.cells, settings.terms, DARCY_BATCH]),
        ],
    )?;
    let [value, adjoint, product] = times.map(|seconds| seconds / DARCY_BATCH as f64);
    let (work, floor) = ("Darcy, batched, a value", "its Karhunen-Loève product");
    Ok(vec![
        Row::times(work, value, (floor, product), AtMost(2.0)),
        Row::times(
            "with the adjoint gradient",
            adjoint,
            ("a value", value),
            AtMost(2.5),
        ),
    ])
}

pub(super) fn paper() -> Result<Vec<Row>> {
    let paper = (Paper::default().with_particles(100).with_samples(2000)).with_dbscan(true);
    let (linear, options) = (Linear::new(100, 5.0), Options::default().with_seed(1));
    let (dim, particles) = (linear.dim(), paper.particles);

    // Each step draws a vector for each particle. Where they interact, it also draws one weight for
    // each pair, and takes two products for the drift and one for the noise.
    let (steps, interacting) = count_steps(&paper, linear, &options)?;
    let vectors = (1 + steps) * particles + paper.samples;
    let [ours, draws, products] = fastest(
        100,
        [
            &mut || Ok(paper.run(&linear, &options).map(drop)?),
            &mut draws(vectors * dim + interacting * particles * particles),
            &mut products(3 * interacting, [dim, particles, particles]),
        ],
    )?;
    let work = "`paper` with DBSCAN, linear, d = M = 100, N = 2000";
    let floor = ("its normal draws and matrix products", draws + products);
    Ok(vec![Row::times(work, ours, floor, AtMost(2.0))])
}

/// A job of `count` normal draws, into memory that stays in the cache.
pub(super) fn draws(count: usize) -> impl FnMut() -> Result {
    const BLOCK: usize = 2048;
    let (mut rng, mut block) = (stream(1, 0), [0.0; BLOCK]);
    move || {
        for done in (0..count).step_by(BLOCK) {
            fill_standard_normal(&mut rng, black_box(&mut block[..BLOCK.min(count - done)]));
        }
        Ok(())
    }
}

/// A job of `count` matrix products.
fn products(count: usize, [rows, depth, columns]: [usize; 3]) -> impl FnMut() -> Result {
    let [a, b, mut out] = [(rows, depth), (depth, columns), (rows, columns)]
        .map(|(rows, columns)| Mat::<f64>::ones(rows, columns));
    move || {
        for _ in 0..count {
            let out = black_box(out.as_mut());
            matmul(out, Accum::Replace, a.as_ref(), b.as_ref(), 1.0, Par::Seq);
        }
        Ok(())
    }
}

/// The steps of a run, and those among them with gamma < 1, from runs that end after each level.
fn count_steps(paper: &Paper, linear: Linear, options: &Options) -> Result<(usize, usize)> {
    let (mut steps, mut interacting, mut earlier) = (0, 0, vec![paper.particles]);
    for (index, level) in paper.levels.iter().enumerate() {
        let mut shortened = paper.clone();
        shortened.levels.truncate(index + 1);
        let logged = Logged(linear, Mutex::default());
        shortened.run(&logged, options)?;
        let batches = logged.1.into_inner()?;
        // A level takes one batch for each step, and one more if it inherits clusters.
        let restart = usize::from(earlier.last() != Some(&paper.particles));
        let taken = batches.len() - earlier.len() - restart;
        steps += taken;
        interacting += if level.gamma < 1.0 { taken } else { 0 };
        earlier = batches;
    }
    Ok((steps, interacting))
}

/// Notes the size of each batch of gradients.
struct Logged(Linear, Mutex<Vec<usize>>);

impl LimitState for Logged {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> std::result::Result<(), Error> {
        self.0.values(points, values)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> std::result::Result<(), Error> {
        self.1.lock().expect("no holder panics").push(points.len());
        self.0.values_and_gradients(points, values, gradients)
    }

    fn profile(&self) -> Profile {
        self.0.profile()
    }
}
