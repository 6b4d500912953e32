//! Learning from the samples: refitting, and following up those that are badly explained.

use is_estimate::Archive;
use langevin::Projection;
use lsf_core::{Error, Points};
use mixture_fit::BoundaryMixture;

use super::State;
use super::findings::{Findings, downhill};
use super::search::ANCHOR_SCALE;

impl State<'_> {
    /// Refits the mixture to the samples, and to the values met by the particles.
    pub(super) fn refit(&mut self) -> Result<(), Error> {
        let Archive {
            points,
            values,
            weights,
            ..
        } = self.tally.archive();
        let Findings {
            visited,
            visited_values,
            ..
        } = &self.findings;
        self.mixture
            .refit(points, values, weights, visited.batch(), visited_values)
    }

    /// Starts afresh from the samples with the lowest g, for when the mixture catches no failure at all.
    pub(super) fn search_again(&mut self) -> Result<(), Error> {
        let Archive { points, values, .. } = self.tally.archive();
        let mut lowest: Vec<usize> = (0..values.len()).collect();
        lowest.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let mut particles: Vec<_> = lowest
            .iter()
            .take(2)
            .map(|&index| Projection::new(points.point(index)))
            .collect();
        let old = std::mem::replace(&mut self.mixture, BoundaryMixture::new(self.dim)?);
        let found = self.travel(&mut particles);
        if self.mixture.component_count() == 0 {
            self.mixture = old;
        }
        found.map(drop)
    }

    /// Looks into the failing sample that the mixture explains worst. Says whether that led to a new region.
    pub(super) fn follow_up(&mut self) -> Result<bool, Error> {
        let Archive {
            points,
            values,
            weights,
            ..
        } = self.tally.archive();
        let worst = self.mixture.worst_explained(points, weights)?;
        if self.mixture.reduced_dim() == self.dim && self.dim <= 4 {
            if let Some(index) = worst {
                self.mixture.add_region_at(points.point(index))?;
            }
            return Ok(false);
        }

        let wanted = match self.mixture.reduced_dim() < self.dim && self.efficiency() < 0.25 {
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
            return Ok(false);
        }

        let before = self.run.calls().total();
        let (values, gradients) = self.slopes.at(&mut self.run, chosen.batch(), &known)?;
        for (point, gradient) in chosen.iter().zip(gradients.iter()) {
            self.findings.note(point, &downhill(gradient));
        }
        self.fit_directions()?;
        let mut found = false;
        // A gradient that no component faces means another region, and the sample leads to it.
        if worst.is_some()
            && !self
                .mixture
                .faces(chosen.point(0), &downhill(gradients.point(0)))
        {
            let mut anchor = chosen.point(0).to_vec();
            self.mixture.contract(&mut anchor, ANCHOR_SCALE);
            let mut particle = Projection::from_point(&anchor, chosen.point(0))?;
            particle.step(values[0], Some(gradients.point(0)))?;
            found = self.travel(&mut [particle])? > 0;
        } else if worst.is_some() && self.mixture.reduced_dim() <= 4 {
            self.mixture.add_region_at(chosen.point(0))?;
        }
        self.findings.spent_on_following_up += (self.run.calls().total() - before) as usize;
        self.refit()?;
        Ok(found)
    }
}
