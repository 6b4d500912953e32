//! Looking for a narrow valley, such as a resonance, near a call that is lower than its neighbours.
//!
//! A smooth model passes over such a valley, or takes its flank for noise. No test then fails unless
//! it lands right in it.

use lsf_core::vector::{dot, norm};
use lsf_core::{Error, is_failure};

use super::notebook::Notebook;
use crate::lab::{Lab, gather};

/// A dip lies below what all other calls foretell by so many deviations, and this part of g's usual size.
const DIP: (f64, f64) = (3.5, 0.02);
/// The spacing of the first points on a cut through a dip, and their number on each side.
const CUT: (f64, i32) = (0.2, 4);
/// So many times, points follow at these parts of the last spacing around the lowest.
const REFINEMENTS: usize = 3;
const FINER: [f64; 4] = [-2.0 / 3.0, -1.0 / 3.0, 1.0 / 3.0, 2.0 / 3.0];
/// In a narrow valley g has risen on both sides within this distance, by this part of its usual size.
const NARROW: (f64, f64) = (0.4, 0.2);
/// A valley's own failures lie within this part of its floor's distance from the origin, along the
/// cut. Its sides would be too strict, since the cut may cross it aslant.
const OWN_FAILURES: f64 = 0.5;

pub(crate) struct Valley {
    /// The direction of the cut, and how far along it g is lowest.
    across: Vec<f64>,
    floor: f64,
    /// The points near the floor which fail. There may be none where it was met.
    pub(super) failing: Vec<Vec<f64>>,
}

impl Valley {
    /// Whether most of these failures are the valley's own.
    pub(crate) fn explains<'a>(&self, failures: impl Iterator<Item = &'a [f64]>) -> bool {
        let (near, far): (Vec<_>, Vec<_>) = failures.partition(|point| {
            (dot(point, &self.across) - self.floor).abs() < OWN_FAILURES * self.floor.abs()
        });
        near.len() > far.len()
    }
}

/// The dips that have been looked into, by their places in the notebook.
#[derive(Default)]
pub(super) struct Dips {
    seen: Vec<usize>,
}

impl Dips {
    /// Cuts through the most marked new dip within `reach` of the origin, if there is one.
    pub(super) fn search(
        &mut self,
        lab: &mut Lab<'_>,
        notebook: &Notebook,
        reach: f64,
    ) -> Result<Option<Valley>, Error> {
        let Some(place) = self.next(notebook, reach) else {
            return Ok(None);
        };
        self.seen.push(place);
        let dip = notebook.points.point(place);
        let moved = |&(axis, by): &(usize, f64)| {
            let mut coordinates = dip.to_vec();
            coordinates[axis] += by;
            notebook.embed(&coordinates)
        };
        let mut evaluate = |moves: &[(usize, f64)]| -> Result<Vec<f64>, Error> {
            let points = gather(lab.dim, moves.iter().map(moved));
            Ok(lab.far_out(points.batch(), false)?.0)
        };

        // The dip is called again, since its cause may lie outside the notebook's directions.
        let star = (0..dip.len()).flat_map(|axis| [(axis, -CUT.0), (axis, CUT.0)]);
        let around = evaluate(&Vec::from_iter(star.chain([(0, 0.0)])))?;
        let near = |axis: usize| {
            [
                around[2 * axis],
                around[2 * dip.len()],
                around[2 * axis + 1],
            ]
        };
        let bend = |axis: &usize| dot(&near(*axis), &[1.0, -2.0, 1.0]).abs();
        let axis = (0..dip.len()).max_by(|a, b| bend(a).total_cmp(&bend(b)));
        let axis = axis.unwrap_or(0);

        let mut cut = Cut([-CUT.0, 0.0, CUT.0].into_iter().zip(near(axis)).collect());
        let outer = (-CUT.1..=CUT.1).filter(|step| step.abs() > 1);
        let mut offsets = Vec::from_iter(outer.map(|step| f64::from(step) * CUT.0));
        let mut spacing = CUT.0;
        for _ in 0..=REFINEMENTS {
            let values = evaluate(&Vec::from_iter(offsets.iter().map(|by| (axis, *by))))?;
            cut.0.extend(offsets.iter().copied().zip(values));
            let lowest = cut.lowest().0;
            offsets = FINER.map(|part| lowest + part * spacing).to_vec();
            spacing *= FINER[2];
        }
        let floor = cut.lowest().0;
        let near = cut.0.iter().filter(|(by, _)| (by - floor).abs() < CUT.0);
        let failing = near.filter(|(_, value)| is_failure(*value));
        let unit = Vec::from_iter((0..dip.len()).map(|other| f64::from(other == axis)));
        Ok(cut.is_valley(notebook.unit).then(|| Valley {
            across: notebook.embed(&unit),
            floor: dip[axis] + floor,
            failing: failing.map(|(by, _)| moved(&(axis, *by))).collect(),
        }))
    }

    fn next(&self, notebook: &Notebook, reach: f64) -> Option<usize> {
        let model = notebook.fit()?;
        let dips = (model.left_out().into_iter().enumerate()).filter_map(|(place, at)| {
            let depth = at.mean - model.warp(notebook.values[place]);
            let is_dip = depth > DIP.0 * at.deviation && depth > DIP.1;
            let is_open = norm(notebook.points.point(place)) < reach && !self.seen.contains(&place);
            (is_dip && is_open).then_some((depth / at.deviation, place))
        });
        dips.max_by(|a, b| a.0.total_cmp(&b.0)).map(|dip| dip.1)
    }
}

/// Offsets along a line, and g at each.
struct Cut(Vec<(f64, f64)>);

impl Cut {
    /// The point furthest below the chord between the ends.
    fn lowest(&self) -> (f64, f64) {
        let end = |side: f64| self.least_by(|(by, _)| side * by);
        let (left, right) = (end(1.0), end(-1.0));
        let slope = (right.1 - left.1) / (right.0 - left.0);
        self.least_by(|(by, value)| value - slope * by)
    }

    fn least_by(&self, key: impl Fn((f64, f64)) -> f64) -> (f64, f64) {
        let lower = |a, b| if key(b) < key(a) { b } else { a };
        self.0.iter().copied().fold(self.0[0], lower)
    }

    fn is_valley(&self, unit: f64) -> bool {
        let (place, floor) = self.lowest();
        [-1.0, 1.0].into_iter().all(|side| {
            self.0.iter().any(|(by, value)| {
                (0.0..=NARROW.0).contains(&(side * (by - place))) && value - floor > NARROW.1 * unit
            })
        })
    }
}
