//! A scripted server on loopback, for what the Python server never does.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use lsf_external::lsf_core::{Batch, Calls, Counted, Error, LimitState, OnError};
use lsf_external::{Model, Pool, Server};
use serde_json::{Value, json};

use crate::{NEVER, assert_says, values};

#[derive(Clone, Copy)]
enum Reply {
    Text(u16, &'static str),
    HangUp,
    /// Closes with the request unread, as a full listen queue does.
    Reset,
    /// As the C++ server answers when the model throws.
    Throw(&'static str),
    /// Sets the flag, and says nothing until the client hangs up.
    Stall(&'static AtomicBool),
}

use Reply::{HangUp, Reset, Stall, Text, Throw};

const INFO: Reply = Text(200, r#"{"models":["forward"],"protocolVersion":1.0}"#);

fn read_request(stream: &TcpStream) -> Value {
    let mut reader = BufReader::new(stream);
    let head = (&mut reader)
        .lines()
        .map(Result::unwrap)
        .take_while(|line| !line.is_empty());
    let head: Vec<String> = head.collect();
    let length = head
        .iter()
        .find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).unwrap();
    json!([head[0], serde_json::from_slice::<Value>(&body).ok()])
}

/// Gives one reply to each request, and in the end the requests.
fn serve(replies: Vec<Reply>) -> (Server, JoinHandle<Vec<Value>>) {
    serve_on(TcpListener::bind("127.0.0.1:0").unwrap(), replies)
}

fn serve_on(listener: TcpListener, replies: Vec<Reply>) -> (Server, JoinHandle<Vec<Value>>) {
    let url = format!("http://user:secret@{}/", listener.local_addr().unwrap());
    let answer = move |reply| {
        let (mut stream, _) = listener.accept().unwrap();
        if matches!(reply, Reset) {
            stream.peek(&mut [0]).unwrap();
            return Value::Null;
        }
        let request = read_request(&stream);
        match reply {
            Text(status, body) => {
                let length = body.len();
                write!(
                    stream,
                    "HTTP/1.1 {status} X\r\nContent-Length: {length}\r\n\r\n{body}"
                )
                .unwrap();
            }
            Throw(what) => {
                let head = format!("EXCEPTION_WHAT: {what}\r\nContent-Length: 0");
                write!(stream, "HTTP/1.1 500 X\r\n{head}\r\n\r\n").unwrap();
            }
            HangUp | Reset => {}
            Stall(flag) => {
                flag.store(true, Ordering::Relaxed);
                let _ = stream.read(&mut [0]);
            }
        }
        request
    };
    let requests = thread::spawn(move || replies.into_iter().map(answer).collect());
    (Server::new(&url, "forward").unwrap(), requests)
}

fn after_metadata(inputs: &'static str, outputs: &'static str, replies: &[Reply]) -> Vec<Reply> {
    let support = Text(200, r#"{"support":{"Evaluate":true,"Gradient":true}}"#);
    [
        &[INFO, support, Text(200, inputs), Text(200, outputs)],
        replies,
    ]
    .concat()
}

fn scalar_server(replies: &[Reply]) -> Server {
    serve(after_metadata(
        r#"{"inputSizes":[1]}"#,
        r#"{"outputSizes":[1]}"#,
        replies,
    ))
    .0
}

fn bounded(server: &Server) -> Counted<Pool> {
    Counted::new(Pool::new(server.connect(&NEVER).unwrap()).with_on_error(OnError::Bound))
}

#[test]
fn requests_follow_the_protocol_with_several_vectors() {
    let replies = [
        Text(200, r#"{"output":[[1.5],[2,-inf],[4]]}"#),
        Text(200, r#"{"output":[1,2]}"#),
        Text(200, r#"{"output":[3]}"#),
        Text(200, r#"{"output":[10,20]}"#),
        Text(200, r#"{"output":[30]}"#),
    ];
    let sizes = (r#"{"inputSizes":[2,1]}"#, r#"{"outputSizes":[1,2,1]}"#);
    let (server, requests) = serve(after_metadata(sizes.0, sizes.1, &replies));
    let model = server
        .with_config(r#"{"level": 2}"#)
        .unwrap()
        .connect(&NEVER)
        .unwrap();
    assert_eq!(model.check_sizes(2, 4).unwrap_err().key(), Some("name"));
    assert_eq!(model.check_sizes(3, 1).unwrap_err().key(), Some("outputs"));

    let pool = Pool::new(model);
    assert_eq!(pool.profile().gradient_cost, Some(Calls::new(1, 6)));
    let point = Batch::single(&[0.1, 0.2, 0.3]);
    let (mut outputs, mut gradient) = ([0.0; 4], [0.0; 3]);
    pool.outputs(point, &mut outputs).unwrap();
    assert_eq!(outputs, [1.5, 2.0, f64::NEG_INFINITY, 4.0]);
    pool.gradients(point, &[0.0, 5.0, 0.0, 7.0], &mut gradient)
        .unwrap();
    assert_eq!(gradient, [11.0, 22.0, 33.0]);

    let requests = requests.join().unwrap();
    assert_eq!(requests[0], json!(["GET /Info HTTP/1.1", null]));
    let mut body = json!({"name": "forward", "config": {"level": 2}});
    assert_eq!(requests[2], json!(["POST /InputSizes HTTP/1.1", body]));
    body["input"] = json!([[0.1, 0.2], [0.3]]);
    assert_eq!(requests[4], json!(["POST /Evaluate HTTP/1.1", body]));
    (body["outWrt"], body["inWrt"], body["sens"]) = (json!(1), json!(1), json!([5.0, 0.0]));
    assert_eq!(requests[6], json!(["POST /Gradient HTTP/1.1", body]));
}

#[test]
fn failures_of_the_model_are_failed_points() {
    let replies = [
        Text(200, r#"{"output":[[null]]}"#),
        Text(200, r#"{"output":[[1,2]]}"#),
        Text(200, "<html>"),
        Text(
            500,
            r#"{"error":{"type":"InvalidOutput","message":"too long"}}"#,
        ),
        HangUp,
        INFO,
    ];
    let g = bounded(&scalar_server(&replies));
    assert!(
        values(&g, &[0.0; 5])
            .unwrap()
            .iter()
            .all(|value| value.is_nan())
    );
}

#[test]
fn a_busy_server_is_awaited_at_no_cost() {
    let g = bounded(&scalar_server(&[
        Text(503, ""),
        Text(429, ""),
        Text(200, r#"{"output":[[2]]}"#),
    ]));
    assert_eq!(values(&g, &[0.0]).unwrap(), [2.0]);
    assert_eq!(g.calls(), Calls::new(1, 0));
}

#[test]
fn a_reset_is_no_failure_unless_it_keeps_coming_to_a_lone_request() {
    let answer = Text(200, r#"{"output":[[2]]}"#);
    let g = bounded(&scalar_server(&[Reset, Reset, answer]));
    assert_eq!(values(&g, &[0.0]).unwrap(), [2.0]);
    assert_eq!(g.calls(), Calls::new(1, 0));

    let model = scalar_server(&[Reset, Reset, Reset, INFO])
        .connect(&NEVER)
        .unwrap();
    let error = model.evaluate(&[0.0], &NEVER).unwrap_err();
    assert!(matches!(error, Error::Model { .. }));
    assert_says(&error, &["reset the connection"]);
}

#[test]
fn a_server_that_is_busy_with_our_long_request_is_awaited_beyond_patience() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let sizes = after_metadata(r#"{"inputSizes":[1]}"#, r#"{"outputSizes":[1]}"#, &[]);
    let (server, _) = serve_on(listener.try_clone().unwrap(), sizes);
    let model = (server.with_patience(Duration::ZERO).connect(&NEVER)).unwrap();
    let cancel = AtomicBool::new(false);
    let outcome = thread::scope(|scope| {
        scope.spawn(|| model.evaluate(&[0.0], &cancel));
        let _long = listener.accept().unwrap();
        let answer = Text(200, r#"{"output":[[2]]}"#);
        serve_on(listener, vec![Reset, Reset, Reset, Text(503, ""), answer]);
        let outcome = model.evaluate(&[1.0], &NEVER);
        cancel.store(true, Ordering::Relaxed);
        outcome
    });
    assert_eq!(outcome.unwrap(), [2.0]);
}

#[test]
fn an_exception_in_a_header_is_shown() {
    let model = scalar_server(&[Throw("mesh is inverted")])
        .connect(&NEVER)
        .unwrap();
    let error = model.evaluate(&[0.0], &NEVER).unwrap_err();
    assert_says(&error, &["status 500", "mesh is inverted"]);
}

#[test]
fn a_server_that_is_gone_or_replaced_ends_the_run_even_under_bound() {
    let not_found = r#"{"error":{"type":"ModelNotFound","message":"no such"}}"#;
    for (reply, said) in [
        (Text(503, "no pods"), "could not be reached"),
        (Text(400, not_found), "ModelNotFound: no such"),
        (Text(502, "bad gateway"), "could not be reached"),
        (HangUp, "could not be reached"),
        (Text(404, ""), "check the url"),
        (Text(302, ""), "check the url"),
    ] {
        let g = bounded(&scalar_server(&[reply, reply]).with_patience(Duration::ZERO));
        let error = values(&g, &[0.0]).unwrap_err();
        assert_says(&error, &[said, "http://127.0.0.1:"]);
        assert!(!error.to_string().contains("secret"));
    }
}

#[test]
fn a_silent_server_meets_the_deadline_or_the_cancellation() {
    static UNUSED: AtomicBool = AtomicBool::new(false);
    static CANCEL: AtomicBool = AtomicBool::new(false);
    let server = scalar_server(&[Stall(&UNUSED)]).with_timeout(Duration::from_secs(2));
    let error = server
        .connect(&NEVER)
        .unwrap()
        .evaluate(&[0.0], &NEVER)
        .unwrap_err();
    assert!(matches!(error, Error::Model { .. }));
    assert_says(&error, &["timed out after 2 s"]);

    let server = scalar_server(&[Stall(&CANCEL)]).with_timeout(Duration::MAX);
    let outcome = server.connect(&NEVER).unwrap().evaluate(&[0.0], &CANCEL);
    assert!(matches!(outcome, Err(Error::Interrupted)));
}

#[test]
fn wrong_servers_and_addresses_are_explained() {
    let huge = r#"{"inputSizes":[18446744073709551615,2]}"#;
    for (replies, said) in [
        (vec![Text(200, r#"{"protocolVersion":0.9}"#)], "version 0.9"),
        (
            vec![Text(200, r#"{"protocolVersion":1,"models":["posterior"]}"#)],
            "posterior",
        ),
        (vec![INFO, Text(200, r#"{"support":{}}"#)], "Evaluate"),
        (after_metadata(huge, "", &[]), "sizes must add up"),
    ] {
        assert_says(&serve(replies).0.connect(&NEVER).unwrap_err(), &[said]);
    }
    for url in [
        "",
        "127.0.0.1:4242",
        "ftp://127.0.0.1",
        "http://",
        "http://127.0.0.1?a",
    ] {
        assert_eq!(Server::new(url, "forward").unwrap_err().key(), Some("url"));
    }
    assert_eq!(
        Server::new("https://127.0.0.1", "forward").is_ok(),
        cfg!(feature = "tls")
    );
}
