#![doc = include_str!("../README.md")]

mod bound;
mod sampling;
mod tally;

pub use bound::SmoothingBound;
pub use lsf_core;
pub use sampling::ImportanceSampling;
pub use tally::Tally;
