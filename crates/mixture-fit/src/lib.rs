#![doc = include_str!("../README.md")]

mod bessel;
mod boundary;
mod em;
mod error;
mod fit;
mod nakagami;
mod vmfn;
mod vmfnm;
mod von_mises_fisher;

pub use bessel::log_bessel_i;
pub use boundary::BoundaryMixture;
pub use error::Error;
pub use fit::VmfnmFit;
pub use lsf_core;
pub use nakagami::Nakagami;
pub use vmfn::Vmfn;
pub use vmfnm::Vmfnm;
pub use von_mises_fisher::VonMisesFisher;
