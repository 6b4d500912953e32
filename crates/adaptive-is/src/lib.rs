#![doc = include_str!("../README.md")]

mod lab;
mod ladder;
mod lines;
mod population;
mod record;
mod regions;
mod rung;
mod stopping;
mod surrogate;
mod systems;

pub use ladder::{Auto, Ladder, estimate};
pub use lsf_core;
