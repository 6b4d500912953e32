#![doc = include_str!("../README.md")]

mod coupled;
mod decode;
mod error;
mod execution;
mod failures;
mod fingerprint;
mod formulas;
mod inputs;
mod model;
mod outputs;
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
pub use input_model::{self, CorrelationKind};
pub use inputs::Inputs;
pub use lsf_core;
pub use lsf_expr;
pub use lsf_external;
pub use problem::Problem;
pub use variable::{Correlation, Variable};
