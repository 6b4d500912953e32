//! The samples against the failure boundary.

use super::html::{Key, figure, legend};
use super::plot::{CROSS, DIAMOND, DOT, LINE, PATCH, Plot, RING};
use crate::Outcome;
use crate::axis::Axis;
use crate::contour::Place;
use crate::view::View;

const BADGES: usize = 12;
const STRIP_HEIGHT: f64 = 130.0;

pub(super) fn charts(outcome: &Outcome) -> String {
    let both = |view| in_plane(outcome, view) + &along_mode(outcome, view);
    outcome.view.as_ref().map_or(String::new(), both)
}

fn in_plane(outcome: &Outcome, view: &View) -> String {
    let coordinates = outcome.subject.coordinates();
    let title = |&(k, _): &(usize, Axis)| coordinates[k].label_with_unit();
    let titles: Vec<String> = view.axes.iter().map(title).collect();
    let axis = |n: usize| Some((view.axes.get(n)?.1, titles[n].as_str()));
    let Some(x) = axis(0) else {
        return String::new();
    };
    let mut plot = Plot::new(axis(1).map_or(STRIP_HEIGHT, |_| 420.0), x, axis(1));
    let mut keys = draw_samples(&mut plot, outcome, |n| {
        view.place(|k| outcome.samples[n].point[k], spread(n))
    });
    let boundary = draw_boundary(&mut plot, view, coordinates.len());
    let caption = caption(outcome, view, !boundary.is_empty());
    keys.extend(boundary);

    let median = view.place(|k| coordinates[k].median(), 0.5);
    plot.symbols("median", DIAMOND, [median]);
    keys.push(("median", DIAMOND, "median"));
    for (index, mode) in outcome.modes.iter().enumerate().take(BADGES).rev() {
        plot.badge(view.place(|k| mode.point[k], 0.5), index + 1);
    }
    keys.extend(outcome.modes.first().map(|_| ("badge", RING, "mode")));
    let chart = plot.finish("Samples against the failure boundary");
    figure(&(legend(&keys) + &chart), &caption)
}

fn along_mode(outcome: &Outcome, view: &View) -> String {
    if view.along_mode.is_empty() {
        return String::new();
    }
    let axis = Axis::around(view.along_mode.iter().copied().chain([0.0]), f64::INFINITY);
    let title = "Distance from the median towards mode 1, in standard deviations";
    let mut plot = Plot::new(STRIP_HEIGHT, (axis, title), None);
    let keys = draw_samples(&mut plot, outcome, |n| {
        [axis.fraction(view.along_mode[n]), spread(n)]
    });
    let caption = "No two inputs dominate, so here are the same samples along the direction that \
                   combines all inputs. They are spread upwards only to tell them apart.";
    figure(&(legend(&keys) + &plot.finish(title)), caption)
}

/// Multiples of the golden ratio spread the samples evenly up a strip.
fn spread(sample: usize) -> f64 {
    0.06 + 0.88 * (0.618_033_988_75 * sample as f64).fract()
}

fn draw_samples(plot: &mut Plot, outcome: &Outcome, place: impl Fn(usize) -> Place) -> Vec<Key> {
    let (safe, failing) = (
        ("safe", DOT, "safe sample"),
        ("failed", CROSS, "failed sample"),
    );
    let mut keys = Vec::new();
    for (failed, key) in [(false, safe), (true, failing)] {
        let chosen = (0..outcome.samples.len()).filter(|&n| outcome.samples[n].failed == failed);
        let places: Vec<Place> = chosen.map(&place).collect();
        keys.extend((!places.is_empty()).then_some(key));
        plot.symbols(key.0, key.1, places);
    }
    keys
}

fn draw_boundary(plot: &mut Plot, view: &View, dim: usize) -> Vec<Key> {
    let is_visible = |lines: &[Vec<Place>]| {
        let within = |place: &Place| place.iter().all(|x| (0.0..=1.0).contains(x));
        lines.iter().flatten().any(within)
    };
    let mut keys = Vec::new();
    if let Some([failing, undefined]) = &view.traced {
        let regions = [
            (undefined, "undefined", "g undefined"),
            (failing, "region", "g \u{2264} 0"),
        ];
        for (loops, class, label) in regions {
            // A slice that fails throughout would suggest that every point does.
            if is_visible(loops) || (dim <= 2 && !loops.is_empty()) {
                plot.region(class, loops);
                keys.push((class, PATCH, label));
            }
        }
    } else if is_visible(&view.tangents) {
        for line in &view.tangents {
            plot.line("tangent", line);
        }
        keys.push(("tangent", LINE, "approximate boundary"));
    }
    keys
}

fn caption(outcome: &Outcome, view: &View, has_boundary: bool) -> String {
    let dim = outcome.subject.dim();
    let (axes, held) = match outcome.modes.first() {
        Some(_) => ("the two most important inputs", "at mode 1"),
        None => ("the first two inputs", "at their medians"),
    };
    let mut text = String::new();
    if dim > 2 {
        text += &format!("The axes are {axes}. ");
    }
    if !outcome.samples.is_empty() {
        text += "The samples are a selection, so the share that fails is not the probability. ";
        text += match dim {
            1 => "They are spread upwards only to tell them apart. ",
            2 => "",
            _ => "They differ in the other inputs too, so failed and safe ones overlap. ",
        };
    }
    if has_boundary && dim > 2 {
        text += &format!("The boundary is drawn with the other inputs {held}. ");
    }
    text += match (view.traced.is_some(), has_boundary) {
        (true, true) => {
            "Tracing the boundary took further evaluations, not counted as model calls."
        }
        (true, false) => "The boundary does not cross this view.",
        (false, true) => {
            "The dashed line is flat in standard normal space; it took no model calls."
        }
        (false, false) => "The boundary is not drawn, since that would take further model calls.",
    };
    text
}
