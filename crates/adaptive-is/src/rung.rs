//! What a rung of the ladder does, and what it leaves to the next.

use std::sync::Arc;

use lsf_core::{Error, Estimate, Points, Proposal, Status};

use crate::lab::Lab;

/// The failing points that are left to the population, which spends some hundred calls on each.
pub(crate) const MOST_LEADS: usize = 4;

/// One way of estimating p. It stops only on evidence, and hands over when it finds none.
pub(crate) trait Rung {
    /// Does a bounded piece of work.
    fn step(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error>;

    /// Writes the numbers, modes, samples, checks and doubts so far.
    fn report(&self, lab: &Lab<'_>, estimate: &mut Estimate);

    /// What another rung can start from.
    fn legacy(&self) -> Legacy;
}

/// Why a rung cannot vouch for a result.
pub(crate) type Fault = &'static str;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    Continue,
    End(Status),
    /// The next rung that suits takes over.
    HandOver(Fault),
    /// The target is met, but the rung's own checks are too weak for this g. The population tests
    /// the claim and the proposal of its [`Legacy`].
    Audit,
    /// The result of the rung before stands, after the checks that this sentence names.
    Confirm(String),
}

/// What a rung has paid for.
#[derive(Default)]
pub(crate) struct Legacy {
    pub(crate) claim: Option<Claim>,
    pub(crate) proposal: Option<Arc<dyn Proposal>>,
    /// The number of modes that it describes.
    pub(crate) modes: usize,
    /// Failing draws, and each one's part of their importance weights.
    pub(crate) draws: Option<(Points, Vec<f64>)>,
    /// Failing points that the proposal may not account for.
    pub(crate) leads: Vec<Vec<f64>>,
}

/// An estimate by importance sampling.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub(crate) probability: f64,
    pub(crate) std_error: f64,
    /// The number of draws that it is worth.
    pub(crate) draws: f64,
}
