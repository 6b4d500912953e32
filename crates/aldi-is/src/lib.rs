#![doc = include_str!("../README.md")]

pub mod paper;

pub use adaptive_is::{Auto, estimate};
#[cfg(feature = "darcy-fem")]
pub use darcy_fem;
pub use lsf_core;
pub use lsf_core::{
    Batch, Calls, Error, Estimate, FiniteDifference, FnLimitState, LimitState, Method, Mode,
    ModelCost, Observer, OnError, Options, Points, Profile, Progress, Stage, Status, Threaded,
    Warning, from_fn, problems, try_from_fn,
};
pub use paper::Paper;
