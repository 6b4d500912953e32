//! Curves, designs and reuse for a problem file.

use lsf_core::{LimitState, Observer};
use lsf_family::{Evaluation, Family};
use lsf_problem::{Inputs, Problem};

use crate::{Cases, Curve, Design, Error, Outcome, Session, Settings, Target};

/// The session's problem with one definition varied, or else as it is.
struct Varied<'a> {
    session: &'a Session<'a>,
    parameter: Option<&'a str>,
}

impl<'a> Varied<'a> {
    /// Refuses a parameter that the problem lacks or ignores, and any of `values` that it cannot take.
    fn new(session: &'a Session<'a>, parameter: &'a str, values: &[f64]) -> Result<Self, Error> {
        let mut fingerprints = Vec::new();
        for &value in values {
            let problem = session.problem().with_value(parameter, value)?;
            fingerprints.push(problem.fingerprint().to_owned());
        }
        fingerprints.dedup();
        if fingerprints.len() == 1 && values.iter().any(|&value| value != values[0]) {
            return Err(Error::refused(format!(
                "`{parameter}` has no effect: use it in the limit state, in a distribution, or as \
                 {{{{{parameter}}}}} in the model's command or templates"
            )));
        }
        Ok(Self {
            session,
            parameter: Some(parameter),
        })
    }

    fn problem(&self, value: f64) -> Result<Problem, lsf_core::Error> {
        let problem = self.session.problem();
        (self.parameter)
            .map_or_else(
                || Ok(problem.clone()),
                |name| problem.with_value(name, value),
            )
            .map_err(lsf_core::Error::other)
    }

    fn explain(&self, error: lsf_family::Error) -> Error {
        let problem = self.problem(error.value);
        let explained = match error.cause {
            lsf_core::Error::Other(cause) if cause.is::<lsf_problem::Error>() => {
                (cause.downcast::<lsf_problem::Error>()).map_or_else(
                    |other| Error::failed(other.to_string()),
                    |own| (*own).into(),
                )
            }
            cause => Error::of_run(&cause, problem.as_ref().unwrap_or(self.session.problem())),
        };
        match self.parameter.filter(|_| error.value.is_finite()) {
            Some(name) => explained.after(&format!("with {name} = {}, ", error.value)),
            None => explained,
        }
    }
}

impl Family for Varied<'_> {
    fn limit_state(
        &self,
        value: f64,
        jobs: usize,
    ) -> Result<Box<dyn LimitState + '_>, lsf_core::Error> {
        let problem = self.problem(value)?;
        let journal = self.session.journal().map(|journal| match self.parameter {
            Some(name) => journal.at(name, value, problem.model_fingerprint()),
            None => journal.clone(),
        });
        let execution = self.session.execution(journal.as_ref()).with_jobs(jobs);
        problem
            .limit_state(&execution)
            .map_err(lsf_core::Error::other)
    }

    fn known(&self, value: f64) -> Result<Vec<Evaluation>, lsf_core::Error> {
        if !self.is_reusing() {
            return Ok(Vec::new());
        }
        let recalled = self
            .problem(value)?
            .recall(&self.session.reusable)?
            .into_iter();
        Ok((recalled.map(|(point, g, margins)| Evaluation::new(point, g, margins))).collect())
    }
}

impl Cases for Varied<'_> {
    fn inputs(&self, value: f64) -> Result<Inputs, lsf_core::Error> {
        Ok(self.problem(value)?.inputs().clone())
    }

    fn describe(&self, value: f64, outcome: Outcome) -> Outcome {
        match self.problem(value) {
            Ok(problem) => self.session.describe(outcome, &problem),
            Err(_) => outcome,
        }
    }

    fn is_reusing(&self) -> bool {
        !self.session.reusable.is_empty()
    }
}

impl Session<'_> {
    /// The failure probability at each of the `values` of a numeric definition.
    /// [`Settings::max_calls`] limits the whole curve.
    ///
    /// # Errors
    /// As [`run`](Self::run). It also refuses a parameter that is no numeric definition or has no
    /// effect, a value that the problem cannot take, and none or more than 1000 values.
    pub fn curve(
        &self,
        parameter: &str,
        values: &[f64],
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Curve, Error> {
        Curve::check_count(values.len()).map_err(|error| Error::refused(error.to_string()))?;
        let (settings, cases) = (
            self.complete(settings)?,
            Varied::new(self, parameter, values)?,
        );
        (settings.curve(&cases, parameter, values, &mut self.watch(observer)))
            .map_err(|error| cases.explain(error))
    }

    /// The value of a numeric definition, `between` two ends, that meets a target.
    /// [`Settings::max_calls`] limits the whole search.
    ///
    /// # Errors
    /// As [`curve`](Self::curve), and for a target out of range. A target that is not between the
    /// ends is no error: the design then has no value.
    pub fn design(
        &self,
        parameter: &str,
        between: [f64; 2],
        target: Target,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Design, Error> {
        let (settings, cases) = (
            self.complete(settings)?,
            Varied::new(self, parameter, &between)?,
        );
        (settings.design(
            &cases,
            parameter,
            between,
            target,
            &mut self.watch(observer),
        ))
        .map_err(|error| cases.explain(error))
    }

    pub(crate) fn run_reusing(
        &self,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Outcome, Error> {
        let cases = Varied {
            session: self,
            parameter: None,
        };
        (self.complete(settings)?)
            .estimate_case(&cases, 0.0, &mut self.watch(observer))
            .map_err(|error| cases.explain(error))
    }
}
