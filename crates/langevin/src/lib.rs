#![doc = include_str!("../README.md")]

mod bias;
mod clusters;
mod crank_nicolson;
#[cfg(feature = "dbscan")]
mod dbscan;
mod error;
mod hamiltonian;
mod planes;
mod preconditioner;
mod projection;
mod stepper;
mod stop;
mod tangent;

pub use bias::UlaBias;
pub use clusters::Clusters;
pub use crank_nicolson::CrankNicolson;
#[cfg(feature = "dbscan")]
pub use dbscan::Dbscan;
pub use error::Error;
pub use hamiltonian::{Chains, Hamiltonian, Potentials};
pub use lsf_core;
pub use projection::{Arrival, Need, Projection};
pub use stepper::{Step, Stepper, TimeStep};
pub use stop::CumulativeStop;
pub use tangent::Tangent;
