//! The probability at given values: a curve, or one value from what is known.

use lsf_core::Error;

use crate::Point;
use crate::scouts::{Verdict, unexplained};
use crate::study::Study;
use crate::surrogate::Surrogate;

/// After so many surrogates, a full run must bring more to learn from.
pub(crate) const ROUNDS: u32 = 5;
/// Reuse needs this many known points, beyond one for each input, within this distance of the
/// boundary. Otherwise they come from a search for some other failure.
const NEAR_BOUNDARY: (usize, f64) = (4, 1.0);

/// The points so far, in the order of the values.
struct Curve {
    values: Vec<f64>,
    points: Vec<Option<Point>>,
    /// The latest surrogate that gave a point.
    surrogate: Option<Surrogate>,
}

impl Curve {
    fn open(&self) -> Vec<f64> {
        let pairs = self.values.iter().zip(&self.points);
        (pairs.filter_map(|(value, point)| point.is_none().then_some(*value))).collect()
    }

    fn place(&self, value: f64) -> usize {
        self.values.partition_point(|&other| other < value)
    }

    fn set(&mut self, point: Point) {
        let place = self.place(point.value);
        self.points[place] = Some(point);
    }

    /// Withdraws the shared points among `places`. The two ends never rest on this surrogate.
    fn reopen(&mut self, places: std::ops::Range<usize>) {
        for place in places.start.max(1)..places.end.min(self.values.len() - 1) {
            self.points[place].take_if(|point| point.is_shared);
        }
    }
}

impl Study<'_> {
    /// The estimate at each of `values`, in their order. The probability need not be monotone.
    ///
    /// The method runs at the least and the greatest value. A surrogate of those evaluations gives
    /// each other value at which it passes its tests, and the method runs at the rest.
    ///
    /// # Errors
    /// If a value is not finite, an option is out of range, or the model fails.
    pub fn curve(&mut self, values: &[f64]) -> Result<Vec<Point>, crate::Error> {
        self.naming_the_value(|study| study.trace(values))
    }

    fn trace(&mut self, given: &[f64]) -> Result<Vec<Point>, Error> {
        if let Some(bad) = given.iter().find(|value| !value.is_finite()) {
            return Err(Error::setting("a value", bad, "finite"));
        }
        let mut values = given.to_vec();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let mut curve = Curve {
            points: vec![None; values.len()],
            values,
            surrogate: None,
        };
        let mut ends = Vec::from_iter(
            curve
                .values
                .first()
                .into_iter()
                .chain(curve.values.last())
                .copied(),
        );
        ends.dedup();
        for end in ends {
            curve.set(self.run(end)?);
        }
        while !curve.open().is_empty() {
            let news = self.attempt(|study| study.share(&mut curve))?;
            let open = curve.open();
            let Some(value) = news.or(open.get(open.len() / 2).copied()) else {
                break;
            };
            let (start, place) = (self.entries.len(), curve.place(value));
            let point = self.run(value)?;
            let is_new = |surrogate: &Surrogate| {
                // Once sharing has ended nothing is recorded, so the run cannot be compared.
                !self.may_share
                    || !unexplained(surrogate, &self.entries[start..], &point.estimate).is_empty()
            };
            if self.ended.is_none() && curve.surrogate.as_ref().is_some_and(is_new) {
                curve.reopen(place - 1..place + 2);
            }
            curve.set(point);
        }
        let point = |&value: &f64| curve.points[curve.place(value)].clone();
        Ok(given.iter().filter_map(point).collect())
    }

    /// Gives points from surrogates for as long as that works, or until there is news at a value.
    fn share(&mut self, curve: &mut Curve) -> Result<Option<f64>, Error> {
        let count = curve.values.len();
        let range = [curve.values[0], curve.values[count - 1]];
        for round in 0..ROUNDS {
            let open = curve.open();
            let fitted = (!open.is_empty()).then(|| self.fit(range, count - 2));
            let Some(surrogate) = fitted.flatten() else {
                break;
            };
            let mut points = self.test(&surrogate, &open, round, &mut |study, value| {
                study.start_trial(&surrogate, value)
            })?;
            match self.confirm(&surrogate, &mut points, count - 2)? {
                Verdict::Confirmed => {
                    points.into_iter().for_each(|point| curve.set(point));
                    curve.surrogate = Some(surrogate);
                }
                Verdict::Refit => {}
                Verdict::News(value) => {
                    curve.reopen(0..count);
                    return Ok(Some(value));
                }
            }
        }
        Ok(None)
    }

    /// The estimate at `value` from the known evaluations, if they pass.
    pub(crate) fn reuse(&mut self, value: f64) -> Result<Option<Point>, Error> {
        for round in 0..ROUNDS {
            let Some(surrogate) = self.fit([value; 2], 1) else {
                break;
            };
            let member = surrogate.at(value);
            let near = (self.entries.iter())
                .filter(|entry| entry.value == value && !entry.is_pinned)
                .filter(|entry| member.forecast(&entry.point).distance().abs() < NEAR_BOUNDARY.1);
            if near.count() < surrogate.shape.dim + NEAR_BOUNDARY.0 {
                break;
            }
            let mut points = self.test(&surrogate, &[value], round, &mut |study, value| {
                study.start_trial(&surrogate, value)
            })?;
            match self.confirm(&surrogate, &mut points, 1)? {
                Verdict::Confirmed => return Ok(points.pop()),
                Verdict::Refit => {}
                Verdict::News(_) => break,
            }
        }
        Ok(None)
    }
}
