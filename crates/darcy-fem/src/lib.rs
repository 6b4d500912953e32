#![doc = include_str!("../README.md")]

mod darcy;
mod exp;
mod karhunen_loeve;
mod product;
mod settings;
mod solve;

pub use darcy::Darcy;
pub use karhunen_loeve::KarhunenLoeve;
pub use lsf_core;
pub use settings::Settings;
