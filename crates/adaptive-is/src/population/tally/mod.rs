//! The estimator: importance sampling where the proposal reaches, and climbs where it does not.
//!
//! With w = phi / q, the coverage of a failing point is c = 1 / (1 + (w / cap)^2). Draws estimate the
//! integral of c phi, and particles that were not fitted to estimate that of (1 - c) phi. Their sum
//! is unbiased for any q, and no draw can weigh more than cap / 2.

mod part;
mod pooling;
#[cfg(test)]
mod tests;

pub(super) use part::{Part, coverage};
pub(super) use pooling::Pooled;

/// Scouts do not follow the law of failure, so at most so many count for each family.
const SCOUTS_PER_FAMILY: f64 = 2.0;
/// A proposal is at fault once the climbs add this part of the variance that is allowed for the unseen.
const FAULTY: f64 = 0.3;
/// Climbs that find less than this part of p are blind, and sunken scouts test the proposal instead.
const BLIND: f64 = 0.02;
/// It takes so many starts to tell that from bad luck, unless none has arrived.
const BLIND_STARTS: f64 = 450.0;
/// More draws raise the cap, so while climbs carry much they get at least this part of the climbs' calls,
/// times the part of p that they cover.
const DRAWS_FOR_CAP: f64 = 0.8;
/// Draws that cover less than this part of p get fewer calls in proportion: more of them raise
/// the cap, which leaves their variance as it was. That ends where they leave most of the variance.
const WELL_COVERED: f64 = 0.5;
/// With this relative variance in its draws, one heavy weight has spoilt a round.
const SPOILT: f64 = 0.1;

/// A failing point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hit {
    /// For a draw, its weight. For a particle, the probability of its level.
    pub(super) mass: f64,
    pub(super) is_undefined: bool,
}

/// One proposal, its draws, and the climbs that were made while it stood.
#[derive(Default)]
struct Round {
    draws: f64,
    hits: Vec<Hit>,
    starts: f64,
    /// The round's first family.
    first_family: usize,
    /// The witnesses that earlier proposals reached before they were fitted to them.
    credit: f64,
    /// The shares of the modes that its proposal has learnt from witnesses.
    modes: Vec<f64>,
    /// The weight under this round's proposal of each particle since it began, and of each sunken scout.
    particle_weights: Vec<f64>,
    scout_weights: Vec<f64>,
}

/// How points at which g is undefined count.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Errors {
    Fail,
    Safe,
}

/// What would remove most variance for each call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Need {
    Draws,
    Climb,
    Scouts,
}

pub(super) struct Tally {
    rounds: Vec<Round>,
    /// The failing particles that descend from each start.
    families: Vec<Vec<Hit>>,
    starts: f64,
    sunk: f64,
    is_noisy: bool,
    /// The latest estimate, which sets the caps.
    pub(super) scale: f64,
}

impl Tally {
    /// The first round has no proposal.
    pub(super) fn new(scale: f64, is_noisy: bool) -> Self {
        Self {
            rounds: vec![Round::default()],
            families: Vec::new(),
            starts: 0.0,
            sunk: 0.0,
            is_noisy,
            scale,
        }
    }

    pub(super) fn begin_round(&mut self) {
        let credit = self.current().recaptured;
        self.rounds.push(Round {
            first_family: self.families.len(),
            credit,
            ..Round::default()
        });
    }

    pub(super) fn set_modes(&mut self, shares: Vec<f64>) {
        self.latest().modes = shares;
    }

    /// Counts earlier scouts, with these weights, as witnesses of the current round.
    pub(super) fn recall_scouts(&mut self, weights: Vec<f64>) {
        self.latest().scout_weights.extend(weights);
    }

    fn latest(&mut self) -> &mut Round {
        let last = self.rounds.len() - 1;
        &mut self.rounds[last]
    }

    pub(super) fn add_draws(&mut self, count: usize, hits: impl IntoIterator<Item = Hit>) {
        self.latest().draws += count as f64;
        self.latest().hits.extend(hits);
    }

    /// `weights` has, for each round, those of all the particles in order.
    pub(super) fn add_climb(
        &mut self,
        starts: usize,
        families: Vec<Vec<Hit>>,
        weights: &[Vec<f64>],
    ) {
        self.starts += starts as f64;
        self.latest().starts += starts as f64;
        self.families.extend(families);
        (self.rounds.iter_mut().zip(weights))
            .for_each(|(round, w)| round.particle_weights.extend(w));
    }

    /// One state of each sunken scout, with its weight in each round.
    pub(super) fn add_scouts(&mut self, weights: &[Vec<f64>]) {
        self.sunk += weights.first().map_or(0, Vec::len) as f64;
        (self.rounds.iter_mut().zip(weights)).for_each(|(round, w)| round.scout_weights.extend(w));
    }

    pub(super) fn starts(&self) -> f64 {
        self.starts
    }

    /// The draws of the current round.
    pub(super) fn draws(&self) -> f64 {
        self.rounds[self.rounds.len() - 1].draws
    }

    /// The estimate of all climbs alone.
    pub(super) fn climbed(&self) -> f64 {
        self.families.iter().map(|family| mass(family)).sum::<f64>() / self.starts.max(1.0)
    }

    pub(super) fn is_blind(&self) -> bool {
        self.starts > 0.0
            && self.climbed() <= BLIND * self.scale
            && (self.families.is_empty() || self.starts >= BLIND_STARTS)
    }

    /// The effective families for each start: the climbs' relative variance is one over their number.
    fn fertility(&self) -> f64 {
        let total = self.climbed() * self.starts;
        let squares: f64 = (self.families.iter())
            .map(|family| (mass(family) / total).powi(2))
            .sum();
        if total > 0.0 {
            (self.starts * squares - 1.0).max(1.0).recip()
        } else {
            0.0
        }
    }

    /// Whether the proposal's faults, and not the want of witnesses, set the cost of the current
    /// round, whose tests have taken `test_calls`.
    pub(super) fn could_improve(&self, test_calls: f64) -> bool {
        let part = self.current();
        let has_missed = part.of_climbs > FAULTY * part.unseen
            || self.scouts(&self.rounds[self.rounds.len() - 1], part.cap)[1] >= 1.0;
        (has_missed && self.need(test_calls) != Need::Draws) || self.draws() > test_calls
    }

    /// Whether any fresh round would do better than outweighing this one's heaviest draw.
    pub(super) fn is_spoilt(&self) -> bool {
        self.current().of_draws > SPOILT
    }

    /// Neyman's allocation: each source gets calls in proportion to the variance that it leaves.
    pub(super) fn need(&self, test_calls: f64) -> Need {
        let (part, round) = (self.current(), &self.rounds[self.rounds.len() - 1]);
        let for_cap =
            DRAWS_FOR_CAP * self.covered() * part.of_climbs / (part.of_climbs + part.unseen);
        // The allowance for the unseen falls with the square of the witnesses, so twice as fast.
        let due = (part.of_draws / (part.of_climbs + 2.0 * part.unseen)).max(for_cap);
        let due = due * (self.covered() / WELL_COVERED).max(due).min(1.0);
        let [reached, missed] = self.scouts(round, part.cap);
        let arrived = (self.families.len() - round.first_family) as f64;
        // Scouts are the cheaper witnesses, for as long as they end where the proposal reaches.
        let scouts_count = missed < 1.0 && reached + 1.0 < SCOUTS_PER_FAMILY * arrived;
        match () {
            () if self.is_tested() && round.draws < due * test_calls => Need::Draws,
            () if self.is_blind() || (scouts_count && part.unseen > part.of_climbs) => Need::Scouts,
            () => Need::Climb,
        }
    }

    /// Whether sunken scouts have to teach the proposal, which so far misses most of them.
    pub(super) fn lacks_teachers(&self) -> bool {
        let [reached, missed] =
            self.scouts(&self.rounds[self.rounds.len() - 1], self.current().cap);
        self.is_blind() && missed > reached
    }

    /// The part of p that the draws of the current round have found.
    pub(super) fn covered(&self) -> f64 {
        if self.scale > 0.0 {
            (self.current().covered / self.scale).min(1.0)
        } else {
            0.0
        }
    }

    fn current(&self) -> Part {
        self.part(self.rounds.len() - 1, Errors::Fail)
    }

    /// How many of a round's sunken scouts its proposal reaches, and how many it misses.
    fn scouts(&self, round: &Round, cap: f64) -> [f64; 2] {
        let reached: f64 = round.scout_weights.iter().map(|&w| coverage(w, cap)).sum();
        [reached, round.scout_weights.len() as f64 - reached]
    }

    pub(super) fn is_tested(&self) -> bool {
        (self.rounds.last()).is_some_and(|round| {
            round.starts > 0.0 || (self.is_blind() && !round.scout_weights.is_empty())
        })
    }

    pub(super) fn has_undefined(&self) -> bool {
        let mut hits = self
            .rounds
            .iter()
            .map(|round| &round.hits)
            .chain(&self.families)
            .flatten();
        hits.any(|hit| hit.is_undefined)
    }
}

fn mass(hits: &[Hit]) -> f64 {
    hits.iter().map(|hit| hit.mass).sum()
}
