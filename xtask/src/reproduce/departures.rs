//! What each departure from the printed algorithm is worth.

use aldi_is::Paper;

use super::measure::Runner;
use super::{rows, table};
use crate::Result;

/// Copies one setting, or several, from the printed algorithm.
type Undo = fn(&mut Paper, &Paper);

const VARIANTS: [(&str, Undo); 12] = [
    ("nothing", |_, _| {}),
    ("arrival", |ours, printed| ours.arrival = printed.arrival),
    ("unit_gradients", |ours, printed| {
        ours.unit_gradients = printed.unit_gradients
    }),
    ("centred_start", |ours, printed| {
        ours.centred_start = printed.centred_start
    }),
    ("gamma_floor", |ours, printed| {
        ours.gamma_floor = printed.gamma_floor
    }),
    ("wide_fit", |ours, printed| ours.wide_fit = printed.wide_fit),
    ("gradient_share", |ours, printed| {
        ours.gradient_share = printed.gradient_share
    }),
    ("defensive", |ours, printed| {
        ours.defensive = printed.defensive
    }),
    ("burn_in", |ours, printed| {
        ours.clustering.burn_in = printed.clustering.burn_in
    }),
    ("min_cosine", |ours, printed| {
        ours.clustering.min_cosine = printed.clustering.min_cosine
    }),
    ("own_prior", |ours, printed| {
        ours.clustering.own_prior = printed.clustering.own_prior
    }),
    ("everything", |ours, printed| {
        *ours = (printed.clone().with_particles(ours.particles))
            .with_samples(ours.samples)
            .with_dbscan(ours.dbscan)
            .with_levels(ours.levels.clone());
    }),
];

/// The cost ratio of the first row for each problem, with and without DBSCAN, under each variant.
pub(super) fn table(runner: &Runner) -> Result<String> {
    let mut columns = rows::aldi_is().to_vec();
    columns.dedup_by_key(|(problem, settings, _)| (*problem, settings.dbscan));
    let mut jobs = Vec::new();
    for (_, undo) in VARIANTS {
        for (problem, mut settings, _) in columns.clone() {
            undo(&mut settings, &Paper::printed());
            jobs.push((problem, settings));
        }
    }
    let measured = runner.measure_each("departures", &jobs)?;

    let mut header = vec!["as printed".to_owned()];
    header.extend(columns.iter().map(|(problem, settings, _)| {
        let suffix = if settings.dbscan { ", DBSCAN" } else { "" };
        format!("{}, M = {}{suffix}", problem.name(), settings.particles)
    }));
    let lines = (VARIANTS.iter().zip(measured.chunks(columns.len()))).map(|((name, _), line)| {
        let ratios = (line.iter().zip(&columns))
            .map(|(ours, (_, _, paper))| format!("{:.2}", ours.score().cost() / paper.cost()));
        std::iter::once((*name).to_owned()).chain(ratios).collect()
    });
    Ok(format!(
        "(values + gradients) x nRMSE^2 over the paper's, {} runs\n\n{}",
        runner.runs(),
        table::grid(&header, lines)
    ))
}
