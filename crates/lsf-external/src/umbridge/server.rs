//! One request to a server, with its deadline and the wait for a server that is down.

use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use serde_json::{Map, Value};
use ureq::http::Uri;
use ureq::{Agent, Timeout};

use super::http::{self, Reply};
use super::traffic::Traffic;
use crate::error::excerpt;
use crate::{Error, json, wait};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(86_400);
/// `/Info` can queue behind evaluations, but something that is no server may never answer.
const DEFAULT_INFO_TIMEOUT: Duration = Duration::from_secs(600);
/// How often a request is sent again after a reset that our other requests do not explain.
const LONE_RESETS: u32 = 2;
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
    timeout: Option<Duration>,
    pub(super) patience: Duration,
    agent: Agent,
    traffic: Arc<Traffic>,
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
    Down(String),
    /// The server turned it away, so the same holds.
    Busy(String),
    /// A system resets a connection whose request nobody read, as when the listen queue overflows.
    /// Some also do so when the model crashes.
    Reset(String),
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
    ///
    /// # Errors
    /// If `url` does not have that form, or uses https in a build without the `tls` feature.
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
        Ok(Self {
            url: url.to_owned(),
            name: name.to_owned(),
            config: Map::new(),
            timeout: None,
            patience: Duration::from_secs(60),
            agent: http::agent(uri.is_some_and(|uri| uri.scheme_str() == Some("https"))),
            traffic: Arc::default(),
        })
    }

    /// Sets the `config` that goes with each request, as the text of a JSON object.
    ///
    /// # Errors
    /// If `json` is not a JSON object.
    pub fn with_config(mut self, json: &str) -> Result<Self, Error> {
        self.config = serde_json::from_str(json).map_err(|cause| {
            Error::setting("config", format!("config must be a JSON object: {cause}"))
        })?;
        Ok(self)
    }

    /// Sets the deadline of one request, with its time in a cluster's queue. Default 24 hours, but
    /// 10 minutes for the first contact.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout.min(LONGEST_TIMEOUT));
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

    /// Asks for `/Info`. It never waits in a cluster's queue, but does wait for a server's threads.
    pub(super) fn info(&self, patience: Duration, cancel: &AtomicBool) -> Result<Value, Fault> {
        (self.clone().with_patience(patience))
            .with_timeout(self.timeout.unwrap_or(DEFAULT_INFO_TIMEOUT))
            .request("/Info", None, cancel)
    }

    fn timeout(&self) -> Duration {
        self.timeout.unwrap_or(DEFAULT_TIMEOUT)
    }

    /// POSTs `body`, or GETs without one.
    pub(super) fn request(
        &self,
        path: &str,
        body: Option<&Value>,
        cancel: &AtomicBool,
    ) -> Result<Value, Fault> {
        let mut first_refusal = None;
        let (mut pauses, mut lone_resets) = (0, 0);
        loop {
            let start = Instant::now();
            let miss = match self.send(path, body, cancel) {
                Ok(answer) => return Ok(answer),
                Err(miss) => miss,
            };
            if matches!(miss, Miss::Reset(_)) && !self.traffic.was_shared_since(start) {
                lone_resets += 1;
            }
            let (cause, may_be_busy) = match miss {
                Miss::Fault(fault) => return Err(fault),
                Miss::Down(cause) => (cause, false),
                Miss::Busy(cause) => (cause, true),
                Miss::Reset(cause) if lone_resets <= LONE_RESETS => (cause, true),
                Miss::Reset(cause) | Miss::Dropped(cause) if body.is_some() => {
                    return Err(self.blame(&cause, cancel));
                }
                Miss::Reset(cause) | Miss::Dropped(cause) => (cause, false),
            };
            let waited = first_refusal.get_or_insert_with(Instant::now).elapsed();
            let limit = if may_be_busy && self.traffic.is_at_work(self.patience) {
                self.timeout().max(self.patience)
            } else {
                self.patience
            };
            let Some(left) = limit.checked_sub(waited) else {
                let seconds = limit.as_secs_f64();
                return Err(Fault::Fatal(self.error(format!(
                    "could not be reached for {seconds} s ({cause}): start it, or correct the url"
                ))));
            };
            wait::sleep(pause(pauses).min(left), cancel)?;
            pauses = pauses.saturating_add(1);
        }
    }

    /// Behind a tunnel or a gateway, a server that is gone for good drops every request. So the
    /// point is blamed only once the server is seen alive.
    fn blame(&self, cause: &str, cancel: &AtomicBool) -> Fault {
        match self.info(self.patience, cancel) {
            Err(fatal @ Fault::Fatal(_)) => fatal,
            _ => Fault::Failed(format!(
                "{cause}; `retries` carries a run through a restart"
            )),
        }
    }

    /// A blocked read cannot be cancelled, so it has a thread that is left behind in that case.
    fn send(&self, path: &str, body: Option<&Value>, cancel: &AtomicBool) -> Result<Value, Miss> {
        wait::check(cancel)?;
        let (agent, timeout) = (self.agent.clone(), self.timeout());
        let (url, body) = (format!("{}{path}", self.url), body.map(Value::to_string));
        let _open = self.traffic.open();
        let (sender, receiver) = mpsc::channel();
        thread::Builder::new()
            .spawn(move || drop(sender.send(http::exchange(&agent, &url, body, timeout))))
            .map_err(|cause| self.error(format!("was not asked ({cause}): use fewer jobs")))?;
        loop {
            match receiver.recv_timeout(wait::TICK) {
                Ok(Ok(reply)) => return self.interpret(path, &reply),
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
            | ureq::Error::ConnectionFailed => Miss::Down(error.to_string()),
            ureq::Error::Timeout(_) => {
                let seconds = self.timeout().as_secs_f64();
                Miss::Fault(Fault::Failed(format!(
                    "{path} timed out after {seconds} s, which includes the wait behind other \
                     requests: if the server is only busy, raise `timeout`"
                )))
            }
            ureq::Error::Io(cause) => match cause.kind() {
                BrokenPipe | ConnectionAborted | ConnectionReset => {
                    Miss::Reset(format!("the server reset the connection during {path}"))
                }
                UnexpectedEof => {
                    Miss::Dropped(format!("the server closed the connection during {path}"))
                }
                // How the TLS library reports a handshake that it refuses.
                ErrorKind::InvalidData => self
                    .error(format!(
                        "gave no secure connection ({cause}): check the url, and add the authority \
                         of its certificate to the system's, or name its file in SSL_CERT_FILE"
                    ))
                    .into(),
                _ => Miss::Down(cause.to_string()),
            },
            other => self
                .error(format!("gave no usable answer to {path}: {other}"))
                .into(),
        }
    }

    fn interpret(&self, path: &str, reply: &Reply) -> Result<Value, Miss> {
        let (status, text) = (reply.status, &reply.text);
        if matches!(status, 200 | 500) {
            self.traffic.note_answer();
        }
        let answer = json::parse(text).unwrap_or_default();
        let (kind, message) = (&answer["error"]["type"], &answer["error"]["message"]);
        if status == 200 && answer.is_object() && answer["error"].is_null() {
            return Ok(answer);
        }
        let detail = match (kind.as_str(), message.as_str()) {
            (Some(kind), Some(message)) => excerpt(&format!("{kind}: {message}")),
            _ => excerpt(reply.exception.as_ref().unwrap_or(text)),
        };
        let said = format!("answered {path} with status {status}, \"{detail}\"");
        let is_setup = kind == "ModelNotFound" || kind == "UnsupportedFeature";
        Err(match status {
            429 | 503 => Miss::Busy(format!("it {said}")),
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

/// The pause after `earlier` pauses. Jobs that were turned away together must not return together.
fn pause(earlier: u32) -> Duration {
    let share = f64::from(RandomState::new().hash_one(earlier) as u8) / f64::from(u8::MAX);
    wait::back_off(earlier, LONGEST_PAUSE).mul_f64(0.5 + 0.5 * share)
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("url", &self.public_url())
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
