//! The value of a parameter that meets a target reliability.

use lsf_core::{Calls, Observer, Status, Warning, normal};
use lsf_family::Point;
use serde::Serialize;

use crate::summary::wrapped;
use crate::text::{columns, one_line};
use crate::{Cases, Outcome, Settings, curve, json, number, wording};

/// The reliability indices whose probability differs from 0 and from 1.
const INDICES: std::ops::RangeInclusive<f64> = -8.0..=37.0;

/// What a design must meet.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// -Phi^-1 of the failure probability.
    ReliabilityIndex(f64),
    /// The failure probability.
    Probability(f64),
}

impl Target {
    /// The probability and the index.
    pub(crate) fn both(self) -> [f64; 2] {
        match self {
            Self::ReliabilityIndex(index) => [normal::cdf(-index), index],
            Self::Probability(p) => [p, -normal::quantile(p)],
        }
    }
}

/// The value of a parameter that meets a target. Check [`status`](Self::status) before using it.
#[derive(Clone, Debug)]
pub struct Design {
    pub(crate) parameter: String,
    pub(crate) target: Target,
    pub(crate) search: lsf_family::Design,
    result: Option<Outcome>,
    ends: [Outcome; 2],
    calls: Calls,
}

impl Settings {
    /// The design of any [`Cases`] `between` two values. `parameter` is its name in the result.
    ///
    /// # Errors
    /// If a setting, the range or the target is refused, or the model fails.
    pub fn design(
        &self,
        cases: &dyn Cases,
        parameter: &str,
        between: [f64; 2],
        target: Target,
        observer: &mut dyn Observer,
    ) -> Result<Design, lsf_family::Error> {
        if let Target::ReliabilityIndex(index) = target
            && !INDICES.contains(&index)
        {
            let requirement = format!("from {} to {}", INDICES.start(), INDICES.end());
            let cause =
                lsf_core::Error::setting("the target reliability index", index, requirement);
            return Err(lsf_family::Error::new(f64::NAN, cause));
        }
        let (mut search, effort) = self.study(cases, observer, |study| {
            study.design(between, target.both()[0])
        })?;
        let outcome = |k: usize| {
            self.outcome(
                cases,
                search.points[k].value,
                search.points[k].estimate.clone(),
            )
        };
        let result = search.found.map(outcome).transpose()?;
        let ends = [outcome(0)?, outcome(search.points.len() - 1)?];
        if let Some(estimate) = result.as_ref().map(Outcome::estimate) {
            search.warnings.extend(estimate.warnings.iter().cloned());
            if search.status == Status::Converged {
                search.status = estimate.status;
            }
        }
        let any_shared = search.points.iter().any(|point| point.is_shared);
        search.warnings.extend(effort.declined(cases, any_shared));
        Ok(Design {
            parameter: parameter.to_owned(),
            calls: effort.calls,
            target,
            search,
            result,
            ends,
        })
    }
}

impl Design {
    /// The value, unless the target is not between the ends or the search was cut short.
    pub fn value(&self) -> Option<f64> {
        self.point().map(|point| point.value)
    }

    /// The value with its estimate in standard normal space, and where that comes from.
    pub fn point(&self) -> Option<&Point> {
        self.search.found.map(|k| &self.search.points[k])
    }

    /// The 95% interval of the value that truly meets the target. `form` has none.
    pub fn value_interval(&self) -> Option<[f64; 2]> {
        self.search.interval
    }

    /// Only [`Status::Converged`] vouches for the value and its interval.
    pub fn status(&self) -> Status {
        self.search.status
    }

    /// All calls to the model.
    pub fn calls(&self) -> Calls {
        self.calls
    }

    /// The result at the value.
    pub fn result(&self) -> Option<&Outcome> {
        self.result.as_ref()
    }

    /// The lower and the upper end, each with its result.
    pub fn ends(&self) -> [(f64, &Outcome); 2] {
        let points = &self.search.points;
        [
            (points[0].value, &self.ends[0]),
            (points[points.len() - 1].value, &self.ends[1]),
        ]
    }

    /// What the user should know, of the search and of the result at the value.
    pub fn warnings(&self) -> &[Warning] {
        &self.search.warnings
    }

    /// The value and its interval, with the digits that the interval deserves.
    pub(crate) fn shown(&self) -> Option<(String, Option<String>)> {
        let width = self
            .value_interval()
            .map_or(f64::NAN, |[low, high]| high - low);
        let show = |value| number::physical(value, width);
        let name = match self.status() {
            Status::Converged => "95% interval",
            _ => "Unconfirmed interval",
        };
        let interval = (self.value_interval())
            .map(|[low, high]| format!("{name} {} to {}", show(low), show(high)));
        Some((show(self.value()?), interval))
    }

    pub(crate) fn shown_target(&self) -> [String; 2] {
        let [probability, index] = self.target.both();
        [number::short(probability, 3), number::short(index, 3)]
    }

    /// The ends, with the point at the value between them.
    pub(crate) fn main_points(&self) -> Vec<Point> {
        let mut places = Vec::from_iter(
            [0].into_iter()
                .chain(self.search.found)
                .chain([self.search.points.len() - 1]),
        );
        places.dedup();
        places
            .iter()
            .map(|&k| self.search.points[k].clone())
            .collect()
    }

    /// The text that `aldi-is design` prints, which leaves out the warnings.
    pub fn summary(&self) -> String {
        let (first, [probability, index]) = (&self.ends[0], self.shown_target());
        let value = match self.shown() {
            Some((value, Some(interval))) => format!("{value} ({interval})"),
            Some((value, None)) => value,
            None => "no value found".into(),
        };
        let checked = self
            .result()
            .and_then(|result| result.estimate.checked.clone());
        let facts = [
            (&*one_line(&self.parameter, 30), Some(value)),
            (
                "Target",
                Some(format!(
                    "reliability index {index}, failure probability {probability}"
                )),
            ),
            ("Status", Some(wording::status_name(self.status()).into())),
            ("Checked", checked),
            ("Model calls", Some(number::count(self.calls.total()))),
            ("Method", Some(wording::method(&first.estimate))),
            ("Seed", Some(first.estimate.seed.to_string())),
        ]
        .map(|(name, value)| value.map(|value| [name.to_owned(), value]));
        format!(
            "{}\n{}\n{}",
            one_line(first.subject.name.as_deref().unwrap_or("Design"), 78),
            columns(
                &Vec::from_iter(facts.into_iter().flatten().flat_map(wrapped)),
                "<"
            ),
            curve::table(&self.parameter, &self.main_points())
        )
    }

    /// The design as `aldi-is design --json` prints it.
    pub fn to_json(&self) -> String {
        let (first, [probability, index]) = (&self.ends[0].estimate, self.target.both());
        json::to_string(&Document {
            parameter: &self.parameter,
            value: self.value(),
            value_interval: self.value_interval(),
            status: self.status(),
            target_probability: probability,
            target_reliability_index: index,
            calls: self.calls,
            method: &first.method,
            seed: first.seed,
            version: &first.version,
            result: self.result().map(json::Document::new),
            ends: self.ends().map(|(value, outcome)| End {
                value,
                result: json::Document::new(outcome),
            }),
            warnings: self.warnings(),
        })
    }
}

#[derive(Serialize)]
struct Document<'a> {
    parameter: &'a str,
    value: Option<f64>,
    value_interval: Option<[f64; 2]>,
    status: Status,
    target_probability: f64,
    target_reliability_index: f64,
    calls: Calls,
    method: &'a str,
    seed: u64,
    version: &'a str,
    result: Option<json::Document<'a>>,
    ends: [End<'a>; 2],
    warnings: &'a [Warning],
}

#[derive(Serialize)]
struct End<'a> {
    value: f64,
    #[serde(flatten)]
    result: json::Document<'a>,
}
