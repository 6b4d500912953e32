#![doc = include_str!("../README.md")]

mod calls;
mod closure;
mod error;
mod estimate;
mod finite_difference;
#[doc(hidden)] // Shared by the crates that read names; not part of the stable API.
pub mod hint;
mod limit_state;
mod margins;
mod metered;
mod method;
pub mod normal;
mod points;
pub mod problems;
mod proposal;
mod random;
mod run;
mod system;
mod threaded;
pub mod vector;

pub use calls::Calls;
pub use closure::{FnLimitState, from_fn, try_from_fn};
pub use error::{Cause, Error};
pub use estimate::{Checkpoint, Estimate, Mode, Sample, Status, Warning};
pub use finite_difference::FiniteDifference;
pub use limit_state::{LimitState, OnError, Profile, WithoutGradient, is_failure};
pub use margins::{BlackBox, FnSystem, from_margins};
pub use metered::{Budgeted, Counted};
pub use method::{Method, ModelCost, Observer, Options, Progress, Stage};
pub use points::{Batch, Points};
pub use proposal::{Proposal, StandardNormal};
pub use random::{Stream, fill_standard_normal, stream};
pub use run::Run;
pub use system::{Part, PartTally, System};
pub use threaded::Threaded;
