//! Sharing failures among modes.

use lsf_core::vector::{dot, norm};
use lsf_core::{Mode, Points};

/// Centres with a larger cosine are parts of one mode.
const SAME_MODE: f64 = 0.8;
/// A centre nearer to the origin than this describes no direction.
const LEAST_CENTRE: f64 = 0.5;

/// The weight of the failures that lie nearest to each centre.
pub(super) struct Census {
    centres: Points,
    squares: Vec<f64>,
    claims: Vec<f64>,
}

impl Census {
    pub(super) fn new(centres: Points) -> Self {
        Self {
            squares: centres.iter().map(|centre| dot(centre, centre)).collect(),
            claims: vec![0.0; centres.len()],
            centres,
        }
    }

    pub(super) fn add(&mut self, point: &[f64], weight: f64) {
        let distances = (self.centres.iter().zip(&self.squares))
            .map(|(c, square)| square - 2.0 * dot(c, point));
        if let Some((nearest, _)) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
            self.claims[nearest] += weight;
            if norm(self.centres.point(nearest)) < LEAST_CENTRE {
                self.centres.point_mut(nearest).copy_from_slice(point);
                self.squares[nearest] = dot(point, point);
            }
        }
    }

    /// One mode for all centres in like directions, the largest first.
    pub(super) fn modes(&self) -> Vec<Mode> {
        let total: f64 = self.claims.iter().sum();
        let mut claims = Vec::from_iter(self.claims.iter().zip(self.centres.iter()));
        claims.sort_by(|a, b| b.0.total_cmp(a.0));
        let mut modes: Vec<Mode> = Vec::new();
        for (claim, centre) in claims.into_iter().filter(|claim| *claim.0 > 0.0) {
            let alike = |mode: &&mut Mode| dot(&mode.direction, centre) > SAME_MODE * norm(centre);
            match modes.iter_mut().find(alike) {
                Some(mode) => mode.share += claim / total,
                None => modes.push(Mode::new(claim / total, centre.to_vec(), centre.to_vec())),
            }
        }
        modes.sort_by(|a, b| b.share.total_cmp(&a.share));
        modes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn like_centres_are_one_mode_and_an_idle_one_is_none() {
        let centres = vec![4.0, 0.0, 4.0, 1.0, 0.0, 4.0, -4.0, 0.0];
        let mut census = Census::new(Points::from_flat(2, centres).unwrap());
        for (point, weight) in [([4.1, -0.2], 1.0), ([4.1, 1.3], 2.0), ([0.0, 5.0], 1.0)] {
            census.add(&point, weight);
        }
        let modes = census.modes();
        assert!(modes.iter().map(|mode| mode.share).eq([0.75, 0.25]));
        assert_eq!(modes[0].point, [4.0, 1.0]);
    }
}
