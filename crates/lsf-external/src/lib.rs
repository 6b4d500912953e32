#![doc = include_str!("../README.md")]

mod command;
mod error;
mod field;
mod journal;
mod json;
mod model;
mod pool;
mod umbridge;
mod wait;

pub use command::{Command, CommandBuilder, Inspection, Occurrence, Output};
pub use error::Error;
pub use field::Field;
pub use journal::{Journal, Journaled, Reusable};
pub use lsf_core;
pub use model::Model;
pub use pool::Pool;
pub use umbridge::{Server, UmBridge};
