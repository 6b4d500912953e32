//! The `[model]` table: its checks, and its outputs in the expression.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::Arc;

use lsf_problem::lsf_core::{Batch, LimitState, OnError};
use lsf_problem::lsf_external::Journal;
use lsf_problem::{Execution, Problem};
use serde_json::{Value, json};

use crate::{BAR, edited, g, parse, value};

/// The model starts on line 5.
fn text(model: &str, limit_state: &str) -> String {
    format!(
        "variables = [\n\
         {{ name = 'a', distribution = 'normal', mean = 3, std = 2 }},\n\
         {{ name = 'x', distribution = 'normal', mean = 0, std = 1, size = 2 }}]\n\
         [model]\n{model}\n[limit_state]\n{limit_state}"
    )
}

fn load(folder: &Path, text: &str) -> Problem {
    Problem::from_bytes(text.as_bytes(), folder.join("p.toml")).unwrap_or_else(|e| panic!("{e}"))
}

fn journalled(path: &Path, problem: &Problem) -> (Arc<Journal>, Box<dyn LimitState>) {
    let journal = Arc::new(Journal::open(path, problem.fingerprint(), Some(1)).unwrap());
    let execution = (Execution::default().with_jobs(3)).with_journal(journal.clone());
    (journal, problem.limit_state(&execution).unwrap())
}

#[test]
fn faults_are_found_on_their_line() {
    const COMMAND: &str = "command = ['solver']\noutputs = ['y']";
    const SERVER: &str = "url = 'http://127.0.0.1:1'\nname = 'm'\noutputs = ['y']";
    #[rustfmt::skip]
    let cases = [
        (COMMAND, "command = ['solver']", "", 4, "neither `command` nor `url`"),
        (COMMAND, "['solver']", "'python3 model.py'", 5, "list of words"),
        (COMMAND, "['solver']", "[]", 5, "empty"),
        (COMMAND, "['solver']", "['solver', 4]", 5, "double quotes"),
        (COMMAND, "outputs = ['y']", "", 4, "no `outputs`"),
        (COMMAND, "['y']", "[]", 6, "empty"),
        (COMMAND, "['y']", "['y', 'a']", 6, "used twice"),
        (COMMAND, "['y']", "[{ name = 'y', patern = 'x' }]", 6, "did you mean `pattern`"),
        (COMMAND, "['y']", "[{ name = 'y', pattern = '(' }]", 6, "pattern"),
        (COMMAND, "['y']", "[{ name = 'y', pattern = '(.)', occurrence = 'all' }]", 6, "first, last"),
        (COMMAND, "['y']", "['y']\ntimout = 5", 7, "did you mean `timeout`"),
        (COMMAND, "['y']", "['y']\ntimeout = 0", 7, "seconds"),
        (COMMAND, "['y']", "['y']\ntimeout = '10 min'", 7, "seconds"),
        (COMMAND, "['y']", "['y']\nretries = -1", 7, "from 0 to 100"),
        (COMMAND, "['y']", "['y']\ntemplates = ['absent.inp']", 7, "absent.inp"),
        (COMMAND, "['y']", "['y']\nurl = 'http://127.0.0.1:1'", 7, "either a command or"),
        (COMMAND, "['y']", "['y']\nfail_if = '*ERROR'", 7, "backslash"),
        (COMMAND, "['y']", "['y']\nexit_codes = []", 7, "empty"),
        (COMMAND, "['y']", "['y']\nexit_codes = [0, 1.5]", 7, "whole number"),
        (SERVER, "['y']", "['y']\nfail_if = 'a'", 8, "does not go with `url`"),
        (SERVER, "http://", "", 5, "http://"),
        (SERVER, "name = 'm'", "", 4, "no `name`"),
        (SERVER, "['y']", "[{ name = 'y', file = 'out' }]", 7, "does not go with `url`"),
        (SERVER, "['y']", "['y']\nconfig = 3", 8, "[model.config]"),
        (SERVER, "['y']", "['y']\nconfig = { a = [inf] }", 8, "JSON"),
    ];
    for (model, old, new, line, advice) in cases {
        let text = text(&edited(model, old, new), "expression = 'y'");
        let error = text.parse::<Problem>().unwrap_err();
        assert!(
            error.is_refusal() && error.message().contains(advice),
            "{error}"
        );
        assert_eq!(error.line(), Some(line), "{error}");
    }
    let error = text(COMMAND, "expression = 'a'")
        .parse::<Problem>()
        .unwrap_err();
    assert!(error.message().contains("uses no output"), "{error}");
}

#[test]
fn the_fingerprint_covers_templates_and_scripts_but_not_the_folder_or_logs() {
    const MODEL: &str = "command = ['sh', 'run.sh']\ntemplates = ['deck']\noutputs = ['y']";
    let fingerprint = |model: &str, changed: &str| {
        let folder = tempfile::tempdir().unwrap();
        for name in ["deck", "run.sh", "calls.log"] {
            let content = if name == changed {
                "{{a}} 2"
            } else {
                "{{a}} 1"
            };
            fs::write(folder.path().join(name), content).unwrap();
        }
        let problem = load(folder.path(), &text(model, "expression = 'y'"));
        assert!(problem.files().iter().any(|file| file.ends_with("run.sh")));
        problem.fingerprint().to_owned()
    };
    // Journals hold fingerprints, so this value may never change.
    let original = "e5008ad121888ff72c05a8b334c531b941231e9321b49ff3db1eedb24ea83923";
    assert_eq!(fingerprint(MODEL, ""), original);
    assert_eq!(
        fingerprint(&format!("{MODEL}\ntimeout = 9\nretries = 2"), ""),
        original
    );
    assert_ne!(fingerprint(MODEL, "deck"), original);
    assert_ne!(fingerprint(MODEL, "run.sh"), original);
    assert_ne!(
        fingerprint(&edited(MODEL, "'sh',", "'sh', '-e',"), ""),
        original
    );
    assert_ne!(
        fingerprint(&edited(MODEL, "['y']", "[{name='y', pattern='(.)'}]"), ""),
        original
    );

    let with = |key| fingerprint(&format!("{MODEL}\n{key}"), "");
    assert_eq!(with("exit_codes = [0]"), original);
    assert_eq!(with("exit_codes = [1, 0]"), with("exit_codes = [0, 1, 1]"));
    assert_ne!(with("exit_codes = [0, 1]"), original);
    assert_ne!(with("fail_if = 'ERROR'"), original);

    let logging = "command = ['sh', 'run.sh', 'calls.log']\noutputs = ['y']";
    assert_eq!(fingerprint(logging, "calls.log"), fingerprint(logging, ""));
}

#[test]
fn a_cmd_script_is_covered_and_journals_from_before_that_still_open() {
    let folder = tempfile::tempdir().unwrap();
    let file = text(
        "command = ['cmd', '/c', 'run.cmd']\noutputs = ['y']",
        "expression = 'y'",
    );
    let open = |name, fingerprint: &str| Journal::open(folder.path().join(name), fingerprint, None);
    let fingerprint = || load(folder.path(), &file).fingerprint().to_owned();
    let without_script = fingerprint();
    fs::write(folder.path().join("run.cmd"), "rem 1").unwrap();
    for (name, fingerprint) in [("old", without_script), ("new", fingerprint())] {
        let journal = open(name, &fingerprint).unwrap();
        (journal.record(Batch::single(&[0.0; 3]), &[1.0], None, OnError::Stop)).unwrap();
    }
    for name in ["old", "new"] {
        assert_eq!(open(name, &fingerprint()).unwrap().stored(), 1);
    }
    fs::write(folder.path().join("run.cmd"), "rem 2").unwrap();
    assert!(open("new", &fingerprint()).unwrap_err().is_refusal());
}

#[cfg(unix)]
#[test]
fn going_on_is_advised_only_for_a_model_that_has_worked() {
    let script = r#"case {{a}} in 1.0) echo {\"y\":1};; *) exit 1; esac"#;
    let model = format!("command = ['sh', '-c', '{script}']\noutputs = ['y']");
    let problem = parse(&text(&model, "expression = 'y'"));
    let limit_state = problem.limit_state(&Execution::default()).unwrap();
    let advice = |u| problem.explain(&value(&limit_state, &[u, 0.0, 0.0]).unwrap_err());
    assert!(advice(0.0).contains("the median") && !advice(0.0).contains("on_error"));
    assert!(advice(1.0).contains("not worked") && !advice(1.0).contains("on_error"));
    value(&limit_state, &[-1.0, 0.0, 0.0]).unwrap();
    assert!(advice(1.0).contains("\"fail\"") && advice(1.0).contains("\"bound\""));
}

#[test]
fn going_on_is_not_advised_for_a_formula_without_a_value_at_the_median() {
    for (expression, is_advised) in [("sqrt(a)", true), ("sqrt(a - 4)", false)] {
        let problem = parse(&edited(
            &text("", &format!("expression = '{expression}'")),
            "[model]",
            "",
        ));
        let advice = problem.explain(&g(&problem, &[-2.0, 0.0, 0.0]).unwrap_err());
        assert_eq!(advice.contains("on_error"), is_advised, "{advice}");
    }
}

#[test]
fn a_formula_can_have_a_journal_and_jobs() {
    let (folder, bar) = (tempfile::tempdir().unwrap(), parse(BAR));
    for replayed in [0, 1] {
        let (journal, limit_state) = journalled(&folder.path().join("journal"), &bar);
        assert_eq!(
            value(&limit_state, &[0.5; 6]).unwrap(),
            g(&bar, &[0.5; 6]).unwrap()
        );
        assert_eq!(journal.replayed(), replayed);
    }
}

#[cfg(unix)]
#[test]
fn a_command_s_outputs_join_the_variables() {
    const MODEL: &str = "command = ['cat', 'deck']\ntemplates = ['deck']\n\
                         outputs = ['y', { name = 'z', size = 2 }]";
    let folder = tempfile::tempdir().unwrap();
    let deck = r#"{"z": [{{x[2]}}, 10], "y": {{a}} }"#;
    fs::write(folder.path().join("deck"), deck).unwrap();
    let problem = load(
        folder.path(),
        &text(MODEL, "expression = 'y * sum(z) - x[1]'"),
    );
    assert_eq!(problem.model_summary().unwrap(), "command: cat deck");
    assert!(problem.formula().is_none());

    let probe = problem
        .probe(&[5.0, 1.0, 2.0], &Execution::default())
        .unwrap();
    assert_eq!(
        probe.outputs,
        [("y".into(), vec![5.0]), ("z".into(), vec![2.0, 10.0])]
    );
    assert_eq!(probe.value, 59.0);

    for replayed in [0, 2] {
        let (journal, limit_state) = journalled(&folder.path().join("journal"), &problem);
        assert!(limit_state.profile().gradient_cost.is_none());
        let (points, mut values) = ([1.0, 1.0, 2.0, 0.0, -1.0, 0.0], [0.0; 2]);
        (limit_state.values(Batch::new(3, &points).unwrap(), &mut values)).unwrap();
        assert_eq!((values, journal.replayed()), ([59.0, 31.0], replayed));
    }
}

#[cfg(unix)]
#[test]
fn a_failed_evaluation_is_never_hidden() {
    const MODEL: &str = "command = ['sh', '-c', 'echo diverged >&2; exit 3']\noutputs = ['y']";
    let stop = text(MODEL, "expression = 'if(a > 0, 1, y)'");
    let error = g(&parse(&stop), &[1.0, 0.0, 0.5]).unwrap_err();
    let message = parse(&stop).explain(&error);
    assert!(
        message.contains("a = 5.0, x = [0.0, 0.5]") && message.contains("diverged"),
        "{message}"
    );

    let bound = parse(&format!("{stop}\non_error = 'bound'"));
    let message = g(&bound, &[1.0, 0.0, 0.5]).unwrap_err().to_string();
    assert!(message.contains("not worked at any point"), "{message}");
    let beyond = edited(
        &stop,
        "echo diverged",
        r#"[ {{a}} = 3.0 ] && echo {\"y\":1} && exit; echo"#,
    );
    let beyond = parse(&format!("{beyond}\non_error = 'bound'"));
    assert!(g(&beyond, &[1.0, 0.0, 0.5]).unwrap().is_nan());
    let error = bound
        .probe(&[5.0, 0.0, 0.5], &Execution::default())
        .unwrap_err();
    assert!(
        !error.is_refusal() && error.message().contains("diverged"),
        "{error}"
    );
}

/// Answers one request for the model (k a x1, x2^2), with k from its config.
fn answer(stream: &TcpStream) {
    let mut reader = BufReader::new(stream);
    let head: Vec<_> = ((&mut reader).lines().map(Result::unwrap))
        .take_while(|line| !line.is_empty())
        .map(|line| line.to_lowercase())
        .collect();
    let length = head
        .iter()
        .find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).unwrap();
    let request: Value = serde_json::from_slice(&body).unwrap_or_default();
    let number = |path| request.pointer(path).and_then(Value::as_f64).unwrap_or(0.0);
    let [k, a, x1, x2, w1, w2] = [
        "/config/k/0",
        "/input/0/0",
        "/input/0/1",
        "/input/0/2",
        "/sens/0",
        "/sens/1",
    ]
    .map(number);
    let body = match head[0].split(' ').nth(1).unwrap() {
        "/info" => json!({"protocolVersion": 1.0, "models": ["m"]}),
        "/modelinfo" => json!({"support": {"Evaluate": true, "Gradient": true}}),
        "/inputsizes" => json!({"inputSizes": [3]}),
        "/outputsizes" => json!({"outputSizes": [2]}),
        "/evaluate" => json!({"output": [[k * a * x1, x2 * x2]]}),
        _ => json!({"output": [w1 * k * x1, w1 * k * a, w2 * 2.0 * x2]}),
    }
    .to_string();
    let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", body.len());
    reader
        .get_mut()
        .write_all((head + &body).as_bytes())
        .unwrap();
}

#[test]
fn a_server_s_gradient_goes_through_the_chain_rule() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        listener
            .incoming()
            .for_each(|stream| answer(&stream.unwrap()))
    });
    let model = format!(
        "url = 'http://me:secret@{address}'\nname = 'm'\noutputs = ['y', 'z']\nconfig.k = [2, 'm', 0.5, true]"
    );
    let file = text(&model, "expression = 'y * z + a'");
    let problem = parse(&file);
    assert_eq!(
        problem.model_summary().unwrap(),
        format!("UM-Bridge: http://{address} (m)")
    );
    assert_eq!(
        problem.fingerprint(),
        "f4dcd6206c6a8a5ac6ef9fd947e0511b17e22cd60ee0ec22d2f01a37705c8485"
    );

    // g = 2 a x1 x2^2 + a at a = 3 + 2 u = 5, x = (3, 2).
    let limit_state = problem.limit_state(&Execution::default()).unwrap();
    let (point, mut value, mut gradient) = ([1.0, 3.0, 2.0], [0.0], [0.0; 3]);
    (limit_state.values_and_gradients(Batch::single(&point), &mut value, &mut gradient)).unwrap();
    assert_eq!((value, gradient), ([125.0], [50.0, 40.0, 120.0]));

    let too_many = parse(&edited(&file, "'z']", "'z', 'w']"));
    let error = too_many.limit_state(&Execution::default()).err().unwrap();
    assert!(error.is_refusal(), "{error}");
}
