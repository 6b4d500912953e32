#![doc = include_str!("../README.md")]

mod axis;
mod command;
mod contour;
mod error;
mod json;
mod method_name;
mod number;
mod outcome;
mod report;
mod session;
mod settings;
mod subject;
mod summary;
mod text;
mod view;
mod wording;

pub use command::main;
pub use error::Error;
pub use method_name::MethodName;
pub use outcome::Outcome;
pub use session::Session;
pub use settings::Settings;
pub use {lsf_core, lsf_problem};
