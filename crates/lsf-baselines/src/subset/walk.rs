//! The Markov chains that grow the seeds of a level.

use langevin::{Chains, Hamiltonian, Potentials};
use lsf_core::{Error, Points, Run, Stream, fill_standard_normal};

use crate::levels::rank;

/// The rate of accepted moves at which the chains mix best.
const TARGET_ACCEPTANCE: f64 = 0.44;
/// A little momentum carries a rejected chain away from the edge; much makes it swing back.
const PERSISTENCE: f64 = 0.2;
/// Up to this dimension each coordinate has a step of its own.
const MAX_SCALED_DIM: usize = 12;

/// How a chain moves. Both ways leave the standard normal density unchanged, and are rejected
/// outside the level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Moves {
    Conditional,
    Hamiltonian,
}

enum Mover {
    Conditional { spreads: Vec<f64> },
    Hamiltonian(Chains),
}

/// One chain from each seed, within a threshold.
pub(super) struct Walk {
    mover: Mover,
    heads: Points,
    values: Vec<f64>,
    threshold: f64,
    /// The weight of the fresh noise in a move: for a Hamiltonian one, the sine of its time.
    step: f64,
    largest_step: f64,
    rounds: f64,
}

impl Walk {
    pub(super) fn new(
        moves: Moves,
        (heads, values): (Points, Vec<f64>),
        threshold: f64,
        step: f64,
        rng: &mut Stream,
    ) -> Result<Self, Error> {
        let (mover, largest_step) = match moves {
            Moves::Conditional => {
                let spreads = spreads(&heads);
                let largest = spreads.iter().fold(1.0, |step, s| s.recip().max(step));
                (Mover::Conditional { spreads }, largest)
            }
            Moves::Hamiltonian => {
                let inside = within(threshold, heads.dim(), &values);
                (
                    Mover::Hamiltonian(Chains::new(heads.clone(), inside, rng)?),
                    1.0,
                )
            }
        };
        Ok(Self {
            mover,
            heads,
            values,
            threshold,
            step,
            largest_step,
            rounds: 0.0,
        })
    }

    /// Where each chain is, with g there.
    pub(super) fn heads(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.heads.iter().zip(self.values.iter().copied())
    }

    pub(super) fn step(&self) -> f64 {
        self.step
    }

    /// Moves the first `count` chains in one batch, drops the others, and adapts the step.
    pub(super) fn advance(
        &mut self,
        run: &mut Run<'_>,
        count: usize,
        rng: &mut Stream,
    ) -> Result<(), Error> {
        self.heads.resize(count);
        self.values.truncate(count);
        let (mut values, threshold) = (Vec::new(), self.threshold);
        let candidates;
        let (ends, moved) = match &mut self.mover {
            Mover::Conditional { spreads } => {
                candidates = propose(&self.heads, self.step, spreads, rng);
                values = run.values(candidates.batch())?;
                let inside = values.iter().map(|value| rank(*value) <= threshold);
                (candidates.batch(), inside.collect())
            }
            Mover::Hamiltonian(chains) => {
                chains.truncate(count);
                let stepper = Hamiltonian::new(self.step.asin())?.with_persistence(PERSISTENCE)?;
                let moved = stepper.step(chains, rng, |points| {
                    values = run.values(points)?;
                    Ok::<_, Error>(within(threshold, points.dim(), &values))
                })?;
                (chains.positions(), moved)
            }
        };
        let mut accepted = 0.0;
        for chain in (0..count).filter(|chain| moved[*chain]) {
            (self.heads.point_mut(chain)).copy_from_slice(ends.point(chain));
            self.values[chain] = values[chain];
            accepted += 1.0;
        }
        self.rounds += 1.0;
        let surplus = accepted / count as f64 - TARGET_ACCEPTANCE;
        self.step = (self.step * (surplus / self.rounds.sqrt()).exp()).min(self.largest_step);
        Ok(())
    }
}

fn within(threshold: f64, dim: usize, values: &[f64]) -> Potentials {
    Potentials::of_set(dim, values.iter().map(|value| rank(*value) <= threshold))
}

/// Conditional sampling: each coordinate is mixed with fresh noise.
fn propose(heads: &Points, step: f64, spreads: &[f64], rng: &mut Stream) -> Points {
    let mix: Vec<(f64, f64)> = (spreads.iter())
        .map(|spread| (step * spread).min(1.0))
        .map(|fresh| (fresh, (1.0 - fresh * fresh).sqrt()))
        .collect();
    let mut candidates = Points::zeros(heads.dim(), heads.len());
    fill_standard_normal(rng, candidates.as_flat_mut());
    for (candidate, head) in candidates.iter_mut().zip(heads.iter()) {
        for ((new, old), (fresh, kept)) in candidate.iter_mut().zip(head).zip(&mix) {
            *new = fresh * *new + kept * old;
        }
    }
    candidates
}

/// Each coordinate's standard deviation, drawn towards 1 as if by a few more seeds.
fn spreads(seeds: &Points) -> Vec<f64> {
    const PRIOR_SEEDS: f64 = 2.0;
    // Steps that depend on the seeds bias the estimate, and more so with every coordinate.
    if seeds.dim() > MAX_SCALED_DIM {
        return vec![1.0; seeds.dim()];
    }
    let mut sums = vec![(0.0, 0.0); seeds.dim()];
    for point in seeds.iter() {
        for ((sum, squares), x) in sums.iter_mut().zip(point) {
            *sum += x;
            *squares += x * x;
        }
    }
    let count = seeds.len() as f64;
    (sums.into_iter())
        .map(|(sum, squares)| (squares - sum * sum / count + PRIOR_SEEDS) / (count + PRIOR_SEEDS))
        .map(f64::sqrt)
        .collect()
}
