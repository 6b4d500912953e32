//! Tests through the public interface.

mod auto;
mod paper;
