//! Calls against misses on the easy problems, for us and the peers.

use plotters::prelude::*;
use scoring::{mean, median};

use super::Sheet;
use crate::Result;
use crate::plot::{COLOURS, GRID, TEXT};

const SIZE: (u32, u32) = (820, 400);
const SAMPLERS: [(&str, &str); 3] = [
    ("openturns_form_is", "OpenTURNS FORM and sampling"),
    ("openturns_cross_entropy", "OpenTURNS cross-entropy"),
    ("openturns_subset", "OpenTURNS subset"),
];

/// The median calls and the percentage of misses, from those of each problem.
fn dot(problems: impl Iterator<Item = (f64, f64)>) -> Result<(f64, f64)> {
    let (calls, misses): (Vec<f64>, Vec<f64>) = problems.unzip();
    let calls = median(calls).ok_or("a method has no figures")?;
    Ok((calls, 100.0 * mean(misses)))
}

pub(super) fn calls_against_misses() -> Result<String> {
    let easy = Sheet::load("easy")?;
    let ours = (easy.scores.iter()).map(|score| (score.calls, score.silent_misses));
    let kriging = easy.cases.iter().filter_map(|case| case.kriging);
    let mut dots = vec![
        ("ALDI-IS, no gradient", dot(ours)?, COLOURS[0]),
        (
            "Pystra Kriging (runs over 30% off)",
            dot(kriging.map(|peer| (peer.calls, peer.far_misses)))?,
            COLOURS[2],
        ),
    ];
    for (method, label) in SAMPLERS {
        let peers = easy.cases.iter().flat_map(|case| &case.peers);
        let own = peers.filter(|peer| peer.method == method);
        let figures = own.filter_map(|peer| Some((peer.calls, 1.0 - peer.coverage?)));
        dots.push((label, dot(figures)?, COLOURS[1]));
    }

    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        page.fill(&WHITE)?;
        let mut chart = (ChartBuilder::on(&page).margin(14))
            .x_label_area_size(46)
            .y_label_area_size(58)
            .build_cartesian_2d((20.0..6e4).log_scale(), 0.0..35.0)?;
        (chart.configure_mesh().max_light_lines(0))
            .bold_line_style(GRID)
            .label_style(TEXT)
            .x_label_formatter(&|x| format!("{x:.0}"))
            .y_label_formatter(&|y| format!("{y:.0}%"))
            .x_desc("model calls, median of the easy problems")
            .y_desc("runs whose 95% interval misses p")
            .draw()?;
        chart.draw_series(dots.into_iter().map(|(label, at, colour)| {
            EmptyElement::at(at)
                + Circle::new((0, 0), 6, colour.filled())
                + Text::new(label, (11, -14), TEXT)
        }))?;
        page.present()?;
    }
    Ok(svg)
}
