//! The longest wait among 50 customers of an M/M/1 queue at a load of 0.6.

use std::ops::Range;

use lsf_core::normal;

use super::Simulator;

const CUSTOMERS: usize = 50;
const LOAD: f64 = 0.6;
const LONGEST_WAIT: f64 = 26.0;

/// The inputs give the service times, then the times between arrivals.
pub(super) struct Queue;

fn exponential(input: f64) -> f64 {
    -normal::log_cdf(-input)
}

fn exponential_slope(input: f64) -> f64 {
    (normal::log_density(&[input]) + exponential(input)).exp()
}

/// Lindley's recursion: the longest wait, and the customers who built it up.
fn longest_wait(point: &[f64]) -> (f64, Range<usize>) {
    let (mut wait, mut busy_since) = (0.0, 0);
    let mut longest = (0.0, 0..0);
    for customer in 0..CUSTOMERS {
        wait += exponential(point[customer]) - exponential(point[CUSTOMERS + customer]) / LOAD;
        if wait < 0.0 {
            (wait, busy_since) = (0.0, customer + 1);
        } else if wait > longest.0 {
            longest = (wait, busy_since..customer + 1);
        }
    }
    longest
}

impl Simulator for Queue {
    fn dim(&self) -> usize {
        2 * CUSTOMERS
    }

    fn value(&self, point: &[f64]) -> f64 {
        LONGEST_WAIT - longest_wait(point).0
    }

    fn value_and_gradient(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let (wait, customers) = longest_wait(point);
        for service in customers {
            let arrival = CUSTOMERS + service;
            gradient[service] = -exponential_slope(point[service]);
            gradient[arrival] = exponential_slope(point[arrival]) / LOAD;
        }
        LONGEST_WAIT - wait
    }
}
