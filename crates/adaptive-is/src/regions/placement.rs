//! Where scouts go.

use lsf_core::Points;
use lsf_core::vector::{dot, norm};

use super::search::{FEW_INPUTS, Search};
use crate::lab::Lab;
use crate::stopping::INPUT_MARGIN;

/// Up to this dimension each direction is the best spread of so many; beyond it, random ones are as good.
const SPREAD_DIM: usize = 6;
const SPREAD_CANDIDATES: usize = 24;
const REMEMBERED: usize = 64;
/// Radii vary within this range, since an island is as easily passed on the outside as on the inside.
const JITTER: (f64, f64) = (0.8, 1.1);
/// Just short of a known region, a scout finds its neighbours; well short, it is sure to be safe
/// unless it is in a new one. These are the parts of the region's distance.
const RETREATS: [f64; 2] = [0.7, 0.2];

pub(super) struct Placement {
    /// The latest directions.
    directions: Points,
}

/// Moves the chosen coordinates of a unit vector to a radius where a half-space at the `horizon`
/// cuts about a sixth off their sphere. The other coordinates get their usual size.
fn placed(direction: &[f64], chosen: &[bool], horizon: f64, index: usize) -> Vec<f64> {
    let within = || direction.iter().zip(chosen).filter(|(_, chosen)| **chosen);
    let length = within().map(|(x, _)| x * x).sum::<f64>().sqrt();
    let evenly = (index as f64 * std::f64::consts::GOLDEN_RATIO).fract();
    let jitter = JITTER.0 + (JITTER.1 - JITTER.0) * evenly;
    let radius = jitter * horizon * (within().count() as f64 - 0.9).max(1.1).sqrt();
    let (bound, usual) = (horizon + INPUT_MARGIN, (direction.len() as f64).sqrt());
    let place = |(x, &chosen): (&f64, &bool)| x * if chosen { radius / length } else { usual };
    (direction.iter().zip(chosen).map(place))
        .map(|x| x.clamp(-bound, bound))
        .collect()
}

impl Placement {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            directions: Points::zeros(dim, 0),
        }
    }

    /// At most `count` points outside the known regions, far out in the `chosen` inputs.
    pub(super) fn place(
        &mut self,
        lab: &mut Lab<'_>,
        search: &Search,
        count: usize,
        horizon: f64,
        chosen: &[bool],
    ) -> Points {
        let (mut points, mut direction) = (Points::zeros(lab.dim, 0), Vec::new());
        for index in 0..count {
            match index % 2 == 1 && lab.dim > SPREAD_DIM {
                true => direction.iter_mut().for_each(|x: &mut f64| *x = -*x),
                false => direction = self.next_direction(lab),
            }
            let mut point = placed(&direction, chosen, horizon, index);
            if lab.dim > FEW_INPUTS {
                let well_short = index % 4 >= 2 && search.mixture.component_count() > 2;
                search
                    .mixture
                    .retreat(&mut point, RETREATS[usize::from(well_short)]);
            }
            // With few inputs no scout retreats, and a tongue may reach in from beside a known region.
            let is_beside = lab.dim <= FEW_INPUTS && search.mixture.gap(&point) > 0.0;
            if is_beside || !search.mixture.covers(&point) {
                points.push(&point);
            }
        }
        points
    }

    /// A random unit vector; in few dimensions, the one of several that is furthest from earlier ones.
    fn next_direction(&mut self, lab: &mut Lab<'_>) -> Vec<f64> {
        let is_spread = lab.dim <= SPREAD_DIM;
        let mut candidates = lab.plain(if is_spread { SPREAD_CANDIDATES } else { 1 });
        for direction in candidates.iter_mut() {
            let length = norm(direction);
            direction.iter_mut().for_each(|x| *x /= length);
        }
        let earlier = &mut self.directions;
        let nearest = |direction: &[f64]| {
            earlier
                .iter()
                .map(|other| dot(other, direction))
                .fold(-1.0, f64::max)
        };
        let scored = candidates
            .iter()
            .map(|direction| (nearest(direction), direction));
        let best = scored
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(candidates.point(0), |best| best.1);
        if is_spread {
            earlier.resize(earlier.len() % REMEMBERED);
            earlier.push(best);
        }
        best.to_vec()
    }
}
