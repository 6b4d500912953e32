//! An SVG chart with two axes.

use crate::axis::Axis;
use crate::contour::Place;
use crate::text::{escape, one_line};

const WIDTH: f64 = 760.0;
const RIGHT: f64 = 24.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 46.0;
/// About the width of a digit in a tick's label.
const DIGIT: f64 = 7.2;

// Shapes for symbols and legends, as paths from their centre.
pub(super) const DOT: &str = "h0";
pub(super) const CROSS: &str = "m-2.5-2.5l5 5m0-5l-5 5";
pub(super) const DIAMOND: &str = "m0-7l7 7l-7 7l-7-7z";
pub(super) const RING: &str = "m-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0";
pub(super) const LINE: &str = "m-11 0h22";
pub(super) const PATCH: &str = "m-10-6h20v12h-20z";

/// A chart under construction. Marks are placed in the unit square and clipped to it.
pub(super) struct Plot {
    left: f64,
    width: f64,
    height: f64,
    grid: String,
    labels: String,
    marks: String,
}

impl Plot {
    /// A chart whose axes have these titles. Without `y` it is a strip.
    pub(super) fn new(height: f64, x: (Axis, &str), y: Option<(Axis, &str)>) -> Self {
        let y_ticks = y.map(|(axis, _)| axis.ticks()).unwrap_or_default();
        let left = 34.0 + widest(&y_ticks);
        let mut plot = Self {
            left,
            width: WIDTH - left - RIGHT,
            height,
            grid: String::new(),
            labels: String::new(),
            marks: String::new(),
        };
        plot.add_x_axis(x.0, x.1);
        if let Some((axis, title)) = y {
            plot.add_y_axis(axis, title);
        }
        plot
    }

    fn add_x_axis(&mut self, axis: Axis, title: &str) {
        let (ticks, bottom) = (axis.ticks(), TOP + self.height);
        let crowded = ticks.len() as f64 * (widest(&ticks) + DIGIT) > self.width;
        for (tick, label) in ticks.iter().step_by(1 + usize::from(crowded)) {
            let x = self.width * axis.fraction(*tick);
            self.grid += &format!("M{x:.1} 0v{}", self.height);
            self.labels += &text(self.left + x, bottom + 17.0, "tick", label);
        }
        let middle = self.left + 0.5 * self.width;
        self.labels += &text(middle, bottom + 39.0, "title", &one_line(title, 80));
    }

    fn add_y_axis(&mut self, axis: Axis, title: &str) {
        for (tick, label) in axis.ticks() {
            let y = self.height * (1.0 - axis.fraction(tick));
            self.grid += &format!("M0 {y:.1}h{:.1}", self.width);
            self.labels += &text(self.left - 6.0, TOP + y + 4.0, "tick end", &label);
        }
        let title = text(
            -TOP - 0.5 * self.height,
            14.0,
            "title",
            &one_line(title, 45),
        );
        self.labels += &format!("<g transform=\"rotate(-90)\">{title}</g>");
    }

    fn pixels(&self, place: Place) -> Option<[f64; 2]> {
        let [x, y] = place.map(|fraction| fraction.clamp(-10.0, 10.0));
        (!x.is_nan() && !y.is_nan()).then_some([x * self.width, (1.0 - y) * self.height])
    }

    fn steps(&self, places: &[Place]) -> String {
        let pixels = places.iter().filter_map(|&place| self.pixels(place));
        (pixels.enumerate())
            .map(|(k, [x, y])| format!("{}{x:.1} {y:.1}", if k == 0 { 'M' } else { 'L' }))
            .collect()
    }

    fn path(&mut self, class: &str, steps: &str) {
        if !steps.is_empty() {
            self.marks += &format!("<path class=\"{class}\" d=\"{steps}\"/>");
        }
    }

    pub(super) fn line(&mut self, class: &str, places: &[Place]) {
        self.path(class, &self.steps(places));
    }

    pub(super) fn region(&mut self, class: &str, loops: &[Vec<Place>]) {
        let steps = loops.iter().map(|places| self.steps(places));
        let closed: String = steps
            .filter(|steps| !steps.is_empty())
            .map(|steps| steps + "Z")
            .collect();
        self.path(class, &closed);
    }

    /// Draws `shape`, a path relative to its centre, at each place.
    pub(super) fn symbols(
        &mut self,
        class: &str,
        shape: &str,
        places: impl IntoIterator<Item = Place>,
    ) {
        let steps: String = (places.into_iter().filter_map(|place| self.pixels(place)))
            .map(|[x, y]| format!("M{x:.1} {y:.1}{shape}"))
            .collect();
        self.path(class, &steps);
    }

    /// A number in a ring.
    pub(super) fn badge(&mut self, place: Place, number: usize) {
        if let Some([x, y]) = self.pixels(place) {
            self.marks += &format!("<circle class=\"badge\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"9\"/>");
            self.marks += &text(x, y + 4.0, "number", &number.to_string());
        }
    }

    /// The SVG element; `description` is for readers who cannot see it.
    pub(super) fn finish(self, description: &str) -> String {
        let Self {
            left,
            width,
            height,
            grid,
            labels,
            marks,
        } = self;
        let place = format!("x=\"{left:.1}\" y=\"{TOP}\" width=\"{width:.1}\" height=\"{height}\"");
        let content = format!(
            "<svg {place}><path class=\"grid\" d=\"{grid}\"/>{marks}</svg>\
             <rect class=\"frame\" {place}/>{labels}"
        );
        svg(TOP + height + BOTTOM, description, &content)
    }
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    DIGIT
        * ticks
            .iter()
            .map(|(_, label)| label.len())
            .max()
            .unwrap_or(0) as f64
}

pub(super) fn text(x: f64, y: f64, class: &str, content: &str) -> String {
    format!(
        "<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{}</text>",
        escape(content)
    )
}

pub(super) fn svg(height: f64, description: &str, content: &str) -> String {
    format!(
        "<svg class=\"chart\" viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"{}\">{content}</svg>",
        escape(description)
    )
}
