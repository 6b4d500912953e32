//! What the known regions say about g elsewhere, and whether they account for a point.

use is_estimate::{Archive, StagedTally};
use lsf_core::vector::{add_scaled, dot, norm};
use lsf_core::{Batch, Error, Proposal, is_failure, normal};
use mixture_fit::BoundaryMixture;
use rand::RngExt;

use super::search::Contact;
use crate::lab::{Lab, downhill, gather};
use crate::record::Purpose;
use crate::stopping::NEAR;

/// Nearer to a known region than this part of the usual gap, a small g is no news.
const BESIDE: f64 = 0.25;
/// A weight of this many times that of the usual failing draw is out of the mixture's reach.
const OUT_OF_REACH: f64 = 40.0;
/// Islands are looked for in up to so many inputs, by points this far behind the edge.
const ISLAND_INPUTS: usize = 12;
const BEHIND: [f64; 2] = [2.2, 3.0];
/// The parts of an input that a slide may keep.
const KEPT: [f64; 6] = [1.0, 1.0, 0.75, 0.5, 0.0, 0.0];
/// A slide tries so many moves, and so many for each doubling of the inputs.
const SLIDES: (usize, usize) = (6, 4);
/// A point that is covered once stretched by this factor lies on a known region's flank.
const FLANK: f64 = 1.4;

/// Predicts that g grows in proportion to the gap to the nearest known region, up to its usual value.
pub(super) struct Forecast {
    usual_value: f64,
    usual_gap: f64,
}

impl Forecast {
    /// Scaled to the plain draws on the record.
    pub(super) fn new(lab: &Lab<'_>, mixture: &BoundaryMixture) -> Self {
        let plain = lab.record.entries(Purpose::Plain);
        Self {
            usual_value: median(plain.iter().map(|entry| entry.value.abs()).collect()),
            usual_gap: median(
                plain
                    .iter()
                    .map(|entry| mixture.gap(&entry.point))
                    .collect(),
            ),
        }
    }

    /// A safe point's value over the forecast, unless it lies beside a known region.
    pub(super) fn ratio(
        &self,
        mixture: &BoundaryMixture,
        point: &[f64],
        value: f64,
    ) -> Option<f64> {
        let part = (mixture.gap(point) / self.usual_gap).min(1.0);
        (part > BESIDE).then(|| value / (self.usual_value * part))
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// The failing point on the record, of a particle or a scout, that the mixture is least able to
/// draw, if its weight would upset the estimate.
pub(super) fn out_of_reach(
    lab: &Lab<'_>,
    mixture: &BoundaryMixture,
    usual_weight: f64,
) -> Result<Option<Vec<f64>>, Error> {
    let entries = [Purpose::Particle, Purpose::Probe]
        .into_iter()
        .flat_map(|purpose| lab.record.entries(purpose));
    let points = gather(
        lab.dim,
        entries
            .filter(|entry| is_failure(entry.value))
            .map(|entry| &entry.point),
    );
    let mut densities = vec![0.0; points.len()];
    mixture.log_density(points.batch(), &mut densities)?;
    let weights = (points.iter().zip(densities))
        .map(|(point, density)| (normal::log_density(point) - density, point));
    let heaviest = weights.max_by(|a, b| a.0.total_cmp(&b.0));
    Ok(heaviest
        .filter(|(log_weight, _)| *log_weight > (OUT_OF_REACH * usual_weight).ln())
        .map(|(_, point)| point.to_vec()))
}

/// Whether failure ends again behind the likeliest region. Scouts pass by a region as small as that,
/// so their finding no other one proves little.
pub(super) fn is_island(
    lab: &mut Lab<'_>,
    mixture: &BoundaryMixture,
    tally: &StagedTally,
) -> Result<bool, Error> {
    let Archive {
        points, weights, ..
    } = tally.archive();
    let modes = mixture.modes(points, weights)?;
    let likeliest = modes.iter().max_by(|a, b| a.share.total_cmp(&b.share));
    let Some(mode) = likeliest.filter(|_| (2..=ISLAND_INPUTS).contains(&lab.dim)) else {
        return Ok(false);
    };
    let behind = |distance: f64| {
        Vec::from_iter(
            mode.point
                .iter()
                .map(|x| x * (1.0 + distance / norm(&mode.point).max(1.0))),
        )
    };
    let values = lab
        .far_out(gather(lab.dim, BEHIND.map(behind)).batch(), false)?
        .0;
    Ok(values.iter().all(|value| *value > 0.0 && value.is_finite()))
}

/// Slides a failing point towards the origin along its tangent plane, never leaving failure, and
/// returns it if it comes within the `horizon` away from all known regions.
///
/// A particle follows gradients, and so steps off an input that only switches something on. The
/// slide relaxes random sets of inputs, and keeps those that failure needs.
pub(super) fn unexplained(
    lab: &mut Lab<'_>,
    mixture: &BoundaryMixture,
    (mut point, gradient): Contact,
    horizon: f64,
) -> Result<Option<Vec<f64>>, Error> {
    let normal: Vec<f64> = (downhill(&gradient).iter())
        .map(|x| if x.is_finite() { *x } else { 0.0 })
        .collect();
    let along = dot(&point, &normal);
    let is_known = |point: &[f64]| mixture.covers(&Vec::from_iter(point.iter().map(|x| FLANK * x)));
    for slide in 0..=SLIDES.0 + SLIDES.1 * lab.dim.ilog2() as usize {
        if along.abs() > horizon + NEAR || norm(&point) < horizon {
            break;
        }
        // The first slide goes all the way, and succeeds wherever g is concave.
        let relax = |(x, n): (&f64, &f64)| {
            let kept = if slide == 0 {
                0.0
            } else {
                KEPT[lab.rng.random_range(0..KEPT.len())]
            };
            kept * (x - along * n)
        };
        let mut trial: Vec<f64> = point.iter().zip(&normal).map(relax).collect();
        let shortfall = along - dot(&trial, &normal);
        add_scaled(&mut trial, shortfall, &normal);
        if is_failure(lab.far_out(Batch::single(&trial), false)?.0[0]) {
            point = trial;
        }
    }
    Ok((norm(&point) < horizon + NEAR && !is_known(&point)).then_some(point))
}
