//! First passage, either way, of oscillators under white noise: 1 Hz, 5% damping.

use std::f64::consts::TAU;

use lsf_core::vector::{add_scaled, norm};

use super::{Simulator, largest, two_sided};

const TIME_STEP: f64 = 0.04;
const FREQUENCY: f64 = TAU;
const DAMPING: f64 = 0.05;

/// The step with the largest displacement, and its size.
fn peak(path: &[f64]) -> (usize, f64) {
    largest(path.iter().map(|x| x.abs()))
}

/// Au and Beck's linear oscillator, over 20 s.
pub(super) struct Linear {
    /// The impulse response, last step first.
    reversed_response: Vec<f64>,
    limit: f64,
}

impl Linear {
    const STEPS: usize = 500;
    const LIMIT_IN_STDS: f64 = 5.0;

    pub(super) fn new() -> Self {
        let mut impulse = [0.0; Self::STEPS];
        impulse[0] = 1.0;
        let mut response = Self::path(&impulse);
        response.reverse();
        Self {
            limit: Self::LIMIT_IN_STDS * norm(&response),
            reversed_response: response,
        }
    }

    /// The exact response to a train of impulses, as a recursive filter.
    fn path(forces: &[f64]) -> Vec<f64> {
        let damped = FREQUENCY * (1.0 - DAMPING * DAMPING).sqrt();
        let decay = (-DAMPING * FREQUENCY * TIME_STEP).exp();
        let (sin, cos) = (damped * TIME_STEP).sin_cos();
        let gain = (TAU * TIME_STEP).sqrt() * decay * sin / damped;
        let (mut last, mut before) = (0.0, 0.0);
        let step = |force: &f64| {
            (last, before) = (
                gain * force - decay * decay * before + 2.0 * decay * cos * last,
                last,
            );
            last
        };
        forces.iter().map(step).collect()
    }
}

impl Simulator for Linear {
    fn dim(&self) -> usize {
        Self::STEPS
    }

    fn value(&self, point: &[f64]) -> f64 {
        self.limit - peak(&Self::path(point)).1
    }

    fn value_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let path = Self::path(point);
        let (step, size) = peak(&path);
        let response = &self.reversed_response[Self::STEPS - 1 - step..];
        add_scaled(gradient, -path[step].signum(), response);
        self.limit - size
    }

    fn margins(&self, point: &[f64]) -> Vec<f64> {
        two_sided(self.limit, &Self::path(point))
    }
}

/// A hardening Duffing oscillator, over 12 s.
pub(super) struct Duffing;

impl Duffing {
    const STEPS: usize = 300;
    const HARDENING: f64 = 0.03;
    const LIMIT: f64 = 4.2;
    const STIFFNESS: f64 = FREQUENCY * FREQUENCY;
    const VELOCITY_KEPT: f64 = 1.0 - 2.0 * DAMPING * FREQUENCY * TIME_STEP;

    /// The force that gives the linear oscillator a stationary variance of 1.
    fn force_std() -> f64 {
        (4.0 * DAMPING * FREQUENCY.powi(3) / TIME_STEP).sqrt()
    }

    /// The displacement after each step of the semi-implicit Euler method.
    fn path(point: &[f64]) -> Vec<f64> {
        let (mut x, mut velocity) = (0.0, 0.0);
        let step = |input: &f64| {
            let spring = Self::STIFFNESS * x * (1.0 + Self::HARDENING * x * x);
            velocity =
                velocity * Self::VELOCITY_KEPT + TIME_STEP * (Self::force_std() * input - spring);
            x += TIME_STEP * velocity;
            x
        };
        point.iter().map(step).collect()
    }
}

impl Simulator for Duffing {
    fn dim(&self) -> usize {
        Self::STEPS
    }

    fn value(&self, point: &[f64]) -> f64 {
        Self::LIMIT - peak(&Self::path(point)).1
    }

    fn value_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let path = Self::path(point);
        let (last, size) = peak(&path);
        // The adjoint of each step, from the peak backwards.
        let (mut by_x, mut by_velocity) = (-path[last].signum(), 0.0);
        for step in (0..=last).rev() {
            by_velocity += TIME_STEP * by_x;
            gradient[step] = by_velocity * TIME_STEP * Self::force_std();
            let x = step.checked_sub(1).map_or(0.0, |before| path[before]);
            let tangent_stiffness = Self::STIFFNESS * (1.0 + 3.0 * Self::HARDENING * x * x);
            by_x -= by_velocity * TIME_STEP * tangent_stiffness;
            by_velocity *= Self::VELOCITY_KEPT;
        }
        Self::LIMIT - size
    }

    fn margins(&self, point: &[f64]) -> Vec<f64> {
        two_sided(Self::LIMIT, &Self::path(point))
    }
}
