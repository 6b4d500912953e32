#![doc = include_str!("../README.md")]

mod cholesky;
mod columns;
mod correlation;
mod correlation_kind;
mod custom;
mod error;
mod family;
mod incomplete;
mod marginal;
mod model;
mod parameters;
mod pearson;
mod root;
mod runs;
mod standardized;
mod tail;
mod truncated;

pub use correlation::Correlation;
pub use correlation_kind::CorrelationKind;
pub use custom::CustomMarginal;
pub use error::Error;
pub use lsf_core;
pub use marginal::Marginal;
pub use model::InputModel;
pub use standardized::Standardized;
