//! Refitting all components, and sharing the samples among them.

use lsf_core::vector::dot;
use lsf_core::{Batch, Error, Points};

use super::density::Shell;
use super::refit::{Evidence, effective_size, thinned};
use super::sheet::Sheet;
use super::{BoundaryMixture, SAME_CENTRE, density};

const MAX_SPLIT_SHEETS: usize = 10;
const WIDE_SHARES: [f64; 4] = [0.12, 0.4, 0.65, 0.9];
pub(super) const SHELL_SHARES: [f64; 3] = [0.06, 0.25, 0.6];

impl BoundaryMixture {
    /// Refits to evaluated points. `weights` are importance weights of any scale, zero for safe points.
    /// `others` are further points, such as those met in a search, that shape the edges only.
    ///
    /// # Errors
    /// If a length or a dimension is wrong, a point or a weight is not finite, or a weight is
    /// negative.
    pub fn refit(
        &mut self,
        points: Batch<'_>,
        values: &[f64],
        weights: &[f64],
        others: Batch<'_>,
        other_values: &[f64],
    ) -> Result<(), Error> {
        Error::check_length("the list of values", points.len(), values.len())?;
        Error::check_length("the list of other values", others.len(), other_values.len())?;
        let (mut reduced, mut all_weights) =
            self.weighted(others, &vec![0.0; other_values.len()])?;
        let (samples, weights) = self.weighted(points, weights)?;
        samples.iter().for_each(|point| reduced.push(point));
        all_weights.extend(weights);
        let (values, weights) = (&[other_values, values].concat(), all_weights);
        if self.sheets.is_empty() {
            return Ok(());
        }
        let nearness = self.nearness(&reduced);
        let responsibility = self.responsibility(&reduced, &weights);
        for (index, sheet) in self.sheets.iter_mut().enumerate() {
            let weights: Vec<f64> = responsibility.iter().map(|row| row[index]).collect();
            sheet.share = weights.iter().sum();
            sheet.refit(&Evidence {
                points: &reduced,
                values,
                belonging: nearness.iter().map(|row| row[index]).collect(),
                weights,
            });
        }
        self.merge_duplicates();
        self.allocate();
        self.calibrate(&reduced, &weights);
        self.choose_defence(&reduced, &weights);
        self.split_blurred(effective_size(&weights));
        Ok(())
    }

    /// For each point, how far it lies with each sheet rather than with the others.
    fn nearness(&self, reduced: &Points) -> Points {
        let mut table = Points::zeros(self.sheets.len(), reduced.len());
        for (point, row) in reduced.iter().zip(table.iter_mut()) {
            for (entry, sheet) in row.iter_mut().zip(&self.sheets) {
                *entry = 2.0 * sheet.log_wide_ratio(&sheet.local(point));
            }
            density::softmax(row);
        }
        table
    }

    /// Each point's weight, shared among the sheets as in the E step of EM.
    pub(super) fn responsibility(&self, reduced: &Points, weights: &[f64]) -> Points {
        let mut table = Points::zeros(self.sheets.len(), reduced.len());
        let rows = reduced.iter().zip(table.iter_mut()).zip(weights);
        for ((point, row), weight) in rows.filter(|(_, weight)| **weight > 0.0) {
            if let [only] = row {
                *only = *weight;
                continue;
            }
            for ((entry, sheet), mass) in row.iter_mut().zip(&self.sheets).zip(&self.allocation) {
                let [sharp, wide] = sheet.log_ratios(&sheet.local(point));
                *entry = mass.ln() + density::log_sum([sharp + 1.0, wide]);
            }
            density::softmax(row);
            // A sheet without failures of its own must not be drawn to those of the others.
            let least = 0.05 * row.iter().copied().fold(0.0, f64::max);
            row.iter_mut()
                .filter(|entry| **entry < least)
                .for_each(|entry| *entry = 0.0);
            let scale = weight / row.iter().sum::<f64>();
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
        table
    }

    fn merge_duplicates(&mut self) {
        self.sheets.sort_by(|a, b| b.share.total_cmp(&a.share));
        let mut kept: Vec<Sheet> = Vec::new();
        for sheet in self.sheets.drain(..) {
            let limit = SAME_CENTRE * (1.0 + sheet.spread.len() as f64 / 4.0).sqrt();
            let twin = (kept.iter_mut()).find(|other| {
                other
                    .distance(&sheet.centre())
                    .min(sheet.distance(&other.centre()))
                    < limit
            });
            match twin {
                Some(other) => other.share += sheet.share,
                None => kept.push(sheet),
            }
        }
        self.sheets = kept;
    }

    /// In few dimensions, replaces the sheet that one quadratic fits worst by two narrower ones.
    fn split_blurred(&mut self, size: f64) {
        if !(2..=3).contains(&self.reduced_dim()) || self.sheets.len() >= MAX_SPLIT_SHEETS {
            return;
        }
        let ripe =
            |sheet: &&mut Sheet| sheet.blur > 0.35 && sheet.share * size > 6.0 && sheet.refits > 1;
        let loss = |sheet: &Sheet| sheet.share * sheet.blur;
        if let Some(sheet) = self
            .sheets
            .iter_mut()
            .filter(ripe)
            .max_by(|a, b| loss(a).total_cmp(&loss(b)))
        {
            let other = sheet.half(1.0);
            *sheet = sheet.half(-1.0);
            self.sheets.push(other);
            self.allocate();
        }
    }

    /// A rough ln p: by the sheet that has caught most, or before that by all predictions.
    pub(super) fn log_probability(&self) -> f64 {
        match self
            .sheets
            .iter()
            .max_by(|a, b| a.share.total_cmp(&b.share))
        {
            Some(leader) if leader.share > 0.0 => leader.log_mass - leader.share.ln(),
            _ => density::log_sum(self.sheets.iter().map(|sheet| sheet.log_mass)),
        }
    }

    /// Shares out the samples: by what a sheet's edge predicts at first, then by what was seen.
    pub(super) fn allocate(&mut self) {
        let log_probability = self.log_probability();
        let equal = 1.0 / self.sheets.len() as f64;
        let claim = |sheet: &Sheet| {
            let predicted = (sheet.log_mass - log_probability).exp().min(1.0);
            let trust = sheet.support / (sheet.support + 20.0);
            // A sheet that has not yet caught a failure may only be narrow, so it is given time.
            let least = predicted.min(equal) * 0.8f64.powi(sheet.refits).max(0.2);
            // A small sheet gets more than its share, so that a wrong share is soon put right.
            (predicted + trust * (sheet.share - predicted))
                .max(least)
                .max(1e-3)
                .powf(0.75)
        };
        self.allocation = self.sheets.iter().map(claim).collect();
        let total: f64 = self.allocation.iter().sum();
        self.allocation.iter_mut().for_each(|mass| *mass /= total);
        let square = |(sheet, mass): (&Sheet, &f64)| mass * sheet.reach.powi(2);
        let excess = self.sheets.iter().zip(&self.allocation).map(square).sum();
        self.shell = Shell::new(self.reduced_dim(), excess);
    }

    /// Lets the failures seen correct each edge in turn, given all other components.
    fn calibrate(&mut self, reduced: &Points, weights: &[f64]) {
        let [sharp, ..] = density::masses(self.wide_share, self.shell_share);
        let mut failures: Vec<(f64, &[f64], f64)> = thinned(weights, 150 + 10 * self.sheets.len())
            .map(|(index, weight)| {
                (
                    weight,
                    reduced.point(index),
                    self.log_ratio(reduced.point(index)),
                )
            })
            .collect();
        // A few failures always look as if they had a sharp edge, so they may not move it outwards.
        let size = effective_size(weights);
        for (sheet, mass) in self.sheets.iter_mut().zip(&self.allocation) {
            let log_mass = (sharp * mass).ln();
            let own =
                |sheet: &Sheet, point: &[f64]| log_mass + sheet.log_ratios(&sheet.local(point))[0];
            for (_, point, rest) in &mut failures {
                *rest += (-(own(sheet, point) - *rest).exp())
                    .max(-1.0 + 1e-9)
                    .ln_1p();
            }
            sheet.calibrate(&failures, log_mass, size * sheet.share > 15.0);
            for (_, point, rest) in &mut failures {
                *rest = density::log_sum([*rest, own(sheet, point)]);
            }
        }
    }

    /// Gives the twins and the shell more mass where the failures seen show that it pays.
    fn choose_defence(&mut self, reduced: &Points, weights: &[f64]) {
        let parts: Vec<(f64, [f64; 3])> = thinned(weights, 200)
            .map(|(index, weight)| {
                (
                    weight,
                    self.parts(reduced.point(index)).map(|part| part.ln().exp()),
                )
            })
            .collect();
        let size = effective_size(weights);
        let least_wide = WIDE_SHARES[0] + 0.3 / (1.0 + size / 10.0) + 0.1 / (1.0 + size / 150.0);
        let mut best = f64::INFINITY;
        // In few dimensions the shell finds what a blurred edge leaves out.
        let is_irregular = |sheet: &Sheet| {
            let is_narrow = sheet.spread.iter().any(|&spread| spread < 0.5);
            sheet.share > 0.05 && (sheet.blur > 0.3 || (is_narrow && sheet.share < 0.9))
        };
        let irregular = self.reduced_dim() <= 3 && self.sheets.iter().any(is_irregular);
        let least_shell = if irregular && self.shell.excess < 12.0 {
            0.2
        } else {
            0.0
        };
        for shell in SHELL_SHARES
            .map(|shell| shell.max(least_shell))
            .into_iter()
            .take(if size > 5.0 { 3 } else { 1 })
        {
            for wide in WIDE_SHARES.map(|wide| wide.max(least_wide)) {
                let masses = density::masses(wide, shell);
                let moment: f64 = parts.iter().map(|(w, parts)| w / dot(parts, &masses)).sum();
                if moment < best {
                    (best, self.wide_share, self.shell_share) = (moment, wide, shell);
                }
            }
        }
    }
}
