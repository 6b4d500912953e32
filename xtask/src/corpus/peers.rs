//! OpenTURNS and Pystra as methods, so that they are scored exactly as ours are.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Mutex, PoisonError};

use lsf_core::{Batch, Error, Estimate, LimitState, Method, Observer, Options, Run, Status};
use serde::Deserialize;
use serde_json::json;

use crate::python::Environment;
use crate::{Result, shell};

/// It needs Python 3.12, so it has an environment of its own.
const PYSTRA: &str = "pystra[al]==2.0.0\n";
const MOST_CALLS: u64 = 10_000_000;

/// A method of `peers.py`, by the name that `--method` gives it.
pub(super) struct Peer {
    name: String,
    environment: Environment,
    /// Importing a tool takes longer than most runs, so its processes are kept.
    idle: Mutex<Vec<Worker>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Message {
    Points(Vec<f64>),
    Result {
        probability: f64,
        interval: Option<[f64; 2]>,
        converged: bool,
    },
}

struct Worker {
    process: Child,
    output: BufReader<ChildStdout>,
}

impl Worker {
    fn start(mut command: Command) -> Result<Self> {
        let mut process = (command.stdin(Stdio::piped()).stdout(Stdio::piped())).spawn()?;
        let output = BufReader::new(process.stdout.take().ok_or("the output is not piped")?);
        Ok(Self { process, output })
    }

    fn exchange(&mut self, message: &serde_json::Value) -> Result<Message> {
        let input = self.process.stdin.as_mut();
        (input.ok_or("the input is not piped")?).write_all(format!("{message}\n").as_bytes())?;
        let mut line = String::new();
        self.output.read_line(&mut line)?;
        serde_json::from_str(&line).map_err(|error| format!("peers.py broke off: {error}").into())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // This closes its input first, which ends it.
        let _ = self.process.wait();
    }
}

impl Peer {
    pub(super) fn new(name: &str) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            environment: match name.starts_with("pystra") {
                true => Environment::with("venv-pystra", PYSTRA)?,
                false => Environment::prepare()?,
            },
            idle: Mutex::default(),
        })
    }

    fn estimate(&self, run: &mut Run<'_>, options: &Options) -> Result<Estimate> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let script = shell::root().join("xtask/src/corpus/peers.py");
        let worker = idle().pop();
        let mut worker = match worker {
            Some(worker) => worker,
            None => Worker::start(self.environment.on_one_thread(&script, &self.name))?,
        };
        let dim = run.limit_state().dim();
        let mut reply = json!({"dim": dim, "seed": options.seed, "target_cov": options.target_cov});
        loop {
            match worker.exchange(&reply)? {
                Message::Points(points) => {
                    let values = run.values(Batch::new(dim, &points)?)?;
                    // JSON has no infinity.
                    reply = values.iter().map(|g| g.clamp(f64::MIN, f64::MAX)).collect();
                }
                Message::Result {
                    probability,
                    interval,
                    converged,
                } => {
                    idle().push(worker);
                    let status = match converged {
                        true => Status::Converged,
                        false => Status::Unreliable,
                    };
                    let mut estimate = Estimate::new(&self.name, status);
                    (estimate.probability, estimate.interval) = (probability, interval);
                    return Ok(estimate);
                }
            }
        }
    }
}

impl Method for Peer {
    fn run_observed(
        &self,
        limit_state: &dyn LimitState,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> std::result::Result<Estimate, Error> {
        let mut run = Run::new(limit_state, options, MOST_CALLS, observer)?;
        let estimate = self.estimate(&mut run, options).map_err(Error::other)?;
        Ok(run.finish(estimate))
    }
}
