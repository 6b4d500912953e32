//! The charts of importance and convergence. Each is empty if the result has nothing to put in it.

use lsf_core::{Checkpoint, Estimate};

use super::html::{figure, legend};
use super::plot::{self, LINE, PATCH, Plot};
use crate::axis::Axis;

use crate::physical::{largest, mean_importance};
use crate::text::one_line;

use crate::{Outcome, number};

const BARS: usize = 12;

const Z_95: f64 = 1.96;

pub(super) fn importance(outcome: &Outcome) -> String {
    let factors = mean_importance(&outcome.modes, outcome.subject.dim());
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

    let left = 20.0
        + 9.0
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
    let band = later
        .iter()
        .flat_map(|moment| [end(moment, -1.0), end(moment, 1.0)]);
    let interval = estimate.interval.into_iter().flatten().filter(|&p| p > 0.0);
    let estimates = history.iter().map(|moment| moment.probability);
    let heights = estimates.chain(band).chain(interval);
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
        "result with its interval",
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
    let caption = match history.len() {
        1 => "The method made a single estimate, at the end of the run.",
        _ => "The estimate as the run went on, from the first failures that it sampled.",
    };
    let chart = plot.finish("The estimate against the number of model calls");
    figure(&(legend(&keys) + &chart), caption)
}
