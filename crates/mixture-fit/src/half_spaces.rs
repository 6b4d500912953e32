//! A proposal for a union of half-spaces.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Error, Points, Proposal, Stream, fill_standard_normal, normal};
use rand::RngExt;

use crate::choice::{Choice, LOST, log_sum_exp};
use crate::dense::{for_each_projection, normalise};
use crate::tail::{draw_tail, log_inside, log_tail_mass, tail_mean};

/// A half-space further from the origin than this holds no mass that a float can show.
const FURTHEST: f64 = 37.0;

/// The standard normal density on each of many half-spaces {n . x > b}, mixed by their masses.
///
/// A point in several half-spaces is drawn by each of them, so with sharp edges its weight is the
/// sum of the masses over the number that hold it. Two defences cover a wrong plane: each edge is
/// blurred, and each half-space has a wide twin, N(m n, I) with m the mean of its tail. A density
/// takes one matrix product, of planes x inputs for each point.
///
/// ```
/// use mixture_fit::HalfSpaces;
/// use mixture_fit::lsf_core::{Batch, Points, Proposal, stream};
///
/// let union = HalfSpaces::new(Batch::new(2, &[1.0, 0.0, 0.0, -1.0])?, &[4.0, 4.0])?;
/// let mut draws = Points::zeros(2, 100);
/// union.sample(&mut stream(1, 0), &mut draws)?;
/// assert!(draws.iter().filter(|x| x[0] > 4.0 || x[1] < -4.0).count() > 50);
/// # Ok::<(), mixture_fit::lsf_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct HalfSpaces {
    normals: Points,
    heights: Vec<f64>,
    means: Vec<f64>,
    choice: Choice,
    blur: f64,
    wide_share: f64,
}

impl HalfSpaces {
    /// From inward `normals` of any length, and each plane's signed distance from the origin.
    /// The blur is 0.1, and the twins get 0.3 of the draws.
    ///
    /// # Errors
    /// If there is no plane, the lengths differ, a normal is zero, or a number is not finite.
    pub fn new(normals: Batch<'_>, heights: &[f64]) -> Result<Self, Error> {
        Error::check_length("the list of heights", normals.len(), heights.len())?;
        if heights.is_empty() {
            return Err(Error::setting("the number of planes", 0, "at least 1"));
        }
        let mut normals = Points::from(normals);
        for (index, (normal, height)) in normals.iter_mut().zip(heights).enumerate() {
            if !(normalise(normal) && height.is_finite()) {
                return Err(crate::Error::NotFinite { index }.into());
            }
        }
        let within_range = |height: &f64| height.clamp(-FURTHEST, FURTHEST);
        let heights: Vec<f64> = heights.iter().map(within_range).collect();
        let log_masses: Vec<f64> = heights.iter().map(|b| normal::log_cdf(-b)).collect();
        Ok(Self {
            means: heights.iter().copied().map(tail_mean).collect(),
            choice: Choice::new(&log_masses),
            blur: 0.1,
            wide_share: 0.3,
            normals,
            heights,
        })
    }

    /// Sets the blur of the edges, in standard deviations, and the twins' share of the draws.
    ///
    /// # Errors
    /// If the blur is not from 1e-12 to 10, or the share not from 0 to 1.
    pub fn with_defence(mut self, blur: f64, wide_share: f64) -> Result<Self, Error> {
        if !(1e-12..=10.0).contains(&blur) {
            return Err(Error::setting("the blur", blur, "from 1e-12 to 10"));
        }
        if !(0.0..=1.0).contains(&wide_share) {
            return Err(Error::setting("the wide share", wide_share, "from 0 to 1"));
        }
        (self.blur, self.wide_share) = (blur, wide_share);
        Ok(self)
    }
}

impl Proposal for HalfSpaces {
    fn dim(&self) -> usize {
        self.normals.dim()
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        Error::check_length("a point", self.dim(), points.dim())?;
        for point in points.iter_mut() {
            fill_standard_normal(rng, point);
            let index = self.choice.pick(rng);
            let normal = self.normals.point(index);
            let standard = dot(point, normal);
            let along = match rng.random::<f64>() < self.wide_share {
                true => self.means[index] + standard,
                false => draw_tail(self.heights[index], self.blur, standard, rng),
            };
            add_scaled(point, along - standard, normal);
        }
        Ok(())
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim(), out, None)?;
        let (log_sharp, log_wide) = ((1.0 - self.wide_share).ln(), self.wide_share.ln());
        let shares = &self.choice.log_shares;
        let inside: Vec<f64> = (shares.iter().zip(&self.heights))
            .map(|(share, &height)| log_sharp + share - log_tail_mass(height, self.blur))
            .collect();
        let mut terms = Vec::new();
        for_each_projection(points, &self.normals, |index, alongs| {
            terms.clear();
            let twins = alongs.iter().zip(&self.means).zip(shares);
            terms.extend(twins.map(|((t, m), share)| log_wide + share + m * (t - 0.5 * m)));
            let mut largest = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            for ((&along, &height), inside) in alongs.iter().zip(&self.heights).zip(&inside) {
                // Phi(-z) < exp(-z^2 / 2), which spares nearly all planes the costly logarithm.
                let outside = (height - along).max(0.0) / self.blur;
                if inside - 0.5 * outside * outside > largest - LOST {
                    let term = inside + log_inside(along, height, self.blur);
                    largest = largest.max(term);
                    terms.push(term);
                }
            }
            out[index] = normal::log_density(points.point(index)) + log_sum_exp(&terms);
        });
        Ok(())
    }
}
