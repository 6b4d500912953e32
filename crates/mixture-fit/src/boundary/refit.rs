//! Fitting one sheet to the points for which it is responsible.
//!
//! Values of g give the edge, and through Laplace's approximation a first idea of the spread. The
//! weighted failures take over as their number grows, and always have the last word on the blur.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Points, normal};

use super::edge::{Edge, Observation};
use super::sheet::Sheet;
use crate::dense::{combinations, eigen, identity};
use crate::tail::{log_tail_ratio, tail_mean};

/// Only the latest points enter the regression.
const REGRESSION_POINTS: usize = 300;
const LEAST_BLUR: f64 = 0.05;

/// Evaluated points in reduced coordinates, as one sheet sees them.
pub(super) struct Evidence<'a> {
    pub(super) points: &'a Points,
    pub(super) values: &'a [f64],
    /// How far each point belongs to this sheet rather than to another, from 0 to 1.
    pub(super) belonging: Vec<f64>,
    /// Each point's part of the failure probability that this sheet answers for.
    pub(super) weights: Vec<f64>,
}

/// The mean and second moments across the axis.
struct Moments {
    mean: Vec<f64>,
    covariance: Points,
}

pub(super) fn effective_size(weights: &[f64]) -> f64 {
    let squares = dot(weights, weights);
    match squares > 0.0 {
        true => weights.iter().sum::<f64>().powi(2) / squares,
        false => 0.0,
    }
}

impl Sheet {
    pub(super) fn refit(&mut self, evidence: &Evidence<'_>) {
        let mut error = self.fit_edge(evidence);
        if !self.spread.is_empty() {
            self.recentre(evidence, error);
            error = self.fit_edge(evidence);
        }
        self.refits += 1;
        let fitted = error.is_some();
        let error = error.unwrap_or(0.25);
        (self.blur, self.shift) = ((1.4 * error).clamp(LEAST_BLUR, 0.8), 0.0);

        let rise = |(j, spread): (usize, &f64)| self.edge.bend.point(j)[j] * spread * spread;
        let mean_rise: f64 = self.spread.iter().enumerate().map(rise).sum();
        let predicted = tail_mean(self.edge.height + mean_rise.clamp(-1.0, 1.0));
        let size = effective_size(&evidence.weights);
        if fitted {
            self.reach += (predicted - self.reach) / (1.0 + (error / 0.3).powi(2));
        }
        let predicted = self.reach;
        if size > 0.0 {
            let along = |(point, weight): (&[f64], &f64)| weight * dot(point, &self.axis);
            let sum: f64 = evidence
                .points
                .iter()
                .zip(&evidence.weights)
                .map(along)
                .sum();
            let seen = sum / evidence.weights.iter().sum::<f64>();
            self.reach += (seen - predicted) * size / (size + 3.0);
            if !fitted {
                // The mean of a normal tail lies about this far beyond its start.
                self.edge.height = self.reach - (0.9 / self.reach.max(1.2));
            }
        }
        let log_volume: f64 = self.spread.iter().map(|spread| spread.ln()).sum();
        self.log_mass = normal::log_cdf(-self.edge.height) + log_volume;
    }

    fn fit_edge(&mut self, evidence: &Evidence<'_>) -> Option<f64> {
        let freedom = self.spread.len() as f64 + 4.0;
        let observe = |index: usize| {
            let local = self.local(evidence.points.point(index));
            let scaled = |(z, spread): (&f64, &f64)| (z / spread).powi(2);
            let across: f64 = local.across().iter().zip(&self.spread).map(scaled).sum();
            let distance = across + ((local.along - self.reach) / 1.2).powi(2);
            let nearness = (1.0 + (distance / (1.5 * freedom)).powi(2)).powi(-2);
            let (value, weight) = (evidence.values[index], evidence.belonging[index] * nearness);
            (value.is_finite() && weight > 0.02).then_some(Observation {
                local,
                value,
                weight,
            })
        };
        let latest = (0..evidence.points.len()).rev().filter_map(observe);
        let data: Vec<Observation> = latest.take(REGRESSION_POINTS).collect();
        self.support = data.iter().map(|point| point.weight).sum();
        let (edge, error) = Edge::fit(&data, self.edge.height, &self.spread)?;
        // An edge far inside every failure is an extrapolation of safe values.
        let failing = data
            .iter()
            .filter(|point| point.value <= 0.0 && point.weight > 0.1);
        let innermost = failing.map(|point| point.local.along).reduce(f64::min);
        if edge.height < innermost.map_or(self.edge.height - 0.3, |along| along - 1.0) {
            return None;
        }
        self.edge = edge;
        Some(error)
    }

    /// Points the axis at the mean of the failure region, and takes its principal directions across.
    fn recentre(&mut self, evidence: &Evidence<'_>, edge_error: Option<f64>) {
        let dim = self.spread.len();
        let mut moments = self.unchanged();
        if let Some(error) = edge_error {
            let (predicted, trust) = (self.laplace(error), 1.0 / (1.0 + (error / 0.6).powi(4)));
            blend(&mut moments.mean, &predicted.mean, trust);
            blend(
                moments.covariance.as_flat_mut(),
                predicted.covariance.as_flat(),
                trust,
            );
        }
        let size = effective_size(&evidence.weights);
        if size > 0.0 {
            // An edge that predicts well is worth many samples.
            let doubt = edge_error.unwrap_or(1.0) * self.reach.max(1.0);
            let worth = (2.0 + dim as f64) * (1.0 + 3.0 / (1.0 + (doubt / 0.3).powi(2)));
            let trust = |worth: f64| size / (size + worth);
            let seen = self.weighted_moments(evidence, &moments.mean);
            blend(&mut moments.mean, &seen.mean, trust(worth));
            let covariance = moments.covariance.as_flat_mut();
            blend(
                covariance,
                seen.covariance.as_flat(),
                trust(worth * (1.0 + dim as f64 / 4.0)),
            );
        }

        if size == 0.0 {
            // Only a failure can show that the region is somewhere else.
            moments.mean.iter_mut().for_each(|shift| *shift *= 0.3);
        }

        let mut axis: Vec<f64> = self.axis.iter().map(|x| x * self.reach.max(1.0)).collect();
        for (&shift, across) in moments.mean.iter().zip(self.across.iter()) {
            add_scaled(&mut axis, shift, across);
        }
        let (variances, directions) = eigen(&moments.covariance);
        let directions = combinations(&directions, &self.across);
        let deviation = |rank: usize| variances[rank].max(0.0).sqrt().clamp(1e-3, 2.5);
        let mut ranks: Vec<usize> = (0..dim).collect();
        ranks.sort_by(|&a, &b| deviation(b).ln().abs().total_cmp(&deviation(a).ln().abs()));
        let mut hints = Points::zeros(axis.len(), 0);
        ranks
            .iter()
            .for_each(|&rank| hints.push(directions.point(rank)));
        let spread: Vec<f64> = ranks.into_iter().map(deviation).collect();
        let height = self.edge.at(&moments.mean);
        let turn = dot(&moments.mean, &moments.mean) / self.reach.max(1.0).powi(2);
        self.edge.height = (height * (1.0 + turn).sqrt()).min(self.reach + 1.5);
        self.set_frame(axis, &hints, &spread);
    }

    fn unchanged(&self) -> Moments {
        let mut covariance = identity(self.spread.len());
        for (index, spread) in self.spread.iter().enumerate() {
            covariance.point_mut(index)[index] = spread * spread;
        }
        Moments {
            mean: vec![0.0; self.spread.len()],
            covariance,
        }
    }

    /// The Gaussian approximation of phi(z) Phi(-edge(z)), from one Newton step at z = 0.
    fn laplace(&self, edge_error: f64) -> Moments {
        let Edge { height, tilt, bend } = &self.edge;
        let scale = edge_error.hypot(1.0);
        let hazard = tail_mean(height / scale) / scale;
        let mut precision = identity(tilt.len());
        for ((row, bend), slope) in precision.iter_mut().zip(bend.iter()).zip(tilt) {
            add_scaled(row, 2.0 * hazard, bend);
            add_scaled(row, 0.9 * slope, tilt);
        }
        let (precisions, directions) = eigen(&precision);
        let mut moments = Moments {
            mean: vec![0.0; tilt.len()],
            covariance: Points::zeros(tilt.len(), tilt.len()),
        };
        for (precision, direction) in precisions.iter().zip(directions.iter()) {
            let variance = precision.max(0.35).recip();
            let step = -hazard * dot(tilt, direction) * variance.min(1.0);
            add_scaled(&mut moments.mean, step.clamp(-1.0, 1.0), direction);
            for (row, entry) in moments.covariance.iter_mut().zip(direction) {
                add_scaled(row, variance * entry, direction);
            }
        }
        moments
    }

    fn weighted_moments(&self, evidence: &Evidence<'_>, centre: &[f64]) -> Moments {
        let dim = centre.len();
        let total: f64 = evidence.weights.iter().sum();
        let (mut mean, mut covariance) = (vec![0.0; dim], Points::zeros(dim, dim));
        for (point, weight) in evidence.points.iter().zip(&evidence.weights) {
            if *weight > 1e-6 * total {
                let local = self.local(point);
                add_scaled(&mut mean, weight / total, local.across());
                let mut offset = local.across().to_vec();
                add_scaled(&mut offset, -1.0, centre);
                for (row, entry) in covariance.iter_mut().zip(&offset) {
                    add_scaled(row, weight / total * entry, &offset);
                }
            }
        }
        Moments { mean, covariance }
    }

    /// Blurs and shifts the edge to where the mixture would have given the least variance.
    ///
    /// `failures` are a weight, a point, and the log-density there of the rest of the mixture, and
    /// `log_mass` is the mass of this sheet. Densities are relative to the standard normal one.
    pub(super) fn calibrate(
        &mut self,
        failures: &[(f64, &[f64], f64)],
        log_mass: f64,
        outwards: bool,
    ) {
        let log_unit = failures
            .iter()
            .map(|failure| failure.2)
            .fold(f64::INFINITY, f64::min);
        let terms: Vec<[f64; 5]> = (failures.iter())
            .map(|&(weight, point, rest)| {
                let local = self.local(point);
                let across = log_mass + self.log_across_ratio(&local, false) - log_unit;
                [
                    weight,
                    local.along,
                    self.edge.at(local.across()),
                    across,
                    (rest - log_unit).exp(),
                ]
            })
            // What no edge could bring within this sheet's reach does not bear on the choice.
            .filter(|&[_, along, edge, ..]| along > edge.min(self.reach) - 3.0)
            .collect();
        let second_moment = |blur: f64, shift: f64| -> f64 {
            let term = |&[weight, along, edge, across, rest]: &[f64; 5]| {
                weight / (rest + (across + log_tail_ratio(along, edge + shift, blur)).exp())
            };
            terms.iter().map(term).sum()
        };

        let mut best = (second_moment(self.blur, 0.0) * 0.98, self.blur, 0.0);
        let mut idle = 0;
        for blur in [1.0, 1.8, 3.2, 6.0, 10.0].map(|factor| factor * self.blur) {
            let centring = blur * blur * self.reach.max(0.0);
            let shifts = [-blur, 0.0, 0.5 * centring, centring];
            idle += 1;
            for shift in shifts
                .into_iter()
                .take(if outwards && blur > 0.2 || blur > 0.4 {
                    4
                } else {
                    2
                })
            {
                let moment = second_moment(blur, shift);
                if moment < best.0 {
                    (best, idle) = ((moment, blur, shift), 0);
                }
            }
            if idle == 3 || blur > 0.7 {
                break;
            }
        }
        (self.blur, self.shift) = (best.1, best.2);
    }
}

fn blend(prior: &mut [f64], seen: &[f64], trust: f64) {
    for (prior, seen) in prior.iter_mut().zip(seen) {
        *prior += trust * (seen - *prior);
    }
}

/// At most about `most` indices with weights that stand for all: heavy ones stay, light ones pool.
pub(super) fn thinned(weights: &[f64], most: usize) -> impl Iterator<Item = (usize, f64)> {
    let quantum = weights.iter().sum::<f64>() / most as f64;
    let mut pooled = 0.0;
    weights
        .iter()
        .enumerate()
        .filter_map(move |(index, &weight)| {
            if weight >= quantum {
                return (weight > 0.0).then_some((index, weight));
            }
            pooled += weight;
            (pooled >= quantum).then(|| {
                pooled -= quantum;
                (index, quantum)
            })
        })
}
