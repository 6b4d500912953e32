//! Sending particles to the failure regions.

use langevin::{Need, Projection};
use lsf_core::vector::{dot, norm};
use lsf_core::{Error, Points, Stage, fill_standard_normal, is_failure};

use super::State;

/// Particles whose first gradients have a larger cosine would take the same way: one goes for all.
const SAME_WAY: f64 = 0.85;
const MAX_TRAVELLERS: usize = 6;
/// The normals kept for choosing directions hold at most this many coordinates, within these counts.
const NORMAL_COORDINATES: usize = 1_000_000;
const NORMAL_COUNTS: (usize, usize) = (32, 400);

/// What the gradients have shown.
pub(super) struct Findings {
    /// Where gradients were taken, latest last, and the directions in which g falls there.
    points: Points,
    normals: Points,
    pub(super) failure_seen: bool,
    /// Calls that sampling has earned for further gradients, less those spent.
    spent_on_following_up: usize,
}

impl Findings {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            points: Points::zeros(dim, 0),
            normals: Points::zeros(dim, 0),
            failure_seen: false,
            spent_on_following_up: 0,
        }
    }

    fn note(&mut self, point: &[f64], normal: &[f64]) {
        let dim = point.len();
        let most = (NORMAL_COORDINATES / dim).clamp(NORMAL_COUNTS.0, NORMAL_COUNTS.1);
        for (list, entry) in [(&mut self.points, point), (&mut self.normals, normal)] {
            if list.len() == most {
                list.as_flat_mut().copy_within(dim.., 0);
                list.resize(most - 1);
            }
            list.push(entry);
        }
    }
}

/// Draws from the inputs' own distribution. The first ones may have gradients.
pub(super) struct Starts {
    points: Points,
    values: Vec<f64>,
    gradients: Points,
}

fn downhill(gradient: &[f64]) -> Vec<f64> {
    let slope = norm(gradient);
    gradient.iter().map(|x| -x / slope).collect()
}

impl State<'_> {
    /// Evaluates the particles' starting points, which are also the first stage of the estimate.
    pub(super) fn start(&mut self) -> Result<Starts, Error> {
        let count = if self.dim > 3 && self.slopes.are_analytic() {
            16
        } else {
            8
        };
        let mut points = Points::zeros(self.dim, count);
        // In mirrored pairs, so that no side is left out by chance.
        for pair in points.as_flat_mut().chunks_mut(2 * self.dim) {
            let (first, second) = pair.split_at_mut(self.dim);
            fill_standard_normal(&mut self.rng, first);
            second
                .iter_mut()
                .zip(first)
                .for_each(|(x, mirrored)| *x = -*mirrored);
        }
        let (values, gradients) = match self.slopes.are_analytic() {
            true => self.run.values_and_gradients(points.batch())?,
            false => (self.run.values(points.batch())?, Points::zeros(self.dim, 0)),
        };
        self.tally.begin(Box::new(self.mixture.clone()))?;
        self.record(&points, &values)?;
        Ok(Starts {
            points,
            values,
            gradients,
        })
    }

    /// Gives the mixture its first components. Says whether any failure was found.
    pub(super) fn search(&mut self, starts: Starts) -> Result<bool, Error> {
        self.run.set_stage(Stage::Search);
        let Starts {
            mut points,
            mut values,
            mut gradients,
        } = starts;
        let lowest = (0..values.len()).min_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()));
        let lowest = lowest.unwrap_or(0);
        let gradient = gradients.iter().nth(lowest);
        let rough = (self.slopes).probe(
            &mut self.run,
            points.point(lowest),
            values[lowest],
            gradient,
        )?;
        if rough || gradients.is_empty() {
            points.resize((32 / self.dim).clamp(2, 6));
            let known: Vec<_> = values
                .iter()
                .copied()
                .map(Some)
                .take(points.len())
                .collect();
            (values, gradients) = self.slopes.at(&mut self.run, points.batch(), &known)?;
        }

        let normals: Vec<Vec<f64>> = gradients.iter().map(downhill).collect();
        let gap = |index: usize| values[index] / norm(gradients.point(index));
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| gap(a).abs().total_cmp(&gap(b).abs()));
        let mut leaders: Vec<usize> = Vec::new();
        // The nearest to failure goes first, then always the one least like those already going.
        while leaders.len() < MAX_TRAVELLERS && !order.is_empty() {
            let likeness = |index: usize| {
                let cosines = leaders
                    .iter()
                    .map(|&leader| dot(&normals[leader], &normals[index]));
                cosines.fold(-1.0, f64::max)
            };
            order.sort_by(|&a, &b| likeness(a).total_cmp(&likeness(b)));
            if likeness(order[0]) > SAME_WAY {
                break;
            }
            leaders.push(order.remove(0));
        }

        for (point, normal) in points.iter().zip(&normals) {
            self.findings.note(point, normal);
        }
        let mut particles = Vec::new();
        for index in leaders {
            let mut particle = Projection::new(points.point(index));
            particle.step(values[index], Some(gradients.point(index)))?;
            particles.push(particle);
        }
        self.travel(particles)?;
        if self.mixture.components() == 0 {
            self.scout_blindly()?;
        }
        Ok(self.mixture.components() > 0)
    }

    /// Moves particles until all have stopped, and returns how many new regions they found.
    pub(super) fn travel(&mut self, mut particles: Vec<Projection>) -> Result<usize, Error> {
        // Gradients wait until no particle needs a value, which makes for fewer and larger batches.
        while let Some(need) = [Need::Value, Need::Gradient]
            .into_iter()
            .find(|&need| particles.iter().any(|particle| particle.need() == need))
        {
            let mut asking: Vec<_> = particles.iter_mut().filter(|p| p.need() == need).collect();
            let mut points = Points::zeros(self.dim, 0);
            asking
                .iter()
                .for_each(|particle| points.push(particle.point()));
            let (values, gradients) = if need == Need::Value {
                (self.run.values(points.batch())?, Points::zeros(self.dim, 0))
            } else {
                let known: Vec<_> = asking
                    .iter()
                    .map(|particle| particle.known_value())
                    .collect();
                self.slopes.at(&mut self.run, points.batch(), &known)?
            };
            for (point, gradient) in points.iter().zip(gradients.iter()) {
                self.findings.note(point, &downhill(gradient));
            }
            let mut gradients = gradients.iter();
            for (particle, value) in asking.iter_mut().zip(values) {
                self.findings.failure_seen |= is_failure(value);
                particle.step(value, gradients.next())?;
            }
        }

        let (mut points, mut normals) = (Points::zeros(self.dim, 0), Points::zeros(self.dim, 0));
        for (point, normal) in particles.iter().filter_map(Projection::arrival) {
            points.push(point);
            normals.push(normal);
        }
        self.fit_directions()?;
        self.mixture.add_regions(points.batch(), normals.batch())
    }

    fn fit_directions(&mut self) -> Result<(), Error> {
        let Findings {
            points, normals, ..
        } = &self.findings;
        self.mixture.fit_directions(points.batch(), normals.batch())
    }

    /// Looks into the failing sample that the mixture explains worst.
    pub(super) fn follow_up(&mut self) -> Result<(), Error> {
        let (points, values, weights) = self.tally.archive();
        let worst = self.mixture.worst_explained(points, weights)?;
        if self.mixture.reduced_dim() == self.dim && self.dim <= 4 {
            if let Some(index) = worst {
                self.mixture.add_region_at(points.point(index))?;
            }
            return Ok(());
        }

        let efficiency = self
            .tally
            .pooled()
            .map_or(0.0, |p| p.effective_sample_size / p.samples);
        let wanted = match self.mixture.reduced_dim() < self.dim && efficiency < 0.25 {
            true => 8,
            false => usize::from(worst.is_some()),
        };
        let credit = (self.drawn / 3).saturating_sub(self.findings.spent_on_following_up);
        let count = wanted.min(credit / self.slopes.cost());
        let latest = (0..values.len())
            .rev()
            .filter(|&index| weights[index] > 0.0);
        let mut others: Vec<usize> = latest
            .filter(|&i| Some(i) != worst)
            .take(4 * count)
            .collect();
        others.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let (mut chosen, mut known) = (Points::zeros(self.dim, 0), Vec::new());
        for index in worst.into_iter().chain(others).take(count) {
            chosen.push(points.point(index));
            known.push(Some(values[index]));
        }
        if chosen.is_empty() {
            return Ok(());
        }

        self.findings.spent_on_following_up += chosen.len() * self.slopes.cost();
        let (_, gradients) = self.slopes.at(&mut self.run, chosen.batch(), &known)?;
        for (point, gradient) in chosen.iter().zip(gradients.iter()) {
            self.findings.note(point, &downhill(gradient));
        }
        self.fit_directions()?;
        if worst.is_some() {
            let normal = downhill(gradients.point(0));
            let single = lsf_core::Batch::single;
            self.mixture
                .add_regions(single(chosen.point(0)), single(&normal))?;
        }
        let (points, values, weights) = self.tally.archive();
        self.mixture.refit(points, values, weights)
    }
}
