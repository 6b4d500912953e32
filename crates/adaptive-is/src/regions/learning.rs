//! Learning from the draws: refitting, and following up those that are badly explained.

use is_estimate::{Archive, StagedTally};
use lsf_core::Error;

use super::search::Search;
use crate::lab::{Lab, downhill, gather};
use crate::record::Purpose;

/// In so few coordinates a region can be put at a failing point, with no normal to guide it.
const FEW_DIRECTIONS: usize = 4;
/// Below this efficiency the mixture may lack directions, and so many gradients look for them.
const LACKING_EFFICIENCY: f64 = 0.25;
const MORE_GRADIENTS: usize = 8;
/// They are taken at the heaviest one in so many of the latest failures.
const HEAVIEST: usize = 4;
/// Gradients at draws get one call for so many draws.
const DRAWS_PER_CALL: usize = 3;

/// Refits the mixture to the draws, and to the values that the particles met.
pub(super) fn refit(lab: &Lab<'_>, search: &mut Search, tally: &StagedTally) -> Result<(), Error> {
    let Archive {
        points,
        values,
        weights,
        ..
    } = tally.archive();
    let visited = lab.record.entries(Purpose::Particle);
    let others = gather(lab.dim, visited.iter().map(|entry| &entry.point));
    let other_values: Vec<f64> = visited.iter().map(|entry| entry.value).collect();
    (search.mixture).refit(points, values, weights, others.batch(), &other_values)
}

#[derive(Default)]
pub(super) struct Learner {
    spent: usize,
}

impl Learner {
    /// Looks into the failing draw that the mixture explains worst. Says whether that led to a new region.
    pub(super) fn follow_up(
        &mut self,
        lab: &mut Lab<'_>,
        search: &mut Search,
        tally: &StagedTally,
        drawn: usize,
        efficiency: f64,
    ) -> Result<bool, Error> {
        let Archive {
            points,
            values,
            weights,
            ..
        } = tally.archive();
        let worst = search.mixture.worst_explained(points, weights)?;
        let is_complete = search.mixture.reduced_dim() == lab.dim;
        if is_complete && lab.dim <= FEW_DIRECTIONS {
            if let Some(index) = worst {
                search.mixture.add_region_at(points.point(index))?;
            }
            return Ok(false);
        }

        let wanted = match !is_complete && efficiency < LACKING_EFFICIENCY {
            true => MORE_GRADIENTS,
            false => usize::from(worst.is_some()),
        };
        let credit = (drawn / DRAWS_PER_CALL).saturating_sub(self.spent);
        let count = wanted.min(credit / search.slopes.cost());
        let latest = (0..values.len())
            .rev()
            .filter(|&i| weights[i] > 0.0 && Some(i) != worst);
        let mut others: Vec<usize> = latest.take(HEAVIEST * count).collect();
        others.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let indices: Vec<usize> = worst.into_iter().chain(others).take(count).collect();
        if indices.is_empty() {
            return Ok(false);
        }

        let before = lab.calls();
        let chosen = gather(lab.dim, indices.iter().map(|&index| points.point(index)));
        let known: Vec<_> = indices.iter().map(|&index| Some(values[index])).collect();
        let (values, gradients) = search.slopes.at(lab, chosen.batch(), &known)?;
        search.fit_directions(lab)?;
        let (point, gradient, mut found) = (chosen.point(0), gradients.point(0), false);
        // A gradient that no component faces means another region, and the draw leads to it.
        if worst.is_some() && !search.mixture.faces(point, &downhill(gradient)) {
            let particle = search.particle_at(point, values[0], gradient)?;
            found = search.travel(lab, &mut [particle])? > 0;
        } else if worst.is_some() && search.mixture.reduced_dim() <= FEW_DIRECTIONS {
            search.mixture.add_region_at(point)?;
        }
        self.spent += lab.calls() - before;
        refit(lab, search, tally)?;
        Ok(found)
    }
}
