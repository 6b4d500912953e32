//! The first-order reliability method.

mod curvature;
mod search;
mod system;

use lsf_core::vector::{dot, norm};
use lsf_core::{
    Batch, Error, Estimate, FiniteDifference, LimitState, Method, Mode, Observer, Options, Points,
    Run, Status, Warning, fill_standard_normal, is_failure, normal, stream,
};

use curvature::Curvature;
use search::{Searches, Tangent};
use system::Linearised;

const DEFAULT_MAX_CALLS: u64 = 1_000_000;
/// The distance of the further starts if the search from the origin fails.
const BLIND_DISTANCE: f64 = 3.0;
/// Random directions from which each further start is chosen.
const CANDIDATES: usize = 32;
/// A design point that adds less than this part of the probability is left out.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// The first-order reliability method (FORM), with Breitung's second-order correction (SORM). Its
/// name in a result is `form`.
///
/// It searches for design points, where g = 0 comes closest to the origin, and replaces g = 0 by
/// its tangent plane at each. The probability is that of the union of those half-spaces, with
/// overlaps taken in pairs. **It is an approximation without an interval**, and
/// [`Status::Converged`] says only that the search converged. [`Options::target_cov`] has no effect.
///
/// A limit state with a [`System`](lsf_core::System) gets a plane for each margin, so that no part
/// hides behind another and an intersection keeps all its sides.
///
/// A limit state without a gradient gets one by [`FiniteDifference`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Form {
    starts: usize,
    max_iterations: usize,
    max_sorm_calls: u64,
}

impl Default for Form {
    fn default() -> Self {
        Self {
            starts: 8,
            max_iterations: 50,
            max_sorm_calls: 1000,
        }
    }
}

impl Form {
    /// Searches from `count` points, from 1 to 100: the origin, then points spread around it.
    /// Default 8.
    #[must_use]
    pub fn with_starts(mut self, count: usize) -> Self {
        self.starts = count;
        self
    }

    /// Gives up a search after `count` gradients, from 1 to 10,000. Default 50.
    #[must_use]
    pub fn with_max_iterations(mut self, count: usize) -> Self {
        self.max_iterations = count;
        self
    }

    /// Leaves out SORM if it takes more than `calls` at each design point. Default 1000.
    ///
    /// It takes d - 1 analytic gradients with their values, or else d (d - 1) values. Beyond 2000
    /// dimensions it is always left out.
    #[must_use]
    pub fn with_max_sorm_calls(mut self, calls: u64) -> Self {
        self.max_sorm_calls = calls;
        self
    }

    /// Gives the linearised system, if there is one. It alone is searched if it has many parts or corners.
    fn search(
        &self,
        run: &mut Run<'_>,
        seed: u64,
        searches: &mut Searches,
    ) -> Result<Option<Linearised>, Error> {
        let system = Linearised::of(run, seed)?;
        if system
            .as_ref()
            .is_some_and(|system| !system.suits(self.starts))
        {
            return Ok(system);
        }
        let dim = run.limit_state().dim();
        searches.run(run, Points::zeros(dim, 1))?;
        let mut known = Points::zeros(dim, 0);
        (system.iter().flat_map(|system| &system.modes)).for_each(|mode| known.push(&mode.point));
        searches.run(run, known)?;
        let starts = spread_starts(searches.design_points.first(), dim, self.starts - 1, seed);
        searches.run(run, starts)?;
        Ok(system)
    }

    /// The curvature at each design point, unless that costs too much.
    fn curvatures(
        &self,
        run: &mut Run<'_>,
        parts: &[Part],
    ) -> Result<Option<Vec<Curvature>>, Error> {
        let cost = curvature::cost(run);
        if cost > self.max_sorm_calls
            || cost.saturating_mul(parts.len() as u64) > run.affordable() as u64
            || run.limit_state().dim() > curvature::MAX_DIM
        {
            return Ok(None);
        }
        let curvatures = parts.iter().map(|part| curvature::factor(run, &part.at));
        curvatures.collect::<Result<_, _>>().map(Some)
    }

    fn analyse(&self, run: &mut Run<'_>, seed: u64) -> Result<Estimate, Error> {
        let mut searches = Searches::new(self.max_iterations);
        let (status, mut system) = match self.search(run, seed, &mut searches) {
            Ok(system) => (Status::Converged, system),
            Err(error) => (error.into_status()?, None),
        };
        let mut estimate = Estimate::new("form", status);
        let message = "FORM is an approximation without an interval: it takes g = 0 to be flat at \
                       the design points that it found. Confirm it with a sampling method.";
        warn(&mut estimate, "approximation", message);

        if let Some(system) = system.take_if(|system| !system.suits(self.starts)) {
            (estimate.probability, estimate.modes, estimate.parts) =
                (system.probability, system.modes, system.parts);
            let message = "The curvature is not measured for a system with corners or many parts.";
            warn(&mut estimate, "sorm_skipped", message);
            return Ok(estimate);
        }
        estimate.parts = system.map(|system| system.parts).unwrap_or_default();

        let mut parts = union(&searches.design_points);
        if parts.is_empty() {
            let message = "No search reached a design point, so there is no result. g may be flat, \
                           noisy or kinked, or never zero. Use a sampling method.";
            doubt(&mut estimate, "no_design_point", message);
            return Ok(estimate);
        }
        let (mut curvatures, mut probed, mut is_thin) = (None, None, false);
        if status == Status::Converged {
            let measured = probe(run, &parts[0].at, seed).and_then(|probed| {
                Ok((
                    self.curvatures(run, &parts)?,
                    probed,
                    ends_soon(run, &parts[0].at)?,
                ))
            });
            match measured {
                Ok(found) => (curvatures, probed, is_thin) = found,
                Err(error) => estimate.status = error.into_status()?,
            }
        }
        if let Some(curvatures) = &mut curvatures {
            drop_saddles(&mut parts, curvatures);
        }
        let beyond: f64 = parts.iter().map(|part| part.probability).sum();
        estimate.probability = searches.failure_probability(beyond);
        estimate.modes = (parts.iter())
            .map(|part| {
                Mode::new(
                    part.probability / beyond,
                    part.at.foot(),
                    part.at.direction.clone(),
                )
            })
            .collect();
        estimate.probability_sorm = second_order(&parts, curvatures, &mut estimate)
            .map(|beyond| searches.failure_probability(beyond));

        let flat = searches.failure_probability(normal::cdf(-parts[0].at.index.abs()));
        let corrections = [
            estimate
                .probability_sorm
                .map(|sorm| sorm / estimate.probability),
            probed.map(|beyond| searches.failure_probability(beyond) / flat),
        ];
        judge_curvature(corrections, &mut estimate);
        if is_thin {
            let message = "g changes sign again just beyond the design point, so the region is a thin \
                           layer and FORM, which takes it as a half-space, is far off. Use a sampling method.";
            doubt(&mut estimate, "thin_region", message);
        }
        if searches.unfinished > 0 {
            let message = format!(
                "{} of the searches did not converge, so a design point may be missing. \
                 That is common where g has a kink.",
                searches.unfinished
            );
            warn(&mut estimate, "unfinished_searches", message);
        }
        if searches.nearest_crossing < 0.98 * parts[0].at.index.abs() - 0.01 {
            let message = format!(
                "g changes sign at a distance of {:.2}, nearer than any design point found, so the \
                 main one is missing. Use a sampling method.",
                searches.nearest_crossing
            );
            doubt(&mut estimate, "missed_design_point", message);
        }
        if parts.len() == self.starts && self.starts > 4 {
            let message = "Every start led to another design point, so there are probably more. \
                           Use more starts, or a sampling method.";
            doubt(&mut estimate, "many_design_points", message);
        }
        Ok(estimate)
    }
}

impl Method for Form {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        if !(1..=100).contains(&self.starts) {
            return Err(Error::setting("starts", self.starts, "from 1 to 100"));
        }
        if !(1..=10_000).contains(&self.max_iterations) {
            let (name, value) = ("max_iterations", self.max_iterations);
            return Err(Error::setting(name, value, "from 1 to 10,000"));
        }
        let differences = FiniteDifference::new(limit_state);
        let limit_state = match limit_state.profile().gradient_cost {
            Some(_) => limit_state,
            None => &differences,
        };
        let mut run = Run::new(limit_state, options, DEFAULT_MAX_CALLS, observer)?;
        let estimate = self.analyse(&mut run, options.seed)?;
        Ok(run.finish(estimate))
    }
}

fn warn(estimate: &mut Estimate, code: &str, message: impl Into<String>) {
    estimate.warnings.push(Warning::new(code, message));
}

/// Marks a run that ended by itself as unreliable.
fn doubt(estimate: &mut Estimate, code: &str, message: impl Into<String>) {
    if matches!(estimate.status, Status::Converged | Status::Unreliable) {
        estimate.status = Status::Unreliable;
        estimate.warnings.insert(0, Warning::new(code, message));
    }
}

/// Points opposite the `first` design point, then each far from all before. They lie a little nearer
/// than it does, so one that is beyond g = 0 proves that there is a better design point.
fn spread_starts(first: Option<&Tangent>, dim: usize, count: usize, seed: u64) -> Points {
    let mut rng = stream(seed, 0);
    let mut taken: Vec<Vec<f64>> = first.iter().map(|at| at.direction.clone()).collect();
    let known = taken.len();
    taken.extend(first.map(|at| at.direction.iter().map(|x| -x).collect()));
    while taken.len() < known + count {
        let candidates = (0..CANDIDATES).map(|_| {
            let mut unit = vec![0.0; dim];
            fill_standard_normal(&mut rng, &mut unit);
            let length = norm(&unit);
            unit.iter_mut().for_each(|x| *x /= length);
            let nearness = taken
                .iter()
                .map(|other| dot(other, &unit))
                .fold(-1.0, f64::max);
            (nearness, unit)
        });
        let farthest = candidates.min_by(|a, b| a.0.total_cmp(&b.0));
        taken.extend(farthest.map(|(_, unit)| unit));
    }
    let distance = first.map_or(BLIND_DISTANCE, |at| {
        (0.9 * at.index.abs()).max(1.0).copysign(at.index)
    });
    let mut starts = Points::zeros(dim, 0);
    // A line has only two directions.
    for unit in taken
        .iter()
        .take(if dim == 1 { 2 } else { usize::MAX })
        .skip(known)
        .take(count)
    {
        starts.push(&unit.iter().map(|x| distance * x).collect::<Vec<_>>());
    }
    starts
}

/// A design point, and what its half-space adds to those of the nearer ones.
struct Part {
    at: Tangent,
    probability: f64,
}

/// The terms of Ditlevsen's upper bound on the union of the half-spaces, nearest first.
fn union(design_points: &[Tangent]) -> Vec<Part> {
    let mut sorted = design_points.to_vec();
    sorted.sort_by(|a, b| a.index.abs().total_cmp(&b.index.abs()));
    let mut parts: Vec<Part> = Vec::new();
    for at in sorted {
        let overlaps = parts.iter().map(|nearer| {
            let correlation = dot(&at.direction, &nearer.at.direction).clamp(-1.0, 1.0);
            xsf::bivariate_normal_cdf(-at.index.abs(), -nearer.at.index.abs(), correlation)
        });
        let probability = normal::cdf(-at.index.abs()) - overlaps.fold(0.0, f64::max);
        if probability
            > parts
                .first()
                .map_or(0.0, |part| NEGLIGIBLE_SHARE * part.probability)
        {
            parts.push(Part { at, probability });
        }
    }
    parts
}

/// The rough probability beyond the surface at `at`, if there is a plane to probe and a budget for it.
fn probe(run: &mut Run<'_>, at: &Tangent, seed: u64) -> Result<Option<f64>, Error> {
    (at.point.len() > 1 && run.affordable() >= curvature::PROBES)
        .then(|| curvature::probe(run, at, &mut stream(seed, 1)))
        .transpose()
}

/// Whether g has the origin's sign again at the depth that holds half of the half-space's probability.
fn ends_soon(run: &mut Run<'_>, at: &Tangent) -> Result<bool, Error> {
    if run.affordable() == 0 {
        return Ok(false);
    }
    let median =
        normal::quantile_from_log(normal::log_cdf(-at.index.abs()) - std::f64::consts::LN_2);
    let point: Vec<f64> = at
        .direction
        .iter()
        .map(|x| median.copysign(at.index) * x)
        .collect();
    Ok(is_failure(run.values(Batch::single(&point))?[0]) != (at.index > 0.0))
}

/// Speaks up if SORM or the probes would change the probability by a large factor.
fn judge_curvature(corrections: [Option<f64>; 2], estimate: &mut Estimate) {
    let [sorm, probed] = corrections.map(|ratio| ratio.map_or(1.0, |r| r.max(r.recip())));
    let message = "g = 0 is far from flat around the design point, so FORM is far off and SORM may \
                   be. Use a sampling method.";
    // Few probes can all miss a narrow ridge, so SORM has the last word where it exists.
    let factor = if corrections[0].is_some() {
        sorm
    } else {
        probed
    };
    if factor > 100.0 {
        doubt(estimate, "strong_curvature", message);
    } else if sorm > 2.0 || probed > 3.0 {
        warn(estimate, "strong_curvature", message);
    }
}

/// A search can end on a saddle between two design points. If one of those is nearer, it goes.
fn drop_saddles(parts: &mut Vec<Part>, curvatures: &mut Vec<Curvature>) {
    if !matches!(curvatures[0], Curvature::Saddle) {
        (*parts, *curvatures) = (parts.drain(..).zip(curvatures.drain(..)))
            .filter(|(_, curvature)| !matches!(curvature, Curvature::Saddle))
            .unzip();
    }
}

/// The probability beyond the curved surfaces, or a warning why Breitung's formula gives none.
fn second_order(
    parts: &[Part],
    curvatures: Option<Vec<Curvature>>,
    estimate: &mut Estimate,
) -> Option<f64> {
    let Some(curvatures) = curvatures else {
        let message = "The curvature was not measured, because that would take too many calls.";
        warn(estimate, "sorm_skipped", message);
        return None;
    };
    let corrected = (parts.iter().zip(curvatures)).map(|(part, curvature)| match curvature {
        Curvature::Factor(factor) => Some(factor * part.probability),
        Curvature::Saddle | Curvature::Unknown => None,
    });
    let Some(corrected) = corrected.sum::<Option<f64>>().filter(|sum| *sum < 1.0) else {
        let message = "g = 0 bends so far towards the origin, or is so rough, that the curvature \
                       correction is undefined. FORM may be far off: use a sampling method.";
        doubt(estimate, "sorm_undefined", message);
        return None;
    };
    Some(corrected)
}
