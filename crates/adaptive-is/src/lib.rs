#![doc = include_str!("../README.md")]

mod auto;

pub use auto::{Auto, estimate};
pub use lsf_core;
