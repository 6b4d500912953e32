//! A user's own limit state, proposal, method, observer and model.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use aldi_is::{
    Auto, Batch, Error, Estimate, LimitState, Method, Observer, Options, Paper, Points, Profile,
    Progress, Status,
};
use is_estimate::ImportanceSampling;
use lsf_core::{Proposal, Run, Stream, fill_standard_normal, normal, stream};
use lsf_external::{Model, Pool};

use crate::{P, assert_meets};

/// g = 3 - x1.
struct Plane;

impl LimitState for Plane {
    fn dim(&self) -> usize {
        2
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        (points.iter().zip(values)).for_each(|(x, g)| *g = 3.0 - x[0]);
        Ok(())
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        (gradients.chunks_mut(2)).for_each(|gradient| gradient.copy_from_slice(&[-1.0, 0.0]));
        self.values(points, values)
    }

    fn profile(&self) -> Profile {
        Profile::analytic()
    }
}

struct Solver;

impl Model for Solver {
    fn dim(&self) -> usize {
        2
    }

    fn output_len(&self) -> usize {
        1
    }

    fn evaluate(&self, point: &[f64], _: &AtomicBool) -> Result<Vec<f64>, Error> {
        Ok(vec![3.0 - point[0]])
    }
}

/// The standard normal density, moved to the design point.
struct Shifted;

impl Proposal for Shifted {
    fn dim(&self) -> usize {
        2
    }

    fn sample(&self, rng: &mut Stream, points: &mut Points) -> Result<(), Error> {
        fill_standard_normal(rng, points.as_flat_mut());
        points.iter_mut().for_each(|x| x[0] += 3.0);
        Ok(())
    }

    fn log_density(&self, points: Batch<'_>, out: &mut [f64]) -> Result<(), Error> {
        (points.iter().zip(out))
            .for_each(|(x, log)| *log = normal::log_density(&[x[0] - 3.0, x[1]]));
        Ok(())
    }
}

struct AtDesignPoint;

impl Method for AtDesignPoint {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Estimate, Error> {
        let mut run = Run::new(limit_state, options, 10_000, observer)?;
        let rng = &mut stream(options.seed, 0);
        let estimate = ImportanceSampling::new(&Shifted).continue_run(&mut run, options, rng)?;
        Ok(run.finish(estimate))
    }
}

struct Impatient;

impl Observer for Impatient {
    fn observe(&mut self, _: &Progress) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

#[test]
fn any_method_runs_on_any_limit_state() -> Result<(), Box<dyn std::error::Error>> {
    let paper = Paper::default()
        .with_particles(30)
        .with_samples(1000)
        .with_dbscan(true);
    let methods: [&dyn Method; 3] = [&Auto::default(), &paper, &AtDesignPoint];
    let limit_states: [&dyn LimitState; 2] = [&Plane, &Pool::new(Solver)];
    let options = Options::default().with_seed(1).with_max_calls(20_000);
    for method in methods {
        for g in limit_states {
            assert_meets(&method.run(g, &options)?, P);
        }
        let cancelled = method.run_observed(&Plane, &options, &mut Impatient)?;
        assert_eq!(cancelled.status, Status::Interrupted);
    }
    Ok(())
}
