//! Weighted points that one Gaussian is to describe, and how much they can prove.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Points};

use crate::dense::{eigen, scatter};

/// The most coordinates in which a covariance is fitted.
pub(super) const MOST_SHAPED: usize = 16;
/// Correlated points are taken to be worth at least one independent point for so many.
const MOST_CORRELATION: f64 = 8.0;
/// Added to 2 ln d, the square of the largest of d standard normal errors.
const SIGNIFICANCE_MARGIN: f64 = 1.0;
/// Means this close, as a squared distance beyond their noise, share a component.
const SAME_CENTRE: f64 = 4.0;
/// Standard deviations of a squared distance that count as noise.
const NOISE_ALLOWANCE: f64 = 2.0;
/// A cluster is halved while it has this many effective points for each parameter of a Gaussian.
const POINTS_TO_SPLIT: f64 = 12.0;

pub(super) struct Cluster {
    /// Indices of points, and their weights.
    pub(super) members: Vec<(usize, f64)>,
    pub(super) mass: f64,
    /// The effective number of members.
    pub(super) size: f64,
    mean: Vec<f64>,
    variances: Vec<f64>,
    /// The variance of the error in each coordinate of the mean.
    pub(super) noise: f64,
}

impl Cluster {
    /// From at least one member of positive weight.
    pub(super) fn new(points: Batch<'_>, members: Vec<(usize, f64)>) -> Self {
        let mass: f64 = members.iter().map(|member| member.1).sum();
        let size = (members.iter().map(|(_, w)| (w / mass).powi(2)).sum::<f64>()).recip();
        let (mut mean, mut variances) = (vec![0.0; points.dim()], vec![0.0; points.dim()]);
        for &(index, weight) in &members {
            add_scaled(&mut mean, weight / mass, points.point(index));
        }
        for &(index, weight) in &members {
            for ((variance, x), centre) in variances.iter_mut().zip(points.point(index)).zip(&mean)
            {
                *variance += weight / mass * (x - centre).powi(2);
            }
        }
        // Of many coordinates most are free, with a variance of 1. What the members lack of that
        // is in the error of their mean, whatever the correlation among them.
        let mut sorted = variances.clone();
        let typical = *(sorted.select_nth_unstable_by(points.dim() / 2, f64::total_cmp)).1;
        let lacking = if points.dim() > MOST_SHAPED {
            1.0 - typical
        } else {
            0.0
        };
        Self {
            noise: lacking.min(MOST_CORRELATION / size).max(1.0 / size),
            members,
            mass,
            size,
            mean,
            variances,
        }
    }

    /// The square of the largest error that noise is likely to put in one of the coordinates.
    fn largest_error(&self, noise: f64) -> f64 {
        (2.0 * (self.mean.len() as f64).ln() + SIGNIFICANCE_MARGIN) * noise
    }

    /// The variance that the error in the mean's direction adds to fresh points along it.
    pub(super) fn doubt(&self) -> f64 {
        let error = self.noise * self.mean.len() as f64;
        (error / dot(&self.mean, &self.mean)).min(1.0)
    }

    /// The coordinates whose mean or variance stands out of the noise; all, if there are few.
    pub(super) fn shaped_coordinates(&self) -> Vec<usize> {
        let mut coordinates: Vec<usize> = (0..self.mean.len()).collect();
        if coordinates.len() > MOST_SHAPED {
            // Twice the divergence from N(0, 1), with the variance made up for what noise takes.
            let score = |j: &usize| {
                let variance = self.variances[*j] + self.noise;
                self.mean[*j].powi(2) + variance - 1.0 - variance.ln()
            };
            coordinates.retain(|j| score(j) > 2.0 * self.largest_error(self.noise));
            coordinates.sort_by(|a, b| score(b).total_cmp(&score(a)));
            coordinates.truncate(MOST_SHAPED);
        }
        coordinates
    }

    /// The mean and the deviation of each coordinate. Those that stand out keep their mean, and the rest are pooled.
    pub(super) fn denoised(&self) -> (Vec<f64>, Vec<f64>) {
        let (mut mean, mut spreads) = (self.mean.clone(), vec![1.0; self.mean.len()]);
        if mean.len() > MOST_SHAPED {
            let shaped = self.shaped_coordinates();
            let rest: Vec<usize> = (0..mean.len()).filter(|j| !shaped.contains(j)).collect();
            let (means, variances): (Vec<_>, Vec<_>) =
                rest.iter().map(|&j| (mean[j], self.variances[j])).unzip();
            for (&j, (centre, variance)) in rest
                .iter()
                .zip(super::pooling::pool(&means, &variances, self.noise))
            {
                (mean[j], spreads[j]) = (centre, variance.sqrt());
            }
        }
        (mean, spreads)
    }

    /// The variances, largest first, and the principal axes of `count` linear features of the points.
    pub(super) fn principal(
        &self,
        points: Batch<'_>,
        count: usize,
        mut features: impl FnMut(&[f64], &mut [f64]),
    ) -> (Vec<f64>, Points) {
        let (mut centred, mut centre) =
            (Points::zeros(count, self.members.len()), vec![0.0; count]);
        features(&self.mean, &mut centre);
        for (row, &(index, weight)) in centred.iter_mut().zip(&self.members) {
            features(points.point(index), row);
            let scale = (weight / self.mass).sqrt();
            (row.iter_mut().zip(&centre)).for_each(|(x, centre)| *x = scale * (*x - centre));
        }
        eigen(&scatter(&centred))
    }

    /// Whether noise can explain the difference of two means, in sum and in each coordinate.
    fn is_like(&self, other: &Self) -> bool {
        let (dim, noise) = (self.mean.len() as f64, self.noise + other.noise);
        let mut squares = (self.mean.iter().zip(&other.mean)).map(|(a, b)| (a - b).powi(2));
        let largest = SAME_CENTRE + self.largest_error(noise);
        squares.clone().sum::<f64>()
            < SAME_CENTRE + noise * (dim + NOISE_ALLOWANCE * (2.0 * dim).sqrt())
            && squares.all(|square| square < largest)
    }

    /// Halves across the widest axis, for as long as each half has points to spare.
    pub(super) fn split(self, points: Batch<'_>) -> Vec<Self> {
        let coordinates = self.shaped_coordinates();
        let shaped = coordinates.len();
        let parameters = (points.dim() + shaped * (shaped + 1) / 2) as f64;
        if shaped == 0 || self.size < POINTS_TO_SPLIT * parameters {
            return vec![self];
        }
        let mut widest = vec![0.0; points.dim()];
        let axes = self
            .principal(points, shaped, |point, row| {
                (row.iter_mut().zip(&coordinates)).for_each(|(x, &j)| *x = point[j])
            })
            .1;
        (coordinates.iter().zip(axes.point(0))).for_each(|(&j, &x)| widest[j] = x);
        let middle = dot(&self.mean, &widest);
        let (low, high): (Vec<_>, Vec<_>) =
            (self.members.iter()).partition(|member| dot(points.point(member.0), &widest) < middle);
        if low.is_empty() || high.is_empty() {
            return vec![self];
        }
        let halves = [low, high].into_iter();
        (halves.flat_map(|half| Self::new(points, half).split(points))).collect()
    }
}

/// Joins each cluster to the best-measured one that is like it.
pub(super) fn merge(points: Batch<'_>, mut clusters: Vec<Cluster>) -> Vec<Cluster> {
    clusters.sort_by(|a, b| a.noise.total_cmp(&b.noise));
    let mut leaders: Vec<Cluster> = Vec::new();
    for cluster in clusters {
        match leaders.iter_mut().find(|leader| leader.is_like(&cluster)) {
            Some(leader) => leader.members.extend(cluster.members),
            None => leaders.push(cluster),
        }
    }
    let refit = |leader: Cluster| Cluster::new(points, leader.members);
    leaders.into_iter().map(refit).collect()
}
