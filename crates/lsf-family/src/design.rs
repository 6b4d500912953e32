//! The value at which the probability meets a target.

use lsf_core::{Error, Status, Warning};

use crate::Point;
use crate::curve::ROUNDS;
use crate::root::{Next, Root, Search};
use crate::scouts::Verdict;
use crate::study::Study;
use crate::surrogate::Surrogate;
use crate::trial::Trial;

/// The estimates that one search may take.
const MAX_POINTS: usize = 40;
/// About the full runs that a search takes between its ends.
const USUAL_RUNS: usize = 5;

/// The value of the parameter at which the failure probability meets a target.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Design {
    /// Every estimate that the search rests on, ordered by value. The first and last are the ends.
    pub points: Vec<Point>,
    /// Which of them meets the target, if one was found.
    pub found: Option<usize>,
    /// The 95% interval of the value.
    pub interval: Option<[f64; 2]>,
    /// Only [`Status::Converged`] vouches for the value and its interval.
    pub status: Status,
    /// The reasons for any other status.
    pub warnings: Vec<Warning>,
}

impl Design {
    fn without_value(points: Vec<Point>, status: Status, code: &str, message: &str) -> Self {
        Self {
            points,
            found: None,
            interval: None,
            status,
            warnings: vec![Warning::new(code, message)],
        }
    }

    fn doubt(&mut self, code: &str, message: &str) {
        self.status = Status::Unreliable;
        self.warnings.push(Warning::new(code, message));
    }

    fn at(points: Vec<Point>, root: &Root) -> Self {
        let mut design = Self {
            found: Some(root.centre),
            interval: root.interval,
            status: Status::Converged,
            warnings: Vec::new(),
            points,
        };
        if root.interval.is_some() && root.flanks.contains(&None) {
            let message = "The result at an end cannot be told from the target, so the interval \
                           stops there and the true value may lie beyond. Widen the range.";
            design.doubt("target_near_end", message);
        }
        if (root.places()).any(|k| design.points[k].estimate.status != Status::Converged) {
            let message = "A run at or beside the value did not converge, so the value and its \
                           interval are in doubt.";
            design.doubt("run_not_converged", message);
        }
        design
    }

    fn at_jump(points: Vec<Point>, [low, high]: [usize; 2]) -> Self {
        let is_low_safer =
            points[high].estimate.probability > points[low].estimate.probability.max(0.0);
        let message = "The probability jumps past the target, so no value meets it. The value given \
                       is on the safer side of the jump.";
        Self {
            found: Some(if is_low_safer { low } else { high }),
            interval: Some([points[low].value, points[high].value]),
            ..Self::without_value(points, Status::Unreliable, "target_skipped", message)
        }
    }
}

impl Root {
    fn places(&self) -> impl Iterator<Item = usize> {
        [self.flanks[0], Some(self.centre), self.flanks[1]]
            .into_iter()
            .flatten()
    }
}

fn insert(points: &mut Vec<Point>, point: Point) {
    let place = points.partition_point(|other| other.value < point.value);
    points.insert(place, point);
}

impl Study<'_> {
    /// A value `between` two ends at which the failure probability is `target`. If there are several,
    /// it is any one of them.
    ///
    /// The method runs at both ends. A surrogate of those evaluations finds the value if it passes its
    /// tests there, and otherwise the search takes a run for each step.
    ///
    /// # Errors
    /// If the ends are not two finite numbers, the target is not between 0 and 1, an option is out of
    /// range, or the model fails.
    pub fn design(&mut self, between: [f64; 2], target: f64) -> Result<Design, crate::Error> {
        self.naming_the_value(|study| study.solve(between, target))
    }

    fn solve(&mut self, [a, b]: [f64; 2], target: f64) -> Result<Design, Error> {
        if !(a - b).is_finite() || a == b {
            let given = format!("{a} to {b}");
            return Err(Error::setting(
                "the range",
                given,
                "two different finite numbers",
            ));
        }
        if !(target > 0.0 && target < 1.0) {
            return Err(Error::setting(
                "the target probability",
                target,
                "between 0 and 1",
            ));
        }
        let search = Search::new(target, self.options.target_cov);
        let mut points = vec![self.run(a.min(b))?, self.run(a.max(b))?];
        while self.ended.is_none() && points.len() < MAX_POINTS {
            let value = match search.next(&points) {
                Next::Try(value) => value,
                Next::Found(root) => return Ok(Design::at(points, &root)),
                Next::Jump(places) => return Ok(Design::at_jump(points, places)),
                Next::Outside => {
                    let is_too_likely = points[0].estimate.probability > target;
                    let message = format!(
                        "The target is not between the ends: at both, failure is {} likely than the \
                         target. Widen or move the range.",
                        if is_too_likely { "more" } else { "less" }
                    );
                    let code = "target_not_between_ends";
                    return Ok(Design::without_value(
                        points,
                        Status::Unreliable,
                        code,
                        &message,
                    ));
                }
            };
            match self.attempt(|study| study.solve_on_surrogates(&search, &points))? {
                Outcome::Solved(design) => return Ok(design),
                Outcome::News(value) => insert(&mut points, self.run(value)?),
                Outcome::Unsolved => insert(&mut points, self.run(value)?),
            }
        }
        let (code, message) = match self.ended {
            Some(Status::Interrupted) => ("interrupted", "The search was interrupted."),
            Some(_) => (
                "budget_exhausted",
                "The limit on model calls came before the value was found. Allow more calls.",
            ),
            None => (
                "search_not_settled",
                "The estimates did not settle on a value. Draw a curve to see why.",
            ),
        };
        let status = self.ended.unwrap_or(Status::Unreliable);
        Ok(Design::without_value(points, status, code, message))
    }

    fn solve_on_surrogates(&mut self, search: &Search, runs: &[Point]) -> Result<Outcome, Error> {
        let range = [runs[0].value, runs[runs.len() - 1].value];
        for round in 0..ROUNDS {
            let Some(surrogate) = self.fit(range, USUAL_RUNS) else {
                break;
            };
            let untested = self.locate(&surrogate, search, runs)?;
            if untested.is_empty() {
                break;
            }
            let values = Vec::from_iter(untested.iter().map(|point| point.value));
            let mut tested = self.test(&surrogate, &values, round, &mut |_, value| {
                let point = untested.iter().find(|point| point.value == value);
                Ok(point.and_then(|point| Trial::new(&surrogate, value, point.estimate.clone())))
            })?;
            let with = |tested: &[Point]| {
                let mut points = runs.to_vec();
                (tested.iter()).for_each(|point| insert(&mut points, point.clone()));
                points
            };
            let Next::Found(root) = search.next(&with(&tested)) else {
                continue;
            };
            match self.confirm(&surrogate, &mut tested, values.len())? {
                Verdict::Confirmed => return Ok(Outcome::Solved(Design::at(with(&tested), &root))),
                Verdict::Refit => {}
                Verdict::News(value) => return Ok(Outcome::News(value)),
            }
        }
        Ok(Outcome::Unsolved)
    }

    /// The surrogate's own estimates at its root and beside it, or none if it has no root.
    fn locate(
        &mut self,
        surrogate: &Surrogate,
        search: &Search,
        runs: &[Point],
    ) -> Result<Vec<Point>, Error> {
        let mut points = runs.to_vec();
        while points.len() < MAX_POINTS {
            match search.next(&points) {
                Next::Try(value) => {
                    let point = Point {
                        value,
                        estimate: self.integrate(surrogate, value)?,
                        is_shared: true,
                    };
                    insert(&mut points, point);
                }
                Next::Found(root) => {
                    let is_new = |point: &Point| runs.iter().all(|run| run.value != point.value);
                    return Ok(root
                        .places()
                        .map(|k| points[k].clone())
                        .filter(is_new)
                        .collect());
                }
                Next::Jump(_) | Next::Outside => break,
            }
        }
        Ok(Vec::new())
    }
}

#[derive(Default)]
enum Outcome {
    Solved(Design),
    News(f64),
    #[default]
    Unsolved,
}
