#![doc = include_str!("../README.md")]

mod astpa;
mod form;
mod ice;
mod levels;
mod modes;
mod monte_carlo;
mod subset;

pub use astpa::Astpa;
pub use form::Form;
pub use ice::Ice;
pub use lsf_core;
pub use monte_carlo::MonteCarlo;
pub use subset::Subset;
