//! The failure probability against a parameter.

use lsf_core::{Calls, Estimate, Observer, Status, Warning};
use lsf_family::Point;
use serde::Serialize;

use crate::text::{columns, one_line};
use crate::{Cases, Error, Outcome, Settings, json, number, wording};

const DEFAULT_POINTS: usize = 11;
const MAX_POINTS: usize = 1000;
/// A warning names so many of the values that it concerns.
const NAMED_VALUES: usize = 4;

/// The failure probability at several values of a parameter.
#[derive(Clone, Debug)]
pub struct Curve {
    pub(crate) parameter: String,
    points: Vec<Point>,
    calls: Calls,
    declined: Option<Warning>,
    /// At the first value. It describes the problem and the settings.
    pub(crate) first: Outcome,
}

impl Settings {
    /// The curve of any [`Cases`] at `values`. `parameter` is its name in the result.
    ///
    /// # Errors
    /// If a setting or a value is refused, or the model fails.
    pub fn curve(
        &self,
        cases: &dyn Cases,
        parameter: &str,
        values: &[f64],
        observer: &mut dyn Observer,
    ) -> Result<Curve, lsf_family::Error> {
        Curve::check_count(values.len())
            .map_err(|cause| lsf_family::Error::new(f64::NAN, cause))?;
        let (mut points, effort) = self.study(cases, observer, |study| study.curve(values))?;
        for Point {
            value, estimate, ..
        } in &mut points
        {
            estimate.method = self.method.to_string();
            (cases
                .inputs(*value)
                .and_then(|inputs| inputs.review(estimate)))
            .map_err(|cause| lsf_family::Error::new(*value, cause))?;
            estimate.samples = Vec::new();
        }
        Ok(Curve {
            parameter: parameter.to_owned(),
            first: self.outcome(cases, points[0].value, points[0].estimate.clone())?,
            declined: effort.declined(cases, points.iter().any(|point| point.is_shared)),
            calls: effort.calls,
            points,
        })
    }
}

impl Curve {
    /// `count` evenly spaced values from one end to the other, by default 11.
    ///
    /// # Errors
    /// Unless the ends are two different finite numbers, and `count` is from 2 to 1000.
    pub fn evenly([a, b]: [f64; 2], count: Option<usize>) -> Result<Vec<f64>, Error> {
        let count = count.unwrap_or(DEFAULT_POINTS);
        if !(a - b).is_finite() || a == b || !(2..=MAX_POINTS).contains(&count) {
            return Err(Error::refused(format!(
                "cannot space {count} points between {a} and {b}: give two different finite ends, \
                 and from 2 to {MAX_POINTS} points"
            )));
        }
        let value = |k: usize| {
            let part = k as f64 / (count - 1) as f64;
            let exact = (1.0 - part) * a + part * b;
            // So that 0.3 reads as it would be typed.
            let rounded = number::physical(exact, 1e-9 * (b - a).abs())
                .parse()
                .unwrap_or(exact);
            match k {
                _ if k == 0 || k == count - 1 => exact,
                _ if exact.abs() < 1e-12 * (b - a).abs() => 0.0,
                _ => rounded,
            }
        };
        Ok((0..count).map(value).collect())
    }

    pub(crate) fn check_count(count: usize) -> Result<(), lsf_core::Error> {
        let refusal = || {
            lsf_core::Error::setting(
                "the number of values",
                count,
                format!("from 1 to {MAX_POINTS}"),
            )
        };
        (1..=MAX_POINTS)
            .contains(&count)
            .then_some(())
            .ok_or_else(refusal)
    }

    /// The points, in the order of the values given. Their estimates hold no samples.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// All calls to the model.
    pub fn calls(&self) -> Calls {
        self.calls
    }

    /// [`Status::Converged`] if every point did, and else what most needs attention.
    pub fn status(&self) -> Status {
        let by_urgency = [
            Status::Interrupted,
            Status::BudgetExhausted,
            Status::Unreliable,
            Status::NoFailureFound,
        ];
        let occurs = |status: &Status| {
            self.points
                .iter()
                .any(|point| point.estimate.status == *status)
        };
        by_urgency
            .into_iter()
            .find(occurs)
            .unwrap_or(Status::Converged)
    }

    /// The points' warnings, one for each code, with the values that it concerns.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut groups: Vec<(&Warning, Vec<String>)> = Vec::new();
        for point in &self.points {
            for warning in &point.estimate.warnings {
                let value = number::short(point.value, 6);
                match groups
                    .iter_mut()
                    .find(|(first, _)| first.code == warning.code)
                {
                    Some((_, values)) => values.push(value),
                    None => groups.push((warning, vec![value])),
                }
            }
        }
        let merged = groups.into_iter().map(|(first, values)| {
            let mut named = values[..values.len().min(NAMED_VALUES)].join(", ");
            if values.len() > NAMED_VALUES {
                named += &format!(" and {} more", values.len() - NAMED_VALUES);
            }
            Warning::new(
                &first.code,
                format!("At {} = {named}: {}", self.parameter, first.message),
            )
        });
        merged.chain(self.declined.clone()).collect()
    }

    /// The table that `aldi-is curve` prints, which leaves out the warnings.
    pub fn summary(&self) -> String {
        let first = self.first.estimate();
        let facts = [
            ["Model calls".into(), number::count(self.calls.total())],
            ["Method".into(), wording::method(first)],
            ["Seed".into(), first.seed.to_string()],
        ];
        format!(
            "{}\n{}\n{}",
            one_line(self.first.subject.name.as_deref().unwrap_or("Curve"), 78),
            table(&self.parameter, &self.points),
            columns(&facts.map(Vec::from), "<")
        )
    }

    /// The points as `aldi-is curve --csv` prints them. What is unknown is left empty.
    pub fn to_csv(&self) -> String {
        let mut text =
            "value,probability,interval_low,interval_high,reliability_index,status\n".to_owned();
        for Point {
            value, estimate, ..
        } in &self.points
        {
            let [low, high] = estimate.interval.unwrap_or([f64::NAN; 2]);
            let index = estimate.reliability_index.unwrap_or(f64::NAN);
            let cell = |x: f64| {
                if x.is_nan() {
                    String::new()
                } else {
                    format!("{x:?}")
                }
            };
            let cells = [*value, estimate.probability, low, high, index].map(cell);
            text += &format!("{},{}\n", cells.join(","), estimate.status);
        }
        text
    }

    /// The curve as `aldi-is curve --json` prints it.
    pub fn to_json(&self) -> String {
        let first = self.first.estimate();
        json::to_string(&Document {
            parameter: &self.parameter,
            status: self.status(),
            calls: self.calls,
            method: &first.method,
            seed: first.seed,
            version: &first.version,
            points: self.points.iter().map(Row::new).collect(),
            warnings: self.warnings(),
        })
    }
}

/// The heads of the columns that follow the value.
pub(crate) const HEADS: [&str; 5] = [
    "Probability",
    "95% interval",
    "Reliability index",
    "Status",
    "From",
];

/// The value, and a cell for each of [`HEADS`].
pub(crate) fn cells(point: &Point) -> Vec<String> {
    let estimate: &Estimate = &point.estimate;
    let interval = wording::interval(estimate).map(|ends| match wording::is_confirmed(estimate) {
        true => ends,
        false => format!("{ends} (unconfirmed)"),
    });
    let source = match estimate.calls.total() {
        _ if point.is_shared => "shared",
        0 => "-",
        _ => "own run",
    };
    let numbers = [
        wording::probability(estimate),
        interval,
        wording::index(estimate).map(|index| index.0),
    ];
    [number::short(point.value, 6)]
        .into_iter()
        .chain(numbers.map(|cell| cell.unwrap_or("-".into())))
        .chain([wording::status(estimate), source].map(String::from))
        .collect()
}

pub(crate) fn table(parameter: &str, points: &[Point]) -> String {
    let head = [one_line(parameter, 30)]
        .into_iter()
        .chain(HEADS.map(String::from));
    let rows = [head.collect()].into_iter().chain(points.iter().map(cells));
    columns(&Vec::from_iter(rows), ">>>><")
}

#[derive(Serialize)]
struct Document<'a> {
    parameter: &'a str,
    status: Status,
    calls: Calls,
    method: &'a str,
    seed: u64,
    version: &'a str,
    points: Vec<Row<'a>>,
    warnings: Vec<Warning>,
}

#[derive(Serialize)]
struct Row<'a> {
    value: f64,
    probability: f64,
    std_error: Option<f64>,
    cov: Option<f64>,
    interval: Option<[f64; 2]>,
    reliability_index: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    probability_errors_safe: Option<f64>,
    status: Status,
    shared: bool,
    checked: Option<&'a str>,
    warnings: &'a [Warning],
}

impl<'a> Row<'a> {
    fn new(point: &'a Point) -> Self {
        let estimate = &point.estimate;
        Self {
            value: point.value,
            probability: estimate.probability,
            std_error: estimate.std_error,
            cov: estimate.cov,
            interval: estimate.interval,
            reliability_index: estimate.reliability_index,
            probability_errors_safe: estimate.probability_errors_safe,
            status: estimate.status,
            shared: point.is_shared,
            checked: estimate.checked.as_deref(),
            warnings: &estimate.warnings,
        }
    }
}
