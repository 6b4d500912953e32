//! Empty. `cargo xtask test` makes three builds: xtask, the tests and the wheel. One feature that
//! differs deep in the graph would compile everything above it again, faer included.
