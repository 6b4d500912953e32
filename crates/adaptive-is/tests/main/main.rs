//! Tests of the default method.

mod auto;
mod common;
mod hard;
mod lines;
mod surrogate;
mod systems;
