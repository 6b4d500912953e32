//! The ways in which a system fails.

use std::collections::BTreeMap;

use lsf_core::Part;

use super::html::{self, figure, note, numbers};
use super::plot::Plot;
use crate::axis::Axis;
use crate::text::escape;
use crate::{number, wording};

const ROWS: usize = 12;
/// A vector gets a chart if it is longer than the table, and holds this share.
const LEAST_CHARTED_SHARE: f64 = 0.05;
const CHARTS: usize = 3;

pub(super) fn section(parts: &[Part]) -> String {
    if parts.is_empty() {
        return String::new();
    }
    let remark = "A part's probability is that of its failing, alone or with others. Parts that \
                  fail together split that failure evenly, so the shares sum to 100%. Both are \
                  rougher than the total.";
    let charts: String = vectors(parts).iter().take(CHARTS).map(chart).collect();
    table(parts) + &note(remark) + &charts
}

pub(super) fn table(parts: &[Part]) -> String {
    let rows: Vec<Vec<String>> = (wording::parts(parts, ROWS).iter())
        .map(|[name, share, probability]| vec![escape(name), escape(share), numbers(probability)])
        .collect();
    match rows.is_empty() {
        true => String::new(),
        false => html::table(&["Part", "Share", "Probability"], &rows, 1),
    }
}

/// The share of each element of a vector.
struct Vector {
    name: String,
    shares: BTreeMap<u32, f64>,
}

/// The vector and the element in a name such as `Q[17]`. The two sides of `abs` count as one.
fn element(name: &str) -> Option<(String, u32)> {
    let (vector, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    let vector = vector.trim_start_matches('-').replace(": -", ": ");
    Some((vector, index.parse().ok()?))
}

/// The vectors worth a chart, largest share first.
fn vectors(parts: &[Part]) -> Vec<Vector> {
    let mut by_name = BTreeMap::<String, Vector>::new();
    for part in parts {
        if let Some((name, index)) = element(&part.name) {
            let shares = Default::default();
            let vector = by_name
                .entry(name.clone())
                .or_insert(Vector { name, shares });
            *vector.shares.entry(index).or_default() += part.share;
        }
    }
    let total = |vector: &Vector| vector.shares.values().sum::<f64>();
    let mut vectors: Vec<Vector> = by_name.into_values().collect();
    vectors.retain(|vector| vector.shares.len() > ROWS && total(vector) >= LEAST_CHARTED_SHARE);
    vectors.sort_by(|a, b| total(b).total_cmp(&total(a)));
    vectors
}

fn chart(Vector { name, shares }: &Vector) -> String {
    let upwards = [0.0, f64::INFINITY];
    let steps = shares.iter().flat_map(|(&index, share)| {
        [-0.5, 0.5].map(|side| [f64::from(index) + side, 100.0 * share])
    });
    let steps: Vec<[f64; 2]> = steps.collect();
    let x = Axis::around(steps.iter().map(|step| step[0]), f64::INFINITY).within(upwards);
    let y =
        Axis::around(steps.iter().map(|step| step[1]).chain([0.0]), f64::INFINITY).within(upwards);
    let ground = [steps.last(), steps.first()]
        .into_iter()
        .flatten()
        .map(|step| [step[0], 0.0]);
    let outline = (steps.iter().copied().chain(ground))
        .map(|[index, share]| [x.fraction(index), y.fraction(share)]);

    let mut plot = Plot::new(
        160.0,
        (x, &format!("Element of {name}")),
        Some((y, "Share, %")),
    );
    plot.region("bar", &[outline.collect()]);
    let total = number::percent(shares.values().sum());
    let caption = format!("The share of each element of {name}. Together they hold {total}.");
    figure(
        &plot.finish("The share of the probability along a vector"),
        &caption,
    )
}
