//! Sending particles to the failure regions.

use langevin::{Need, Projection};
use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, Proposal, Stage, is_failure};
use mixture_fit::BoundaryMixture;

use super::slopes::{self, Slopes, Texture};
use crate::lab::{Lab, downhill, gather};
use crate::record::Purpose;

/// Up to this dimension, a few points see all sides.
pub(super) const FEW_INPUTS: usize = 3;
/// The mirrored pairs of starts: with few inputs or no gradient, and otherwise.
const PAIRS: (usize, usize) = (4, 8);
/// Without a gradient, about this many calls go to differences at the starts, for so many of them.
const FIRST_DIFFERENCES: usize = 32;
const FIRST_GRADIENTS: (usize, usize) = (2, 6);
/// Particles whose first gradients have a larger cosine would take the same way: one goes for all.
const SAME_WAY: f64 = 0.85;
/// A particle whose last normal has a smaller cosine with its first one has turned.
const STRAIGHT: f64 = 0.5;
const MOST_LEADERS: usize = 6;
/// With more than a dozen regions, a few dozen scouts cannot show that none is left. Dear gradients
/// allow fewer: as many as this number of calls buys, for a region takes some three.
const MOST_REGIONS: (usize, usize) = (2, 12);
const REGION_CALLS: usize = 800;
/// With few inputs scouts see all sides, and one region may take several components.
const MOST_REGIONS_IN_FEW: usize = 40;
/// The least regions, and the least further directions, of a continuum.
const CONTINUUM: (usize, usize) = (3, 6);
const RESTARTS: usize = 2;
/// The starts that may be probed for a smooth g, since each may lie on a kink: without a gradient, when
/// noise passes a probe now and then, and with one.
const PROBES: (usize, usize) = (2, 4);
/// Along the directions that matter, anchors are drawn in towards the origin, so that particles end
/// near the most likely points. In all other directions they stay typical of the inputs.
const ANCHOR_SCALE: f64 = 0.25;

/// Draws from the inputs' own distribution, in mirrored pairs so that no side is left out by chance.
pub(crate) struct Starts {
    pub(crate) points: Points,
    pub(crate) values: Vec<f64>,
    /// Of the first ones.
    pub(crate) gradients: Points,
}

impl Starts {
    pub(crate) fn draw(lab: &mut Lab<'_>) -> Result<Self, Error> {
        if let Some(paid_for) = lab.starts.take() {
            return Ok(paid_for);
        }
        let pairs = if lab.dim > FEW_INPUTS && lab.has_gradient {
            PAIRS.1
        } else {
            PAIRS.0
        };
        let halves = lab.plain(pairs);
        let pair = |point: &[f64]| [point.to_vec(), point.iter().map(|x| -x).collect()];
        let points = gather(lab.dim, halves.iter().flat_map(pair));
        let (values, gradients) = match lab.has_gradient {
            true => lab.values_and_gradients(Purpose::Plain, points.batch())?,
            false => (
                lab.values(Purpose::Plain, points.batch())?,
                Points::zeros(lab.dim, 0),
            ),
        };
        Ok(Self {
            points,
            values,
            gradients,
        })
    }
}

/// A failing point and the gradient there.
pub(super) type Contact = (Vec<f64>, Vec<f64>);

/// The regions found so far, and the means to find more.
pub(super) struct Search {
    pub(super) mixture: BoundaryMixture,
    pub(super) slopes: Slopes,
    /// Whether the first particles, which turned on their way, have already filled the room for regions.
    is_crowded: bool,
}

/// Takes the first of `waiting`, then always the one least like those taken, while any differs.
fn choose_leaders(mut waiting: Vec<usize>, normals: &[Vec<f64>]) -> Vec<usize> {
    let mut leaders: Vec<usize> = Vec::new();
    while leaders.len() < MOST_LEADERS && !waiting.is_empty() {
        let likeness = |index: usize| {
            let cosines = (leaders.iter()).map(|&leader| dot(&normals[leader], &normals[index]));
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

impl Search {
    pub(super) fn new(lab: &Lab<'_>) -> Result<Self, Error> {
        Ok(Self {
            mixture: BoundaryMixture::new(lab.dim)?,
            slopes: Slopes::new(lab),
            is_crowded: false,
        })
    }

    /// Gives the mixture its first components, if a slope leads to any. Says whether g has a slope.
    pub(super) fn begin(&mut self, lab: &mut Lab<'_>, mut starts: Starts) -> Result<bool, Error> {
        lab.run.set_stage(Stage::Search);
        let mut tamest: Vec<usize> = (0..starts.values.len()).collect();
        tamest.sort_by(|&a, &b| starts.values[a].abs().total_cmp(&starts.values[b].abs()));
        let probes = if lab.has_gradient { PROBES.1 } else { PROBES.0 };
        // Where g is symmetric, a start and its mirror image tell the same.
        let is_first_of_pair =
            |(rank, index): &(usize, &usize)| !tamest[..*rank].contains(&(**index ^ 1));
        let unlike = tamest.iter().enumerate().filter(is_first_of_pair);
        let probed = Vec::from_iter(unlike.map(|(_, index)| *index).take(probes));
        if !self.take_first_gradients(lab, &mut starts, &probed)? {
            return Ok(false);
        }
        let Starts {
            points,
            values,
            gradients,
        } = starts;
        self.fit_directions(lab)?;

        let normals: Vec<Vec<f64>> = gradients.iter().map(downhill).collect();
        let gap = |index: usize| (values[index] / norm(gradients.point(index))).abs();
        let mut waiting: Vec<usize> = (0..normals.len()).collect();
        waiting.sort_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        let leaders = choose_leaders(waiting, &normals);
        let mut particles = Vec::new();
        for &index in &leaders {
            particles.push(self.particle_at(
                points.point(index),
                values[index],
                gradients.point(index),
            )?);
        }
        self.travel(lab, &mut particles)?;

        // A leader that turned on the way, or never arrived, says nothing about where others would go.
        let went_straight = |(particle, &leader): (&Projection, &usize)| {
            (particle.arrival())
                .is_some_and(|arrival| dot(&arrival.normal, &normals[leader]) > STRAIGHT)
        };
        let has_turned = !particles.iter().zip(&leaders).all(went_straight);
        self.is_crowded = has_turned && self.room() == 1;
        if has_turned && !self.is_crowded {
            let mut chosen: Vec<usize> = Vec::new();
            for &index in &tamest {
                if chosen.len() < values.len() / PAIRS.0 && !chosen.contains(&index) {
                    chosen.extend([index, index ^ 1]);
                }
            }
            let follow = |&index: &usize| Projection::new(&self.anchor(points.point(index)));
            self.travel(lab, &mut chosen.iter().map(follow).collect::<Vec<_>>())?;
        }
        Ok(true)
    }

    /// Probes these starts until one is smooth, and takes differences if needed.
    /// Says whether g has a slope that they can show.
    fn take_first_gradients(
        &mut self,
        lab: &mut Lab<'_>,
        starts: &mut Starts,
        probed: &[usize],
    ) -> Result<bool, Error> {
        let Starts {
            points,
            values,
            gradients,
        } = starts;
        let mut textures = Vec::new();
        for &index in probed {
            if !textures.contains(&Texture::Smooth) {
                textures.push(slopes::texture(
                    lab,
                    points.point(index),
                    values[index],
                    gradients.iter().nth(index),
                )?);
            }
        }
        if !textures.contains(&Texture::Smooth) {
            self.slopes.coarsen();
            lab.has_gradient = false;
            let mut differences =
                Vec::from_iter(values.windows(2).map(|pair| (pair[1] - pair[0]).abs()));
            differences.sort_by(f64::total_cmp);
            let has_slope =
                |texture: &Texture| texture.has_slope(lab.dim, differences[differences.len() / 2]);
            // A probe that crossed a stair looks rough. Where none is flat, each is a measure of the noise.
            let is_flat = textures.contains(&Texture::Flat);
            if !(if is_flat {
                textures.iter().any(has_slope)
            } else {
                textures.iter().all(has_slope)
            }) {
                lab.is_noisy = !is_flat;
                return Ok(false);
            }
        }
        if lab.has_gradient {
            lab.record.note_gradients(points.batch(), gradients);
            return Ok(true);
        }
        let count = (FIRST_DIFFERENCES / lab.dim).clamp(FIRST_GRADIENTS.0, FIRST_GRADIENTS.1);
        let first = Batch::new(lab.dim, &points.as_flat()[..count * lab.dim])?;
        let known: Vec<_> = values.iter().copied().map(Some).take(count).collect();
        *gradients = self.slopes.at(lab, first, &known)?.1;
        Ok(true)
    }

    /// Starts afresh from the draws with the lowest g, for when the mixture catches no failure at all.
    pub(super) fn restart(&mut self, lab: &mut Lab<'_>) -> Result<(), Error> {
        let mut lowest = Vec::from_iter(lab.record.entries(Purpose::Draw));
        lowest.sort_by(|a, b| a.value.total_cmp(&b.value));
        let mut particles: Vec<_> = (lowest.iter().take(RESTARTS))
            .map(|entry| Projection::new(&entry.point))
            .collect();
        let old = std::mem::replace(&mut self.mixture, BoundaryMixture::new(lab.dim)?);
        let found = self.travel(lab, &mut particles);
        if self.mixture.component_count() == 0 {
            self.mixture = old;
        }
        found.map(drop)
    }

    fn most_regions(&self) -> usize {
        match self.mixture.dim() <= FEW_INPUTS {
            true => MOST_REGIONS_IN_FEW,
            false => (REGION_CALLS / self.slopes.cost()).clamp(MOST_REGIONS.0, MOST_REGIONS.1),
        }
    }

    pub(super) fn has_too_many_regions(&self) -> bool {
        self.is_crowded || self.mixture.component_count() > self.most_regions()
    }

    /// Whether the regions are only samples of a family: there are several, and the gradients
    /// still turn in many more directions than they account for.
    pub(super) fn is_continuum(&self) -> bool {
        let (regions, directions) = (self.mixture.component_count(), self.mixture.reduced_dim());
        directions < self.mixture.dim()
            && regions >= CONTINUUM.0
            && directions >= regions + CONTINUUM.1
    }

    /// How many more regions it takes to have too many.
    pub(super) fn room(&self) -> usize {
        self.most_regions()
            .saturating_sub(self.mixture.component_count())
            + 1
    }

    fn anchor(&self, point: &[f64]) -> Vec<f64> {
        let mut anchor = point.to_vec();
        self.mixture.contract(&mut anchor, ANCHOR_SCALE);
        anchor
    }

    /// An anchor of the usual size in the direction of a point far out.
    pub(super) fn anchor_behind(&self, far: &[f64]) -> Vec<f64> {
        let shrink = ((far.len() as f64 - 1.0).sqrt() / norm(far)).min(1.0);
        self.anchor(&Vec::from_iter(far.iter().map(|x| shrink * x)))
    }

    /// A particle that starts from a typical point whose value and gradient are known.
    pub(super) fn particle_at(
        &self,
        point: &[f64],
        value: f64,
        gradient: &[f64],
    ) -> Result<Projection, Error> {
        let mut particle = Projection::from_point(&self.anchor(point), point)?;
        particle.step(value, Some(gradient))?;
        Ok(particle)
    }

    /// Moves particles until all have stopped, and returns how many new regions they found.
    pub(super) fn travel(
        &mut self,
        lab: &mut Lab<'_>,
        particles: &mut [Projection],
    ) -> Result<usize, Error> {
        self.walk(lab, particles)?;
        self.adopt(lab, particles)
    }

    /// Moves particles until all have stopped, and returns where each first took a gradient in failure.
    pub(super) fn walk(
        &mut self,
        lab: &mut Lab<'_>,
        particles: &mut [Projection],
    ) -> Result<Vec<Option<Contact>>, Error> {
        let mut contacts = vec![None; particles.len()];
        // Gradients wait until no particle needs a value, which makes for fewer and larger batches.
        while let Some(need) = [Need::Value, Need::Gradient]
            .into_iter()
            .find(|&need| particles.iter().any(|particle| particle.need() == need))
        {
            let asking: Vec<usize> = (0..particles.len())
                .filter(|&i| particles[i].need() == need)
                .collect();
            let points = gather(lab.dim, asking.iter().map(|&i| particles[i].point()));
            let (values, gradients) = if need == Need::Value {
                (
                    lab.values(Purpose::Particle, points.batch())?,
                    Points::zeros(lab.dim, 0),
                )
            } else {
                let known: Vec<_> = asking.iter().map(|&i| particles[i].known_value()).collect();
                self.slopes.at(lab, points.batch(), &known)?
            };
            let mut gradients = gradients.iter();
            for ((index, point), value) in asking.into_iter().zip(points.iter()).zip(values) {
                let gradient = gradients.next();
                if let Some(gradient) = gradient.filter(|_| is_failure(value)) {
                    contacts[index].get_or_insert_with(|| (point.to_vec(), gradient.to_vec()));
                }
                particles[index].step(value, gradient)?;
            }
        }
        Ok(contacts)
    }

    /// Adds the regions at which particles have arrived, and returns how many are new.
    pub(super) fn adopt(
        &mut self,
        lab: &Lab<'_>,
        particles: &[Projection],
    ) -> Result<usize, Error> {
        let arrivals = || particles.iter().filter_map(Projection::arrival);
        let points = gather(lab.dim, arrivals().map(|arrival| &arrival.point));
        let normals = gather(lab.dim, arrivals().map(|arrival| &arrival.normal));
        self.fit_directions(lab)?;
        self.mixture.add_regions(points.batch(), normals.batch())
    }

    pub(super) fn fit_directions(&mut self, lab: &Lab<'_>) -> Result<(), Error> {
        let slopes = lab.record.slopes();
        let points = gather(lab.dim, slopes.iter().map(|slope| &slope.point));
        let normals = gather(
            lab.dim,
            slopes.iter().map(|slope| downhill(&slope.gradient)),
        );
        self.mixture.fit_directions(points.batch(), normals.batch())
    }
}
