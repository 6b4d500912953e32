#![doc = include_str!("../README.md")]

mod curve;
mod design;
mod family;
mod record;
mod regression;
mod root;
mod scouts;
mod study;
mod surrogate;
mod trial;

pub use design::Design;
pub use family::{Error, Evaluation, Family, Point};
pub use lsf_core;
pub use study::Study;
