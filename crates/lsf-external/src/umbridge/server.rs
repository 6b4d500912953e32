//! One request to a server, with its deadline and the wait for a server that is down.

use std::io::ErrorKind;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use serde_json::{Map, Value};
use ureq::http::Uri;
use ureq::{Agent, Timeout};

use crate::error::excerpt;
use crate::{Error, json, wait};

const MAX_ANSWER_BYTES: u64 = 256 << 20;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const INFO_TIMEOUT: Duration = Duration::from_secs(30);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// Deadlines are added to the clock, which must not overflow.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(10 * 365 * 86_400);

/// Where a UM-Bridge model is served. Nothing is sent until [`connect`](Self::connect).
///
/// The connection is direct: proxy settings in the environment and redirects are not followed.
#[derive(Clone)]
pub struct Server {
    url: String,
    pub(super) name: String,
    pub(super) config: Map<String, Value>,
    timeout: Duration,
    pub(super) patience: Duration,
    agent: Agent,
}

/// Why a request has no answer.
pub(super) enum Fault {
    /// The model had it and failed.
    Failed(String),
    /// No other point would fare better.
    Fatal(Error),
}

/// Why one attempt at a request has no answer.
enum Miss {
    /// It did not reach the model, so it is no call and can be sent again.
    Unavailable(String),
    /// The model may have had it.
    Dropped(String),
    Fault(Fault),
}

impl From<Error> for Miss {
    fn from(error: Error) -> Self {
        Self::Fault(error.into())
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl Server {
    /// The model `name` at a `url` such as `http://127.0.0.1:4242`.
    pub fn new(url: &str, name: &str) -> Result<Self, Error> {
        let url = url.trim().trim_end_matches('/');
        let uri = url.parse::<Uri>().ok();
        let uri = uri.filter(|uri| uri.query().is_none() && !url.contains('#'));
        match uri.as_ref().and_then(Uri::scheme_str) {
            Some("http") => {}
            Some("https") if cfg!(feature = "tls") => {}
            Some("https") => {
                let message = "this build has no https: use http through an SSH tunnel, \
                               or build with `--features tls`";
                return Err(Error::setting("url", message));
            }
            _ => {
                let message = "the url must have the form \"http://127.0.0.1:4242\"";
                return Err(Error::setting("url", message));
            }
        }
        // Load balancers drop idle connections, and a request sent on one cannot be told from a
        // request that crashed the model. So each request has a connection of its own.
        let agent = Agent::config_builder()
            .proxy(None)
            .max_idle_connections(0)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .build()
            .new_agent();
        Ok(Self {
            url: url.to_owned(),
            name: name.to_owned(),
            config: Map::new(),
            timeout: Duration::from_secs(86_400),
            patience: Duration::from_secs(60),
            agent,
        })
    }

    /// Sets the `config` that goes with each request, as the text of a JSON object.
    pub fn with_config(mut self, json: &str) -> Result<Self, Error> {
        self.config = serde_json::from_str(json).map_err(|cause| {
            Error::setting("config", format!("config must be a JSON object: {cause}"))
        })?;
        Ok(self)
    }

    /// Sets the deadline of one request, with its time in a cluster's queue. Default 24 hours.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout.min(LONGEST_TIMEOUT);
        self
    }

    /// Sets how long an evaluation waits for a server that is down, as in a restart. Default 60 s.
    #[must_use]
    pub fn with_patience(mut self, patience: Duration) -> Self {
        self.patience = patience;
        self
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Error {
        Error::Server {
            url: self.public_url(),
            message: message.into(),
        }
    }

    fn public_url(&self) -> String {
        match (self.url.split_once("://"), self.url.rsplit_once('@')) {
            (Some((scheme, _)), Some((_, rest))) => format!("{scheme}://{rest}"),
            _ => self.url.clone(),
        }
    }

    /// Asks for `/Info`, which never waits in a cluster's queue.
    pub(super) fn info(&self, patience: Duration, cancel: &AtomicBool) -> Result<Value, Fault> {
        (self.clone().with_patience(patience))
            .with_timeout(self.timeout.min(INFO_TIMEOUT))
            .request("/Info", None, cancel)
    }

    /// POSTs `body`, or GETs without one.
    pub(super) fn request(
        &self,
        path: &str,
        body: Option<&Value>,
        cancel: &AtomicBool,
    ) -> Result<Value, Fault> {
        let mut first_refusal = None;
        let mut pauses = 0;
        loop {
            let cause = match self.send(path, body, cancel) {
                Ok(answer) => return Ok(answer),
                Err(Miss::Fault(fault)) => return Err(fault),
                // Behind a tunnel or a gateway, a server that is gone for good looks like this at
                // every point. So the point is blamed only once the server is seen alive.
                Err(Miss::Dropped(cause)) if body.is_some() => {
                    if let Err(Fault::Fatal(error)) = self.info(self.patience, cancel) {
                        return Err(error.into());
                    }
                    let hint = "`retries` carries a run through a restart";
                    return Err(Fault::Failed(format!("{cause}; {hint}")));
                }
                Err(Miss::Dropped(cause) | Miss::Unavailable(cause)) => cause,
            };
            let waited = first_refusal.get_or_insert_with(Instant::now).elapsed();
            let Some(left) = self.patience.checked_sub(waited) else {
                let seconds = self.patience.as_secs_f64();
                return Err(Fault::Fatal(self.error(format!(
                    "could not be reached for {seconds} s ({cause}): start it, or correct the url"
                ))));
            };
            wait::sleep(wait::back_off(pauses, LONGEST_PAUSE).min(left), cancel)?;
            pauses = pauses.saturating_add(1);
        }
    }

    /// A blocked read cannot be cancelled, so it has a thread that is left behind in that case.
    fn send(&self, path: &str, body: Option<&Value>, cancel: &AtomicBool) -> Result<Value, Miss> {
        wait::check(cancel)?;
        let (agent, timeout) = (self.agent.clone(), self.timeout);
        let (url, body) = (format!("{}{path}", self.url), body.map(Value::to_string));
        let (sender, receiver) = mpsc::channel();
        thread::Builder::new()
            .spawn(move || drop(sender.send(exchange(&agent, &url, body, timeout))))
            .map_err(|cause| self.error(format!("was not asked ({cause}): use fewer jobs")))?;
        loop {
            match receiver.recv_timeout(wait::TICK) {
                Ok(Ok((status, text))) => return self.interpret(path, status, &text),
                Ok(Err(error)) => return Err(self.classify(path, error)),
                Err(RecvTimeoutError::Timeout) => wait::check(cancel)?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(self.error("could not be asked: the client panicked").into());
                }
            }
        }
    }

    fn classify(&self, path: &str, error: ureq::Error) -> Miss {
        use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        match error {
            ureq::Error::Timeout(Timeout::Resolve | Timeout::Connect)
            | ureq::Error::HostNotFound
            | ureq::Error::ConnectionFailed => Miss::Unavailable(error.to_string()),
            ureq::Error::Timeout(_) => {
                let seconds = self.timeout.as_secs_f64();
                Miss::Fault(Fault::Failed(format!("{path} timed out after {seconds} s")))
            }
            ureq::Error::Io(cause) => match cause.kind() {
                BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof => {
                    Miss::Dropped(format!("the server closed the connection during {path}"))
                }
                _ => Miss::Unavailable(cause.to_string()),
            },
            other => self
                .error(format!("gave no usable answer to {path}: {other}"))
                .into(),
        }
    }

    fn interpret(&self, path: &str, status: u16, text: &str) -> Result<Value, Miss> {
        let answer = json::parse(text).unwrap_or_default();
        let (kind, message) = (&answer["error"]["type"], &answer["error"]["message"]);
        if status == 200 && answer.is_object() && answer["error"].is_null() {
            return Ok(answer);
        }
        let detail = match (kind.as_str(), message.as_str()) {
            (Some(kind), Some(message)) => excerpt(&format!("{kind}: {message}")),
            _ => excerpt(text),
        };
        let said = format!("answered {path} with status {status}, \"{detail}\"");
        let is_setup = kind == "ModelNotFound" || kind == "UnsupportedFeature";
        Err(match status {
            429 | 503 => Miss::Unavailable(format!("it {said}")),
            502 | 504 => Miss::Dropped(format!("a gateway {said}")),
            200 | 400 | 500.. if !is_setup => Miss::Fault(Fault::Failed(format!(
                "the server {said}; its log may say more"
            ))),
            _ => self
                .error(format!("{said}: check the url and the model's name"))
                .into(),
        })
    }
}

fn exchange(
    agent: &Agent,
    url: &str,
    body: Option<String>,
    timeout: Duration,
) -> Result<(u16, String), ureq::Error> {
    let request = ureq::http::Request::builder()
        .uri(url)
        .header("Connection", "close");
    // The deadline starts once there is a connection: a host that is down is no failed evaluation.
    let timeout = Some(timeout);
    let mut response = match body {
        Some(body) => {
            let request = request
                .method("POST")
                .header("Content-Type", "application/json");
            agent.run(limited(agent, request.body(body)?, timeout))?
        }
        None => agent.run(limited(agent, request.body(())?, timeout))?,
    };
    let answer = response.body_mut().with_config().limit(MAX_ANSWER_BYTES);
    let text = String::from_utf8_lossy(&answer.read_to_vec()?).into_owned();
    Ok((response.status().as_u16(), text))
}

fn limited<B: ureq::AsSendBody>(
    agent: &Agent,
    request: ureq::http::Request<B>,
    timeout: Option<Duration>,
) -> ureq::http::Request<B> {
    (agent.configure_request(request))
        .timeout_send_request(timeout)
        .timeout_send_body(timeout)
        .timeout_recv_response(timeout)
        .timeout_recv_body(timeout)
        .build()
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("url", &self.public_url())
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
