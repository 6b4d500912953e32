#![doc = include_str!("../README.md")]

mod kernel;
mod kriging;
mod likelihood;
mod subspace;

pub use kriging::{Kriging, Prediction};
pub use lsf_core;
pub use subspace::Subspace;
