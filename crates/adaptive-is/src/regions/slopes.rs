//! Gradients by the cheapest route that can be trusted.

use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Error, Points};

use crate::lab::Lab;
use crate::record::Purpose;

/// The spacing of the probe for roughness, and the difference step for a smooth g.
pub(crate) const FINE_STEP: f64 = 0.01;
/// A step that spans noise, ripples and small jumps.
const COARSE_STEP: f64 = 0.4;
/// With more inputs, a step along one of them seldom crosses a stair.
const MOST_FLAT_INPUTS: usize = 10;
/// Differences may take about what the population would need to start, or this many gradients.
const ALLOWANCE: usize = 5000;
const LEAST_GRADIENTS: usize = 16;
/// Of the change over a probe's step: the part by which a smooth g may miss its own gradient, and a
/// parabola; and the part by which an exponential's rate may vary.
const GRADIENT_TOLERANCE: f64 = 0.25;
const PARABOLA_TOLERANCE: f64 = 0.03;
const RATE_TOLERANCE: f64 = 0.3;

pub(super) struct Slopes {
    dim: usize,
    /// The step of forward differences, or `None` while the model's own gradient is used.
    step: Option<f64>,
    /// The calls for the model's own gradient.
    own_cost: usize,
    /// Calls spent on differences.
    spent: usize,
    /// Whether a gradient was left out.
    pub(super) is_starved: bool,
}

impl Slopes {
    pub(super) fn new(lab: &Lab<'_>) -> Self {
        let own_cost = lab.run.limit_state().profile().gradient_cost;
        Self {
            dim: lab.dim,
            step: own_cost.is_none().then_some(FINE_STEP),
            own_cost: own_cost.map_or(0, |cost| cost.total() as usize),
            spent: 0,
            is_starved: false,
        }
    }

    /// The calls for one gradient at a point whose value is known.
    pub(super) fn cost(&self) -> usize {
        if self.step.is_some() {
            self.dim
        } else {
            self.own_cost.max(1)
        }
    }

    /// From now on, uses differences that span noise and small jumps.
    pub(super) fn coarsen(&mut self) {
        self.step = Some(COARSE_STEP);
    }

    /// Values and gradients, which go on the record. Differences reuse the values that are `known`.
    /// Points for which the calls do not reach get a gradient of zero.
    pub(super) fn at(
        &mut self,
        lab: &mut Lab<'_>,
        points: Batch<'_>,
        known: &[Option<f64>],
    ) -> Result<(Vec<f64>, Points), Error> {
        let count = if lab.has_gradient {
            points.len()
        } else {
            self.allow(lab, points.len())
        };
        let allowed = Batch::new(self.dim, &points.as_flat()[..count * self.dim])?;
        let (mut values, mut gradients) = match self.step {
            None => lab.values_and_gradients(Purpose::Particle, allowed)?,
            Some(step) => differences(lab, allowed, known, step)?,
        };
        lab.record.note_gradients(allowed, &gradients);
        values.extend(
            known[count..]
                .iter()
                .map(|value| value.unwrap_or(f64::INFINITY)),
        );
        gradients.resize(points.len());
        Ok((values, gradients))
    }

    /// How many of the gradients to take. They never get more than half of the calls that are left.
    fn allow(&mut self, lab: &mut Lab<'_>, wanted: usize) -> usize {
        let affordable = lab.run.affordable() / 2 / (self.dim + 1);
        let allowance = ALLOWANCE
            .max(LEAST_GRADIENTS * self.dim)
            .saturating_sub(self.spent)
            / self.dim;
        let count = if wanted <= affordable.min(allowance) && !self.is_starved {
            wanted
        } else {
            0
        };
        lab.is_short_of_calls |= affordable < wanted;
        self.is_starved |= count < wanted;
        self.spent += count * self.dim;
        count
    }
}

/// Values and forward differences. The values that are `known` are not asked for again.
pub(crate) fn differences(
    lab: &mut Lab<'_>,
    points: Batch<'_>,
    known: &[Option<f64>],
    step: f64,
) -> Result<(Vec<f64>, Points), Error> {
    // Stepping towards the origin keeps the inputs within the range already visited.
    let signed = |x: f64| -step.copysign(x);
    let dim = lab.dim;
    let stencil: Vec<(usize, Option<usize>)> = (0..points.len())
        .flat_map(|index| {
            let centre = known[index].is_none().then_some((index, None));
            (centre.into_iter()).chain((0..dim).map(move |axis| (index, Some(axis))))
        })
        .collect();
    let mut values: Vec<f64> = (known[..points.len()].iter())
        .map(|value| value.unwrap_or(f64::NAN))
        .collect();
    let mut gradients = Points::zeros(dim, points.len());
    let mut shifted = Points::zeros(dim, 0);
    for block in stencil.chunks(lab.largest_batch()) {
        shifted.resize(block.len());
        for (&(index, axis), point) in block.iter().zip(shifted.iter_mut()) {
            point.copy_from_slice(points.point(index));
            (axis.into_iter()).for_each(|axis| point[axis] += signed(point[axis]));
        }
        for (&(index, axis), value) in block
            .iter()
            .zip(lab.values(Purpose::Probe, shifted.batch())?)
        {
            match axis {
                None => values[index] = value,
                Some(axis) => {
                    let moved = signed(points.point(index)[axis]);
                    gradients.point_mut(index)[axis] = (value - values[index]) / moved;
                }
            }
        }
    }
    lab.record.note_values(Purpose::Particle, points, &values);
    Ok((values, gradients))
}

/// How g behaves over a short step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Texture {
    Smooth,
    Flat,
    /// It is noisy or does not follow its own gradient, with about this scatter.
    Rough(f64),
}

impl Texture {
    /// Whether coarse differences can show the slope, given how much g varies over the inputs.
    pub(super) fn has_slope(self, dim: usize, spread: f64) -> bool {
        match self {
            Self::Smooth => true,
            Self::Flat => dim <= MOST_FLAT_INPUTS,
            Self::Rough(scatter) => scatter * (2.0 * dim as f64).sqrt() / COARSE_STEP < spread,
        }
    }
}

/// Walks three fine steps from a point, along its `gradient` if it has one.
pub(super) fn texture(
    lab: &mut Lab<'_>,
    point: &[f64],
    value: f64,
    gradient: Option<&[f64]>,
) -> Result<Texture, Error> {
    let usable = |vector: &&[f64]| norm(vector) > 0.0 && norm(vector).is_finite();
    let heading = gradient.filter(usable).unwrap_or(point);
    let unit = -FINE_STEP / norm(heading);
    let mut line = Points::zeros(point.len(), 3);
    for (steps, moved) in [1.0, 2.0, 3.0].into_iter().zip(line.iter_mut()) {
        moved.copy_from_slice(point);
        add_scaled(moved, steps * unit, heading);
    }
    let values = lab.values(Purpose::Probe, line.batch())?;
    let [first, second, third] = [
        values[0] - value,
        values[1] - values[0],
        values[2] - values[1],
    ];
    let size = (first.abs() + second.abs() + third.abs()) / 3.0;
    let predicted = gradient.map(|gradient| unit * dot(gradient, heading));
    let agrees = |slope: f64| {
        predicted.is_none_or(|p| (p - slope).abs() < GRADIENT_TOLERANCE * size.max(slope.abs()))
    };

    let parabolic = (first - 2.0 * second + third).abs() < PARABOLA_TOLERANCE * size
        && agrees(1.5 * first - 0.5 * second);
    let (growth, later_growth) = ((second / first).ln(), (third / second).ln());
    let exponential = (later_growth - growth).abs() < RATE_TOLERANCE * growth.abs()
        && agrees(first * (-0.5 * growth).exp());
    // A second difference of noise has six times its variance.
    let scatter = (second - first).hypot(third - second) / 12f64.sqrt();
    Ok(match parabolic || exponential {
        true => Texture::Smooth,
        false if size == 0.0 => Texture::Flat,
        false => Texture::Rough(scatter),
    })
}
