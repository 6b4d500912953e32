//! The report's three charts. Each is empty if the result has nothing to put in it.

use lsf_core::{Checkpoint, Estimate};

use super::html::{figure, legend};
use super::plot::{self, Plot};
use crate::axis::Axis;
use crate::contour::Place;
use crate::outcome::largest;
use crate::text::one_line;
use crate::view::View;
use crate::{Outcome, number};

const BARS: usize = 12;
const BADGES: usize = 12;
const Z_95: f64 = 1.96;

const DOT: &str = "h0";
const CROSS: &str = "m-2.5-2.5l5 5m0-5l-5 5";
const DIAMOND: &str = "m0-7l7 7l-7 7l-7-7z";
const RING: &str = "m-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0";
const LINE: &str = "m-11 0h22";
const PATCH: &str = "m-10-6h20v12h-20z";

pub(super) fn importance(outcome: &Outcome) -> String {
    let factors = outcome.importance();
    if factors.len() < 2 || !factors.iter().any(|&factor| factor > 0.0) {
        return String::new();
    }
    let subject = &outcome.subject;
    let by_variable =
        factors.len() > BARS && subject.inputs.len() > 1 && subject.inputs.len() < factors.len();
    let (labels, factors): (Vec<String>, Vec<f64>) = if by_variable {
        (subject.ranges())
            .map(|(input, range)| (input.label(), factors[range].iter().sum::<f64>()))
            .unzip()
    } else {
        (subject
            .coordinates()
            .iter()
            .map(|coordinate| coordinate.label()))
        .zip(factors)
        .unzip()
    };
    let mut bars: Vec<(String, f64, &str)> = (largest(&factors, BARS).into_iter())
        .map(|k| (one_line(&labels[k], 24), factors[k], "bar"))
        .collect();
    if labels.len() > BARS {
        let rest = factors.iter().sum::<f64>() - bars.iter().map(|bar| bar.1).sum::<f64>();
        bars.push((
            number::counted((labels.len() - BARS) as u64, "other"),
            rest.max(0.0),
            "bar rest",
        ));
    }

    let left = 16.0
        + 8.0
            * bars
                .iter()
                .map(|bar| bar.0.chars().count())
                .max()
                .unwrap_or(0) as f64;
    let scale = (700.0 - left) / bars.iter().map(|bar| bar.1).fold(0.0, f64::max);
    let mut content = String::new();
    for (row, (label, factor, class)) in bars.iter().enumerate() {
        let (y, length) = (22.0 * row as f64, (scale * factor).max(1.0));
        content += &plot::text(left - 8.0, y + 15.5, "end", label);
        content += &format!(
            "<path class=\"{class}\" d=\"M{left} {}h{length:.1}v16H{left}z\"/>",
            y + 3.0
        );
        content += &plot::text(left + length + 6.0, y + 15.5, "", &number::percent(*factor));
    }
    let mut caption =
        "Each input's part of the uncertainty that leads to failure (squared direction cosines)"
            .to_owned();
    caption += if outcome.modes.len() > 1 {
        ", averaged over the modes by their shares."
    } else {
        "."
    };
    if by_variable {
        caption += " The elements of a vector are summed.";
    }
    figure(
        &plot::svg(
            22.0 * bars.len() as f64 + 4.0,
            "Importance factors",
            &content,
        ),
        &caption,
    )
}

pub(super) fn samples(outcome: &Outcome) -> String {
    let Some(view) = &outcome.view else {
        return String::new();
    };
    let coordinates = outcome.subject.coordinates();
    let titles: Vec<String> = view
        .axes
        .iter()
        .map(|&(k, _)| coordinates[k].label_with_unit())
        .collect();
    let axis = |n: usize| Some((view.axes.get(n)?.1, titles[n].as_str()));
    let Some(x) = axis(0) else {
        return String::new();
    };
    let mut plot = Plot::new(if titles.len() == 1 { 130.0 } else { 420.0 }, x, axis(1));
    let mut keys = Vec::new();

    for (failed, class, shape, label) in [
        (false, "safe", DOT, "safe sample"),
        (true, "failed", CROSS, "failed sample"),
    ] {
        // Multiples of the golden ratio spread the samples of a single input evenly up the strip.
        let height = |n: usize| 0.06 + 0.88 * (0.618_033_988_75 * n as f64).fract();
        let places: Vec<Place> = (outcome.samples.iter().enumerate())
            .filter(|(_, sample)| sample.failed == failed)
            .map(|(n, sample)| view.place(|k| sample.point[k], height(n)))
            .collect();
        keys.extend((!places.is_empty()).then_some((class, shape, label)));
        plot.symbols(class, shape, places);
    }
    if let Some([failing, undefined]) = &view.traced {
        for (loops, class, label) in [
            (undefined, "undefined", "g undefined"),
            (failing, "region", "g \u{2264} 0"),
        ] {
            plot.region(class, loops);
            keys.extend((!loops.is_empty()).then_some((class, PATCH, label)));
        }
    } else if !view.tangents.is_empty() {
        view.tangents
            .iter()
            .for_each(|line| plot.line("tangent", line));
        keys.push(("tangent", LINE, "approximate boundary"));
    }
    let median = view.place(|k| coordinates[k].input.median.unwrap_or(f64::NAN), 0.5);
    plot.symbols("median", DIAMOND, [median]);
    keys.push(("median", DIAMOND, "median"));
    for (index, mode) in outcome.modes.iter().enumerate().take(BADGES).rev() {
        plot.badge(view.place(|k| mode.point[k], 0.5), index + 1);
    }
    keys.extend(outcome.modes.first().map(|_| ("badge", RING, "mode")));
    let chart = plot.finish("Samples against the failure boundary");
    figure(&(legend(&keys) + &chart), &samples_caption(outcome, view))
}

fn samples_caption(outcome: &Outcome, view: &View) -> String {
    let (dim, has_samples) = (outcome.subject.dim(), !outcome.samples.is_empty());
    let has_modes = !outcome.modes.is_empty();
    let has_tangent = view.traced.is_none() && !view.tangents.is_empty();
    let sentences = [
        (
            dim > 2 && has_modes,
            "The axes are the two most important inputs.",
        ),
        (dim > 2 && !has_modes, "The axes are the first two inputs."),
        (
            has_samples,
            "The samples are a selection of the evaluated points; their numbers do not show the probability.",
        ),
        (
            has_samples && dim == 1,
            "They are spread upwards only to tell them apart.",
        ),
        (
            has_tangent,
            "The dashed boundary is linear in standard normal space and took no further model calls.",
        ),
        (
            view.traced.is_some(),
            "The formula was evaluated once more to draw the boundary, outside the count of calls.",
        ),
        (
            dim > 2 && has_modes && (has_tangent || view.traced.is_some()),
            "The boundary holds with the other inputs at mode 1.",
        ),
        (
            dim > 2 && !has_modes && view.traced.is_some(),
            "The boundary holds with the other inputs at their medians.",
        ),
        (
            dim > 2 && has_samples,
            "The samples differ in the other inputs too, so failed and safe ones overlap.",
        ),
    ];
    let sentences: Vec<&str> = sentences
        .into_iter()
        .filter_map(|(applies, text)| applies.then_some(text))
        .collect();
    sentences.join(" ")
}

pub(super) fn convergence(estimate: &Estimate) -> String {
    let mut history: Vec<Checkpoint> = estimate.history.clone();
    history.retain(|moment| moment.probability > 0.0);
    if history.is_empty() || !(estimate.probability > 0.0 && estimate.interval.is_some()) {
        return String::new();
    }
    // An interval for ln p stays positive.
    let end = |moment: &Checkpoint, sign: f64| {
        let cov = moment.std_error / moment.probability;
        (moment.probability * (sign * Z_95 * cov.min(3.0)).exp()).min(1.0)
    };
    let total = estimate.calls.total() as f64;
    let x = Axis::around([0.0, total], f64::INFINITY).within([0.0, f64::INFINITY]);
    // The wide band of the first moments may leave the chart.
    let later = &history[history.len() / 8..];
    let heights = (history.iter().map(|moment| moment.probability))
        .chain(
            later
                .iter()
                .flat_map(|moment| [end(moment, -1.0), end(moment, 1.0)]),
        )
        .chain(
            estimate
                .interval
                .into_iter()
                .flatten()
                .filter(|&end| end > 0.0),
        );
    let y = Axis::around(heights, 8.0).within([0.0, f64::INFINITY]);
    let at = |calls: f64, p: f64| [x.fraction(calls), y.fraction(p)];
    let curve = |sign: f64| {
        history
            .iter()
            .map(move |moment| at(moment.calls as f64, end(moment, sign)))
    };

    let mut plot = Plot::new(230.0, (x, "Model calls"), Some((y, "Failure probability")));
    plot.region("band", &[curve(1.0).chain(curve(-1.0).rev()).collect()]);
    let level = y.fraction(estimate.probability);
    plot.line("level", &[[0.0, level], [1.0, level]]);
    plot.line("trace", &curve(0.0).collect::<Vec<_>>());
    if let Some(ends) = estimate.interval.map(|ends| ends.map(|end| at(total, end))) {
        plot.line("final", &ends);
        plot.symbols("final", "m-5 0h10", ends);
    }
    plot.symbols(
        "median",
        "m0-5l5 5l-5 5l-5-5z",
        [at(total, estimate.probability)],
    );
    let mut keys = vec![(
        "final",
        "m0-7v14m-5 0h10m-10-14h10",
        "result with its 95% interval",
    )];
    if history.len() > 1 {
        keys.splice(
            0..0,
            [
                ("trace", LINE, "estimate so far"),
                ("band", PATCH, "approximate 95% band"),
            ],
        );
    }
    let chart = plot.finish("The estimate against the number of model calls");
    figure(
        &(legend(&keys) + &chart),
        "The calls before the first estimate went into finding the failure region.",
    )
}
