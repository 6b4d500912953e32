//! Kernel regression of several margins on the inputs and the parameter.
//!
//! The prior is a linear trend plus the rational quadratic kernel (1 + r^2)^-2. A point counts as
//! noisier the further g is from zero, so that far points cannot spoil the boundary. All margins
//! share one matrix, whose tuning maximises the marginal likelihood.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use lsf_core::vector::{add_scaled, dot};

/// Up to so many inputs, each has a length of its own.
pub(crate) const FEW_INPUTS: usize = 12;
/// The trend's prior slope along an input, beside that along the parameter's whole range.
const TREND_SLOPE: f64 = 0.3;
/// The steps of the search, in logarithms. A search that starts from an earlier one skips the first.
const STEPS: [f64; 3] = [1.6, 0.8, 0.4];
/// The bends of the parameter's scale that every search tries.
const BENDS: [f64; 3] = [0.3, 3.0, 30.0];
/// A step must raise the log-likelihood by this much.
const LEAST_GAIN: f64 = 0.3;

// The places in a tuning, and for each the start and the bounds.
const TREND: usize = 0;
const NOISE: usize = 1;
const NOISE_GROWTH: usize = 2;
const WARP: usize = 3;
const BEND: usize = 4;
const PARAMETER: usize = 5;
const INPUTS: usize = 6;
const RANGES: [[f64; 3]; 7] = [
    [1.0, 1e-3, 1e3],
    [1e-3, 1e-6, 1.0],
    [1e-3, 1e-7, 10.0],
    [10.0, 0.1, 1e3],
    [1e-3, 1e-3, 1e3],
    [0.3, 0.02, 10.0],
    [0.08, 1e-3, 2.0],
];

/// The logarithms of the numbers that shape the prior.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tuning(Vec<f64>);

impl Tuning {
    fn get(&self, place: usize) -> f64 {
        self.0[place].exp()
    }

    /// Nearly the margin itself, or its logarithm if it is large.
    pub(crate) fn warp(&self, margin: f64) -> f64 {
        self.get(WARP) * (margin / self.get(WARP)).asinh()
    }

    /// From -1 to 1 as `place` goes from 0 to 1: linear, or logarithmic if that fits better.
    fn bend(&self, place: f64) -> f64 {
        2.0 * (self.get(BEND) * place).ln_1p() / self.get(BEND).ln_1p() - 1.0
    }

    fn moved(&self, places: std::ops::Range<usize>, step: f64) -> Option<Self> {
        let mut moved = self.clone();
        for place in places {
            let [_, low, high] = RANGES[place.min(INPUTS)];
            moved.0[place] = (moved.0[place] + step).clamp(low.ln(), high.ln());
        }
        (moved.0 != self.0).then_some(moved)
    }
}

/// What is fitted. Each list of lists has one entry for each point innermost.
pub(crate) struct Data {
    pub(crate) dim: usize,
    /// The inputs, followed by any further coordinates that are functions of them.
    pub(crate) coordinates: Vec<Vec<f64>>,
    /// The parameter, from 0 to 1.
    pub(crate) places: Vec<f64>,
    /// Each of a spread near 1.
    pub(crate) margins: Vec<Vec<f64>>,
    /// The system's value from those.
    pub(crate) values: Vec<f64>,
    /// How much each margin matters; they sum to 1.
    pub(crate) shares: Vec<f64>,
}

pub(crate) struct Regression {
    pub(crate) tuning: Tuning,
    data: Data,
    /// For each margin, the weight of each point, and the trend's slopes along the inputs.
    weights: Vec<Vec<f64>>,
    slopes: Vec<Vec<f64>>,
}

impl Data {
    fn scale_place(&self, coordinate: usize) -> usize {
        match self.dim {
            ..=FEW_INPUTS => INPUTS + coordinate,
            _ => INPUTS + (coordinate + 1).saturating_sub(self.dim),
        }
    }

    /// The lower triangle of the covariance. `linear` is the inputs' part of the trend's.
    fn covariance(&self, tuning: &Tuning, linear: &[Vec<f64>], spread: &[Vec<f64>]) -> Mat<f64> {
        let count = self.places.len();
        let bent = Vec::from_iter(self.places.iter().map(|&place| tuning.bend(place)));
        let (trend, along) = (tuning.get(TREND).powi(2), tuning.get(PARAMETER));
        // With many inputs their common part of r^2 is known, up to its scale.
        let first_own = if spread.is_empty() { 0 } else { self.dim };
        let scales = Vec::from_iter(
            (first_own..self.coordinates.len()).map(|k| tuning.get(self.scale_place(k))),
        );
        let mut matrix = Mat::zeros(count, count);
        for j in 0..count {
            let column = &mut matrix.col_as_slice_mut(j)[j..];
            if let Some(spread) = spread.get(j) {
                add_scaled(column, tuning.get(INPUTS).powi(2), spread);
            }
            add_squares(column, &bent[j..], bent[j], along);
            for (coordinate, &scale) in self.coordinates[first_own..].iter().zip(&scales) {
                add_squares(column, &coordinate[j..], coordinate[j], scale);
            }
            for ((entry, linear), other) in column.iter_mut().zip(&linear[j]).zip(&bent[j..]) {
                *entry = (1.0 + *entry).powi(-2) + trend * (1.0 + linear + other * bent[j]);
            }
            let growth = tuning.get(NOISE_GROWTH) * tuning.warp(self.values[j]).powi(2);
            column[0] += tuning.get(NOISE).powi(2) + growth * growth;
        }
        matrix
    }

    /// For each point and those after it, a sum over the inputs.
    fn pairs(&self, add: impl Fn(&mut [f64], &[f64], f64)) -> Vec<Vec<f64>> {
        let count = self.places.len();
        let column = |j: usize| {
            let mut sums = vec![0.0; count - j];
            (self.coordinates[..self.dim].iter()).for_each(|x| add(&mut sums, &x[j..], x[j]));
            sums
        };
        (0..count).map(column).collect()
    }

    fn warped(&self, tuning: &Tuning, margins: &[usize]) -> Mat<f64> {
        Mat::from_fn(self.places.len(), margins.len(), |i, k| {
            tuning.warp(self.margins[margins[k]][i])
        })
    }

    /// The negative log-likelihood, with each margin's amplitude at its best.
    fn misfit(&self, tuning: &Tuning, covariance: &Mat<f64>) -> Option<f64> {
        let factor = covariance.llt(Side::Lower).ok()?;
        let count = self.places.len();
        let relevant = Vec::from_iter((0..self.margins.len()).filter(|&m| self.shares[m] > 0.0));
        let warped = self.warped(tuning, &relevant);
        let solved = factor.solve(&warped);
        let mut misfit: f64 = (0..count).map(|i| factor.L()[(i, i)].ln()).sum();
        for (k, &margin) in relevant.iter().enumerate() {
            let energy = dot(warped.col_as_slice(k), solved.col_as_slice(k));
            let stretch = |m: &f64| (m / tuning.get(WARP)).hypot(1.0).ln();
            let jacobian: f64 = self.margins[margin].iter().map(stretch).sum();
            misfit += self.shares[margin] * (0.5 * count as f64 * energy.ln() + jacobian);
        }
        misfit.is_finite().then_some(misfit)
    }
}

fn add_squares(sums: &mut [f64], others: &[f64], own: f64, scale: f64) {
    for (sum, other) in sums.iter_mut().zip(others) {
        *sum += (scale * (other - own)).powi(2);
    }
}

impl Regression {
    /// Tunes the prior, from `earlier` if that suits these data, and fits them.
    pub(crate) fn fit(data: Data, earlier: &Tuning) -> Option<Self> {
        let len = data.scale_place(data.coordinates.len() - 1) + 1;
        let linear = data.pairs(|sums, x, own| add_scaled(sums, TREND_SLOPE.powi(2) * own, x));
        let spread = match data.dim {
            ..=FEW_INPUTS => Vec::new(),
            _ => data.pairs(|sums, x, own| add_squares(sums, x, own, 1.0)),
        };
        let covariance = |tuning: &Tuning| data.covariance(tuning, &linear, &spread);
        let scored = |tuning: Tuning| Some((data.misfit(&tuning, &covariance(&tuning))?, tuning));
        let fresh = Tuning((0..len).map(|k| RANGES[k.min(INPUTS)][0].ln()).collect());
        let mut best = scored(fresh)?;
        let mut steps = &STEPS[..];
        if let Some(warm) = (earlier.0.len() == len).then(|| scored(earlier.clone()))
            && let Some(warm) = warm.filter(|warm| warm.0 < best.0)
        {
            (best, steps) = (warm, &STEPS[1..]);
        }
        // Nearly straight, the parameter's scale is too flat in its bend for small steps.
        for bend in BENDS {
            let step = bend.ln() - best.1.0[BEND];
            let next = best.1.moved(BEND..BEND + 1, step).and_then(scored);
            best = (next.filter(|next| next.0 < best.0 - LEAST_GAIN)).unwrap_or(best);
        }
        for &step in steps {
            let all_lengths = PARAMETER..len;
            for places in [all_lengths].into_iter().chain((0..len).map(|k| k..k + 1)) {
                for step in [-step, step] {
                    let before = best.0;
                    while let Some(next) = (best.1.moved(places.clone(), step).and_then(scored))
                        .filter(|next| next.0 < best.0 - LEAST_GAIN)
                    {
                        best = next;
                    }
                    if best.0 < before {
                        break;
                    }
                }
            }
        }

        let tuning = best.1;
        let all = Vec::from_iter(0..data.margins.len());
        let solved = (covariance(&tuning).llt(Side::Lower).ok()?).solve(data.warped(&tuning, &all));
        let weights = Vec::from_iter(all.iter().map(|&m| solved.col_as_slice(m).to_vec()));
        let trend = (tuning.get(TREND) * TREND_SLOPE).powi(2);
        let slopes = |weights: &Vec<f64>| {
            Vec::from_iter((data.coordinates[..data.dim].iter()).map(|x| trend * dot(weights, x)))
        };
        Some(Self {
            slopes: weights.iter().map(slopes).collect(),
            tuning,
            data,
            weights,
        })
    }

    /// The regression with the parameter held at `place`.
    pub(crate) fn at(&self, place: f64) -> Section<'_> {
        let (tuning, data) = (&self.tuning, &self.data);
        let bent = Vec::from_iter(data.places.iter().map(|&place| tuning.bend(place)));
        let (own, mut squares) = (tuning.bend(place), vec![1.0; bent.len()]);
        add_squares(&mut squares, &bent, own, tuning.get(PARAMETER));
        let level = |weights: &Vec<f64>| {
            tuning.get(TREND).powi(2) * (weights.iter().sum::<f64>() + own * dot(weights, &bent))
        };
        Section {
            regression: self,
            scales: (0..data.coordinates.len())
                .map(|k| tuning.get(data.scale_place(k)))
                .collect(),
            levels: self.weights.iter().map(level).collect(),
            squares,
        }
    }
}

pub(crate) struct Section<'a> {
    regression: &'a Regression,
    scales: Vec<f64>,
    /// 1 plus the parameter's part of r^2, for each point.
    squares: Vec<f64>,
    levels: Vec<f64>,
}

impl Section<'_> {
    /// Writes the warped margins at `coordinates`, and leaves each point's kernel in `kernel`.
    pub(crate) fn predict(&self, coordinates: &[f64], kernel: &mut Vec<f64>, margins: &mut [f64]) {
        let fit = self.regression;
        kernel.clone_from(&self.squares);
        for ((others, &own), &scale) in (fit.data.coordinates.iter())
            .zip(coordinates)
            .zip(&self.scales)
        {
            add_squares(kernel, others, own, scale);
        }
        kernel.iter_mut().for_each(|x| *x = 1.0 / (*x * *x));
        for (m, margin) in margins.iter_mut().enumerate() {
            *margin =
                self.levels[m] + dot(&fit.slopes[m], coordinates) + dot(&fit.weights[m], kernel);
        }
    }

    /// The derivatives of one margin by the coordinates, from the `kernel` of a prediction there.
    pub(crate) fn slopes(&self, coordinates: &[f64], kernel: &[f64], margin: usize) -> Vec<f64> {
        let fit = self.regression;
        let pulls = Vec::from_iter(
            (kernel.iter().zip(&fit.weights[margin]))
                .map(|(k, weight)| 4.0 * weight * k * k.sqrt()),
        );
        let total: f64 = pulls.iter().sum();
        let mut slopes = Vec::from_iter(
            (fit.data
                .coordinates
                .iter()
                .zip(coordinates)
                .zip(&self.scales))
            .map(|((others, own), scale)| scale * scale * (dot(&pulls, others) - total * own)),
        );
        add_scaled(&mut slopes, 1.0, &fit.slopes[margin]);
        slopes
    }
}
