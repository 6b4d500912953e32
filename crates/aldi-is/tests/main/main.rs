//! Tests through the public interface.

mod paper;
