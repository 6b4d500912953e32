//! Testing a surrogate on calls that it has not seen.

use lsf_core::{Error, Stream, is_failure};

use super::far::{self, Compass};
use super::notebook::Notebook;
use super::picture::{Forecast, Picture};
use super::{FEW_INPUTS, Fault};
use crate::lab::{Lab, gather};

/// g may lie below a forecast by this part of it, or by this part of the margin at the origin.
const TOLERANCE: (f64, f64) = (0.5, 0.25);
/// No residual at the boundary may stand for a change of p by more than this factor.
const MOST_FACTOR: f64 = 2.0;
/// Fewer points of the boundary give no variance.
const LEAST_RESIDUALS: usize = 8;
/// Of the points that should be safe, one in so many is a suspect: with few inputs, and with more.
const POINTS_PER_SUSPECT: (usize, usize) = (2, 3);

pub(super) const NO_VALUE: Fault = "g has no value at some points";
pub(super) const SURPRISE: Fault = "far out, g is much lower than its surrogate";

/// Numbers of points: on the boundary, inside of failure, and where the surrogate expects safety.
#[derive(Clone, Copy, Default)]
pub(super) struct Tests {
    pub(super) boundary: usize,
    pub(super) inside: usize,
    pub(super) far: usize,
}

impl Tests {
    pub(super) fn add(&mut self, other: Self) {
        self.boundary += other.boundary;
        self.inside += other.inside;
        self.far += other.far;
    }

    pub(super) fn total(self) -> usize {
        self.boundary + self.inside + self.far
    }
}

/// What the residuals at the boundary make of the surrogate's probability.
#[derive(Clone, Copy, Debug)]
pub(super) struct Correction {
    pub(super) factor: f64,
    /// Its relative standard error, and the number of residuals behind that.
    pub(super) cov: f64,
    pub(super) residuals: usize,
}

pub(super) enum Grade {
    /// With the largest misfit at a suspect.
    Passed(Correction, Tests, f64),
    /// The surrogate was wrong in a way that it can learn from.
    Resit,
    Failed(Fault),
}

/// Whether g is so far below its forecast that it may have a way to fail which the surrogate lacks.
pub(super) fn is_surprise(picture: &Picture, forecast: f64, value: f64) -> bool {
    let tolerance = (TOLERANCE.0 * forecast.abs()).max(TOLERANCE.1 * picture.margin);
    picture.model.warp(value) < forecast - tolerance
}

/// The error of a forecast, as a part of it or of the margin at the origin.
pub(super) fn misfit(picture: &Picture, forecast: f64, value: f64) -> f64 {
    (picture.model.warp(value) - forecast).abs() / picture.margin.max(forecast.abs())
}

/// Asks for up to `size` points, in one batch.
pub(super) fn sit(
    lab: &mut Lab<'_>,
    notebook: &mut Notebook,
    picture: &Picture,
    compass: &mut Compass,
    size: Tests,
    rng: &mut Stream,
) -> Result<Grade, Error> {
    let per_suspect = match lab.dim <= FEW_INPUTS {
        true => POINTS_PER_SUSPECT.0,
        false => POINTS_PER_SUSPECT.1,
    };
    let [boundary, inside, suspects] = [
        picture.on_boundary(size.boundary, rng),
        picture.inside(size.inside, rng),
        far::suspects(size.far / per_suspect, picture, &notebook.points, rng),
    ]
    .map(|coordinates| notebook.lift(&coordinates, rng));
    let far = compass.far_points(size.far - suspects.len(), picture, notebook, rng);
    let kinds = [&boundary, &inside, &suspects, &far];
    let points = gather(lab.dim, kinds.into_iter().flat_map(|points| points.iter()));
    let forecasts = picture.forecast(&notebook.reduce(&points));
    let answers = Vec::from_iter(forecasts.into_iter().zip(notebook.evaluate(lab, &points)?));
    let (boundary, others) = answers.split_at(boundary.len());
    let (inside, far) = others.split_at(inside.len());

    // A solver that diverges well inside of failure does no harm, if that counts as failure.
    if !(boundary
        .iter()
        .chain(far)
        .all(|(_, value)| value.is_finite())
        && inside.iter().all(|(_, value)| *value < f64::INFINITY))
    {
        return Ok(Grade::Failed(NO_VALUE));
    }
    if far[..suspects.len()]
        .iter()
        .any(|(_, value)| is_failure(*value))
        || far
            .iter()
            .any(|(forecast, value)| is_surprise(picture, forecast.mean, *value))
    {
        return Ok(match lab.dim <= FEW_INPUTS {
            true => Grade::Resit,
            false => Grade::Failed(SURPRISE),
        });
    }
    let factor = |(forecast, value): &(Forecast, f64)| {
        picture.factor((picture.model.warp(*value) - forecast.mean) / forecast.scale)
    };
    let factors = Vec::from_iter(boundary.iter().map(factor));
    if !factors
        .iter()
        .all(|factor| (MOST_FACTOR.recip()..=MOST_FACTOR).contains(factor))
    {
        return Ok(Grade::Failed("the surrogate's boundary is far off"));
    }
    if factors.len() < LEAST_RESIDUALS
        || inside.is_empty()
        || !inside.iter().all(|(_, value)| is_failure(*value))
    {
        return Ok(Grade::Resit);
    }
    let tests = Tests {
        boundary: boundary.len(),
        inside: inside.len(),
        far: far.len(),
    };
    let misfits = far[..suspects.len()]
        .iter()
        .map(|(at, value)| misfit(picture, at.mean, *value));
    let correction = correction(&factors, picture.doubt());
    Ok(Grade::Passed(
        correction,
        tests,
        misfits.fold(0.0, f64::max),
    ))
}

/// The surrogate's own `doubt` counts as one more residual, in case those drawn are small by chance.
fn correction(factors: &[f64], doubt: f64) -> Correction {
    let count = factors.len() as f64;
    let factor = factors.iter().sum::<f64>() / count;
    let squares: f64 = factors.iter().map(|x| (x - factor).powi(2)).sum();
    Correction {
        factor,
        cov: ((squares + doubt * doubt) / (count * (count - 1.0))).sqrt() / factor,
        residuals: factors.len(),
    }
}
