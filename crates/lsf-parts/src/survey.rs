//! Models of all margins at once, from points on the axes.

use lsf_core::vector::{add_scaled, norm};
use lsf_core::{Batch, Error, Points, Run, Stream};

use crate::link::Link;
use crate::normal_points;
use crate::quadratic::Quadratic;

/// The distance of the points on the axes. Models are needed far out, not at the origin.
pub(crate) const AXIS_DISTANCE: f64 = 3.5;
/// Coordinates, or margins, in one batch: 16 MB.
const BATCH_NUMBERS: usize = 2_000_000;
/// Beyond this dimension, the axes cost enough to test first whether they will help.
pub(crate) const DEAR_DIM: usize = 32;
const ADDITIVITY_TESTS: usize = 4;
/// The standard deviation of the inputs in those tests: failure is farther out than plain samples.
const TEST_STD: f64 = 2.0;
/// The axes do not help if inputs act together by more than this part of what they do alone.
const MOST_INTERACTION: f64 = 0.5;
/// With more margins than this, or many inputs, refinement may be too dear, so links are tried.
const MANY_MARGINS: usize = 8;
/// A margin whose inputs act together by less than this needs no link.
const ADDITIVE: f64 = 0.01;
/// The tests are few, so the links are kept unless the inputs act together this much more under them.
const LINK_LEEWAY: f64 = 2.5;
/// A margin that leaves its plane by less than this, in standard deviations, has no bends.
const STRAIGHT: f64 = 1e-3;

pub(crate) struct Survey {
    pub(crate) models: Vec<Quadratic>,
}

/// The margins at `points`, unless one is not finite or they disagree with g about failure.
pub(crate) fn margins_at(run: &mut Run<'_>, points: Batch<'_>) -> Result<Option<Points>, Error> {
    let (values, margins) = run.values_and_margins(points)?;
    let system = run.limit_state().system().ok_or(Error::NoParts)?;
    let agrees = |(value, margins): (&f64, &[f64])| value * system.value(margins) >= 0.0;
    let is_usable = margins.as_flat().iter().all(|margin| margin.is_finite())
        && values.iter().zip(margins.iter()).all(agrees);
    Ok(is_usable.then_some(margins))
}

impl Survey {
    /// `None` if the origin fails, a margin has no value, or the inputs' effects do not add up.
    pub(crate) fn take(run: &mut Run<'_>, rng: &mut Stream) -> Result<Option<Self>, Error> {
        let dim = run.limit_state().dim();
        let margins = (run.limit_state().system()).map_or(0, |system| system.margin_names().len());
        let is_large = dim > DEAR_DIM || margins > MANY_MARGINS;
        let tests = test_points(dim, if is_large { ADDITIVITY_TESTS } else { 1 }, rng);
        let Some(tested) = margins_at(run, tests.batch())? else {
            return Ok(None);
        };
        let at_origin = tested.point(0).to_vec();
        let origin_fails =
            (run.limit_state().system()).is_some_and(|system| system.value(&at_origin) <= 0.0);
        if origin_fails || (dim > DEAR_DIM && typical_interaction(&tested) > MOST_INTERACTION) {
            return Ok(None);
        }

        // By margin and axis: its value at the negative end, and at the positive one.
        let mut ends: Vec<Vec<[f64; 2]>> = at_origin
            .iter()
            .map(|&origin| vec![[origin; 2]; dim])
            .collect();
        let has_values = along_axes(run, AXIS_DISTANCE, |axis, margins| {
            for ((ends, origin), &margin) in ends.iter_mut().zip(&at_origin).zip(margins) {
                ends[axis] = [2.0 * origin - margin, margin];
            }
        })?;
        // In standard deviations, over the test points.
        let error = |margin: usize, model: &Quadratic| {
            let errors = (tests.iter().zip(tested.iter()))
                .map(|(point, found)| model.value(point) - found[margin]);
            norm(&errors.collect::<Vec<_>>()) / model.spread().max(f64::MIN_POSITIVE)
        };
        let plane = |margin: usize| {
            let slopes = ends[margin]
                .iter()
                .map(|ends| (ends[1] - at_origin[margin]) / AXIS_DISTANCE);
            let plane = Quadratic::new(
                Link::default(),
                at_origin[margin],
                slopes.collect(),
                Vec::new(),
            );
            (error(margin, &plane) <= STRAIGHT).then_some(plane)
        };
        let planes: Vec<Option<Quadratic>> = (0..ends.len()).map(plane).collect();
        let note = |axis: usize, margins: &[f64]| {
            (ends.iter_mut().zip(margins)).for_each(|(ends, &margin)| ends[axis][0] = margin);
        };
        if !(has_values
            && (planes.iter().all(Option::is_some) || along_axes(run, -AXIS_DISTANCE, note)?))
        {
            return Ok(None);
        }
        let links = match is_large {
            true => helpful_links(&tested, &ends),
            false => vec![Link::default(); ends.len()],
        };
        let bent =
            |margin: usize, ends: Vec<[f64; 2]>| parabolas(links[margin], at_origin[margin], &ends);
        let models = (planes.into_iter().zip(ends).enumerate())
            .map(|(margin, (plane, ends))| plane.unwrap_or_else(|| bent(margin, ends)));
        Ok(Some(Self {
            models: models.collect(),
        }))
    }
}

/// A link for each margin whose inputs do not add up, or none at all: one margin's tests are too
/// few to judge by.
fn helpful_links(tested: &Points, ends: &[Vec<[f64; 2]>]) -> Vec<Link> {
    let (mut links, mut before, mut after) = (vec![Link::default(); ends.len()], 0.0, 0.0);
    for (margin, link) in links.iter_mut().enumerate() {
        let plain = interaction(tested, margin, *link);
        if plain > ADDITIVE {
            *link = Link::straightening(tested.point(0)[margin], &ends[margin]);
            before += plain;
            after += interaction(tested, margin, *link);
        }
    }
    if after > LINK_LEEWAY * before {
        links.fill(Link::default());
    }
    links
}

/// The model through the origin and both ends of each axis.
fn parabolas(link: Link, at_origin: f64, ends: &[[f64; 2]]) -> Quadratic {
    let middle = link.apply(at_origin);
    let changes = ends
        .iter()
        .map(|ends| ends.map(|end| (link.apply(end) - middle) / (2.0 * AXIS_DISTANCE)));
    let (slopes, bends) = changes
        .map(|[before, after]| (after - before, (after + before) / AXIS_DISTANCE))
        .unzip();
    Quadratic::new(link, middle, slopes, bends)
}

/// The most points in one batch.
pub(crate) fn batch_size(run: &Run<'_>) -> usize {
    let model = run.limit_state();
    let margins = model
        .system()
        .map_or(1, |system| system.margin_names().len());
    (BATCH_NUMBERS / model.dim().max(margins)).max(1)
}

/// The origin, then triples: two points that move different halves of the inputs, and their sum.
fn test_points(dim: usize, triples: usize, rng: &mut Stream) -> Points {
    let mut points = Points::zeros(dim, 1);
    let coins = normal_points(dim, triples, rng);
    for (draw, coins) in normal_points(dim, triples, rng).iter().zip(coins.iter()) {
        let sum: Vec<f64> = draw.iter().map(|x| TEST_STD * x).collect();
        let first: Vec<f64> = (sum.iter().zip(coins))
            .map(|(x, coin)| if *coin > 0.0 { *x } else { 0.0 })
            .collect();
        let mut second = sum.clone();
        add_scaled(&mut second, -1.0, &first);
        [first, second, sum]
            .iter()
            .for_each(|point| points.push(point));
    }
    points
}

/// What the halves of the inputs do to a margin together, beyond what they do alone, over the latter.
fn interaction(tested: &Points, margin: usize, link: Link) -> f64 {
    let value = |point: usize| link.apply(tested.point(point)[margin]);
    let change = |point: usize| value(point) - value(0);
    let (mut together, mut alone) = (0.0_f64, f64::MIN_POSITIVE);
    for first in (1..tested.len()).step_by(3) {
        together = together.hypot(change(first + 2) - change(first) - change(first + 1));
        alone = alone.hypot(change(first)).hypot(change(first + 1));
    }
    (together / alone).min(1.0)
}

/// The root mean square over the margins.
fn typical_interaction(tested: &Points) -> f64 {
    let squares =
        (0..tested.dim()).map(|margin| interaction(tested, margin, Link::default()).powi(2));
    (squares.sum::<f64>() / tested.dim() as f64).sqrt()
}

/// Calls `visit` with each axis and the margins at this distance along it. Says whether all had values.
fn along_axes(
    run: &mut Run<'_>,
    distance: f64,
    mut visit: impl FnMut(usize, &[f64]),
) -> Result<bool, Error> {
    let dim = run.limit_state().dim();
    let size = batch_size(run);
    for first in (0..dim).step_by(size) {
        let mut points = Points::zeros(dim, size.min(dim - first));
        (points.iter_mut().zip(first..)).for_each(|(point, axis)| point[axis] = distance);
        let Some(margins) = margins_at(run, points.batch())? else {
            return Ok(false);
        };
        (margins.iter().zip(first..)).for_each(|(margins, axis)| visit(axis, margins));
    }
    Ok(true)
}
