//! Keeping outputs off the files that a problem needs.

use std::path::{Path, PathBuf};

use crate::Error;

/// Refuses an output that is one of `inputs`, under any name or through any link.
pub(crate) fn refuse_to_overwrite(
    role: &str,
    output: &Path,
    inputs: &[PathBuf],
) -> Result<(), Error> {
    match inputs.iter().find(|input| is_same_file(output, input)) {
        Some(input) => Err(Error::refused(format!(
            "the {role} {} would overwrite {}, which the problem needs: choose another name",
            output.display(),
            input.display()
        ))),
        None => Ok(()),
    }
}

pub(crate) fn is_same_file(first: &Path, second: &Path) -> bool {
    // Comparing opens the files, and opening a named pipe would wait for its other end.
    first.is_file() && second.is_file() && same_file::is_same_file(first, second).unwrap_or(false)
}
