//! An exponential kernel on a line, where each value depends on the others only through its
//! neighbours. That makes the exact map O(n).

#[derive(Debug)]
pub(crate) struct Chain(Vec<Step>);

/// z = `kept` * (the z before) + `fresh` * u.
#[derive(Debug)]
struct Step {
    variable: usize,
    kept: f64,
    fresh: f64,
}

impl Chain {
    /// `places` are in correlation lengths, in any order.
    pub(crate) fn new(places: &[f64]) -> Self {
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by(|&a, &b| places[a].total_cmp(&places[b]));
        let mut before = f64::NEG_INFINITY;
        let step = |variable: usize| {
            let gap = places[variable] - std::mem::replace(&mut before, places[variable]);
            Step {
                variable,
                kept: (-gap).exp(),
                fresh: (-(-2.0 * gap).exp_m1()).sqrt(),
            }
        };
        Self(order.into_iter().map(step).collect())
    }

    pub(crate) fn multiply(&self, v: &mut [f64]) {
        let mut z = 0.0;
        for step in &self.0 {
            z = step.kept * z + step.fresh * v[step.variable];
            v[step.variable] = z;
        }
    }

    pub(crate) fn multiply_transposed(&self, v: &mut [f64]) {
        let mut later = 0.0;
        for step in self.0.iter().rev() {
            let by_z = v[step.variable] + later;
            (v[step.variable], later) = (step.fresh * by_z, step.kept * by_z);
        }
    }
}
