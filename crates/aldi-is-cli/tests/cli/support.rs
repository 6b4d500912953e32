use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// R - S with p = Phi(-3), design point R = S = 204 and importance factors 0.64 and 0.36.
pub(crate) const MARGIN: &str = r#"
name = "margin"
variables = [
  { name = "R", distribution = "normal", mean = 300, std = 40, unit = "kN" },
  { name = "S", distribution = "normal", mean = 150, std = 30 },
]
limit_state = { expression = "R - S" }
"#;
pub(crate) const MARGIN_P: f64 = 1.349_898_031_630_093e-3;

/// A problem of `size` standard normal inputs `x`.
pub(crate) fn standard(size: usize, expression: &str) -> String {
    format!(
        "variables = [{{ name = 'x', distribution = 'normal', mean = 0, std = 1, size = {size} }}]\n\
         [limit_state]\nexpression = '{expression}'\n"
    )
}

pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A folder that holds `p.toml`, in which the command runs.
pub(crate) struct Folder(TempDir);

pub(crate) struct Ran {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Folder {
    pub(crate) fn with(problem: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::write(folder.path("p.toml"), problem).unwrap();
        folder
    }

    /// With a copy of a file of the repository.
    pub(crate) fn copy_of(file: impl AsRef<Path>) -> Self {
        Self::with(&fs::read_to_string(repository().join(file)).unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_aldi-is"));
        command
            .args(words.split_whitespace())
            .current_dir(self.0.path());
        command
            .env("TMPDIR", self.0.path())
            .env_remove("CLICOLOR_FORCE");
        command
    }

    pub(crate) fn run(&self, words: &str) -> Ran {
        self.command(words).output().unwrap().into()
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub(crate) fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub(crate) fn complains(self, words: &str) -> Self {
        assert_has(&self.stderr, words);
        self
    }

    #[track_caller]
    pub(crate) fn prints(self, words: &str) -> Self {
        assert_has(&self.stdout, words);
        self
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Line breaks and padding do not matter.
#[track_caller]
pub(crate) fn assert_has(text: &str, words: &str) {
    let squeezed = text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(squeezed.contains(words), "no {words:?} in:\n{text}");
}

#[track_caller]
pub(crate) fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    let found = value.as_f64().unwrap();
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected} +- {tolerance}"
    );
}

/// Within four of the result's own standard errors.
#[track_caller]
pub(crate) fn assert_meets(result: &Value, probability: f64) {
    assert_near(
        &result["probability"],
        probability,
        4.0 * result["std_error"].as_f64().unwrap(),
    );
}
