//! The least of several Gaussian processes, for a g that is the least of several smooth margins.

use lsf_core::vector::dot;
use lsf_core::{Batch, Points, normal};

use crate::kriging::{Kriging, Prediction};
use crate::likelihood::warp;

/// The most times that the points are dealt out to the branches.
const DEALS: usize = 5;
/// A branch needs so many points more than there are inputs.
const SPARE_POINTS: usize = 3;
/// Branches must raise the log-density of the values, each left out in turn, by this for each point.
const LEAST_GAIN: f64 = 0.6;
/// Errors are judged as Student's t with so many degrees of freedom, so that no one point decides.
const FREEDOM: f64 = 4.0;
/// A branch may be the least one if it is within so many of its deviations of that.
const BAND: f64 = 2.5;
/// The most knees from zero at which a branch's mean is taken, which keeps its sinh finite.
const MOST_KNEES: f64 = 100.0;

/// One [`Kriging`] model, or the least of several that share its points between them.
///
/// A kink, where one margin takes over from another, makes a single process doubtful everywhere.
/// Each branch is smooth, and soon learnt. The methods are those of [`Kriging`], on its scale.
pub struct Envelope {
    whole: Kriging,
    /// Each with the indices of its points, in order. There are none, or at least two.
    branches: Vec<(Kriging, Vec<usize>)>,
}

impl From<Kriging> for Envelope {
    fn from(whole: Kriging) -> Self {
        Self {
            whole,
            branches: Vec::new(),
        }
    }
}

impl Envelope {
    /// Tries a branch for each of the `seeds`, which are points of the boundary on different
    /// margins. Keeps them, and says so, if they predict the values clearly better than one process.
    pub fn branch_out(&mut self, seeds: Batch<'_>) -> bool {
        let planes = Vec::from_iter(seeds.iter().map(|seed| {
            let gradient = self.whole.gradient(seed);
            (self.whole.mean(seed) - dot(&gradient, seed), gradient)
        }));
        let lowest_plane = |point| least(planes.iter().map(|(at, slope)| at + dot(slope, point)));
        let mut owners = Vec::from_iter(self.whole.points.iter().map(lowest_plane));
        for _ in 0..DEALS {
            self.branches = Vec::from_iter((0..seeds.len()).filter_map(|k| self.fit(&owners, k)));
            if self.branches.len() < 2 {
                break;
            }
            let values = self.values();
            let dealt = (self.left_out_by_branch().into_iter().zip(values))
                .map(|(forecasts, value)| likeliest_owner(&forecasts, value));
            let dealt = Vec::from_iter(dealt);
            if dealt == owners {
                break;
            }
            owners = dealt;
        }
        let score = |forecasts: Vec<Prediction>| -> f64 {
            let pairs = forecasts.into_iter().zip(self.values());
            pairs.map(|(at, value)| log_density(at, value)).sum::<f64>() / owners.len() as f64
        };
        let is_better = self.branches.len() > 1
            && score(self.left_out()) > score(self.whole.left_out()) + LEAST_GAIN;
        if !is_better {
            self.branches.clear();
        }
        is_better
    }

    fn fit(&self, owners: &[usize], branch: usize) -> Option<(Kriging, Vec<usize>)> {
        let own = Vec::from_iter((0..owners.len()).filter(|&index| owners[index] == branch));
        if own.len() < self.dim() + SPARE_POINTS {
            return None;
        }
        let values = Vec::from_iter(own.iter().map(|&index| self.whole.values[index]));
        let points = select(self.whole.points.batch(), &own);
        Some((Kriging::fit(points.batch(), &values, 1.0).ok()?, own))
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        (self.whole.values.iter()).map(|value| warp(*value, self.whole.knee()))
    }

    /// A branch's mean on the common scale, and the slope of that map.
    fn rescale(&self, branch: &Kriging, mean: f64) -> (f64, f64) {
        let knees = (mean / branch.knee()).clamp(-MOST_KNEES, MOST_KNEES);
        let (value, knee) = (branch.knee() * knees.sinh(), self.whole.knee());
        (warp(value, knee), knees.cosh() / (value / knee).hypot(1.0))
    }

    fn rescaled(&self, branch: &Kriging, at: Prediction) -> Prediction {
        let (mean, slope) = self.rescale(branch, at.mean);
        let deviation = slope * at.deviation;
        Prediction { mean, deviation }
    }

    /// For each point, what each branch expects.
    fn by_branch(&self, points: Batch<'_>) -> Vec<Vec<Prediction>> {
        let mut all = vec![Vec::new(); points.len()];
        for (branch, _) in &self.branches {
            for (forecasts, at) in all.iter_mut().zip(branch.predict(points)) {
                forecasts.push(self.rescaled(branch, at));
            }
        }
        all
    }

    fn left_out_by_branch(&self) -> Vec<Vec<Prediction>> {
        let mut all = self.by_branch(self.whole.points.batch());
        for (number, (branch, own)) in self.branches.iter().enumerate() {
            for (&index, at) in own.iter().zip(branch.left_out()) {
                all[index][number] = self.rescaled(branch, at);
            }
        }
        all
    }

    /// The least branch at a point, its mean there, and the slope of its scale.
    fn active(&self, point: &[f64]) -> Option<(&Kriging, (f64, f64))> {
        (self.branches.iter())
            .map(|(branch, _)| (branch, self.rescale(branch, branch.mean(point))))
            .min_by(|a, b| a.1.0.total_cmp(&b.1.0))
    }

    /// The number of inputs.
    pub fn dim(&self) -> usize {
        self.whole.dim()
    }

    /// As [`Kriging::warp`].
    pub fn warp(&self, value: f64) -> f64 {
        self.whole.warp(value)
    }

    /// As [`Kriging::mean`].
    pub fn mean(&self, point: &[f64]) -> f64 {
        (self.active(point)).map_or_else(|| self.whole.mean(point), |(_, (mean, _))| mean)
    }

    /// As [`Kriging::gradient`].
    pub fn gradient(&self, point: &[f64]) -> Vec<f64> {
        let (branch, (_, slope)) = self.active(point).unwrap_or((&self.whole, (0.0, 1.0)));
        branch.gradient(point).iter().map(|x| slope * x).collect()
    }

    /// As [`Kriging::predict`].
    pub fn predict(&self, points: Batch<'_>) -> Vec<Prediction> {
        match self.branches.is_empty() {
            true => self.whole.predict(points),
            false => self.by_branch(points).into_iter().map(lowest).collect(),
        }
    }

    /// As [`Kriging::left_out`].
    pub fn left_out(&self) -> Vec<Prediction> {
        match self.branches.is_empty() {
            true => self.whole.left_out(),
            false => self.left_out_by_branch().into_iter().map(lowest).collect(),
        }
    }

    /// As [`Kriging::most_telling`]. Each branch gets its part of the candidates' count.
    pub fn most_telling(&self, candidates: Batch<'_>, count: usize) -> Vec<usize> {
        if self.branches.is_empty() {
            return self.whole.most_telling(candidates, count);
        }
        let reach = |at: &Prediction| at.mean - BAND * at.deviation;
        let forecasts = self.by_branch(candidates);
        let owners = Vec::from_iter(forecasts.iter().map(|all| least(all.iter().map(reach))));
        let (mut chosen, mut seen) = (Vec::new(), 0);
        for (number, (branch, _)) in self.branches.iter().enumerate() {
            let own = Vec::from_iter((0..owners.len()).filter(|&index| owners[index] == number));
            seen += own.len();
            let due = (count * seen + owners.len() / 2) / owners.len().max(1);
            let points = select(candidates, &own);
            let telling = branch.most_telling(points.batch(), due.saturating_sub(chosen.len()));
            chosen.extend(telling.into_iter().map(|index| own[index]));
        }
        chosen
    }
}

fn select(points: Batch<'_>, indices: &[usize]) -> Points {
    let mut selected = Points::zeros(points.dim(), 0);
    (indices.iter()).for_each(|&index| selected.push(points.point(index)));
    selected
}

/// The index of the least number.
fn least(numbers: impl Iterator<Item = f64>) -> usize {
    let least = numbers.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
    least.map_or(0, |(index, _)| index)
}

/// The least mean, with a deviation whose band reaches as low as that of any branch.
fn lowest(forecasts: Vec<Prediction>) -> Prediction {
    let mean = forecasts[least(forecasts.iter().map(|at| at.mean))].mean;
    let deviations = (forecasts.iter()).map(|at| at.deviation - (at.mean - mean) / BAND);
    let deviation = deviations.fold(0.0, f64::max);
    Prediction { mean, deviation }
}

/// Up to a constant.
fn log_density(at: Prediction, value: f64) -> f64 {
    let error = (value - at.mean) / at.deviation;
    -at.deviation.ln() - 0.5 * (FREEDOM + 1.0) * (error * error / FREEDOM).ln_1p()
}

/// The branch that is likeliest to have this value while all others lie above it.
fn likeliest_owner(forecasts: &[Prediction], value: f64) -> usize {
    let log_chance_above = |at: &Prediction| normal::log_cdf((at.mean - value) / at.deviation);
    least((forecasts.iter()).map(|at| log_chance_above(at) - log_density(*at, value)))
}
