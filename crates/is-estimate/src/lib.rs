#![doc = include_str!("../README.md")]

mod bound;
mod sampling;
mod staged;
mod tail;
mod tally;

pub use bound::SmoothingBound;
pub use lsf_core;
pub use sampling::ImportanceSampling;
pub use staged::{Archive, Pooled, StagedTally};
pub use tail::tail_index;
pub use tally::Tally;
