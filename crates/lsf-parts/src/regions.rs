//! The union of the parts' regions, as a density to sample from.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use lsf_core::{Batch, Error, Points, Proposal, Stream, fill_standard_normal, normal};
use rand::RngExt;

use crate::face::{Errors, Face};
use crate::lean::Lean;
use crate::region::Region;
use crate::{log_sum, normal_points};

/// A region with less than this part of the mass is screened out. Its model may then be wrong by
/// two standard deviations before it matters.
const NEGLIGIBLE: f64 = 1e-7;
/// A sample tests the union's boundary if it lies within about this many blurs of it.
const NEAR: f64 = 3.0;
/// No one sample counts as off by more blurs.
const MOST_ERROR: f64 = 4.0;
/// The mean and the variance of the union's error before any sample, in blurs.
const UNTESTED_DEPTH: (f64, f64) = (0.0, 1.0);
/// A region gets so many samples to find one that its models have fail.
const EXAMPLE_TRIES: usize = 32;
/// The models' values that are held at once: 8 MB.
const PREDICTIONS: usize = 1 << 20;

/// Where the parts of a system fail, by a model of each margin.
///
/// As a [`Proposal`] it is a mixture with one density for each part, weighted by the part's mass.
#[derive(Clone, Debug)]
pub struct Regions {
    pub(crate) regions: Vec<Region>,
    log_shares: Vec<f64>,
    /// A row for each face of each region: its slopes and, if any model has some, its bends.
    coefficients: Mat<f64>,
    dim: usize,
    /// The error of the union's depth. It is not that of any one model: the least of many uncertain
    /// margins is biased, and steadier than each.
    depth_errors: Errors,
    lean: Lean,
}

/// Samples of [`Regions`], and what the models say of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Draws {
    /// The samples.
    pub points: Points,
    /// The logarithm of the inputs' density over the samples'.
    pub log_weights: Vec<f64>,
    /// The square root of the chance of failure, by the models: the best proposal follows it.
    pub promise: Vec<f64>,
}

pub(crate) fn log_mass(regions: &[Region]) -> f64 {
    log_sum(regions.iter().map(|region| region.log_mass))
}

impl Regions {
    /// `None` if no region has any mass.
    pub(crate) fn new(mut regions: Vec<Region>) -> Option<Self> {
        let least = log_mass(&regions) + NEGLIGIBLE.ln();
        regions.retain(|region| region.log_mass > least);
        let dim = regions.first()?.faces[0].anchor.len();
        let faces: Vec<&Face> = regions.iter().flat_map(|region| &region.faces).collect();
        let is_bent = faces.iter().any(|face| !face.model.bends().is_empty());
        let coefficients = Mat::from_fn(faces.len(), dim << u8::from(is_bent), |face, column| {
            let (slope, bend) = faces[face].model.term(column % dim);
            if column < dim { slope } else { bend }
        });
        let mut union = Self {
            log_shares: Vec::new(),
            depth_errors: Errors::default(),
            lean: Lean::new(dim),
            regions,
            coefficients,
            dim,
        };
        union.share_by_mass();
        Some(union)
    }

    /// Should corrections empty every region, the shares stay as they were.
    fn share_by_mass(&mut self) {
        let total = log_mass(&self.regions);
        if total.is_finite() {
            self.log_shares = self
                .regions
                .iter()
                .map(|region| region.log_mass - total)
                .collect();
        }
    }

    fn faces(&self) -> impl Iterator<Item = &Face> {
        self.regions.iter().flat_map(|region| &region.faces)
    }

    /// Calls `visit` with each point's place, and the value of every face's model there.
    pub(crate) fn predict(&self, points: Batch<'_>, mut visit: impl FnMut(usize, &[f64])) {
        let (faces, columns) = self.coefficients.shape();
        let constants: Vec<f64> = self.faces().map(|face| face.model.constant).collect();
        let mut places = 0..;
        for points in points.chunks(PREDICTIONS / faces.max(columns)) {
            let mut features = Vec::with_capacity(columns * points.len());
            for point in points.iter() {
                features.extend(point);
                features.extend(point[..columns - self.dim].iter().map(|u| u * u));
            }
            let mut values = constants.repeat(points.len());
            matmul(
                MatMut::from_column_major_slice_mut(&mut values, faces, points.len()),
                Accum::Add,
                &self.coefficients,
                MatRef::from_column_major_slice(&features, columns, points.len()),
                1.0,
                Par::Seq,
            );
            (values.chunks(faces).zip(&mut places))
                .for_each(|(values, place)| visit(place, values));
        }
    }

    /// Each region with the values of its own faces.
    pub(crate) fn split<'a>(
        &'a self,
        mut predicted: &'a [f64],
    ) -> impl Iterator<Item = (&'a Region, &'a [f64])> + Clone {
        self.regions.iter().map(move |region| {
            let own;
            (own, predicted) = predicted.split_at(region.faces.len());
            (region, own)
        })
    }

    /// The logarithm of the inputs' density over the mixture's.
    pub(crate) fn log_weight(&self, point: &[f64], predicted: &[f64]) -> f64 {
        let terms: Vec<f64> = (self.split(predicted).zip(&self.log_shares))
            .map(|((region, own), log_share)| log_share + region.log_ratio(point, own))
            .collect();
        -log_sum(terms.into_iter())
    }

    /// How many blurs deep inside any region a point with these values of the faces lies.
    fn depth(&self, values: &[f64]) -> f64 {
        let depths = self.split(values).map(|(region, own)| region.depth(own));
        depths.fold(f64::NEG_INFINITY, f64::max)
    }

    /// Turns standard normal points into samples. `quantile` picks each one's region.
    fn place(
        &self,
        points: &mut Points,
        rng: &mut Stream,
        mut quantile: impl FnMut(&mut Stream) -> f64,
    ) {
        let ends = cumulative(self.log_shares.iter().map(|log_share| log_share.exp()));
        for point in points.iter_mut() {
            self.regions[pick(&ends, quantile(rng))].place(point, rng);
        }
    }

    /// Samples among which each region has its share to within one point.
    pub(crate) fn sample_evenly(&self, count: usize, rng: &mut Stream) -> Points {
        let mut points = normal_points(self.dim, count, rng);
        let mut position = rng.random::<f64>() - 1.0;
        self.place(&mut points, rng, |_| {
            position += 1.0;
            position / count as f64
        });
        points
    }

    /// Independent samples, at no model call.
    pub fn draw(&self, count: usize, rng: &mut Stream) -> Draws {
        let mut points = normal_points(self.dim, count, rng);
        self.place(&mut points, rng, RngExt::random);
        let (bias, variance) = self.depth_errors.shrunk_to(UNTESTED_DEPTH);
        let (mut log_weights, mut promise) = (Vec::new(), Vec::new());
        self.predict(points.batch(), |place, predicted| {
            let point = points.point(place);
            let depth = self.depth(predicted) + bias + self.lean.at(point);
            log_weights.push(self.log_weight(point, predicted));
            promise.push(normal::cdf(depth / variance.sqrt()).sqrt());
        });
        Draws {
            points,
            log_weights,
            promise,
        }
    }

    /// For each of the `count` likeliest parts, likeliest first, a sample at which its models have
    /// it fail. A part whose samples hardly ever do is left out.
    pub fn examples(&self, count: usize, rng: &mut Stream) -> Points {
        let mut likeliest = Vec::from_iter(&self.regions);
        likeliest.sort_by(|a, b| b.log_mass.total_cmp(&a.log_mass));
        let mut examples = Points::zeros(self.dim, 0);
        for region in likeliest.into_iter().take(count) {
            let mut tries = normal_points(self.dim, EXAMPLE_TRIES, rng);
            tries.iter_mut().for_each(|point| region.place(point, rng));
            let fails = |point: &&[f64]| (region.faces.iter()).all(|f| f.model.value(point) <= 0.0);
            if let Some(point) = tries.iter().find(fails) {
                examples.push(point);
            }
        }
        examples
    }

    /// Corrects every model by the true `margins` at `points`.
    ///
    /// # Errors
    /// If the points, or the margins, are not those of the system that was searched.
    pub fn learn(&mut self, points: Batch<'_>, margins: Batch<'_>) -> Result<(), Error> {
        Error::check_length("a point", self.dim, points.dim())?;
        Error::check_length("the list of margins", points.len(), margins.len())?;
        let needed = self
            .faces()
            .map(|face| face.margin + 1)
            .fold(margins.dim(), usize::max);
        Error::check_length("a point's margins", needed, margins.dim())?;
        for (points, margins) in points
            .chunks(self.batch_limit())
            .zip(margins.chunks(self.batch_limit()))
        {
            let mut predictions = Points::zeros(self.coefficients.nrows(), 0);
            self.predict(points, |_, predicted| predictions.push(predicted));
            for ((predicted, margins), point) in
                predictions.iter().zip(margins.iter()).zip(points.iter())
            {
                let truth = self
                    .faces()
                    .map(|face| face.model.link.apply(margins[face.margin]));
                let depth = self.depth(predicted);
                let error = self.depth(&truth.collect::<Vec<_>>()) - depth;
                if error.is_finite() {
                    let weight = (-0.5 * (depth / NEAR).powi(2)).exp();
                    let error = (error - self.lean.at(point)).clamp(-MOST_ERROR, MOST_ERROR);
                    let (bias, _) = self.depth_errors.shrunk_to(UNTESTED_DEPTH);
                    self.lean.learn(point, error - bias, weight);
                    self.depth_errors.add(weight, error);
                }
                let faces = self.regions.iter_mut().flat_map(|region| &mut region.faces);
                faces
                    .zip(predicted)
                    .for_each(|(face, &value)| face.observe(value, margins[face.margin]));
            }
        }
        // Errors under models that have since been corrected count less.
        self.depth_errors.fade();
        let pooled = Errors::pooled(self.faces());
        for region in &mut self.regions {
            if (region.faces.iter_mut()).fold(false, |moved, face| face.correct(pooled) | moved) {
                region.fit();
            }
        }
        self.share_by_mass();
        Ok(())
    }

    fn batch_limit(&self) -> usize {
        PREDICTIONS / self.coefficients.nrows()
    }

    /// How far the true boundaries scatter around the models', in standard deviations: the root
    /// mean square, by mass.
    pub fn blur(&self) -> f64 {
        let widest = |region: &Region| {
            region
                .faces
                .iter()
                .map(|face| face.blur)
                .fold(0.0, f64::max)
        };
        let terms = (self.regions.iter().zip(&self.log_shares))
            .map(|(region, log_share)| log_share.exp() * widest(region).powi(2));
        terms.sum::<f64>().sqrt()
    }

    /// Whether every margin that matters has followed its model to a hundredth of a standard deviation.
    pub fn is_exact(&self) -> bool {
        self.regions.iter().all(Region::is_exact)
    }
}

/// The running totals of `weights`.
pub(crate) fn cumulative(weights: impl Iterator<Item = f64>) -> Vec<f64> {
    let add = |total: &mut f64, weight| {
        *total += weight;
        Some(*total)
    };
    weights.scan(0.0, add).collect()
}

/// The weight in which this quantile of the running totals `ends` falls.
pub(crate) fn pick(ends: &[f64], quantile: f64) -> usize {
    let last = ends.len() - 1;
    ends[..last].partition_point(|end| *end <= quantile * ends[last])
}

impl Proposal for Regions {
    fn dim(&self) -> usize {
        self.dim
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        Error::check_length("a point", self.dim, points.dim())?;
        fill_standard_normal(rng, points.as_flat_mut());
        self.place(points, rng, RngExt::random);
        Ok(())
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim, out, None)?;
        self.predict(points, |place, predicted| {
            let point = points.point(place);
            out[place] = normal::log_density(point) - self.log_weight(point, predicted);
        });
        Ok(())
    }
}
