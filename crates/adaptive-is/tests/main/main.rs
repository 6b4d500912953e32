//! Tests of the default method.

mod auto;
mod systems;
