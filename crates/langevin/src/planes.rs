//! The tangent planes that a particle has met, as a local model of a constraint set.

use lsf_core::vector::{add_scaled, dot, norm};

const MAX_PLANES: usize = 8;
const MAX_SWEEPS: usize = 2000;

/// The half-space `normal . x >= offset`.
#[derive(Clone, Debug)]
struct Plane {
    normal: Vec<f64>,
    offset: f64,
}

/// An intersection of half-spaces, oldest first. Keeping several is what gets a particle into a
/// corner or onto a narrow ridge, where one plane at a time makes it zigzag.
#[derive(Clone, Debug, Default)]
pub(crate) struct Planes(Vec<Plane>);

impl Planes {
    /// Adds the plane that lies `gap` from `point` along the unit `normal`.
    pub(crate) fn add(&mut self, point: &[f64], normal: Vec<f64>, gap: f64) {
        // Where the set is not convex an old plane cuts into it, and shows that by putting this
        // point further out than it is.
        self.0.retain(|old| {
            let old_gap = old.offset - dot(&old.normal, point);
            old_gap <= gap.max(0.0) + 0.05 && dot(&old.normal, &normal) < 0.995
        });
        if self.0.len() == MAX_PLANES {
            self.0.remove(0);
        }
        let offset = dot(&normal, point) + gap;
        self.0.push(Plane { normal, offset });
    }

    pub(crate) fn opposes_latest(&self, normal: &[f64]) -> bool {
        self.0
            .last()
            .is_some_and(|plane| dot(&plane.normal, normal) < -0.9)
    }

    /// The point nearest to `anchor` that is about `margin` inside all planes. While that point is
    /// further than `reach`, the oldest plane is forgotten.
    pub(crate) fn project(&mut self, anchor: &[f64], margin: f64, reach: f64) -> Vec<f64> {
        loop {
            let mut shift = vec![0.0; anchor.len()];
            let multipliers = self.multipliers(anchor);
            for (plane, &multiplier) in self.0.iter().zip(multipliers.iter().flatten()) {
                add_scaled(&mut shift, multiplier, &plane.normal);
            }
            let length = norm(&shift);
            if self.0.len() <= 1 || (multipliers.is_some() && length <= reach) {
                let mut target = anchor.to_vec();
                if length > 0.0 {
                    add_scaled(&mut target, 1.0 + margin / length, &shift);
                }
                return target;
            }
            self.0.remove(0);
        }
    }

    /// Hildreth's coordinate ascent on the dual problem. It does not settle if the planes leave no room.
    fn multipliers(&self, anchor: &[f64]) -> Option<Vec<f64>> {
        let overlaps = |a: &Plane| self.0.iter().map(|b| dot(&a.normal, &b.normal)).collect();
        let gram: Vec<Vec<f64>> = self.0.iter().map(overlaps).collect();
        let gap = |plane: &Plane| plane.offset - dot(&plane.normal, anchor);
        let gaps: Vec<f64> = self.0.iter().map(gap).collect();
        let mut multipliers = vec![0.0; gaps.len()];
        for _ in 0..MAX_SWEEPS {
            let mut largest_change: f64 = 0.0;
            for (index, (row, gap)) in gram.iter().zip(&gaps).enumerate() {
                let change = (gap - dot(row, &multipliers)).max(-multipliers[index]);
                multipliers[index] += change;
                largest_change = largest_change.max(change.abs());
            }
            if largest_change < 1e-3 {
                return Some(multipliers);
            }
        }
        None
    }
}
