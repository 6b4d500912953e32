//! Drawing panels as SVG.

use std::f64::consts::TAU;
use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::Result;

pub(crate) type Point = (f64, f64);
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const PANEL: (u32, u32) = (400, 380);
pub(crate) const TEXT: (&str, u32) = ("sans-serif", 16);
pub(crate) const GRID: RGBColor = RGBColor(228, 228, 228);
/// Okabe and Ito's palette, which stays distinct for colour-blind readers.
pub(crate) const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

pub(crate) struct Curve<'a> {
    pub(crate) name: &'a str,
    pub(crate) points: Vec<Point>,
}

/// Writes a grid of panels, drawn by `draw` row after row.
pub(crate) fn figure(
    path: &Path,
    (rows, columns): (usize, usize),
    draw: impl Fn(usize, &Area<'_>) -> Result,
) -> Result {
    let mut svg = String::new();
    {
        let size = (PANEL.0 * columns as u32, PANEL.1 * rows as u32);
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        for (index, area) in page.split_evenly((rows, columns)).iter().enumerate() {
            draw(index, area)?;
        }
        page.present()?;
    }
    std::fs::write(path, svg)
        .map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

fn frame<'a, 'b>(area: &'a Area<'b>, title: &str) -> ChartBuilder<'a, 'static, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(area);
    (builder.caption(title, ("sans-serif", 18)).margin(14))
        .x_label_area_size(42)
        .y_label_area_size(58);
    builder
}

/// Tukey boxplots of the errors for each sample count.
pub(crate) fn boxes(
    area: &Area<'_>,
    title: &str,
    samples: &[usize],
    errors: &[Vec<f64>],
    top: f64,
) -> Result {
    let width = -0.5..samples.len() as f64 - 0.5;
    let mut chart = frame(area, title).build_cartesian_2d(width, 0.0..top)?;
    (chart.configure_mesh().disable_x_mesh())
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(TEXT)
        .x_labels(samples.len())
        .x_label_formatter(&|x| samples[x.round() as usize].to_string())
        .y_labels(7)
        .x_desc("importance samples N")
        .y_desc("|estimate - p| / p")
        .draw()?;
    for (x, errors) in (0..).map(f64::from).zip(errors) {
        let fences = Quartiles::new(errors).values().map(f64::from);
        let [low_fence, lower, median, upper, high_fence] = fences;
        let (inside, outliers): (Vec<f64>, Vec<f64>) =
            (errors.iter()).partition(|error| (low_fence..=high_fence).contains(error));
        let lowest = inside.iter().copied().fold(lower, f64::min);
        let highest = inside.iter().copied().fold(upper, f64::max);

        let colour = COLOURS[0];
        let corners = [(x - 0.25, lower), (x + 0.25, upper)];
        let styles = [colour.mix(0.2).filled(), colour.into()];
        chart.draw_series(styles.map(|style| Rectangle::new(corners, style)))?;
        chart.draw_series([
            PathElement::new([(x, lowest), (x, lower)], colour),
            PathElement::new([(x, upper), (x, highest)], colour),
            PathElement::new(
                [(x - 0.25, median), (x + 0.25, median)],
                colour.stroke_width(3),
            ),
        ])?;
        chart.draw_series(outliers.iter().map(|&y| Circle::new((x, y), 3, colour)))?;
    }
    Ok(())
}

/// Particles over the optimal density: a colour for each cluster, and black for those alone.
pub(crate) fn scatter(
    area: &Area<'_>,
    title: &str,
    boundary: &[Point],
    clusters: &[Vec<Point>],
) -> Result {
    let mut chart = frame(area, title).build_cartesian_2d(-7.1..7.1, -6.5..6.5)?;
    (chart.configure_mesh().disable_mesh())
        .label_style(TEXT)
        .x_label_formatter(&|x| format!("{x:.0}"))
        .y_label_formatter(&|y| format!("{y:.0}"))
        .x_desc("x1")
        .y_desc("x2")
        .draw()?;
    // Each disc adds the same darkness, so the radii are those of evenly spaced normal densities.
    chart.draw_series((1..=16).map(|shade| {
        let radius = (9.0 - 2.0 * ((f64::from(shade) - 0.9) / 16.0).ln()).sqrt();
        let angles = (0..72).map(|corner| (f64::from(corner) * TAU / 72.0).sin_cos());
        let circle: Vec<_> = angles
            .map(|(sin, cos)| (radius * cos, radius * sin))
            .collect();
        Polygon::new(circle, BLACK.mix(0.04))
    }))?;
    chart.draw_series([Polygon::new(boundary, WHITE)])?;
    chart.draw_series([PathElement::new(boundary, BLACK.mix(0.6))])?;

    let mut colours = COLOURS.into_iter().cycle();
    for cluster in clusters {
        let colour = (cluster.len() > 1).then(|| colours.next()).flatten();
        let style = colour.unwrap_or(BLACK).filled();
        chart.draw_series(cluster.iter().map(|&point| Circle::new(point, 3, style)))?;
    }
    Ok(())
}

/// Curves over the smoothing parameter, on logarithmic axes.
pub(crate) fn sweep(
    area: &Area<'_>,
    title: &str,
    quantity: &str,
    curves: &[Curve<'_>],
    range: Range<f64>,
) -> Result {
    let mut chart =
        frame(area, title).build_cartesian_2d((5e-12..2.0).log_scale(), range.log_scale())?;
    (chart.configure_mesh())
        .bold_line_style(GRID)
        .light_line_style(GRID.mix(0.4))
        .x_max_light_lines(0)
        .label_style(TEXT)
        .x_labels(6)
        .x_label_formatter(&|x| format!("{x:.0e}"))
        .y_label_formatter(&|y| (*y as f32).to_string())
        .x_desc("reduced smoothing parameter")
        .y_desc(quantity)
        .draw()?;
    for (curve, colour) in curves.iter().zip(COLOURS) {
        let line = colour.stroke_width(2);
        (chart.draw_series([PathElement::new(curve.points.clone(), line)])?)
            .label(curve.name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], line));
        let dot = |&point| Circle::new(point, 3, colour.filled());
        chart.draw_series(curve.points.iter().map(dot))?;
    }
    (chart.configure_series_labels())
        .position(SeriesLabelPosition::UpperLeft)
        .label_font(TEXT)
        .draw()?;
    Ok(())
}
