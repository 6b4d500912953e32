//! Sending particles to the failure regions.

use is_estimate::Archive;
use langevin::{Arrival, Need, Projection};
use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, Stage, fill_standard_normal, is_failure};
use mixture_fit::BoundaryMixture;

use super::findings::{Findings, downhill};
use super::{State, slopes};

/// Particles whose first gradients have a larger cosine would take the same way: one goes for all.
const SAME_WAY: f64 = 0.85;
const MAX_TRAVELLERS: usize = 6;
const PLAIN_SAMPLES: usize = 96;
/// Along the directions that matter, anchors are drawn in towards the origin, so that particles end
/// near the most likely points. In all other directions they stay typical of the inputs.
pub(super) const ANCHOR_SCALE: f64 = 0.25;

/// Draws from the inputs' own distribution. The first ones may have gradients.
pub(super) struct Starts {
    points: Points,
    values: Vec<f64>,
    gradients: Points,
}

/// Takes the first of `waiting`, then always the one least like those taken, while any differs.
fn choose_leaders(waiting: &mut Vec<usize>, normals: &[Vec<f64>]) -> Vec<usize> {
    let mut leaders: Vec<usize> = Vec::new();
    while leaders.len() < MAX_TRAVELLERS && !waiting.is_empty() {
        let likeness = |index: usize| {
            let cosines = leaders
                .iter()
                .map(|&leader| dot(&normals[leader], &normals[index]));
            cosines.fold(-1.0, f64::max)
        };
        waiting.sort_by(|&a, &b| likeness(a).total_cmp(&likeness(b)));
        if likeness(waiting[0]) > SAME_WAY {
            break;
        }
        leaders.push(waiting.remove(0));
    }
    leaders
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
            points,
            values,
            mut gradients,
        } = starts;
        let mut tamest: Vec<usize> = (0..values.len()).collect();
        tamest.sort_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()));
        self.findings.usual_value = values[tamest[tamest.len() / 2]];
        // One probe may have hit a kink, so it takes two to give up a gradient.
        let mut rough = true;
        for &index in &tamest[..2] {
            let gradient = gradients.iter().nth(index);
            rough = rough
                && slopes::is_rough(&mut self.run, points.point(index), values[index], gradient)?;
        }
        if rough {
            self.slopes.coarsen();
        }
        if rough || gradients.is_empty() {
            let count = (32 / self.dim).clamp(2, 6);
            let first = Batch::new(self.dim, &points.as_flat()[..count * self.dim])?;
            let known: Vec<_> = values.iter().copied().map(Some).take(count).collect();
            gradients = self.slopes.at(&mut self.run, first, &known)?.1;
        }
        let normals: Vec<Vec<f64>> = gradients.iter().map(downhill).collect();
        for (point, normal) in points.iter().zip(&normals) {
            self.findings.note(point, normal);
        }
        self.fit_directions()?;

        let anchor = |mixture: &BoundaryMixture, index: usize| {
            let mut anchor = points.point(index).to_vec();
            mixture.contract(&mut anchor, ANCHOR_SCALE);
            anchor
        };
        let gap = |index: usize| (values[index] / norm(gradients.point(index))).abs();
        let mut waiting: Vec<usize> = (0..normals.len()).collect();
        waiting.sort_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        let leaders = choose_leaders(&mut waiting, &normals);
        let mut particles = Vec::new();
        for &index in &leaders {
            let mut particle =
                Projection::from_point(&anchor(&self.mixture, index), points.point(index))?;
            particle.step(values[index], Some(gradients.point(index)))?;
            particles.push(particle);
        }
        self.travel(&mut particles)?;

        // A leader that turned on the way, or never arrived, says nothing about where others would go.
        let went_straight = |(particle, &leader): (&Projection, &usize)| {
            particle
                .arrival()
                .is_some_and(|arrival| dot(&arrival.normal, &normals[leader]) > 0.5)
        };
        if !particles.iter().zip(&leaders).all(went_straight) {
            let pairs = if self.dim > 3 && self.slopes.are_analytic() {
                2
            } else {
                1
            };
            let mut chosen: Vec<usize> = Vec::new();
            for &index in &tamest {
                if chosen.len() < 2 * pairs && !chosen.contains(&index) {
                    chosen.extend([index, index ^ 1]);
                }
            }
            let follow = |&index: &usize| Projection::new(&anchor(&self.mixture, index));
            self.travel(&mut chosen.iter().map(follow).collect::<Vec<_>>())?;
        }
        if self.mixture.component_count() == 0 {
            self.search_by_sampling()?;
        }
        if self.mixture.component_count() == 0 {
            self.scout_blindly()?;
        }
        Ok(self.mixture.component_count() > 0)
    }

    /// Where gradients lead nowhere, plain samples show a failure that is common, and particles start from those.
    fn search_by_sampling(&mut self) -> Result<(), Error> {
        self.sample(PLAIN_SAMPLES, false)?;
        let Archive { points, values, .. } = self.tally.archive();
        let failing = points
            .iter()
            .zip(values)
            .filter(|(_, value)| is_failure(**value));
        let particle = |(point, _)| Projection::from_inside(&self.anchor_behind(point), point);
        let mut particles = failing
            .take(MAX_TRAVELLERS)
            .map(particle)
            .collect::<Result<Vec<_>, _>>()?;
        self.travel(&mut particles).map(drop)
    }

    /// Moves particles until all have stopped, and returns how many new regions they found.
    pub(super) fn travel(&mut self, particles: &mut [Projection]) -> Result<usize, Error> {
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
            self.findings.note_values(&points, &values);
            let mut gradients = gradients.iter();
            for (particle, value) in asking.iter_mut().zip(values) {
                particle.step(value, gradients.next())?;
            }
        }

        let (mut points, mut normals) = (Points::zeros(self.dim, 0), Points::zeros(self.dim, 0));
        for Arrival { point, normal, .. } in particles.iter().filter_map(Projection::arrival) {
            points.push(point);
            normals.push(normal);
        }
        self.fit_directions()?;
        self.mixture.add_regions(points.batch(), normals.batch())
    }

    pub(super) fn fit_directions(&mut self) -> Result<(), Error> {
        let Findings {
            points, normals, ..
        } = &self.findings;
        self.mixture.fit_directions(points.batch(), normals.batch())
    }
}
