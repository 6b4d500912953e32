//! The problem corpus, and how a method is scored on it.

mod cases;
mod score;
mod simulators;
mod table;
mod timed;

pub use cases::{Case, Kriging, Peer, Set, data_file, load};
pub use score::{FEW_INPUTS, Score, Summary, geometric_mean, mean, median};

/// Any error, with its message.
pub type Result<T> = std::result::Result<T, lsf_core::Cause>;
