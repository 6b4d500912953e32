//! Two satellites cross at a right angle, and collide if they pass within 20 m.

use std::array::from_fn;

use lsf_core::vector::{dot, norm};

use super::Simulator;

const HARD_BODY_RADIUS: f64 = 20.0;
const POSITION_STD: [[f64; 3]; 2] = [[40.0, 300.0, 50.0], [100.0, 120.0, 1000.0]];
const VELOCITY_STD: f64 = 0.1;
const MEAN_OFFSET: [f64; 3] = [200.0, 700.0, 700.0];
const MEAN_VELOCITY: [f64; 3] = [0.0, 7500.0, -7500.0];

/// The inputs are the errors of position and velocity of the first satellite, then of the second.
pub(super) struct Conjunction;

/// The offset at the closest approach, and its time.
fn closest_approach(u: &[f64]) -> ([f64; 3], f64) {
    let [first, second] = POSITION_STD;
    let offset: [f64; 3] = from_fn(|i| MEAN_OFFSET[i] + first[i] * u[i] - second[i] * u[6 + i]);
    let velocity: [f64; 3] = from_fn(|i| MEAN_VELOCITY[i] + VELOCITY_STD * (u[3 + i] - u[9 + i]));
    let time = -dot(&offset, &velocity) / dot(&velocity, &velocity);
    (from_fn(|i| offset[i] + time * velocity[i]), time)
}

impl Simulator for Conjunction {
    fn dim(&self) -> usize {
        12
    }

    fn value(&self, point: &[f64]) -> f64 {
        norm(&closest_approach(point).0) - HARD_BODY_RADIUS
    }

    fn value_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let (miss, time) = closest_approach(point);
        let distance = norm(&miss);
        for (i, along) in miss.map(|x| x / distance).into_iter().enumerate() {
            gradient[i] = along * POSITION_STD[0][i];
            gradient[3 + i] = along * time * VELOCITY_STD;
            gradient[6 + i] = -along * POSITION_STD[1][i];
            gradient[9 + i] = -gradient[3 + i];
        }
        distance - HARD_BODY_RADIUS
    }
}
