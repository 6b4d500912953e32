#![doc = include_str!("../README.md")]

mod arguments;
mod check;
mod command;
mod compare;
mod progress;
mod run;
mod session;
mod studies;
mod terminal;

pub use command::main;
pub use lsf_study::{Error, MethodName, Outcome, Session, Settings};
pub use {lsf_core, lsf_problem};
