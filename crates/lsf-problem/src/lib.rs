#![doc = include_str!("../README.md")]

mod assembly;
mod coupled;
mod decode;
mod dependence;
mod directory;
mod error;
mod execution;
mod failures;
mod field;
mod fingerprint;
mod formulas;
mod inputs;
mod keys;
mod model;
mod outputs;
mod parameter;
mod problem;
mod recipe;
mod resolve;
mod reuse;
mod review;
mod scores;
mod set;
mod source;
mod syntax;
mod table;
mod tidy;
mod variable;
mod variables;

pub use assembly::InputsBuilder;
pub use error::Error;
pub use execution::{Execution, Probe};
pub use formulas::Definition;
pub use input_model::{self, CorrelationKind};
pub use inputs::Inputs;
pub use lsf_core;
pub use lsf_expr;
pub use lsf_external;
pub use parameter::Parameter;
pub use problem::Problem;
pub use reuse::Recalled;
#[doc(hidden)]
pub use scores::{Effect, Scores};
pub use variable::{Correlation, Variable};
