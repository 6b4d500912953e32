//! A problem for each value of a parameter, and how settings run a study of it.

use lsf_core::{Calls, Error, Estimate, LimitState, Observer, Status, Warning};
use lsf_family::{Evaluation, Family, Study};
use lsf_problem::Inputs;

use crate::settings::draw_seed;
use crate::{MethodName, Outcome, Settings, number};

/// A [`Family`] with physical inputs. A [`Session`](crate::Session) makes one from a problem file.
pub trait Cases: Family {
    /// The inputs at `value`.
    ///
    /// # Errors
    /// If there are none.
    fn inputs(&self, value: f64) -> Result<Inputs, Error>;

    /// Adds a name, and whatever else describes the problem at `value`, to its outcome.
    fn describe(&self, value: f64, outcome: Outcome) -> Outcome;

    /// Whether earlier evaluations are on offer, so that a result must say what became of them.
    fn is_reusing(&self) -> bool {
        false
    }

    /// The calls that it took to set the cases up, which count against the budget.
    fn overhead(&self) -> Calls {
        Calls::default()
    }
}

struct Hidden<'a>(&'a dyn Cases, &'a Settings);

impl Family for Hidden<'_> {
    fn limit_state(&self, value: f64, jobs: usize) -> Result<Box<dyn LimitState + '_>, Error> {
        Ok(self.1.hide(self.0.limit_state(value, jobs)?))
    }

    fn known(&self, value: f64) -> Result<Vec<Evaluation>, Error> {
        self.0.known(value)
    }
}

/// What a study took.
pub(crate) struct Effort {
    pub(crate) calls: Calls,
    pub(crate) reused: usize,
}

impl Effort {
    /// The warning if evaluations were on offer and no estimate came of them.
    pub(crate) fn declined(&self, cases: &dyn Cases, any_shared: bool) -> Option<Warning> {
        let reason = match self.reused {
            _ if !cases.is_reusing() || (any_shared && self.reused > 0) => return None,
            0 => "None of the reused evaluations applies to this problem",
            _ => "The reused evaluations could not be shown to describe this problem",
        };
        Some(Warning::new(
            "reuse_declined",
            format!("{reason}, so it was run afresh."),
        ))
    }
}

impl Settings {
    pub(crate) fn study<T>(
        &self,
        cases: &dyn Cases,
        observer: &mut dyn Observer,
        work: impl FnOnce(&mut Study<'_>) -> Result<T, lsf_family::Error>,
    ) -> Result<(T, Effort), lsf_family::Error> {
        (self.validate()).map_err(|cause| lsf_family::Error::new(f64::NAN, cause))?;
        let mut options = self
            .options()
            .with_seed(self.seed.unwrap_or_else(draw_seed));
        options.max_calls =
            (self.max_calls).map(|calls| calls.saturating_sub(cases.overhead().total()));
        let (family, method) = (Hidden(cases, self), self.built_method());
        let mut study =
            Study::new(&family, &*method, &options, observer).with_jobs(self.jobs.unwrap_or(1));
        if self.method != MethodName::Auto {
            study = study.without_sharing();
        }
        let result = work(&mut study)?;
        let effort = Effort {
            calls: study.calls() + cases.overhead(),
            reused: study.reused(),
        };
        Ok((result, effort))
    }

    pub(crate) fn outcome(
        &self,
        cases: &dyn Cases,
        value: f64,
        mut estimate: Estimate,
    ) -> Result<Outcome, lsf_family::Error> {
        estimate.method = self.method.to_string();
        (cases
            .inputs(value)
            .and_then(|inputs| Outcome::new(estimate, &inputs, self)))
        .map(|outcome| cases.describe(value, outcome))
        .map_err(|cause| lsf_family::Error::new(value, cause))
    }

    /// The result at one value, from what the cases [know](Family::known) there if that passes its
    /// tests.
    ///
    /// # Errors
    /// If a setting is refused, or the model fails.
    pub fn estimate_case(
        &self,
        cases: &dyn Cases,
        value: f64,
        observer: &mut dyn Observer,
    ) -> Result<Outcome, lsf_family::Error> {
        let (point, effort) = self.study(cases, observer, |study| study.estimate(value))?;
        let mut estimate = point.estimate;
        estimate.calls = effort.calls;
        if let Some(checked) = estimate.checked.as_mut().filter(|_| point.is_shared) {
            let reused = number::counted(effort.reused as u64, "evaluation");
            *checked = format!("{reused} were reused, which are not among the calls. {checked}");
        }
        if estimate.status != Status::Interrupted {
            (estimate.warnings).extend(effort.declined(cases, point.is_shared));
        }
        self.outcome(cases, value, estimate)
    }
}
