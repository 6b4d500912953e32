//! Tests of the default method.

mod auto;
mod hard;
mod surrogate;
mod systems;
