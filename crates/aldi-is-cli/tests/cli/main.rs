//! The `aldi-is` command and its library, as a user meets them.

mod check;
mod compare;
mod corpus;
mod inputs;
mod library;
mod outputs;
mod parts;
mod release;
mod report;
mod run;
mod sensitivities;
mod signals;
mod studies;
mod support;
