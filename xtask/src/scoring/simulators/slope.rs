//! An undrained slope, 5 m high at 1:2, on a lognormal field of strength: any of 356 circles slips.

use std::f64::consts::{FRAC_PI_2, PI};

use faer::{Mat, Side};
use lsf_core::Points;
use lsf_core::vector::{add_scaled, dot, norm};

use super::{Simulator, largest};
use crate::Result;

const TERMS: usize = 100;
const COLUMNS: usize = 15;
const LAYERS: usize = 20;
const CELLS: usize = COLUMNS * LAYERS;
const CELL_WIDTH: f64 = 2.0;
const CELL_HEIGHT: f64 = 0.5;
/// The scales of fluctuation, in metres.
const HORIZONTAL_SCALE: f64 = 20.0;
const VERTICAL_SCALE: f64 = 2.0;
const MEAN_STRENGTH: f64 = 31.0;
const STRENGTH_COV: f64 = 0.3;
const UNIT_WEIGHT: f64 = 20.0;
/// Steps along the lower half of a circle.
const ARC_STEPS: u32 = 800;

/// The cells that a circle cuts, and what their strength adds to its factor of safety.
type Circle = Vec<(usize, f64)>;

pub(super) struct Slope {
    /// For each cell, how its log-strength depends on the inputs.
    field: Points,
    circles: Vec<Circle>,
}

fn log_variance() -> f64 {
    (STRENGTH_COV * STRENGTH_COV).ln_1p()
}

fn ground_level(x: f64) -> f64 {
    (10.0 - (x - 10.0) / 2.0).clamp(5.0, 10.0)
}

/// The Karhunen-Loeve expansion, scaled so that each cell keeps its full variance.
fn field() -> Result<Points> {
    let correlation = Mat::from_fn(CELLS, CELLS, |a, b| {
        let across = (a / LAYERS).abs_diff(b / LAYERS) as f64 * CELL_WIDTH;
        let down = (a % LAYERS).abs_diff(b % LAYERS) as f64 * CELL_HEIGHT;
        (-2.0 * (across / HORIZONTAL_SCALE + down / VERTICAL_SCALE)).exp()
    });
    let eigen = (correlation.self_adjoint_eigen(Side::Lower))
        .map_err(|error| format!("the strength field has no expansion: {error:?}"))?;
    let (shapes, variances) = (eigen.U(), eigen.S());
    let mut field = Points::zeros(TERMS, CELLS);
    for (cell, row) in field.iter_mut().enumerate() {
        for (entry, term) in row.iter_mut().zip((0..CELLS).rev()) {
            *entry = shapes[(cell, term)] * shapes[(0, term)].signum() * variances[term].sqrt();
        }
        let scale = log_variance().sqrt() / norm(row);
        row.iter_mut().for_each(|entry| *entry *= scale);
    }
    Ok(field)
}

/// `None` if the circle leaves the mesh, or nothing drives it.
fn circle(centre_x: f64, centre_y: f64, radius: f64) -> Option<Circle> {
    let step = PI / f64::from(ARC_STEPS);
    let (mut resisting, mut driving) = ([0.0; CELLS], 0.0);
    for index in 0..=ARC_STEPS {
        let (sin, cos) = (f64::from(index) * step - FRAC_PI_2).sin_cos();
        let (x, y) = (centre_x + radius * sin, centre_y - radius * cos);
        if y >= ground_level(x) {
            continue;
        }
        if !(0.0..COLUMNS as f64 * CELL_WIDTH).contains(&x) {
            return None;
        }
        driving += UNIT_WEIGHT * (ground_level(x) - y) * (centre_x - x) * radius * cos * step;
        let cell = (x / CELL_WIDTH) as usize * LAYERS + (y / CELL_HEIGHT) as usize;
        resisting[cell] += radius * radius * step;
    }
    let cut = (0..CELLS).filter(|&cell| resisting[cell] > 0.0);
    (driving > 0.0).then(|| cut.map(|cell| (cell, resisting[cell] / driving)).collect())
}

impl Slope {
    pub(super) fn new() -> Result<Self> {
        let mut circles = Vec::new();
        for centre_x in 12..20 {
            for centre_y in [11.0, 13.0, 15.0, 18.0] {
                for layer in 0..12 {
                    let bottom = (f64::from(layer) + 0.5) * CELL_HEIGHT;
                    circles.extend(circle(centre_x.into(), centre_y, centre_y - bottom));
                }
            }
        }
        Ok(Self {
            field: field()?,
            circles,
        })
    }

    fn strengths(&self, point: &[f64]) -> Vec<f64> {
        let median = MEAN_STRENGTH * (-log_variance() / 2.0).exp();
        (self.field.iter().map(|row| median * dot(row, point).exp())).collect()
    }

    fn margins_at(&self, strengths: &[f64]) -> impl Iterator<Item = f64> {
        self.circles.iter().map(|circle| {
            let terms = circle.iter().map(|&(cell, arm)| arm * strengths[cell]);
            terms.sum::<f64>() - 1.0
        })
    }

    /// The circle with the least margin, and that margin.
    fn critical(&self, strengths: &[f64]) -> (usize, f64) {
        let (circle, shortfall) = largest(self.margins_at(strengths).map(|margin| -margin));
        (circle, -shortfall)
    }
}

impl Simulator for Slope {
    fn dim(&self) -> usize {
        TERMS
    }

    fn value(&self, point: &[f64]) -> f64 {
        self.critical(&self.strengths(point)).1
    }

    fn value_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let strengths = self.strengths(point);
        let (circle, margin) = self.critical(&strengths);
        for &(cell, arm) in &self.circles[circle] {
            add_scaled(gradient, arm * strengths[cell], self.field.point(cell));
        }
        margin
    }

    fn margins(&self, point: &[f64]) -> Vec<f64> {
        self.margins_at(&self.strengths(point)).collect()
    }
}
