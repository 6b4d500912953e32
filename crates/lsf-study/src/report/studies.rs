//! The reports of a curve and of a design.

use lsf_core::{Status, Warning};
use lsf_family::Point;

use super::html::{self, legend, numbers, section};
use super::plot::{DOT, LINE, PATCH, Plot, RING};
use super::{document, figure, run, sections, tables, warnings};
use crate::axis::Axis;
use crate::text::escape;
use crate::{Curve, Design, Outcome, curve, number, wording};

const BAR: &str = "m0-7v14m-5 0h10m-10-14h10";
const SOURCES: &str = "A shared point comes from a surrogate of the evaluations at all values. Fresh \
                       calls at that value tested and corrected it, and their scatter is in its \
                       interval. Each interval holds for its own point, not for all at once.";

impl Curve {
    /// The report: one HTML page with a plot, which needs no script and no network.
    pub fn report_html(&self) -> String {
        let points = self.points();
        let converged = points
            .iter()
            .filter(|point| point.estimate.status == Status::Converged);
        let meaning = format!("{} of {} points converged", converged.count(), points.len());
        let shared = points.iter().filter(|point| point.is_shared).count();
        let figures = [
            figure(
                "Failure probability against",
                Some(self.parameter.clone()),
                &[],
            ),
            figure(
                "Points",
                Some(points.len().to_string()),
                &[(shared > 0).then(|| format!("{shared} from shared evaluations"))],
            ),
            figure(
                "Model calls",
                Some(number::count(self.calls().total())),
                &[],
            ),
        ];
        let main = [
            verdict(self.status(), &meaning, &self.warnings()),
            format!("<dl class=\"figures\">{}</dl>\n", figures.concat()),
            section(
                "Curve",
                &(chart(&self.parameter, points, None) + &table(&self.parameter, points)),
            ),
            problem(&self.first, &self.parameter, points[0].value),
        ];
        document(&self.first.subject, &main.concat())
    }
}

impl Design {
    /// The report: the value and the search, followed by the report of the result at the value.
    pub fn report_html(&self) -> String {
        let ([probability, index], (value, interval)) = (self.shown_target(), self.shown().unzip());
        let meaning = match (self.status(), &value) {
            (Status::Converged, _) => "the value meets the target",
            (_, Some(_)) => "do not rely on the value",
            _ => "no value was found",
        };
        let figures = [
            figure(
                &escape(&self.parameter),
                value.clone().or(Some("no value".into())),
                &[interval.flatten()],
            ),
            figure(
                "Target &beta;",
                Some(index),
                &[Some(format!("Probability {probability}"))],
            ),
            figure(
                "Model calls",
                Some(number::count(self.calls().total())),
                &[],
            ),
        ];
        let ((low, at_low), points) = (self.ends()[0], &self.search.points);
        let search = chart(&self.parameter, points, Some(self)) + &table(&self.parameter, points);
        let rest = match self.result().zip(value) {
            Some((result, value)) => {
                let checked = result.estimate.checked.as_deref().unwrap_or_default();
                let scope = format!(
                    "All that follows is for {} = {value}. {checked}",
                    self.parameter
                );
                html::note(&scope) + &sections(result)
            }
            None => problem(at_low, &self.parameter, low),
        };
        let main = [
            verdict(self.status(), meaning, self.warnings()),
            format!("<dl class=\"figures\">{}</dl>\n", figures.concat()),
            section("Search", &search),
            rest,
        ];
        document(&at_low.subject, &main.concat())
    }
}

fn verdict(status: Status, meaning: &str, notices: &[Warning]) -> String {
    let is_good = status == Status::Converged && notices.is_empty();
    let mut name = wording::status_name(status).to_owned();
    name[..1].make_ascii_uppercase();
    let class = if is_good { " good" } else { "" };
    format!(
        "<div class=\"verdict{class}\"><b>{name}:</b> {meaning}.{}</div>\n",
        warnings(notices)
    )
}

/// What was studied, as it is at one value.
fn problem(outcome: &Outcome, parameter: &str, value: f64) -> String {
    let scope = html::note(&format!(
        "Shown for {parameter} = {}.",
        number::short(value, 6)
    ));
    [
        section(
            "Limit state",
            &(tables::limit_state(&outcome.subject) + &scope),
        ),
        section("Inputs", &(tables::inputs(&outcome.subject) + &scope)),
        section("Run", &run(outcome)),
        section("Appendix", &tables::appendix(&outcome.subject)),
    ]
    .concat()
}

fn table(parameter: &str, points: &[Point]) -> String {
    let head = Vec::from_iter([parameter].into_iter().chain(curve::HEADS).map(escape));
    let row = |point| Vec::from_iter(curve::cells(point).iter().map(|cell| numbers(cell)));
    let table = html::table(&head, &Vec::from_iter(points.iter().map(row)), 1);
    match points.iter().any(|point| point.is_shared) {
        true => table + &html::note(SOURCES),
        false => table,
    }
}

fn chart(parameter: &str, points: &[Point], design: Option<&Design>) -> String {
    let mut ordered = Vec::from_iter(points);
    ordered.sort_by(|a, b| a.value.total_cmp(&b.value));
    let has_estimate = |point: &&Point| point.estimate.probability > 0.0;
    let is_sure =
        |point: &&Point| has_estimate(point) && point.estimate.status == Status::Converged;
    let drawn = || ordered.iter().copied().filter(has_estimate);
    if drawn().next().is_none() {
        return String::new();
    }
    let ends = |point: &Point| point.estimate.interval.filter(|[low, _]| *low > 0.0);
    let target = design.map(|design| design.target.both()[0]);
    let heights = drawn().flat_map(|point| {
        ends(point)
            .into_iter()
            .flatten()
            .chain([point.estimate.probability])
    });
    let x = Axis::around(points.iter().map(|point| point.value), 50.0);
    let y = Axis::around(heights.chain(target), 8.0).within([0.0, f64::INFINITY]);
    let at = |value: f64, p: f64| [x.fraction(value), y.fraction(p)];
    let centre = |point: &Point| at(point.value, point.estimate.probability);

    let mut plot = Plot::new(300.0, (x, parameter), Some((y, "Failure probability")));
    let mut keys = Vec::new();
    if let Some([low, high]) = design.and_then(Design::value_interval) {
        let [left, right] = [low, high].map(|value| x.fraction(value));
        plot.region(
            "band",
            &[vec![[left, 0.0], [right, 0.0], [right, 1.0], [left, 1.0]]],
        );
        keys.push(("band", PATCH, "interval of the value"));
    }
    match target.map(|p| y.fraction(p)) {
        Some(level) => {
            plot.line("level", &[[0.0, level], [1.0, level]]);
            keys.push(("level", LINE, "target"));
        }
        // A design's points are too far apart to be joined, and no line crosses a doubtful point.
        None => (ordered.split(|point| !is_sure(point))).for_each(|stretch| {
            plot.line("trace", &Vec::from_iter(stretch.iter().map(|p| centre(p))))
        }),
    }
    for (point, ends) in drawn().filter_map(|point| Some((point, ends(point)?))) {
        let ends = ends.map(|end| at(point.value, end));
        plot.line("error", &ends);
        plot.symbols("error", "m-4 0h8", ends);
    }
    plot.symbols("point", DOT, drawn().filter(is_sure).map(centre));
    plot.symbols(
        "doubtful",
        RING,
        drawn().filter(|point| !is_sure(point)).map(centre),
    );
    keys.push(("point", DOT, "estimate"));
    keys.extend(drawn().any(|point| ends(point).is_some()).then_some((
        "error",
        BAR,
        "95% interval",
    )));
    keys.extend(drawn().any(|point| !is_sure(&point)).then_some((
        "doubtful",
        RING,
        "not converged",
    )));
    let mut caption = format!("The failure probability against {parameter}.");
    if drawn().count() < points.len() {
        caption += " Values without an estimate are only in the table.";
    }
    html::figure(&(legend(&keys) + &plot.finish(&caption)), &caption)
}
