#![doc = include_str!("../README.md")]

mod corner;
mod face;
mod lean;
mod link;
mod quadratic;
mod refine;
mod region;
mod regions;
mod scouts;
mod search;
mod shares;
mod stencil;
mod survey;

pub use lsf_core;
pub use regions::{Draws, Regions};
pub use search::{Found, Search};
pub use shares::Shares;

use lsf_core::{Points, Stream, fill_standard_normal};

fn normal_points(dim: usize, count: usize, rng: &mut Stream) -> Points {
    let mut points = Points::zeros(dim, count);
    fill_standard_normal(rng, points.as_flat_mut());
    points
}

/// ln(sum of exp(term)).
fn log_sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = terms.clone().fold(f64::MIN, f64::max);
    largest + terms.map(|term| (term - largest).exp()).sum::<f64>().ln()
}
