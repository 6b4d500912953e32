#![doc = include_str!("../README.md")]

mod axis;
pub mod check;
mod comparison;
mod contour;
mod declaration;
mod error;
mod factors;
mod json;
mod method_name;
mod mode;
mod number;
mod outcome;
mod overwrite;
mod physical;
mod report;
mod sensitivity;
mod session;
mod settings;
mod subject;
mod summary;
pub mod text;
mod view;
mod wording;

pub use comparison::Comparison;
pub use error::Error;
pub use lsf_problem::Problem;
pub use method_name::MethodName;
pub use mode::{ByName, PhysicalMode};
pub use outcome::Outcome;
pub use report::ReportFile;
pub use sensitivity::Sensitivity;
pub use session::{Session, run};
pub use settings::Settings;
pub use {lsf_core, lsf_problem};
