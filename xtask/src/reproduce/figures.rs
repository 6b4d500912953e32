//! The experiments behind the figures.

use std::f64::consts::TAU;
use std::path::Path;

use aldi_is::Paper;
use aldi_is::paper::TimeStep;
use lsf_core::{Batch, LimitState, is_failure};

use super::measure::{Measurement, Runner, Score};
use super::problem::Problem::{self, Darcy, FourBranch, Linear};
use crate::Result;
use crate::plot::{self, Curve, Point};

const SMOOTHINGS: [f64; 10] = [1e-11, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.5, 1.0];

pub(super) fn draw_all(runner: &Runner, folder: &Path) -> Result {
    errors(runner, &folder.join("errors.svg"))?;
    particles(runner, &folder.join("particles.svg"))?;
    smoothing(runner, &folder.join("smoothing.svg"))
}

fn errors(runner: &Runner, path: &Path) -> Result {
    const SAMPLES: [usize; 3] = [1000, 2000, 5000];
    let panels = [
        (Linear, 50, false),
        (FourBranch, 50, false),
        (Darcy, 100, true),
        (Linear, 50, true),
        (FourBranch, 50, true),
        (Darcy, 200, true),
    ];
    let jobs = panels.map(|(problem, particles, dbscan)| {
        SAMPLES.map(|samples| (problem, problem.settings(particles, samples, dbscan)))
    });
    let measured = runner.measure_each("error boxplots", jobs.as_flattened())?;
    let errors: Vec<_> = measured.iter().map(Measurement::absolute_errors).collect();
    let largest = errors.iter().flatten().copied().fold(0.01, f64::max);

    plot::figure(path, (2, 3), |index, area| {
        let (problem, particles, dbscan) = panels[index];
        let first = index * SAMPLES.len();
        let title = format!(
            "{}, M = {particles}{}: {:.0} gradients",
            problem.name(),
            if dbscan { ", DBSCAN" } else { "" },
            measured[first].score().gradients
        );
        let groups = &errors[first..first + SAMPLES.len()];
        plot::boxes(area, &title, &SAMPLES, groups, 1.05 * largest)
    })
}

fn particles(runner: &Runner, path: &Path) -> Result {
    let clustered = FourBranch.settings(50, 1000, true);
    let mut lenient = clustered.clone();
    lenient.clustering.radius = Some(2.0);
    let mut unsplit = lenient.clone();
    unsplit.clustering.min_cosine = None;
    let panels = [
        ("every gradient", clustered.clone().with_dbscan(false)),
        ("DBSCAN, radius 1", clustered),
        ("too lenient: radius 2, no split by direction", unsplit),
        ("radius 2, split by direction", lenient),
    ];
    let limit_state = FourBranch.limit_state()?;
    let boundary = boundary(&limit_state)?;

    plot::figure(path, (2, 2), |index, area| {
        let (title, settings) = &panels[index];
        let (_, ensemble) = settings.run_with_ensemble(&limit_state, &runner.options(0))?;
        let mut clusters = vec![Vec::new(); ensemble.particles.len()];
        for (particle, &cluster) in ensemble.particles.iter().zip(&ensemble.clusters) {
            clusters[cluster].push((particle[0], particle[1]));
        }
        plot::scatter(area, title, &boundary, &clusters)
    })
}

/// The edge of a safe set that every ray from the origin leaves once, found by bisection.
fn boundary(limit_state: &dyn LimitState) -> Result<Vec<Point>> {
    let crossing = |degree: u32| {
        let (sin, cos) = (f64::from(degree) * TAU / 360.0).sin_cos();
        let (mut safe, mut failed, mut value) = (0.0, 10.0, [0.0]);
        while failed - safe > 1e-3 {
            let middle = 0.5 * (safe + failed);
            limit_state.values(Batch::single(&[middle * cos, middle * sin]), &mut value)?;
            *(if is_failure(value[0]) {
                &mut failed
            } else {
                &mut safe
            }) = middle;
        }
        Ok((safe * cos, safe * sin))
    };
    (0..=360).map(crossing).collect()
}

fn smoothing(runner: &Runner, path: &Path) -> Result {
    const TITLES: [&str; 3] = ["ULA, 100 fixed steps", "ULA, adaptive", "ALDI with DBSCAN"];
    let ula = Linear.settings(50, 2000, false).with_ula();
    let fixed = |size| (ula.clone().with_time_step(TimeStep::Fixed(size))).with_steps(100, 100);
    // Each curve's column, name, problem and settings.
    let curves: [(usize, &str, Problem, Paper); 5] = [
        (0, "linear, step 1e-3", Linear, fixed(1e-3)),
        (0, "linear, step 1e-5", Linear, fixed(1e-5)),
        (1, "linear", Linear, ula.clone()),
        (2, "linear", Linear, Linear.settings(50, 2000, true)),
        (
            2,
            "four-branch",
            FourBranch,
            FourBranch.settings(50, 1000, true),
        ),
    ];
    let jobs = curves.each_ref().map(|(_, _, problem, settings)| {
        SMOOTHINGS.map(|smoothing| (*problem, settings.clone().with_smoothing(smoothing)))
    });
    let measured = runner.measure_each("smoothing sweeps", jobs.as_flattened())?;
    let scores: Vec<_> = measured.iter().map(Measurement::score).collect();

    type Quantity = fn(&Score) -> f64;
    let quantities: [(&str, Quantity); 2] = [
        ("nRMSE", |score| score.nrmse),
        ("gradient calls", |score| score.gradients),
    ];
    plot::figure(path, (2, 3), |index, area| {
        let ((label, quantity), column) = (quantities[index / 3], index % 3);
        let shown: Vec<_> = (curves.iter().zip(scores.chunks(SMOOTHINGS.len())))
            .filter(|(curve, _)| curve.0 == column)
            .map(|(curve, sweep)| Curve {
                name: curve.1,
                points: SMOOTHINGS
                    .into_iter()
                    .zip(sweep.iter().map(quantity))
                    .collect(),
            })
            .collect();
        let low = scores.iter().map(quantity).fold(f64::INFINITY, f64::min);
        let high = scores.iter().map(quantity).fold(0.0, f64::max);
        plot::sweep(area, TITLES[column], label, &shown, low / 1.5..high * 3.0)
    })
}
