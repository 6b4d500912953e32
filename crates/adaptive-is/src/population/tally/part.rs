//! One round's estimate, and its variance.

use super::{Errors, Hit, Round, SCOUTS_PER_FAMILY, Tally, mass};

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
/// Climbs are blind to what the draws show beyond the cap, if that is more than this factor times their
/// own mass there. The excess then counts, with this part of it as its error.
const CONTRADICTION: (f64, f64) = (3.0, 0.5);

/// One round's estimate. Variances are relative to the square of the pooled one.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::population) struct Part {
    pub(in crate::population) cap: f64,
    pub(in crate::population) covered: f64,
    pub(in crate::population) uncovered: f64,
    /// The part of the draws' weight beyond the cap that counts as covered, since climbs are blind to it.
    pub(super) recovered: f64,
    /// The variance of the draws, and that of the climbs. Both are judged from all later climbs, so
    /// that a round is not trusted for having seen little.
    pub(super) of_draws: f64,
    pub(super) of_climbs: f64,
    /// The square of the part that no witness may have met.
    pub(super) unseen: f64,
    /// The witnesses that this and earlier proposals reached.
    pub(super) recaptured: f64,
    /// From the round's own scatter.
    pub(super) scatter: f64,
    /// Its weight in the pooled estimate.
    pub(in crate::population) say: f64,
}

impl Part {
    /// What a failing draw of this weight counts as.
    pub(in crate::population) fn counted(&self, weight: f64) -> f64 {
        let coverage = coverage(weight, self.cap);
        weight * (coverage + self.recovered * (1.0 - coverage))
    }

    pub(super) fn variance(&self) -> f64 {
        let variance = self.of_draws + self.of_climbs + self.unseen;
        if variance.is_nan() {
            f64::INFINITY
        } else {
            variance
        }
    }
}

pub(in crate::population) fn coverage(weight: f64, cap: f64) -> f64 {
    if cap > 0.0 {
        1.0 / (1.0 + (weight / cap).powi(2))
    } else {
        0.0
    }
}

/// What the families since a round began show of its proposal, in units of the scale.
#[derive(Default)]
struct Testimony {
    /// From the round's own climbs: the uncovered part, and the sum of its terms' squares.
    uncovered: f64,
    own_squares: f64,
    /// The families that the proposal reaches.
    reached: f64,
    /// Means over the failures: of a family's squared uncovered part, and of a draw's term times its coverage.
    missed_square: f64,
    draw_square: f64,
}

impl Tally {
    pub(super) fn part(&self, index: usize, errors: Errors) -> Part {
        let round = &self.rounds[index];
        let (drawn, families) = (round.draws.max(1.0), round.starts * self.fertility());
        let rivals = if self.is_noisy {
            NOISY_CAP
        } else {
            families + CAP_FAMILIES
        };
        // The scale may be that of a minor region, and must not hide a larger one from the draws.
        let cap = self.scale.max(mass(&round.hits) / drawn) * round.draws / rivals;

        let (mut covered, mut squares, mut beyond) = (0.0, 0.0, 0.0);
        for hit in &round.hits {
            let whole = self.counted(hit, errors);
            let term = whole * coverage(hit.mass, cap);
            covered += term / drawn;
            squares += term * term / drawn;
            beyond += (whole - term) / drawn;
        }
        let testimony = self.testimony(index, cap, errors);
        let uncovered = testimony.uncovered;

        let seen = (self.climbed() / self.scale).min(1.0);
        let room = if self.is_noisy { NOISY_VARIANCE } else { 1.0 };
        let of_draws = |squares: f64| room * (squares - covered * covered).max(0.0) / drawn;
        let excess = (beyond - CONTRADICTION.0 * uncovered).max(0.0);
        let [reached, missed] = self.scouts(round, cap);
        let (of_climbs, witnesses) = if self.is_blind() {
            ((missed / (reached + missed)).powi(2), reached + missed)
        } else {
            let arrived = (self.families.len() - round.first_family) as f64;
            let scouts = (reached / (1.0 + missed)).min(SCOUTS_PER_FAMILY * arrived);
            // Climbs that have been unlucky so far still owe all that the draws leave uncovered.
            let owed = seen + (1.0 - seen) * (1.0 - covered).max(0.0);
            (
                owed * owed * testimony.missed_square / families,
                arrived + scouts,
            )
        };
        let uncollected = UNCOLLECTED * covered.min(1.0) * self.escaped(round);
        Part {
            cap,
            covered: (covered + excess) * self.scale,
            uncovered: uncovered * self.scale,
            recovered: excess / beyond.max(f64::MIN_POSITIVE),
            of_draws: of_draws(squares.max(seen * testimony.draw_square))
                + (CONTRADICTION.1 * excess).powi(2),
            of_climbs,
            unseen: (UNSEEN / (round.credit + witnesses))
                .max(uncollected)
                .powi(2),
            recaptured: round.credit + testimony.reached,
            scatter: of_draws(squares) + testimony.own_squares
                - uncovered * uncovered / round.starts.max(1.0),
            say: 0.0,
        }
    }

    fn counted(&self, hit: &Hit, errors: Errors) -> f64 {
        if errors == Errors::Safe && hit.is_undefined {
            0.0
        } else {
            hit.mass / self.scale
        }
    }

    fn testimony(&self, index: usize, cap: f64, errors: Errors) -> Testimony {
        let round = &self.rounds[index];
        let end = self
            .rounds
            .get(index + 1)
            .map_or(usize::MAX, |next| next.first_family);
        let (mut testimony, mut total) = (Testimony::default(), f64::MIN_POSITIVE);
        let mut weights = round.particle_weights.iter();
        for (number, family) in self.families.iter().enumerate().skip(round.first_family) {
            let (mut whole, mut missed) = (f64::MIN_POSITIVE, 0.0);
            for (hit, &weight) in family.iter().zip(&mut weights) {
                let (counted, coverage) = (self.counted(hit, errors), coverage(weight, cap));
                whole += hit.mass / self.scale;
                missed += counted * (1.0 - coverage);
                testimony.draw_square += counted * (weight * coverage * coverage) / self.scale;
            }
            total += whole;
            testimony.reached += 1.0 - missed / whole;
            testimony.missed_square += missed * missed / whole;
            if number < end {
                testimony.uncovered += missed / round.starts;
                testimony.own_squares += (missed / round.starts).powi(2);
            }
        }
        testimony.missed_square /= total;
        testimony.draw_square /= total;
        testimony
    }

    /// The part of p in modes like the known ones that all witnesses have passed by. One with the
    /// share s escapes n of them with the chance exp(-n s).
    fn escaped(&self, round: &Round) -> f64 {
        let witnesses = self.families.len() as f64 + self.sunk;
        round
            .modes
            .iter()
            .map(|share| share * (-witnesses * share).exp())
            .sum()
    }
}
