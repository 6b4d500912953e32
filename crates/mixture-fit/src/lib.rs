#![doc = include_str!("../README.md")]

mod bessel;
mod boundary;
mod choice;
mod dense;
mod em;
mod error;
mod fit;
mod gaussians;
mod half_spaces;
mod nakagami;
mod tail;
mod vmfn;
mod vmfnm;
mod von_mises_fisher;

pub use bessel::log_bessel_i;
pub use boundary::BoundaryMixture;
pub use error::Error;
pub use fit::VmfnmFit;
pub use gaussians::Gaussians;
pub use half_spaces::HalfSpaces;
pub use lsf_core;
pub use nakagami::Nakagami;
pub use vmfn::Vmfn;
pub use vmfnm::Vmfnm;
pub use von_mises_fisher::VonMisesFisher;
