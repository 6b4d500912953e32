//! A stand-in for the whole family, fitted to the record.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Error, LimitState, Profile, System};

use crate::record::{Entry, Shape};
use crate::regression::{Data, FEW_INPUTS, Regression, Section, Tuning};

/// The points that are fitted: so many, and so many for each input.
const FITTED: (usize, usize) = (160, 4);
/// A point this near to another adds nothing but rounding error.
const LEAST_GAP: f64 = 0.02;
/// The parameter's whole range counts as this many standard deviations of an input.
const RANGE_LENGTH: f64 = 6.0;
/// A margin's spread ignores what lies beyond this part of its deviations.
const USUAL: f64 = 0.9;
/// Runs at several values repeat some calls. On a plateau, each value of g comes more often than this.
const PLATEAU: usize = 4;

pub(crate) struct Surrogate {
    pub(crate) shape: Shape,
    regression: Regression,
    range: [f64; 2],
    spreads: Vec<f64>,
    /// Among many inputs, the directions along which g may bend sharply.
    ridges: Vec<Vec<f64>>,
}

impl Surrogate {
    /// `None` if the entries are too few, are in steps, or cannot be fitted.
    pub(crate) fn fit(
        shape: &Shape,
        entries: &[Entry],
        range: [f64; 2],
        directions: &[Vec<f64>],
        earlier: &Tuning,
    ) -> Option<Self> {
        let usable = Vec::from_iter(entries.iter().filter(|entry| entry.is_finite()));
        if usable.len() < shape.dim + 3 {
            return None;
        }
        let spreads = Vec::from_iter(
            (0..shape.margins()).map(|m| spread(usable.iter().map(|e| e.margins[m]).collect())),
        );
        let scaled = |e: &Entry| Vec::from_iter(e.margins.iter().zip(&spreads).map(|(m, s)| m / s));
        let values = Vec::from_iter(usable.iter().map(|entry| shape.combine(&scaled(entry))));
        if is_in_steps(&values) {
            return None;
        }
        let chosen = choose(&usable, &values, range, FITTED.0 + FITTED.1 * shape.dim);

        let mut shares = vec![0.0; shape.margins()];
        for &i in &chosen {
            shares[governing(&scaled(usable[i]), values[i])] += 1.0 / chosen.len() as f64;
        }
        let ridges = match shape.dim {
            ..=FEW_INPUTS => Vec::new(),
            _ => directions.to_vec(),
        };
        let column =
            |of: &dyn Fn(&Entry) -> f64| Vec::from_iter(chosen.iter().map(|&i| of(usable[i])));
        let data = Data {
            dim: shape.dim,
            coordinates: (0..shape.dim)
                .map(|k| column(&|entry| entry.point[k]))
                .chain(ridges.iter().map(|a| column(&|entry| dot(a, &entry.point))))
                .collect(),
            places: column(&|entry| place(range, entry.value)),
            margins: (0..shape.margins())
                .map(|m| column(&|entry| entry.margins[m] / spreads[m]))
                .collect(),
            values: chosen.iter().map(|&i| values[i]).collect(),
            shares,
        };
        Some(Self {
            regression: Regression::fit(data, earlier)?,
            shape: shape.clone(),
            range,
            spreads,
            ridges,
        })
    }

    pub(crate) fn tuning(&self) -> &Tuning {
        &self.regression.tuning
    }

    /// The true g of an entry, on the scale of the predictions.
    pub(crate) fn truth(&self, entry: &Entry) -> f64 {
        let warped =
            (entry.margins.iter().zip(&self.spreads)).map(|(m, s)| self.tuning().warp(m / s));
        self.shape.combine(&Vec::from_iter(warped))
    }

    /// The squared distance of an entry from `point` at `value`.
    pub(crate) fn gap(&self, entry: &Entry, value: f64, point: &[f64]) -> f64 {
        gap(self.range, entry, value, point)
    }

    pub(crate) fn at(&self, value: f64) -> Member<'_> {
        Member {
            surrogate: self,
            section: self.regression.at(place(self.range, value)),
        }
    }
}

fn place([low, high]: [f64; 2], value: f64) -> f64 {
    match high > low {
        true => (value - low) / (high - low),
        false => 0.0,
    }
}

fn gap(range: [f64; 2], entry: &Entry, value: f64, point: &[f64]) -> f64 {
    let along = RANGE_LENGTH * (place(range, entry.value) - place(range, value));
    let across = entry.point.iter().zip(point).map(|(a, b)| (a - b).powi(2));
    along * along + across.sum::<f64>()
}

/// Whether most values on one side of the boundary repeat another. A test on a plateau agrees with
/// a surrogate wherever that has put the boundary.
fn is_in_steps(values: &[f64]) -> bool {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let (failed, safe) = sorted.split_at(sorted.partition_point(|value| *value <= 0.0));
    let repeats = |side: &[f64]| PLATEAU * side.chunk_by(|a, b| a == b).count() < side.len();
    repeats(failed) || repeats(safe)
}

fn spread(mut margins: Vec<f64>) -> f64 {
    margins.sort_by(f64::total_cmp);
    let median = margins[margins.len() / 2];
    margins.iter_mut().for_each(|m| *m = (*m - median).abs());
    margins.sort_by(f64::total_cmp);
    let usual = margins[(USUAL * margins.len() as f64) as usize];
    let choices = [usual, margins[margins.len() - 1], median.abs()];
    choices.into_iter().find(|&x| x > 0.0).unwrap_or(1.0)
}

/// The margin that gives the system its `value`.
fn governing(margins: &[f64], value: f64) -> usize {
    margins.iter().position(|&m| m == value).unwrap_or(0)
}

/// The latest pinned entries, and then one by one the entry furthest from those chosen, with
/// distances near the boundary counting for more.
fn choose(entries: &[&Entry], values: &[f64], range: [f64; 2], most: usize) -> Vec<usize> {
    let pinned = (0..entries.len()).rev().filter(|&i| entries[i].is_pinned);
    let mut pinned = pinned.take(most / 2);
    let mut gaps = vec![f64::MAX; entries.len()];
    let mut chosen = Vec::new();
    while chosen.len() < most {
        let worth = |i: &usize| gaps[*i] / (1.0 + values[*i].powi(2));
        let is_apart = |i: &usize| gaps[*i] > LEAST_GAP * LEAST_GAP;
        let furthest = || {
            let apart = (0..entries.len()).filter(is_apart);
            apart.max_by(|a, b| worth(a).total_cmp(&worth(b)))
        };
        let Some(next) = pinned.find(is_apart).or_else(furthest) else {
            break;
        };
        let Entry { value, point, .. } = entries[next];
        for (least, entry) in gaps.iter_mut().zip(entries) {
            *least = least.min(gap(range, entry, *value, point));
        }
        chosen.push(next);
    }
    chosen
}

/// The surrogate at one value of the parameter.
pub(crate) struct Member<'a> {
    surrogate: &'a Surrogate,
    section: Section<'a>,
}

/// A prediction of g, with the length of its gradient.
#[derive(Clone, Copy)]
pub(crate) struct Forecast {
    pub(crate) g: f64,
    pub(crate) slope: f64,
}

impl Forecast {
    /// How far the boundary is, in standard deviations; negative within failure.
    pub(crate) fn distance(self) -> f64 {
        self.g / self.slope
    }
}

#[derive(Default)]
struct Scratch {
    coordinates: Vec<f64>,
    kernel: Vec<f64>,
    margins: Vec<f64>,
}

impl Member<'_> {
    fn predict(&self, point: &[f64], scratch: &mut Scratch) -> f64 {
        let Surrogate { shape, ridges, .. } = self.surrogate;
        point.clone_into(&mut scratch.coordinates);
        (scratch.coordinates).extend(ridges.iter().map(|ridge| dot(ridge, point)));
        scratch.margins.resize(shape.margins(), 0.0);
        (self.section).predict(
            &scratch.coordinates,
            &mut scratch.kernel,
            &mut scratch.margins,
        );
        shape.combine(&scratch.margins)
    }

    fn differentiate(&self, point: &[f64], scratch: &mut Scratch, gradient: &mut [f64]) -> f64 {
        let g = self.predict(point, scratch);
        let margin = governing(&scratch.margins, g);
        let slopes = (self.section).slopes(&scratch.coordinates, &scratch.kernel, margin);
        let (direct, along_ridges) = slopes.split_at(point.len());
        gradient.copy_from_slice(direct);
        for (ridge, &slope) in self.surrogate.ridges.iter().zip(along_ridges) {
            add_scaled(gradient, slope, ridge);
        }
        g
    }

    pub(crate) fn forecast(&self, point: &[f64]) -> Forecast {
        let mut gradient = vec![0.0; point.len()];
        let g = self.differentiate(point, &mut Scratch::default(), &mut gradient);
        let slope = norm(&gradient);
        Forecast { g, slope }
    }
}

impl LimitState for Member<'_> {
    fn dim(&self) -> usize {
        self.surrogate.shape.dim
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        let mut scratch = Scratch::default();
        for (point, value) in points.iter().zip(values) {
            *value = self.predict(point, &mut scratch);
        }
        Ok(())
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        let (mut scratch, rows) = (Scratch::default(), gradients.chunks_mut(self.dim()));
        for ((point, value), gradient) in points.iter().zip(values).zip(rows) {
            *value = self.differentiate(point, &mut scratch, gradient);
        }
        Ok(())
    }

    fn system(&self) -> Option<&System> {
        self.surrogate.shape.system.as_ref()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        let rows = margins.chunks_mut(self.surrogate.shape.margins());
        let mut scratch = Scratch::default();
        for ((point, value), row) in points.iter().zip(values).zip(rows) {
            *value = self.predict(point, &mut scratch);
            row.copy_from_slice(&scratch.margins);
        }
        Ok(())
    }

    fn profile(&self) -> Profile {
        Profile::analytic()
    }
}

#[cfg(test)]
mod tests {
    use lsf_core::{OnError, fill_standard_normal, stream};

    use super::*;

    #[test]
    fn it_predicts_a_smooth_family_and_its_slope() {
        // Many inputs take the other path through the kernel.
        for dim in [3, 14] {
            let g = |value: f64, u: &[f64]| value - u[0] + 0.05 * u[0] * u[0] - 0.5 * u[1];
            let mut rng = stream(1, 0);
            let mut entry = |k: u32| {
                let (mut point, value) = (vec![0.0; dim], f64::from(k % 5) / 4.0);
                fill_standard_normal(&mut rng, &mut point);
                Entry {
                    margins: vec![g(value, &point)],
                    value,
                    point,
                    is_pinned: false,
                }
            };
            let entries = Vec::from_iter((0..120).map(&mut entry));
            let shape = Shape {
                dim,
                system: None,
                on_error: OnError::Stop,
            };
            let ridge = [Vec::from_iter((0..dim).map(|k| f64::from(k == 0)))];
            let fit = Surrogate::fit(&shape, &entries, [0.0, 1.0], &ridge, &Tuning::default());
            let (fit, fresh) = (fit.unwrap(), entry(2));
            let (member, mut aside) = (fit.at(fresh.value), fresh.point.clone());
            let forecast = member.forecast(&fresh.point);
            assert!((forecast.g - fit.truth(&fresh)).abs() < 0.01 * forecast.slope);

            let mut gradient = vec![0.0; dim];
            member.differentiate(&fresh.point, &mut Scratch::default(), &mut gradient);
            aside[0] += 1e-3;
            let difference = (member.forecast(&aside).g - forecast.g) / 1e-3;
            assert!((difference / gradient[0] - 1.0).abs() < 1e-2);
        }
    }
}
