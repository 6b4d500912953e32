//! Against the real server, `umbridge` from PyPI.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::{Folder, assert_meets, standard};
use crate::{
    Background, assert_bounds_undefined_beyond, edit, example, lines, python_with, wait_until,
};

const P: f64 = 1.349_898e-3;
const RUN: &str = "run p.toml --seed 1 --json --jobs 4";

/// Starts the folder's `server.py`, and gives the address at which it listens.
fn serve(python: &Path, folder: &Folder, port: &str) -> (Background, String) {
    let mut command = Command::new(python);
    command
        .args(["-u", "server.py"])
        .current_dir(folder.path(""))
        .env("PORT", port);
    let mut server =
        Background::start(command.stderr(File::create(folder.path("server.log")).unwrap()));
    let mut banner = String::new();
    BufReader::new(server.child().stdout.as_mut().unwrap())
        .read_line(&mut banner)
        .unwrap();
    let url = banner
        .split(' ')
        .find(|word| word.starts_with("http://127.0.0.1:"));
    (
        server,
        url.unwrap_or_else(|| panic!("{banner}{}", folder.read("server.log")))
            .to_owned(),
    )
}

struct Served {
    folder: Folder,
    server: Background,
    url: String,
}

impl Served {
    fn start(python: &Path) -> Self {
        let folder = Folder::with("");
        fs::write(folder.path("server.py"), include_str!("server.py")).unwrap();
        let (server, url) = serve(python, &folder, "0");
        Self {
            folder,
            server,
            url,
        }
    }

    /// Writes the problem, and clears the server's counts.
    fn pose(&self, on_error: &str, model: &str) -> &Folder {
        let rest = format!(
            "on_error = '{on_error}'\n[model]\nurl = '{}'\noutputs = ['y']\n{model}",
            self.url
        );
        fs::write(self.folder.path("p.toml"), standard(2, "3 - y") + &rest).unwrap();
        for log in ["values.log", "gradients.log"] {
            fs::write(self.folder.path(log), "").unwrap();
        }
        &self.folder
    }

    #[track_caller]
    fn assert_counted(&self, result: &Value) {
        assert_eq!(
            result["calls"]["values"],
            lines(&self.folder, "values.log").len()
        );
        assert_eq!(
            result["calls"]["gradients"],
            lines(&self.folder, "gradients.log").len()
        );
    }
}

#[test]
fn the_example_meets_its_exact_probability() {
    let Some(python) = python_with("umbridge") else {
        return;
    };
    let folder = example("umbridge", "cantilever.toml");
    let (_server, url) = serve(&python, &folder, "0");
    edit(&folder, "p.toml", "http://127.0.0.1:4242", &url);
    assert_meets(&folder.run(RUN).exits(0).json(), 3.976_741e-6);

    let index = |flags| {
        let result = folder
            .run(&format!("run p.toml --method form --json --seed 1 {flags}"))
            .exits(0)
            .json();
        result["reliability_index"].as_f64().unwrap()
    };
    assert!((index("") - 4.466_4).abs() < 1e-3 && (index("--no-gradient") - 4.466_4).abs() < 1e-3);
}

#[test]
fn gradients_are_used_where_offered_and_every_request_is_counted() {
    let Some(python) = python_with("umbridge") else {
        return;
    };
    let served = Served::start(&python);
    for (name, flags, uses_gradients) in [
        ("with_gradient", "", true),
        ("with_gradient", "--no-gradient", false),
        ("plain", "", false),
    ] {
        let folder = served.pose("stop", &format!("name = '{name}'"));
        let result = folder.run(&format!("{RUN} {flags}")).exits(0).json();
        assert_meets(&result, P);
        served.assert_counted(&result);
        assert_eq!(result["calls"]["gradients"] != 0, uses_gradients);
    }

    // Neither the number of jobs nor a proxy in the environment changes anything.
    let folder = served.pose("stop", "name = 'with_gradient'");
    let mut alone = folder.command(&RUN.replace("--jobs 4", "--jobs 1"));
    alone
        .env("ALL_PROXY", format!("socks5{}", &served.url[4..]))
        .env_remove("NO_PROXY")
        .env_remove("no_proxy");
    assert_eq!(
        alone.output().unwrap().stdout,
        folder.run(RUN).exits(0).stdout.as_bytes()
    );

    served
        .pose("stop", "name = 'forward'")
        .run(RUN)
        .exits(2)
        .complains("with_gradient");
    edit(
        served.pose("stop", "name = 'plain'"),
        "p.toml",
        "size = 2",
        "size = 3",
    );
    folder.run(RUN).exits(2).complains("sizes [2]");
}

#[test]
fn a_nan_or_an_exception_stops_the_run_or_is_bounded() {
    let Some(python) = python_with("umbridge") else {
        return;
    };
    let served = Served::start(&python);
    for (name, fault, said) in [
        ("with_gradient", "nan", "is NaN"),
        ("plain", "exception", "status 500"),
    ] {
        let model = format!("name = '{name}'\nconfig = {{ fault = '{fault}' }}");
        served
            .pose("stop", &model)
            .run(RUN)
            .exits(1)
            .complains(said)
            .complains("failed at x = [");
        assert_bounds_undefined_beyond(&served.pose("bound", &model).run(RUN).exits(0).json());
    }
}

#[test]
fn a_restart_changes_only_the_count_and_a_dead_server_is_no_failed_point() {
    let Some(python) = python_with("umbridge") else {
        return;
    };
    let mut served = Served::start(&python);
    let model = "name = 'with_gradient'\nretries = 2\nconfig = { die_at = 20 }";
    let run = Background::start(&mut served.pose("stop", model).command(RUN));
    wait_until(|| served.server.child().try_wait().unwrap().is_some());
    served.server = serve(
        &python,
        &served.folder,
        served.url.rsplit(':').next().unwrap(),
    )
    .0;
    let restarted = run.finish().exits(0).json();
    let calm = served.folder.run(RUN).exits(0).json();
    assert_eq!(restarted["probability"], calm["probability"]);
    let count = |result: &Value| result["calls"]["values"].as_u64().unwrap();
    assert!((1..=8).contains(&(count(&restarted) - count(&calm))));

    fs::remove_file(served.folder.path("died")).unwrap();
    let model = "name = 'plain'\npatience = 0.2\nconfig = { die_at = 20 }";
    served
        .pose("bound", model)
        .run(RUN)
        .exits(1)
        .complains("could not be reached");
}
