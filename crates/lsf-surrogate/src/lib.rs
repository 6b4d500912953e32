#![doc = include_str!("../README.md")]

mod envelope;
mod kernel;
mod kriging;
mod likelihood;
mod quadratic;
mod subspace;

pub use envelope::Envelope;
pub use kriging::{Kriging, Prediction};
pub use lsf_core;
pub use quadratic::Quadratic;
pub use subspace::Subspace;
