#![doc = include_str!("../README.md")]

mod error;
mod formula;
mod forward;
mod function;
mod graph;
mod layout;
mod lower;
pub mod names;
mod operation;
mod parse;
mod parts;
mod reverse;
mod scope;
mod sequence;
mod token;
mod vector;

pub use error::{Error, Origin};
pub use formula::Formula;
pub use lsf_core;
pub use scope::Scope;
pub use vector::{VectorCompiler, VectorFormula};
