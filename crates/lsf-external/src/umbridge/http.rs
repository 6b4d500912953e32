//! One exchange over HTTP.

use std::time::Duration;

use ureq::Agent;
use ureq::http::Request;

const MAX_ANSWER_BYTES: u64 = 256 << 20;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Reply {
    pub(super) status: u16,
    pub(super) text: String,
    /// The C++ server gives a model's exception in a header, and no body.
    pub(super) exception: Option<String>,
}

pub(super) fn agent(is_https: bool) -> Agent {
    // Load balancers drop idle connections, and a request sent on one cannot be told from a
    // request that crashed the model. So each request has a connection of its own.
    let config = Agent::config_builder()
        .proxy(None)
        .max_idle_connections(0)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_connect(Some(CONNECT_TIMEOUT));
    let config = match is_https {
        #[cfg(feature = "tls")]
        true => config.tls_config(trust()),
        _ => config,
    };
    config.build().new_agent()
}

/// The system's certificates hold an institute's own authority. Mozilla's serve where it has none.
#[cfg(feature = "tls")]
fn trust() -> ureq::tls::TlsConfig {
    use ureq::tls::{Certificate, TlsConfig};

    let system = rustls_native_certs::load_native_certs().certs;
    let roots = (system
        .iter()
        .chain(webpki_root_certs::TLS_SERVER_ROOT_CERTS))
    .map(|root| Certificate::from_der(root).to_owned());
    TlsConfig::builder().root_certs(roots.into()).build()
}

/// POSTs `body`, or GETs without one.
pub(super) fn exchange(
    agent: &Agent,
    url: &str,
    body: Option<String>,
    timeout: Duration,
) -> Result<Reply, ureq::Error> {
    let request = Request::builder().uri(url).header("Connection", "close");
    let mut response = match body {
        Some(body) => {
            let request = request
                .method("POST")
                .header("Content-Type", "application/json");
            agent.run(limited(agent, request.body(body)?, timeout))?
        }
        None => agent.run(limited(agent, request.body(())?, timeout))?,
    };
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let answer = response.body_mut().with_config().limit(MAX_ANSWER_BYTES);
    Ok(Reply {
        text: text(&answer.read_to_vec()?),
        status: response.status().as_u16(),
        exception: (response.headers().get("EXCEPTION_WHAT")).map(|what| text(what.as_bytes())),
    })
}

/// The deadline starts once there is a connection: a host that is down is no failed evaluation.
fn limited<B: ureq::AsSendBody>(
    agent: &Agent,
    request: Request<B>,
    timeout: Duration,
) -> Request<B> {
    let timeout = Some(timeout);
    (agent.configure_request(request))
        .timeout_send_request(timeout)
        .timeout_send_body(timeout)
        .timeout_recv_response(timeout)
        .timeout_recv_body(timeout)
        .build()
}
