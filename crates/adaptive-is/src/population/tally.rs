//! The estimator: importance sampling where the proposal reaches, and climbs where it does not.
//!
//! With w = phi / q, the coverage of a failing point is c = 1 / (1 + (w / cap)^2). Draws estimate the
//! integral of c phi, and particles that were not fitted to estimate that of (1 - c) phi. Their sum
//! is unbiased for any q, and no draw can weigh more than cap / 2.

use crate::stopping::Precision;

/// The cap lets one draw count as much as one of the round's effective families, or of so many more.
const CAP_FAMILIES: f64 = 6.0;
/// With noise, rare draws fail far from the boundary. Chains stick there and cannot measure that
/// part, so the cap is that of so many families, and the draws' variance is taken so many times.
const NOISY_CAP: f64 = 1.0;
const NOISY_VARIANCE: f64 = 2.0;
/// After n independent witnesses, a part of p of about this over n may lie where none of them went.
const UNSEEN: f64 = 0.5;
/// The allowance for modes not yet collected, over their expected part: that of a run may be far larger.
const UNCOLLECTED: f64 = 2.0;
/// Scouts do not follow the law of failure, so at most so many count for each family.
const SCOUTS_PER_FAMILY: f64 = 2.0;
/// A proposal is at fault once the climbs add this part of the variance that is allowed for the unseen.
const FAULTY: f64 = 0.3;
/// A round with more than this relative variance is skewed, and is left out once another has so
/// many times less.
const ROUGH: f64 = 0.1;
const TOO_ROUGH: f64 = 8.0;
/// A round that lies this many standard errors below the later ones has missed a region.
const MISSED_REGION: f64 = 3.0;
/// Climbs that find less than this part of p are blind, and sunken scouts test the proposal instead.
const BLIND: f64 = 0.02;
/// It takes so many starts to tell that from bad luck, unless none has arrived.
const BLIND_STARTS: f64 = 450.0;
/// More draws raise the cap, so while climbs carry much they get at least this part of the climbs' calls,
/// times the part of p that they cover.
const DRAWS_FOR_CAP: f64 = 0.8;
/// Draws beyond the cap contradict the climbs if they show more than this factor times their mass.
const CONTRADICTION: f64 = 3.0;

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

/// One round's estimate. Variances are relative to the square of the pooled one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Part {
    pub(super) cap: f64,
    pub(super) covered: f64,
    pub(super) uncovered: f64,
    /// The variance of the draws, and that of the climbs. Both are judged from all later climbs, so
    /// that a round is not trusted for having seen little.
    pub(super) of_draws: f64,
    pub(super) of_climbs: f64,
    /// The square of the part that no witness may have met.
    pub(super) unseen: f64,
    /// The witnesses that this and earlier proposals reached.
    recaptured: f64,
    /// From the round's own scatter.
    scatter: f64,
    /// Its weight in the pooled estimate.
    pub(super) say: f64,
}

impl Part {
    fn variance(&self) -> f64 {
        let variance = self.of_draws + self.of_climbs + self.unseen;
        if variance.is_nan() {
            f64::INFINITY
        } else {
            variance
        }
    }
}

/// What would remove most variance for each call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Need {
    Draws,
    Climb,
    Scouts,
}

#[derive(Clone, Debug)]
pub(super) struct Pooled {
    pub(super) probability: f64,
    pub(super) precision: Precision,
    /// The part of p that the climbs supplied.
    pub(super) uncovered: f64,
    pub(super) parts: Vec<Part>,
}

pub(super) fn coverage(weight: f64, cap: f64) -> f64 {
    if cap > 0.0 {
        1.0 / (1.0 + (weight / cap).powi(2))
    } else {
        0.0
    }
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

    /// Neyman's allocation: each source gets calls in proportion to the variance that it leaves.
    pub(super) fn need(&self, test_calls: f64) -> Need {
        let (part, round) = (self.current(), &self.rounds[self.rounds.len() - 1]);
        let for_cap =
            DRAWS_FOR_CAP * self.covered() * part.of_climbs / (part.of_climbs + part.unseen);
        let due = (part.of_draws / (part.of_climbs + 2.0 * part.unseen)).max(for_cap);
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
        self.part(self.rounds.len() - 1, false)
    }

    fn part(&self, index: usize, errors_safe: bool) -> Part {
        let (round, fertility) = (&self.rounds[index], self.fertility());
        let counted = |hit: &Hit| {
            if errors_safe && hit.is_undefined {
                0.0
            } else {
                hit.mass / self.scale
            }
        };
        let (drawn, families) = (round.draws.max(1.0), round.starts * fertility);
        // The scale may be that of a minor region, and must not hide a larger one from the draws.
        let unlimited = mass(&round.hits) / drawn;
        let cap = self.scale.max(unlimited) * round.draws
            / if self.is_noisy {
                NOISY_CAP
            } else {
                families + CAP_FAMILIES
            };

        let (mut covered, mut squares, mut beyond) = (0.0, 0.0, 0.0);
        for hit in &round.hits {
            let term = counted(hit) * coverage(hit.mass, cap);
            covered += term / drawn;
            squares += term * term / drawn;
            beyond += (counted(hit) - term) / drawn;
        }

        let own_families = self
            .rounds
            .get(index + 1)
            .map_or(self.families.len(), |next| next.first_family)
            - round.first_family;
        let mut weights = round.particle_weights.iter();
        let (mut uncovered, mut own_squares, mut recaptured) = (0.0, 0.0, round.credit);
        let (mut total, mut missed_squares, mut judged_squares) = (f64::MIN_POSITIVE, 0.0, 0.0);
        for (number, family) in self.families[round.first_family..].iter().enumerate() {
            let (mut whole, mut missed) = (f64::MIN_POSITIVE, 0.0);
            for (hit, &weight) in family.iter().zip(&mut weights) {
                let coverage = coverage(weight, cap);
                whole += hit.mass / self.scale;
                missed += counted(hit) * (1.0 - coverage);
                judged_squares += counted(hit) * (weight * coverage * coverage) / self.scale;
            }
            total += whole;
            recaptured += 1.0 - missed / whole;
            missed_squares += missed * missed / whole;
            if number < own_families {
                uncovered += missed / round.starts;
                own_squares += (missed / round.starts).powi(2);
            }
        }

        let seen = (self.climbed() / self.scale).min(1.0);
        let room = if self.is_noisy { NOISY_VARIANCE } else { 1.0 };
        let of_draws = |squares: f64| room * (squares - covered * covered).max(0.0) / drawn;
        let contradiction = (0.5 * (beyond - CONTRADICTION * uncovered))
            .max(0.0)
            .powi(2);
        let [reached, missed] = self.scouts(round, cap);
        let (faults, witnesses) = if self.is_blind() {
            ((missed / (reached + missed)).powi(2), reached + missed)
        } else {
            let arrived = (self.families.len() - round.first_family) as f64;
            let scouts = (reached / (1.0 + missed)).min(SCOUTS_PER_FAMILY * arrived);
            // Climbs that have been unlucky so far still owe all that the draws leave uncovered.
            let owed = seen + (1.0 - seen) * (1.0 - covered).max(0.0);
            (
                owed * owed * missed_squares / total / families,
                arrived + scouts,
            )
        };
        // A mode with the share s escapes n witnesses with the chance exp(-n s).
        let escaped =
            |share: &f64| share * (-(self.families.len() as f64 + self.sunk) * share).exp();
        let uncollected =
            UNCOLLECTED * covered.min(1.0) * round.modes.iter().map(escaped).sum::<f64>();
        Part {
            cap,
            covered: covered * self.scale,
            uncovered: uncovered * self.scale,
            of_draws: of_draws(squares.max(seen * judged_squares / total)) + contradiction,
            of_climbs: faults,
            unseen: (UNSEEN / (round.credit + witnesses))
                .max(uncollected)
                .powi(2),
            recaptured,
            scatter: of_draws(squares) + own_squares
                - uncovered * uncovered / round.starts.max(1.0),
            say: 0.0,
        }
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

    /// Sets the scale to the estimate, and returns that.
    pub(super) fn update(&mut self) -> Option<Pooled> {
        const PASSES: usize = 3;
        let drawn = |round: &Round| mass(&round.hits) / round.draws.max(1.0);
        if self.scale == 0.0 {
            self.scale = self.rounds.iter().map(drawn).fold(self.climbed(), f64::max);
        }
        for _ in 0..PASSES {
            let latest = self.current().covered;
            // An untested round has no say yet, but what its draws have found is there.
            let found = self
                .pooled(false)
                .map_or(0.0, |pooled| pooled.probability)
                .max(latest);
            if found > 0.0 {
                self.scale = found;
            }
        }
        self.pooled(false)
    }

    /// The rounds in inverse proportion to their variances.
    pub(super) fn pooled(&self, errors_safe: bool) -> Option<Pooled> {
        let mut parts: Vec<Part> = (0..self.rounds.len())
            .map(|i| self.part(i, false))
            .collect();
        let (mut says, mut sum) = (0.0, 0.0);
        let least = parts
            .iter()
            .map(|part| part.variance())
            .fold(f64::INFINITY, f64::min);
        for part in parts
            .iter_mut()
            .rev()
            .filter(|part| part.variance() < (TOO_ROUGH * least).max(ROUGH))
        {
            let estimate = part.covered + part.uncovered;
            let allowed = MISSED_REGION * self.scale * (part.variance() + 1.0 / says).sqrt();
            if says == 0.0 || sum / says - estimate < allowed {
                part.say = part.variance().recip();
                says += part.say;
                sum += part.say * estimate;
            }
        }
        let (mut probability, mut uncovered, mut variance, mut scatter) = (0.0, 0.0, 0.0, 0.0);
        // What no witness has met is missing from all rounds alike, and does not average out.
        let mut unseen = 0.0;
        for (index, part) in parts
            .iter_mut()
            .enumerate()
            .filter(|(_, part)| part.say > 0.0)
        {
            let say = part.say / says;
            *part = Part {
                say,
                ..if errors_safe {
                    self.part(index, true)
                } else {
                    *part
                }
            };
            probability += say * (part.covered + part.uncovered);
            uncovered += say * part.uncovered;
            variance += say * say * (part.of_draws + part.of_climbs);
            unseen += say * part.unseen.sqrt();
            scatter += say * say * part.scatter;
        }
        let hits = self
            .rounds
            .iter()
            .map(|round| round.hits.len())
            .sum::<usize>()
            + self.families.len();
        (probability > 0.0 && probability.is_finite()).then(|| Pooled {
            probability,
            precision: Precision {
                cov: f64::max(variance + unseen * unseen, scatter).sqrt() * self.scale
                    / probability,
                failures: (hits as f64)
                    .min(((probability / self.scale).powi(2) / scatter).max(1.0)),
            },
            uncovered: uncovered / probability,
            parts,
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
