//! DC power flow on 120 buses with correlated injections: any of 200 lines exceeds its rating.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};
use lsf_core::Points;
use lsf_core::vector::{add_scaled, dot};

use super::{Simulator, largest, two_sided};
use crate::Result;
use crate::table::numbers;

const CORRELATION_LENGTH: f64 = 0.1;

/// Each line's flow over its rating is `mean + slopes . point`.
pub(super) struct Grid {
    means: Vec<f64>,
    slopes: Points,
}

impl Grid {
    pub(super) fn load() -> Result<Self> {
        let buses = numbers("models/grid_buses.tsv", ["x", "y", "mean", "std"])?;
        let lines = numbers("models/grid_lines.tsv", ["from", "to", "rating"])?;
        let size = buses.len();
        let distance =
            |a: usize, b: usize| (buses[a][0] - buses[b][0]).hypot(buses[a][1] - buses[b][1]);

        // The constant fixes the mean phase angle, and changes no flow.
        let mut laplacian = Mat::from_fn(size, size, |_, _| 1.0);
        let mut loading_by_angle = Mat::<f64>::zeros(lines.len(), size);
        for (line, &[from, to, rating]) in lines.iter().enumerate() {
            let (from, to) = (from as usize, to as usize);
            for (here, there, sign) in [(from, to, 1.0), (to, from, -1.0)] {
                let admittance = distance(here, there).recip();
                laplacian[(here, here)] += admittance;
                laplacian[(here, there)] -= admittance;
                loading_by_angle[(line, here)] = sign * admittance / rating;
            }
        }
        let by_injection = loading_by_angle * laplacian.llt(Side::Lower)?.inverse();

        let covariance = Mat::from_fn(size, size, |a, b| {
            buses[a][3] * buses[b][3] * (-distance(a, b) / CORRELATION_LENGTH).exp()
        });
        let slopes = &by_injection * covariance.llt(Side::Lower)?.L();
        let means = &by_injection * Col::from_fn(size, |bus| buses[bus][2]);
        let by_line = slopes.row_iter().flat_map(|row| row.iter().copied());
        Ok(Self {
            means: means.iter().copied().collect(),
            slopes: Points::from_flat(size, by_line.collect())?,
        })
    }

    fn loadings(&self, point: &[f64]) -> Vec<f64> {
        (self.means.iter().zip(self.slopes.iter()))
            .map(|(mean, slope)| mean + dot(slope, point))
            .collect()
    }
}

impl Simulator for Grid {
    fn dim(&self) -> usize {
        self.slopes.dim()
    }

    fn value(&self, point: &[f64]) -> f64 {
        1.0 - largest(self.loadings(point).into_iter().map(f64::abs)).1
    }

    fn value_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let loadings = self.loadings(point);
        let (line, peak) = largest(loadings.iter().map(|loading| loading.abs()));
        add_scaled(gradient, -loadings[line].signum(), self.slopes.point(line));
        1.0 - peak
    }

    fn margins(&self, point: &[f64]) -> Vec<f64> {
        two_sided(1.0, &self.loadings(point))
    }
}
