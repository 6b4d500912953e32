//! A Python function as a limit state.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use lsf_core::{Calls, Error, LimitState, OnError, Profile, Progress, System};
use lsf_external::{Journal, Reusable};
use lsf_study::lsf_family::{Evaluation, Family};
use lsf_study::{Cases, Outcome};
use pyo3::prelude::*;

use crate::driver::{self, Caller, Ended};
use crate::inputs::Inputs;
use crate::question::{Answer, Question};
use crate::remote::Remote;
use crate::settings::Settings;
use crate::{buffer, error};

/// The user's model, behind the package's evaluator.
#[pyclass(frozen, module = "aldi_is._core")]
pub(crate) struct Function {
    evaluate: Arc<Py<PyAny>>,
    profile: Profile,
    name: String,
    /// For a model that returns margins: whether any one of them fails the system.
    is_series: Option<bool>,
}

#[pymethods]
impl Function {
    #[new]
    fn new(
        evaluate: Py<PyAny>,
        has_gradient: bool,
        on_error: &str,
        name: String,
        is_series: Option<bool>,
    ) -> Self {
        let mut profile = if has_gradient {
            Profile::analytic()
        } else {
            Profile::default()
        };
        profile.on_error = match on_error {
            "bound" => OnError::Bound,
            "fail" => OnError::Fail,
            _ => OnError::Stop,
        };
        Self {
            evaluate: Arc::new(evaluate),
            profile,
            name,
            is_series,
        }
    }
}

impl Function {
    /// The system of a model that returns margins.
    ///
    /// What those are called is learnt from one evaluation at `point`, unless the journal has it.
    fn system(
        &self,
        caller: &Caller<'_>,
        journal: Option<&Journal>,
        point: &[f64],
    ) -> Result<Option<System>, Error> {
        let Some(is_series) = self.is_series else {
            return Ok(None);
        };
        let mut names = journal.map_or_else(Vec::new, |journal| journal.margin_names().to_vec());
        if names.is_empty() {
            let (evaluate, at) = (self.evaluate.clone(), point.to_vec());
            let value;
            (names, value) = caller.call(move |py| {
                let arguments = (buffer::to_python(py, &at),);
                evaluate
                    .call_method1(py, "name_margins", arguments)?
                    .extract::<(Vec<String>, f64)>(py)
            })?;
            if let Some(journal) = journal {
                journal.record_margin_names(point, value, &names)?;
            }
        }
        Ok(Some(match is_series {
            true => System::series(&names)?,
            false => System::parallel(&names)?,
        }))
    }

    fn remote<'a>(
        &self,
        caller: &'a Caller<'a>,
        system: Option<System>,
        journal: Option<Journal>,
        inputs: &lsf_problem::Inputs,
    ) -> Result<Remote<'a>, Error> {
        let mut evaluate = self.evaluate.clone();
        if let Some(names) = system.as_ref().map(|system| system.margin_names().to_vec()) {
            let named = caller.call(move |py| evaluate.call_method1(py, "with_names", (names,)))?;
            evaluate = Arc::new(named);
        }
        Ok(Remote::new(
            evaluate,
            self.profile,
            system,
            caller,
            journal,
            inputs.controls()?,
        ))
    }

    fn describe(&self, outcome: Outcome, name: Option<&str>) -> Outcome {
        let outcome = outcome.with_model(format!("Python function {}", self.name));
        match name {
            Some(name) => outcome.with_name(name),
            None => outcome,
        }
    }
}

/// The journals of a run, and what identifies the problem and the model in them.
#[derive(FromPyObject)]
pub(crate) struct Records {
    journal: Option<PathBuf>,
    retry_failed: bool,
    reuse: Vec<PathBuf>,
    problem: String,
    model: String,
}

impl Records {
    /// Opens the journal, whose seed the settings take.
    fn open(&self, settings: &mut lsf_study::Settings) -> PyResult<Option<Journal>> {
        let open = |path| Journal::open_for_model(path, &self.problem, &self.model, settings.seed);
        let journal = (self.journal.as_ref().map(open).transpose()).map_err(error::of_problem)?;
        settings.seed = journal.as_ref().map(Journal::seed).or(settings.seed);
        if let Some(journal) = journal.as_ref().filter(|_| self.retry_failed) {
            journal.forget_failures();
        }
        Ok(journal)
    }
}

/// Runs a method on a function.
#[pyfunction]
pub(crate) fn estimate(
    py: Python<'_>,
    function: &Function,
    inputs: &Inputs,
    settings: &Settings,
    records: Records,
    name: Option<String>,
    watcher: Option<Py<PyAny>>,
) -> PyResult<Ended<Answer>> {
    let (inputs, mut settings) = (&inputs.0, settings.0.clone());
    driver::drive(py, watcher, move |caller| {
        let journal = records.open(&mut settings)?;
        let physical = (inputs.median())
            .and_then(|median| function.system(caller, journal.as_ref(), &median))
            .and_then(|system| function.remote(caller, system, journal, inputs))
            .map_err(|cause| error::of_run(cause, inputs))?;
        // Learning the margins' names took a call.
        let (spent, mut rest) = (u64::from(function.is_series.is_some()), settings.clone());
        rest.max_calls = settings.max_calls.map(|calls| calls.saturating_sub(spent));
        let mut observer = |progress: &Progress| caller.observe(progress);
        let outcome = (inputs.model().standardize(&physical))
            .and_then(|limit_state| rest.estimate(&limit_state, &mut observer))
            .and_then(|mut estimate| {
                estimate.calls.values += spent;
                Outcome::new(estimate, inputs, &settings)
            })
            .map_err(|cause| match cause {
                Error::Undefined { point, .. } if !physical.has_worked() => {
                    error::never_worked(&point, inputs)
                }
                other => error::of_run(other, inputs),
            })?;
        Ok(function.describe(outcome, name.as_deref()).into())
    })
}

/// A function and its inputs at each value of a parameter, or at the only one.
struct Functions<'a> {
    /// Takes a value, and gives the function and the inputs.
    case: Arc<Py<PyAny>>,
    /// Those that have been asked for. Results are still wanted once Python no longer answers.
    built: Mutex<HashMap<u64, Arc<Case>>>,
    parameter: Option<&'a str>,
    caller: &'a Caller<'a>,
    system: Option<System>,
    journal: Option<Journal>,
    reusable: Reusable,
    model: &'a str,
    name: Option<&'a str>,
}

type Case = (Py<Function>, Py<Inputs>);

impl Functions<'_> {
    fn at(&self, value: f64) -> Result<Arc<Case>, Error> {
        let mut built = self.built.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(case) = built.get(&value.to_bits()) {
            return Ok(case.clone());
        }
        let case = self.case.clone();
        let case = Arc::new(
            self.caller
                .call(move |py| case.call1(py, (value,))?.extract::<Case>(py))?,
        );
        built.insert(value.to_bits(), case.clone());
        Ok(case)
    }

    /// The model is given the value, so it is another at each.
    fn model_at(&self, value: f64) -> String {
        match self.parameter {
            Some(_) => format!("{} at {value:?}", self.model),
            None => self.model.to_owned(),
        }
    }

    fn journal_at(&self, value: f64) -> Option<Journal> {
        self.journal.as_ref().map(|journal| match self.parameter {
            Some(name) => journal.at(name, value, &self.model_at(value)),
            None => journal.clone(),
        })
    }
}

impl Family for Functions<'_> {
    fn limit_state(&self, value: f64, _: usize) -> Result<Box<dyn LimitState + '_>, Error> {
        let case = self.at(value)?;
        let (function, inputs) = (case.0.get(), &case.1.get().0);
        let physical = function.remote(
            self.caller,
            self.system.clone(),
            self.journal_at(value),
            inputs,
        )?;
        Ok(Box::new(inputs.model().standardize(physical)?))
    }

    fn known(&self, value: f64) -> Result<Vec<Evaluation>, Error> {
        if !self.is_reusing() {
            return Ok(Vec::new());
        }
        let recalled = self
            .inputs(value)?
            .recall(&self.reusable, &self.model_at(value))?
            .into_iter();
        Ok((recalled.map(|(point, g, margins)| Evaluation::new(point, g, margins))).collect())
    }
}

impl Cases for Functions<'_> {
    fn inputs(&self, value: f64) -> Result<lsf_problem::Inputs, Error> {
        Ok(self.at(value)?.1.get().0.clone())
    }

    fn describe(&self, value: f64, outcome: Outcome) -> Outcome {
        match self.at(value) {
            Ok(case) => case.0.get().describe(outcome, self.name),
            Err(_) => outcome,
        }
    }

    fn is_reusing(&self) -> bool {
        !self.reusable.is_empty()
    }

    fn overhead(&self) -> Calls {
        Calls::new(self.system.is_some().into(), 0)
    }
}

/// Answers a question about a function, or without one gives its result from reused evaluations.
/// `case` takes a value, and gives the function and the inputs there.
#[pyfunction]
pub(crate) fn study(
    py: Python<'_>,
    case: Py<PyAny>,
    question: Option<Question>,
    settings: &Settings,
    records: Records,
    name: Option<String>,
    watcher: Option<Py<PyAny>>,
) -> PyResult<Ended<Answer>> {
    let mut settings = settings.0.clone();
    let values = question.as_ref().map_or(Ok(vec![0.0]), Question::values)?;
    let mut reusable = Reusable::default();
    for path in &records.reuse {
        settings.validate_for_reuse().map_err(error::refused)?;
        (reusable.add(path, &records.problem, &records.model)).map_err(error::of_problem)?;
    }
    driver::drive(py, watcher, move |caller| {
        let mut cases = Functions {
            case: Arc::new(case),
            built: Mutex::default(),
            parameter: question.as_ref().map(Question::parameter),
            journal: None,
            system: None,
            model: &records.model,
            name: name.as_deref(),
            reusable,
            caller,
        };
        // Inputs that cannot be built are refused before any call.
        let built = values.iter().map(|&value| cases.at(value));
        let built = built
            .collect::<Result<Vec<_>, _>>()
            .map_err(error::failed)?;
        let first = built
            .first()
            .ok_or_else(|| error::refused("values is empty: give at least one"))?;
        let (function, inputs) = (first.0.get(), &first.1.get().0);
        cases.journal = records.open(&mut settings)?;
        cases.system = (inputs.median())
            .and_then(|median| {
                function.system(caller, cases.journal_at(values[0]).as_ref(), &median)
            })
            .map_err(|cause| error::of_run(cause, inputs))?;

        let observer = &mut |progress: &Progress| caller.observe(progress);
        let answer = match question
            .as_ref()
            .map(|asked| (asked.parameter(), asked.design()))
        {
            None => settings
                .estimate_case(&cases, values[0], observer)
                .map(Answer::from),
            Some((name, None)) => settings
                .curve(&cases, name, &values, observer)
                .map(Answer::from),
            Some((name, Some((ends, target)))) => {
                (settings.design(&cases, name, ends, target, observer)).map(Answer::from)
            }
        };
        answer.map_err(|error| error::of_run(error.cause, inputs))
    })
}
