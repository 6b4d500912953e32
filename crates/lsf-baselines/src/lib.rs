#![doc = include_str!("../README.md")]

mod modes;
mod monte_carlo;

pub use lsf_core;
pub use monte_carlo::MonteCarlo;
