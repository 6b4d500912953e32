//! Particles that climb from the inputs' distribution to the law of failure, level by level.

use lsf_core::{Error, is_failure};
use rand::seq::SliceRandom;

use super::moves::{Moves, State, Walker};
use crate::lab::Lab;
use crate::record::Purpose;

/// One particle in so many seeds the next level: the least variance for each call, if moves mix well.
const SEED_RATIO: usize = 5;
/// A climb has met a floor above zero if, while the level became so many times less likely, the
/// threshold kept this part of its value.
const STALL: (f64, f64) = (500.0, 0.97);
/// Ties can make a level keep nearly all its particles, so the probability alone is no limit.
const MOST_LEVELS: usize = 120;

/// The end of a climb.
pub(super) struct Climb {
    pub(super) starts: usize,
    /// The failing particles. Each stands for `probability / starts` of p.
    pub(super) arrivals: Vec<Walker>,
    /// Of the last level.
    pub(super) probability: f64,
}

/// Climbs until enough particles fail, or the level is less likely than `least_probability`.
/// `route` carries the moves of each level from one climb to the next.
pub(super) fn climb(
    lab: &mut Lab<'_>,
    starts: usize,
    least_probability: f64,
    route: &mut Vec<Moves>,
) -> Result<Climb, Error> {
    let points = lab.plain(starts);
    let values = lab.values(Purpose::Plain, points.batch())?;
    let mut level: Vec<Walker> = (points.iter().zip(values).enumerate())
        .map(|(family, (point, value))| Walker::new(State::new(point, value), family))
        .collect();
    let (mut moves, mut probability) = (Moves::new(lab, false), 1.0);
    let mut thresholds = Vec::new();
    for _ in 0..MOST_LEVELS {
        let mut ranks: Vec<f64> = level.iter().map(|walker| walker.state.rank()).collect();
        ranks.sort_unstable_by(f64::total_cmp);
        let wanted = ((starts as f64 / SEED_RATIO as f64) as usize).max(1);
        // With half as many failures as seeds, one more level would cost more than it gains.
        if ranks[wanted / 2] <= 0.0 || probability < least_probability {
            break;
        }
        // Where all particles tie, moving on until one is lower would bias the estimate.
        let Some(next) = cut(&ranks, wanted) else {
            break;
        };
        // Counting only those strictly below a particle's own value keeps the estimate unbiased.
        let threshold = next.max(f64::MIN_POSITIVE);
        thresholds.push((probability, threshold));
        let earlier = thresholds
            .iter()
            .rfind(|(then, _)| *then > STALL.0 * probability);
        if earlier.is_some_and(|(_, then)| threshold > STALL.1 * then) && ranks[0] > 0.0 {
            break;
        }
        let within = |walker: &&Walker| walker.state.rank() < threshold;
        let mut heads: Vec<Walker> = level.iter().filter(within).cloned().collect();
        probability *= heads.len() as f64 / starts as f64;
        let depth = thresholds.len() - 1;
        moves.enter_level(&level, route.get(depth))?;
        moves.prepare(lab, &mut heads)?;
        // The first chains get one more state, so their order must say nothing about them.
        heads.shuffle(&mut lab.rng);
        // Keeping the seeds saves a fifth of the calls, but ties the level to the one before.
        level.clear();
        if !moves.are_slow() {
            level.extend_from_slice(&heads);
        }
        while level.len() < starts {
            heads.truncate(starts - level.len());
            moves.sweep(lab, &mut heads, threshold)?;
            level.extend_from_slice(&heads);
        }
        match route.get_mut(depth) {
            Some(earlier) => earlier.clone_from(&moves),
            None => route.push(moves.clone()),
        }
    }
    level.retain(|walker| is_failure(walker.state.value));
    Ok(Climb {
        starts,
        arrivals: level,
        probability,
    })
}

/// The value with nearest to `wanted` of the sorted `ranks` below it, unless all are equal.
fn cut(ranks: &[f64], wanted: usize) -> Option<f64> {
    let tied = *ranks.get(wanted)?;
    let fewer = ranks.partition_point(|rank| *rank < tied);
    let more = ranks.partition_point(|rank| *rank <= tied);
    // The first cut must leave out no failure, and then the nearer in ratio wins.
    let fewer_will_do = fewer > 0 && tied > 0.0;
    match ranks.get(more) {
        Some(&above) if !fewer_will_do || fewer * more < wanted * wanted / 2 => Some(above),
        _ => fewer_will_do.then_some(tied),
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use lsf_core::{LimitState, Options, Progress, Run, from_fn, normal};

    use super::*;

    #[test]
    fn a_cut_never_keeps_all_or_none() {
        assert_eq!(cut(&[1.0, 2.0, 3.0, 4.0], 2), Some(3.0));
        assert_eq!(cut(&[1.0, 1.0, 1.0, 4.0], 1), Some(4.0));
        assert_eq!(cut(&[1.0, 4.0, 4.0, 4.0], 2), Some(4.0));
        assert_eq!(cut(&[4.0; 4], 2), None);
    }

    fn assert_unbiased(g: &dyn LimitState, p: f64) {
        const CLIMBS: usize = 300;
        let (options, mut go_on) = (Options::default(), |_: &Progress| ControlFlow::Continue(()));
        let mut lab = Lab::new(
            Run::new(g, &options, u64::MAX, &mut go_on).unwrap(),
            &options,
        );
        let mut route = Vec::new();
        let error = |_| {
            let climb = climb(&mut lab, 150, 0.0, &mut route).unwrap();
            climb.probability * climb.arrivals.len() as f64 / 150.0 / p - 1.0
        };
        let errors: Vec<f64> = (0..CLIMBS).map(error).collect();
        let (sum, squares) = (
            errors.iter().sum::<f64>(),
            errors.iter().map(|e| e * e).sum::<f64>(),
        );
        assert!(
            sum.abs() < 4.0 * squares.sqrt() && squares < 2.0 * CLIMBS as f64,
            "{sum}, {squares}"
        );
    }

    #[test]
    fn climbs_are_unbiased_with_each_kind_of_move_and_on_stairs() {
        let p = normal::cdf(-3.5);
        assert_unbiased(&from_fn(8, |x| 3.5 - x[0]), p);
        assert_unbiased(&from_fn(20, |x| (2.0 * (3.5 - x[0])).ceil()), p);
        let gradient = |x: &[f64]| (0..20).map(|j| -x[0].exp() * f64::from(j == 0)).collect();
        assert_unbiased(
            &from_fn(20, |x| 3.5f64.exp() - x[0].exp()).with_gradient(gradient),
            p,
        );
    }
}
