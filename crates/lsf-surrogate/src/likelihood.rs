//! Choosing the kernel and the warp that make the values likeliest.

use faer::linalg::solvers::{DenseSolveCore, Llt, Solve};
use faer::{Mat, Side};
use lsf_core::Batch;

use crate::kernel::{FIELD, JITTER, Kernel, NOISE, REACH, TERMS, polynomial};

/// The parameters are logarithms: of the variances, of the warp's knee, and of the lengths.
const KNEE: usize = TERMS;
const LENGTHS: usize = TERMS + 1;
/// The least, first and greatest value of each. The least noise allows for six printed digits.
const RANGES: [[f64; 3]; LENGTHS + 1] = [
    [1e-2, 1.0, 1e4],
    [1e-6, 1.0, 1e4],
    [1e-10, 1e-2, 1e6],
    [1e-10, 1e-2, 1e6],
    [1e-7, 1e-1, 1e6],
    [1e-10, 1e-6, 1.0],
    [0.1, 5.0, 1e3],
    [0.3, 2.0 * REACH, 200.0],
];
/// The prior's standard deviation of a log length about the first, which few points cannot settle.
const LENGTH_SPREAD: f64 = 1.2;
/// The price of each factor e of noise: what the field can explain is not noise.
const NOISE_PRICE: f64 = 0.2;
const ITERATIONS: usize = 32;
/// Resilient propagation: the first and the longest step, and how a step grows and shrinks.
const STEPS: (f64, f64) = (0.4, 1.5);
const STEP_FACTORS: (f64, f64) = (1.3, 0.5);

/// Linear within the knee and logarithmic beyond, so that huge values do not swamp the fit.
pub(crate) fn warp(value: f64, knee: f64) -> f64 {
    knee * (value / knee).asinh()
}

/// The process for one choice of parameters, given the values.
pub(crate) struct Posterior {
    pub(crate) kernel: Kernel,
    pub(crate) knee: f64,
    pub(crate) factor: Llt<f64>,
    /// The inverse of the covariance matrix, and its product with the warped values.
    pub(crate) precision: Mat<f64>,
    pub(crate) weights: Vec<f64>,
    /// Minus the logarithm of likelihood times prior.
    loss: f64,
}

struct Likelihood<'a> {
    points: Batch<'a>,
    values: &'a [f64],
    /// For each pair in the lower triangle.
    polynomials: Vec<[f64; FIELD]>,
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(move |column| (column..count).map(move |row| (row, column)))
}

fn log_range(parameter: usize) -> [f64; 3] {
    RANGES[parameter.min(LENGTHS)].map(f64::ln)
}

/// The likeliest process, unless no covariance matrix could be factorised.
pub(crate) fn maximise(points: Batch<'_>, values: &[f64]) -> Option<Posterior> {
    let likelihood = Likelihood::new(points, values);
    let count = LENGTHS + points.dim();
    let mut parameters = Vec::from_iter((0..count).map(|index| log_range(index)[1]));
    let (mut steps, mut last) = (vec![STEPS.0; count], vec![0.0; count]);
    let mut best: Option<Posterior> = None;
    for _ in 0..ITERATIONS {
        let Some((posterior, gradient)) = likelihood.at(&parameters) else {
            break;
        };
        if best.as_ref().is_none_or(|best| posterior.loss < best.loss) {
            best = Some(posterior);
        }
        for (index, slope) in gradient.into_iter().enumerate() {
            if slope * last[index] < 0.0 {
                (steps[index], last[index]) = (steps[index] * STEP_FACTORS.1, 0.0);
                continue;
            }
            if last[index] != 0.0 {
                steps[index] = (steps[index] * STEP_FACTORS.0).min(STEPS.1);
            }
            let [least, _, most] = log_range(index);
            parameters[index] =
                (parameters[index] - steps[index].copysign(slope)).clamp(least, most);
            last[index] = slope;
        }
    }
    best
}

impl<'a> Likelihood<'a> {
    fn new(points: Batch<'a>, values: &'a [f64]) -> Self {
        let terms = |(row, column)| polynomial(points.point(row), points.point(column));
        Self {
            points,
            values,
            polynomials: pairs(values.len()).map(terms).collect(),
        }
    }

    /// The process, and the gradient of its loss.
    fn at(&self, parameters: &[f64]) -> Option<(Posterior, Vec<f64>)> {
        let (count, point) = (self.values.len(), |index| self.points.point(index));
        let rate = |log_length: &f64| 5.0 * (-2.0 * log_length).exp();
        let kernel = Kernel {
            variances: std::array::from_fn(|term| parameters[term].exp()),
            rates: parameters[LENGTHS..].iter().map(rate).collect(),
        };
        let knee = parameters[KNEE].exp();

        let mut matrix = Mat::zeros(count, count);
        let mut fields = Vec::with_capacity(self.polynomials.len());
        for ((row, column), terms) in pairs(count).zip(&self.polynomials) {
            let field = kernel.matern(point(row), point(column));
            let covariance = kernel.combine(terms, field.0);
            matrix[(row, column)] = match row == column {
                true => covariance * (1.0 + JITTER) + kernel.variances[NOISE],
                false => covariance,
            };
            fields.push(field);
        }
        let factor = matrix.llt(Side::Lower).ok()?;
        let warped = Mat::from_fn(count, 1, |row, _| warp(self.values[row], knee));
        let weights = factor.solve(&warped).col_as_slice(0).to_vec();
        let precision = factor.inverse();

        let mut gradient = vec![0.0; parameters.len()];
        let mut loss = NOISE_PRICE * parameters[NOISE];
        for (index, (&value, weight)) in self.values.iter().zip(&weights).enumerate() {
            // The warp's own slope, 1 / stretch, belongs to the likelihood of the values.
            let (warped, stretch) = (warped[(index, 0)], (value / knee).hypot(1.0));
            loss += 0.5 * weight * warped + (factor.L()[(index, index)] * stretch).ln();
            gradient[KNEE] += weight * (warped - value / stretch) - 1.0 + stretch.powi(-2);
            gradient[NOISE] += 0.5 * (precision[(index, index)] - weight * weight);
        }
        for (((row, column), terms), field) in pairs(count).zip(&self.polynomials).zip(fields) {
            let share = if row == column { 0.5 } else { 1.0 };
            let pull = share * (precision[(row, column)] - weights[row] * weights[column]);
            for (slope, term) in gradient.iter_mut().zip(terms) {
                *slope += pull * term;
            }
            gradient[FIELD] += pull * field.0;
            let gaps = point(row).iter().zip(point(column));
            for (slope, (x, y)) in gradient[LENGTHS..].iter_mut().zip(gaps) {
                *slope += pull * field.1 * (x - y) * (x - y);
            }
        }
        for (slope, variance) in gradient.iter_mut().zip(kernel.variances) {
            *slope *= variance;
        }
        gradient[NOISE] += NOISE_PRICE;
        for (index, rate) in (LENGTHS..).zip(&kernel.rates) {
            let offset = (parameters[index] - log_range(index)[1]) / LENGTH_SPREAD;
            loss += 0.5 * offset * offset;
            gradient[index] *= -2.0 * rate * kernel.variances[FIELD];
            gradient[index] += offset / LENGTH_SPREAD;
        }
        let posterior = Posterior {
            kernel,
            knee,
            factor,
            precision,
            weights,
            loss,
        };
        loss.is_finite().then_some((posterior, gradient))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_is_that_of_the_loss() {
        let flat = Vec::from_iter((0..24).map(|index| 3.0 * f64::from(index * index).sin()));
        let points = Batch::new(2, &flat).unwrap();
        let values = Vec::from_iter(points.iter().map(|x| x[0].exp() - x[1]));
        let likelihood = Likelihood::new(points, &values);
        let parameters = [0.1, -0.3, -1.0, -2.0, 0.5, -3.0, 0.7, 0.9, 1.4];
        let gradient = likelihood.at(&parameters).unwrap().1;
        for (index, slope) in gradient.into_iter().enumerate() {
            let [below, above] = [-1e-5, 1e-5].map(|step| {
                let mut moved = parameters;
                moved[index] += step;
                likelihood.at(&moved).unwrap().0.loss
            });
            assert!((slope - (above - below) / 2e-5).abs() < 1e-5, "{index}");
        }
    }
}
