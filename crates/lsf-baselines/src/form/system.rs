//! FORM on a limit state with parts: a tangent plane for every margin.

use lsf_core::{Error, Mode, Part, Run, stream};
use lsf_parts::Search;

/// The system whose margins are their tangent planes.
pub(super) struct Linearised {
    pub(super) probability: f64,
    pub(super) modes: Vec<Mode>,
    pub(super) parts: Vec<Part>,
    /// Whether no part is an intersection.
    pub(super) is_series: bool,
}

impl Linearised {
    /// `None` if there are no parts, or their design points were not found.
    pub(super) fn of(run: &mut Run<'_>, seed: u64) -> Result<Option<Self>, Error> {
        let mut rng = stream(seed, 2);
        let found = match Search::for_tangents().run(run, &mut rng) {
            // The scouts go farther out than FORM itself has to.
            Err(Error::Undefined { .. } | Error::Model { .. }) => None,
            found => found?.filter(|found| found.is_trusted),
        };
        let (Some(found), Some(system)) = (found, run.limit_state().system()) else {
            return Ok(None);
        };
        let shares = found.regions.shares(&mut rng);
        let probability = shares.probability();
        Ok((probability > 0.0).then(|| Self {
            modes: shares.modes(),
            parts: shares.parts(system, probability),
            is_series: system.parts().iter().all(|part| part.len() == 1),
            probability,
        }))
    }

    /// Whether the search on g itself can take over from these modes, and add their curvature.
    pub(super) fn suits(&self, starts: usize) -> bool {
        let weighty = self
            .parts
            .iter()
            .filter(|part| part.share >= super::NEGLIGIBLE_SHARE);
        self.is_series && weighty.count() <= self.modes.len().min(starts / 2)
    }
}
