//! One component: the standard normal density beyond a curved, blurred edge.

use std::f64::consts::LN_2;

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Points, Stream, fill_standard_normal, normal};

use super::edge::Edge;
use crate::dense::{extend_basis, identity, normalise};
use crate::tail::{draw_tail, log_tail_ratio, tail_mean};

/// The most directions across the axis in which a sheet differs from the standard normal density.
pub(super) const MAX_ACROSS: usize = 11;
/// The blur of an edge that no value has confirmed yet.
const FIRST_BLUR: f64 = 0.3;

/// With t the coordinate along `axis` and z those along `across`, z is normal with deviations
/// `spread`, and t given z has density proportional to phi(t) Phi((t - edge(z)) / blur).
///
/// Its wide twin has wider z and a plain normal t about `reach`, and bounds the weights where the edge is wrong.
#[derive(Clone, Debug)]
pub(super) struct Sheet {
    pub(super) axis: Vec<f64>,
    pub(super) across: Points,
    pub(super) spread: Vec<f64>,
    /// Of the sheet and of its twin.
    widths: [Widths; 2],
    pub(super) edge: Edge,
    pub(super) blur: f64,
    /// Moves the blurred edge outwards.
    pub(super) shift: f64,
    /// The number of evaluated points near the sheet.
    pub(super) support: f64,
    pub(super) refits: i32,
    /// The mean of t over the failure region.
    pub(super) reach: f64,
    /// The logarithm of the probability that the edge predicts.
    pub(super) log_mass: f64,
    /// Its part of the failure probability.
    pub(super) share: f64,
}

/// The deviations with which z is drawn.
#[derive(Clone, Debug, Default)]
struct Widths {
    deviations: Vec<f64>,
    log_volume: f64,
}

impl Widths {
    /// Somewhat more than `spread`: a proposal that is too wide costs a little, while one that is too
    /// narrow has unbounded weights.
    fn new(spread: &[f64], wide: bool) -> Self {
        let room = (spread.len() as f64).sqrt().recip();
        let widen = |spread: &f64| match wide {
            true => spread.sqrt() * spread.clamp(1.0, 2.0) * (1.0 + 0.6 * room),
            false => spread * spread.clamp(1.0, 2.0).powf(0.25) * (1.0 + 0.15 * room),
        };
        let deviations: Vec<f64> = spread.iter().map(widen).collect();
        Self {
            log_volume: deviations.iter().map(|x| x.ln()).sum(),
            deviations,
        }
    }
}

/// A point in a sheet's own coordinates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Local {
    pub(super) along: f64,
    across: [f64; MAX_ACROSS],
    len: usize,
}

impl Local {
    pub(super) fn across(&self) -> &[f64] {
        &self.across[..self.len]
    }
}

impl Sheet {
    /// The half-space beyond `height` along a unit `axis`. `hints` are directions in which it may bend.
    pub(super) fn new(axis: Vec<f64>, height: f64, hints: &Points) -> Self {
        let mut sheet = Self {
            across: Points::zeros(axis.len(), 0),
            spread: Vec::new(),
            widths: Default::default(),
            edge: Edge::flat(height, 0),
            blur: FIRST_BLUR,
            shift: 0.0,
            support: 0.0,
            refits: 0,
            reach: tail_mean(height),
            log_mass: normal::log_cdf(-height),
            share: 0.0,
            axis: Vec::new(),
        };
        sheet.set_frame(axis, hints, &[]);
        sheet
    }

    /// Turns the sheet to a new axis and flattens its edge. `spread` belongs to the first `hints`.
    pub(super) fn set_frame(&mut self, mut axis: Vec<f64>, hints: &Points, spread: &[f64]) {
        let dim = axis.len();
        if !normalise(&mut axis) {
            axis = identity(dim).point(0).to_vec();
        }
        let mut frame = Points::zeros(dim, 0);
        frame.push(&axis);
        self.spread.clear();
        for (index, hint) in hints.iter().chain(identity(dim).iter()).enumerate() {
            if self.spread.len() < MAX_ACROSS && extend_basis(&mut frame, hint) {
                self.spread.push(spread.get(index).copied().unwrap_or(1.0));
            }
        }
        self.across = Points::zeros(dim, 0);
        frame.iter().skip(1).for_each(|axis| self.across.push(axis));
        self.edge = Edge::flat(self.edge.height, self.spread.len());
        self.widths = [false, true].map(|wide| Widths::new(&self.spread, wide));
        self.axis = axis;
    }

    /// The half of the sheet on one `side`, 1 or -1, of its widest direction.
    pub(super) fn half(&self, side: f64) -> Self {
        let widest =
            (0..self.spread.len()).max_by(|&a, &b| self.spread[a].total_cmp(&self.spread[b]));
        let (mut half, mut centre, mut spread) = (self.clone(), self.centre(), self.spread.clone());
        if let Some(widest) = widest {
            // The mean and the deviation of half a normal distribution.
            add_scaled(
                &mut centre,
                side * 0.8 * spread[widest],
                self.across.point(widest),
            );
            spread[widest] *= 0.6;
        }
        half.set_frame(centre, &self.across, &spread);
        (half.share, half.log_mass, half.refits) = (0.5 * self.share, self.log_mass - LN_2, 0);
        half
    }

    pub(super) fn local(&self, point: &[f64]) -> Local {
        let mut across = [0.0; MAX_ACROSS];
        for (coordinate, axis) in across.iter_mut().zip(self.across.iter()) {
            *coordinate = dot(point, axis);
        }
        Local {
            along: dot(point, &self.axis),
            across,
            len: self.spread.len(),
        }
    }

    /// The distance from the centre, in units of the sheet's extent.
    pub(super) fn distance(&self, point: &[f64]) -> f64 {
        let local = self.local(point);
        let stretch = |(z, spread): (&f64, &f64)| z * z * (spread.clamp(0.3, 1.0).powi(-2) - 1.0);
        let extra: f64 = local.across().iter().zip(&self.spread).map(stretch).sum();
        (dot(point, point) - 2.0 * self.reach * local.along + self.reach.powi(2) + extra)
            .max(0.0)
            .sqrt()
    }

    pub(super) fn centre(&self) -> Vec<f64> {
        self.axis.iter().map(|x| x * self.reach).collect()
    }

    /// The logarithm of the density of z over the standard normal one.
    pub(super) fn log_across_ratio(&self, local: &Local, wide: bool) -> f64 {
        let Widths {
            deviations,
            log_volume,
        } = &self.widths[usize::from(wide)];
        let term = |(z, deviation): (&f64, &f64)| z * z - (z / deviation).powi(2);
        0.5 * local.across().iter().zip(deviations).map(term).sum::<f64>() - log_volume
    }

    /// The logarithms of the sheet's and its wide twin's density over the standard normal one.
    pub(super) fn log_ratios(&self, local: &Local) -> [f64; 2] {
        let edge = self.edge.at(local.across()) + self.shift;
        [
            self.log_across_ratio(local, false) + log_tail_ratio(local.along, edge, self.blur),
            self.log_wide_ratio(local),
        ]
    }

    pub(super) fn log_wide_ratio(&self, local: &Local) -> f64 {
        let centre = self.wide_centre(local);
        self.log_across_ratio(local, true) + centre * (local.along - 0.5 * centre)
    }

    /// The twin follows the edge part of the way inwards, and never outwards.
    fn wide_centre(&self, local: &Local) -> f64 {
        self.reach + 0.6 * (self.edge.at(local.across()) - self.edge.height).clamp(-4.0, 0.0)
    }

    pub(super) fn sample(&self, wide: bool, rng: &mut Stream, point: &mut [f64]) {
        fill_standard_normal(rng, point);
        let mut local = self.local(point);
        let deviations = &self.widths[usize::from(wide)].deviations;
        for ((z, deviation), axis) in local
            .across
            .iter_mut()
            .zip(deviations)
            .zip(self.across.iter())
        {
            let stretched = *z * deviation;
            add_scaled(point, stretched - *z, axis);
            *z = stretched;
        }
        let along = if wide {
            self.wide_centre(&local) + local.along
        } else {
            let edge = self.edge.at(local.across()) + self.shift;
            draw_tail(edge, self.blur, local.along, rng)
        };
        add_scaled(point, along - local.along, &self.axis);
    }
}
