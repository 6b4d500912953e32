//! The command with real solvers: CalculiX, ngspice, scripts and the Python UM-Bridge server.
#![cfg(unix)]

mod calculix;
mod commands;
mod journal;
mod ngspice;
mod outages;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;
mod umbridge;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use serde_json::Value;
use support::{Folder, Ran, assert_meets, assert_near, repository};

/// Whether `probe` succeeds. If not, the test is skipped in plain sight, or fails in CI.
fn is_installed(what: &str, probe: &mut Command, works: fn(&Output) -> bool) -> bool {
    let found = probe.output().is_ok_and(|output| works(&output));
    if !found {
        assert!(env::var("CI").as_deref() != Ok("true"), "CI needs {what}");
        let test = thread::current().name().unwrap_or("a test").to_owned();
        let _ = writeln!(io::stderr(), "SKIPPED {test}: it needs {what}");
    }
    found
}

/// A Python that can import `module`.
fn python_with(module: &str) -> Option<PathBuf> {
    let python = PathBuf::from(env::var_os("ALDI_IS_PYTHON").unwrap_or("python3".into()));
    let script = format!("import importlib.util as u; assert u.find_spec('{module}')");
    let mut probe = Command::new(&python);
    let what = format!("Python with {module}");
    is_installed(&what, probe.args(["-c", &script]), |ran| {
        ran.status.success()
    })
    .then_some(python)
}

/// A copy of an example's folder, with `problem` as `p.toml`.
fn example(name: &str, problem: &str) -> Folder {
    let source = repository().join("docs/examples").join(name);
    let folder = Folder::copy_of(source.join(problem));
    for entry in fs::read_dir(source).unwrap().map(Result::unwrap) {
        if entry.path().is_file() {
            fs::copy(entry.path(), folder.path("").join(entry.file_name())).unwrap();
        }
    }
    folder
}

fn edit(folder: &Folder, file: &str, from: &str, to: &str) {
    let text = folder.read(file);
    assert!(text.contains(from), "no {from:?} in {file}");
    fs::write(folder.path(file), text.replace(from, to)).unwrap();
}

/// No lines if the file is absent.
fn lines(folder: &Folder, file: &str) -> Vec<String> {
    let text = fs::read_to_string(folder.path(file)).unwrap_or_default();
    text.lines().map(str::to_owned).collect()
}

/// The evaluations in the journal `j`.
fn records(folder: &Folder) -> Vec<Value> {
    let parse = |line: &String| serde_json::from_str(line).unwrap();
    lines(folder, "j")[1..].iter().map(parse).collect()
}

/// The limit only keeps a broken test from hanging.
fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "waited in vain");
        thread::sleep(Duration::from_millis(2));
    }
}

/// A process that is killed, with SIGKILL, when this is dropped.
struct Background(Option<Child>);

impl Background {
    fn start(command: &mut Command) -> Self {
        Self(Some(command.stdout(Stdio::piped()).spawn().unwrap()))
    }

    fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    fn finish(mut self) -> Ran {
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

/// For a normal x that fails beyond 3 and has no value beyond 3.2: Phi(-3), and Phi(-3) - Phi(-3.2).
#[track_caller]
fn assert_bounds_undefined_beyond(result: &Value) {
    assert_meets(result, 1.349_898e-3);
    let safe = &result["probability_errors_safe"];
    let to_lower_end = safe.as_f64().unwrap() - result["interval"][0].as_f64().unwrap();
    assert!(to_lower_end > 0.0 && to_lower_end < 3e-4, "{result}");
    assert_near(safe, 6.627_601e-4, 4.0 * to_lower_end / 1.96);
    let warnings = result["warnings"].as_array().unwrap();
    assert!(
        warnings
            .iter()
            .any(|warning| warning["code"] == "model_errors")
    );
}
