//! A Gaussian mixture that can be fitted to few, correlated points in many dimensions.

mod cluster;
mod component;
mod pooling;

use lsf_core::{Batch, Error, Points, Proposal, Stream, normal};

use crate::choice::{Choice, log_sum_exp};
use cluster::Cluster;
use component::Component;

/// Steps of expectation-maximisation before the clusters are split, and after.
const REFINEMENTS: usize = 2;
/// A point with less than this part in a component is left out of its moments.
const LEAST_RESPONSIBILITY: f64 = 0.02;
/// Shares are raised to this power, so that a component whose share is too low can prove it.
const FLATTENING: f64 = 0.7;

/// A mixture of Gaussians, each of which differs from N(0, I) only as far as its points prove.
///
/// In many dimensions the noise in a fitted mean or covariance ruins importance sampling. Here a
/// coordinate's mean and variance are pooled with those of like coordinates, and a covariance is fitted only along the mean
/// and in at most 16 coordinates. Each component has a wide twin, which bounds the weights where it is too narrow.
/// The number of components comes from the data.
///
/// ```
/// use mixture_fit::Gaussians;
/// use mixture_fit::lsf_core::{Points, fill_standard_normal, stream};
///
/// // Twenty points in 200 dimensions, shifted by 5 along the first.
/// let mut points = Points::zeros(200, 20);
/// fill_standard_normal(&mut stream(1, 0), points.as_flat_mut());
/// points.iter_mut().for_each(|point| point[0] += 5.0);
///
/// let fitted = Gaussians::fit(points.batch(), &[1.0; 20], &[0; 20])?;
/// let mean = fitted.means().point(0);
/// assert!(mean[0] > 4.0 && mean[1..].iter().map(|x| x * x).sum::<f64>() < 1.0);
/// # Ok::<(), mixture_fit::lsf_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gaussians {
    means: Points,
    components: Vec<Component>,
    choice: Choice,
}

impl Gaussians {
    /// Fits weighted points. Those with the same number in `groups`, such as the states of one
    /// Markov chain, start as one cluster; clusters are then merged and split.
    ///
    /// # Errors
    /// If the lengths differ, a number is not finite, a weight is negative, or none is positive.
    pub fn fit(points: Batch<'_>, weights: &[f64], groups: &[usize]) -> Result<Self, Error> {
        Error::check_length("the list of groups", points.len(), groups.len())?;
        let mut members = members(points, weights)?;
        members.sort_by_key(|(index, _)| groups[*index]);
        let first = (members.chunk_by(|a, b| groups[a.0] == groups[b.0]))
            .map(|group| Cluster::new(points, group.to_vec()));

        let mut clusters = cluster::merge(points, first.collect());
        for _ in 0..REFINEMENTS {
            clusters = cluster::merge(
                points,
                Self::of(points, &clusters).assign(points, &members, true),
            );
        }
        let split: Vec<Cluster> = clusters
            .into_iter()
            .flat_map(|whole| whole.split(points))
            .collect();
        let mut mixture = Self::of(points, &split);
        for _ in 0..REFINEMENTS * usize::from(split.len() > 1) {
            mixture = Self::of(points, &mixture.assign(points, &members, false));
        }
        Ok(mixture)
    }

    /// Fits one component and its twin to weighted points.
    ///
    /// # Errors
    /// As for [`Gaussians::fit`].
    pub fn fit_one(points: Batch<'_>, weights: &[f64]) -> Result<Self, Error> {
        Ok(Self::of(
            points,
            &[Cluster::new(points, members(points, weights)?)],
        ))
    }

    /// Makes each twin the geometric mean of its Gaussian and N(0, I), with half of the draws.
    ///
    /// If a point fails only with a chance P(x), failures follow phi P, but the best proposal is phi sqrt(P).
    #[must_use]
    pub fn tempered(mut self) -> Self {
        self.components.iter_mut().for_each(Component::temper);
        self
    }

    /// The mean of each component.
    pub fn means(&self) -> &Points {
        &self.means
    }

    fn of(points: Batch<'_>, clusters: &[Cluster]) -> Self {
        let (mut means, mut components) = (Points::zeros(points.dim(), 0), Vec::new());
        for cluster in clusters {
            let component = Component::fit(points, cluster);
            means.push(&component.mean);
            components.push(component);
        }
        let log_weight = |cluster: &Cluster| FLATTENING * cluster.mass.ln();
        Self {
            choice: Choice::new(&clusters.iter().map(log_weight).collect::<Vec<_>>()),
            means,
            components,
        }
    }

    /// Visits each point with ln(share x density / phi) of each component.
    fn for_each_terms(&self, points: Batch<'_>, mut visit: impl FnMut(usize, &[f64])) {
        let (mut terms, mut scratch) = (Vec::new(), Vec::new());
        for (index, point) in points.iter().enumerate() {
            let half_square = 0.5 * lsf_core::vector::dot(point, point);
            let shared = self.components.iter().zip(&self.choice.log_shares);
            terms.clear();
            terms.extend(shared.map(|(component, share)| {
                share + component.log_density(point, &mut scratch) + half_square
            }));
            visit(index, &terms);
        }
    }

    /// The expectation step: each member goes wholly to its likeliest component, or in parts to all.
    fn assign(&self, points: Batch<'_>, members: &[(usize, f64)], wholly: bool) -> Vec<Cluster> {
        let mut weights = vec![0.0; points.len()];
        members.iter().for_each(|&(i, weight)| weights[i] = weight);
        let mut lists = vec![Vec::new(); self.components.len()];
        self.for_each_terms(points, |index, terms| {
            if weights[index] == 0.0 {
                return;
            }
            let total = log_sum_exp(terms);
            let likeliest = (0..terms.len()).max_by(|&a, &b| terms[a].total_cmp(&terms[b]));
            let least = total + LEAST_RESPONSIBILITY.ln();
            for (k, (list, term)) in lists.iter_mut().zip(terms).enumerate() {
                if Some(k) == likeliest || (!wholly && *term > least) {
                    let part = if wholly { 1.0 } else { (term - total).exp() };
                    list.push((index, weights[index] * part));
                }
            }
        });
        let filled = lists.into_iter().filter(|list| !list.is_empty());
        filled.map(|list| Cluster::new(points, list)).collect()
    }
}

/// The points that have weight, with the largest weight as the unit.
fn members(points: Batch<'_>, weights: &[f64]) -> Result<Vec<(usize, f64)>, Error> {
    Error::check_length("the list of weights", points.len(), weights.len())?;
    let usable = |(point, weight): (&[f64], &f64)| {
        *weight >= 0.0 && (weight + lsf_core::vector::dot(point, point)).is_finite()
    };
    if let Some(index) = points.iter().zip(weights).position(|pair| !usable(pair)) {
        return Err(crate::Error::NotFinite { index }.into());
    }
    let largest = weights.iter().copied().fold(0.0, f64::max);
    if largest == 0.0 {
        return Err(Error::setting("the largest weight", 0, "positive"));
    }
    let members = (weights.iter().map(|weight| weight / largest))
        .enumerate()
        .filter(|(_, weight)| weight * weight > 0.0);
    Ok(members.collect())
}

impl Proposal for Gaussians {
    fn dim(&self) -> usize {
        self.means.dim()
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        Error::check_length("a point", self.dim(), points.dim())?;
        for point in points.iter_mut() {
            let index = self.choice.pick(rng);
            self.components[index].sample(rng, point);
        }
        Ok(())
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim(), out, None)?;
        self.for_each_terms(points, |index, terms| {
            out[index] = normal::log_density(points.point(index)) + log_sum_exp(terms);
        });
        Ok(())
    }
}
