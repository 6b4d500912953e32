//! Where noisy estimates of the reliability index meet a target.
//!
//! The search ends at a point whose estimate cannot be told from the target, with a near point on each
//! side that can. The interval is where the 95% band through those points holds the target.

use lsf_core::{Status, normal};

use crate::Point;

/// A point meets the target within so many standard errors, or within this much of the index.
const MEETS: (f64, f64) = (1.2, 1e-4);
/// A flank is aimed so many target errors away, and may lie this many times further.
const FLANK: (f64, f64) = (5.0, 2.5);
/// The search does not split this part of the range.
const RESOLUTION: f64 = 1e-4;
/// A step takes at least this part of a bracket, so that a bent curve cannot stall it.
const LEAST_STEP: f64 = 0.1;
/// The part of the way to a point without a finite index at which a flank is tried.
const BLIND_STEP: f64 = 0.25;

/// A point's index less the target's, with the sign that makes it rise from end to end.
#[derive(Clone, Copy)]
struct Probe {
    value: f64,
    offset: f64,
    band: [f64; 2],
    error: f64,
}

pub(crate) enum Next {
    /// The value to estimate at.
    Try(f64),
    Found(Root),
    /// The index jumps past the target between these two points.
    Jump([usize; 2]),
    /// Both ends lie on one side of the target.
    Outside,
}

/// Places among the points.
pub(crate) struct Root {
    pub(crate) centre: usize,
    /// For each side, the point that bounds the interval. None if even the end does not.
    pub(crate) flanks: [Option<usize>; 2],
    /// `None` from a method without errors.
    pub(crate) interval: Option<[f64; 2]>,
}

pub(crate) struct Search {
    target: f64,
    /// How far from the target a flank is aimed.
    aim: f64,
}

/// A run that found no probability saw failure too seldom, so its index is infinite.
fn index(probability: f64) -> f64 {
    match probability > 0.0 {
        true => -normal::quantile(probability),
        false => f64::INFINITY,
    }
}

impl Search {
    pub(crate) fn new(probability: f64, target_cov: f64) -> Self {
        let target = index(probability);
        let rarer = probability.min(1.0 - probability);
        Self {
            aim: FLANK.0 * target_cov * rarer / normal::log_density(&[target]).exp(),
            target,
        }
    }

    fn probe(&self, point: &Point, sign: f64) -> Probe {
        let estimate = &point.estimate;
        let offset = |probability: f64| sign * (index(probability) - self.target);
        let interval = (estimate.interval).filter(|_| estimate.status != Status::NoFailureFound);
        let [a, b] = interval.unwrap_or([estimate.probability; 2]).map(offset);
        let density = normal::log_density(&[index(estimate.probability)]).exp();
        Probe {
            value: point.value,
            offset: offset(estimate.probability),
            band: [a.min(b), a.max(b)],
            error: estimate.std_error.unwrap_or(0.0) / density,
        }
    }

    /// What follows from `points`, which are ordered by value and include both ends.
    pub(crate) fn next(&self, points: &[Point]) -> Next {
        let [first, last] = [0, points.len() - 1].map(|end| self.probe(&points[end], 1.0));
        if first.offset * last.offset > 0.0 {
            return Next::Outside;
        }
        let sign = (last.offset - first.offset).signum();
        let probes = Vec::from_iter(points.iter().map(|point| self.probe(point, sign)));
        let least_gap = RESOLUTION * (last.value - first.value);
        let by_offset =
            |a: &usize, b: &usize| probes[*a].offset.abs().total_cmp(&probes[*b].offset.abs());
        let mut nearest = Vec::from_iter(0..probes.len());
        nearest.sort_by(by_offset);
        let meets = |&k: &usize| {
            let Probe { offset, error, .. } = probes[k];
            offset.is_finite() && offset.abs() <= (MEETS.0 * error).max(MEETS.1)
        };
        if let Some(centre) = nearest.iter().copied().find(meets) {
            return self.bound(
                &probes,
                centre,
                points[centre].estimate.interval.is_some(),
                least_gap,
            );
        }

        let above = probes.iter().position(|probe| probe.offset > 0.0);
        let above = above.unwrap_or(probes.len() - 1).max(1);
        let (low, high) = (probes[above - 1], probes[above]);
        if high.value - low.value <= least_gap {
            return Next::Jump([above - 1, above]);
        }
        let secant = crossing(probes[nearest[0]], probes[nearest[1]]);
        let part = match (secant - low.value) / (high.value - low.value) {
            part if part > 0.0 && part < 1.0 && (low.offset * high.offset).is_finite() => part,
            _ => 0.5,
        };
        // Close to the target the curve is straight, and a small step is right.
        let is_close = probes[nearest[0]].offset.abs() < FLANK.1 * self.aim;
        let least = if is_close { 0.0 } else { LEAST_STEP };
        Next::Try(low.value + part.clamp(least, 1.0 - least) * (high.value - low.value))
    }

    fn bound(&self, probes: &[Probe], centre: usize, has_errors: bool, least_gap: f64) -> Next {
        let mut interval = [probes[0].value, probes[probes.len() - 1].value];
        let mut flanks = [None; 2];
        for side in (0..2).filter(|_| has_errors) {
            let (outwards, sign) = match side {
                0 => (Vec::from_iter((0..=centre).rev()), -1.0),
                _ => (Vec::from_iter(centre..probes.len()), 1.0),
            };
            // The edge of the band that faces the target.
            let edge = |k: usize| Probe {
                offset: probes[k].band[1 - side],
                ..probes[k]
            };
            let Some(&[inner, flank]) =
                (outwards.windows(2)).find(|pair| sign * edge(pair[1]).offset > 0.0)
            else {
                continue;
            };
            let (from, to) = (probes[inner], probes[flank]);
            let is_near = edge(flank).offset.abs() <= FLANK.1 * self.aim;
            if !is_near && (to.value - from.value).abs() > least_gap {
                let part = match to.offset.is_finite() {
                    true => {
                        (sign * self.aim - edge(inner).offset)
                            / (edge(flank).offset - edge(inner).offset)
                    }
                    false => BLIND_STEP,
                };
                // A first try that fell short shows a flat stretch, which small steps would not cross.
                let least = if inner == centre {
                    RESOLUTION
                } else {
                    LEAST_STEP
                };
                return Next::Try(
                    from.value + part.max(least).min(1.0 - LEAST_STEP) * (to.value - from.value),
                );
            }
            let end = crossing(edge(inner), edge(flank));
            let is_between = (end - from.value) * (to.value - end) >= 0.0;
            interval[side] = if is_near && is_between { end } else { to.value };
            flanks[side] = Some(flank);
        }
        Next::Found(Root {
            centre,
            flanks,
            interval: has_errors.then_some(interval),
        })
    }
}

/// The value at which the line through two probes meets the target.
fn crossing(a: Probe, b: Probe) -> f64 {
    a.value - a.offset / (b.offset - a.offset) * (b.value - a.value)
}
