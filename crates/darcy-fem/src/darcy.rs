//! The problem and its limit state.

use std::f64::consts::FRAC_1_SQRT_2;

use lsf_core::{Batch, Error, LimitState, Profile, normal};

use crate::product::Panels;
use crate::solve::Solve;
use crate::{KarhunenLoeve, Settings};

pub(crate) const MEAN_LOG_CONDUCTIVITY: f64 = 1.0;
pub(crate) const OUTLET_HEAD: f64 = 1.0;
pub(crate) const FLUX_STD: f64 = FRAC_1_SQRT_2;
const MEAN_FLUX: f64 = 2.0;
const SOURCE_CENTRES: [f64; 4] = [0.2, 0.4, 0.6, 0.8];
const SOURCE_WIDTH: f64 = 0.05;
const SOURCE_STRENGTH: f64 = 0.8;

/// The limit state g(x) = threshold - max u(y, x), with its adjoint gradient.
///
/// For finite differences, wrap it in [`lsf_core::FiniteDifference`].
#[derive(Clone, Debug)]
pub struct Darcy {
    terms: usize,
    pub(crate) threshold: f64,
    pub(crate) cell_width: f64,
    /// S_e: the integral of the source from 0, averaged over each cell. It never falls.
    pub(crate) inflow: Vec<f64>,
    /// A 1 for each cell, to sum by an inner product.
    pub(crate) ones: Vec<f64>,
    /// sqrt(variance lambda_i) phi_i at the midpoints: a row for each term.
    pub(crate) modes: Panels,
    pub(crate) modes_transposed: Panels,
}

impl Darcy {
    /// The published failure probability for the default settings, from 1e9 Monte Carlo samples: its
    /// own standard error is 1.1%.
    pub const REFERENCE_PROBABILITY: f64 = 7.78e-6;

    /// Checks the settings and tabulates the field's modes.
    ///
    /// # Errors
    /// [`Error::Setting`], which names a setting that is out of range.
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let expansion = KarhunenLoeve::new(settings.correlation_length, settings.terms)?;
        settings.validate()?;
        let Settings { terms, cells, .. } = *settings;
        let cell_width = (cells as f64).recip();
        let mode = |term: usize, cell: usize| {
            let midpoint = (cell as f64 + 0.5) * cell_width;
            (settings.variance * expansion.eigenvalues()[term]).sqrt()
                * expansion.eigenfunction(term, midpoint)
        };
        let mut highest = 0.0;
        let inflow = (0..cells).map(|cell| {
            let start = cell as f64 * cell_width;
            highest = mean_inflow(start, start + cell_width).max(highest);
            highest
        });
        Ok(Self {
            terms,
            threshold: settings.threshold,
            cell_width,
            inflow: inflow.collect(),
            ones: vec![1.0; cells],
            modes: Panels::new(terms, cells, mode),
            modes_transposed: Panels::new(cells, terms, |cell, term| mode(term, cell)),
        })
    }

    /// kappa at the midpoint of each cell.
    ///
    /// # Errors
    /// If `point` has another dimension than the problem.
    pub fn conductivity(&self, point: &[f64]) -> Result<Vec<f64>, Error> {
        Error::check_length("a point", self.dim(), point.len())?;
        let mut field = vec![0.0; self.modes.padded_columns()];
        (self.modes).multiply(pulp::Scalar::new(), [&point[1..]], 0, &mut field);
        let field = field[..self.inflow.len()].iter();
        Ok(field.map(|f| (MEAN_LOG_CONDUCTIVITY + f).exp()).collect())
    }

    /// The pressure head u at each node, from y = 0 to y = 1.
    ///
    /// # Errors
    /// If `point` has another dimension than the problem.
    pub fn pressure(&self, point: &[f64]) -> Result<Vec<f64>, Error> {
        let conductivity = self.conductivity(point)?;
        let mut head = vec![OUTLET_HEAD; conductivity.len() + 1];
        for (cell, kappa) in conductivity.iter().enumerate().rev() {
            head[cell] =
                head[cell + 1] + self.cell_width * (self.inflow[cell] - flux(point)) / kappa;
        }
        Ok(head)
    }

    pub(crate) fn first_cell_beyond_peak(&self, flux: f64) -> usize {
        self.inflow.partition_point(|&inflow| inflow <= flux)
    }

    fn solve(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: Option<&mut [f64]>,
    ) -> Result<(), Error> {
        points.check(self.dim(), values, gradients.as_deref())?;
        pulp::Arch::new().dispatch(Solve {
            darcy: self,
            points,
            values,
            gradients,
        });
        Ok(())
    }
}

impl LimitState for Darcy {
    fn dim(&self) -> usize {
        self.terms + 1
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        self.solve(points, values, None)
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        self.solve(points, values, Some(gradients))
    }

    fn profile(&self) -> Profile {
        Profile::analytic()
    }
}

/// q = kappa u'(0).
pub(crate) fn flux(point: &[f64]) -> f64 {
    MEAN_FLUX - FLUX_STD * point[0]
}

/// The mean over a cell of S(y), the integral of the source from 0. Differences between neighbouring
/// cells are the exact loads of the hat functions.
fn mean_inflow(start: f64, end: f64) -> f64 {
    let integral_of_cdf = |z: f64| z * normal::cdf(z) + normal::log_density(&[z]).exp();
    let from_one_source = |centre: &f64| {
        let [origin, a, b] = [0.0, start, end].map(|y| (y - centre) / SOURCE_WIDTH);
        (integral_of_cdf(b) - integral_of_cdf(a)) / (b - a) - normal::cdf(origin)
    };
    SOURCE_STRENGTH * SOURCE_CENTRES.iter().map(from_one_source).sum::<f64>()
}
