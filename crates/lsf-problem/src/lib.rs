#![doc = include_str!("../README.md")]

mod decode;
mod error;
mod execution;
mod fingerprint;
mod formulas;
mod inputs;
mod problem;
mod source;
mod syntax;
mod table;
mod tidy;
mod variable;
mod variables;

pub use error::Error;
pub use execution::{Execution, Probe};
pub use formulas::Definition;
pub use input_model;
pub use inputs::Inputs;
pub use lsf_core;
pub use lsf_expr;
pub use problem::Problem;
pub use variable::{Correlation, CorrelationKind, Variable};
