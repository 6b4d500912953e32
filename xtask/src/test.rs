//! `cargo xtask test`.

use crate::{Result, shell};

pub(crate) fn run() -> Result {
    shell::run(shell::cargo().args(["test", "--workspace", "--exclude", "xtask"]))
}
