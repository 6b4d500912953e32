//! A handshake on loopback, with a certificate from an authority made for the test.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::{env, fs};

use lsf_external::{Model, Server};

use crate::{NEVER, assert_says};

const CERTIFICATES: &str = "
new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
$new -subj /CN=authority -keyout ca.key -out ca.pem &&
$new -subj /CN=server -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca.key \
    -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";

/// Gives one answer to everything, and ends when its stdin closes.
const SERVER: &str = r#"
import http.server, json, ssl, sys, threading

class Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = json.dumps(dict(protocolVersion=1.0, models=["m"], support={"Evaluate": True},
                               inputSizes=[1], outputSizes=[1], output=[[7]])).encode()
        self.send_response(200)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)
    do_GET = do_POST

server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain("cert.pem", "key.pem")
server.socket = context.wrap_socket(server.socket, server_side=True)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(f"https://127.0.0.1:{server.server_port}", flush=True)
sys.stdin.read()
"#;

/// The trusted certificates come from the environment, so the test starts itself again to set it.
#[test]
fn a_server_is_trusted_only_if_the_system_trusts_its_authority() {
    let connect = |url: &str| Server::new(url, "m").unwrap().connect(&NEVER);
    if let Ok(url) = env::var("TRUSTED_URL") {
        let outputs = connect(&url).unwrap().evaluate(&[0.0], &NEVER).unwrap();
        return println!("outputs: {outputs:?}");
    }
    let folder = tempfile::tempdir().unwrap();
    let mut openssl = Command::new("sh");
    let made = openssl
        .args(["-c", CERTIFICATES])
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(made.status.success(), "{made:?}");
    fs::write(folder.path().join("server.py"), SERVER).unwrap();
    let mut server = Command::new("python3")
        .arg("server.py")
        .current_dir(&folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut url = String::new();
    BufReader::new(server.stdout.take().unwrap())
        .read_line(&mut url)
        .unwrap();

    assert_says(
        &connect(&url).unwrap_err(),
        &["UnknownIssuer", "SSL_CERT_FILE"],
    );
    let trusting = Command::new(env::current_exe().unwrap())
        .args(["tls::", "--nocapture"])
        .env("SSL_CERT_FILE", folder.path().join("ca.pem"))
        .env("TRUSTED_URL", &url)
        .output()
        .unwrap();
    server.wait().unwrap();
    assert!(
        String::from_utf8_lossy(&trusting.stdout).contains("outputs: [7.0]"),
        "{trusting:?}"
    );
}
