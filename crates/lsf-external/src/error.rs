//! What can go wrong in setting up a model or a journal.

use std::io;
use std::path::{Path, PathBuf};

/// Why a model or a journal cannot be used. Evaluations fail with [`lsf_core::Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The description of a model is wrong.
    #[error("{message}")]
    #[non_exhaustive]
    Setting {
        /// Which setting, named as in a problem file.
        key: &'static str,
        /// The cause and the remedy.
        message: String,
    },
    /// A file is damaged, is no journal, belongs to another run or is in use. It was not changed.
    #[error("the journal {} {message}", path.display())]
    #[non_exhaustive]
    Journal {
        /// The file.
        path: PathBuf,
        /// The cause and the remedy.
        message: String,
    },
    /// The system refused an operation.
    #[error("cannot {action} {}: {cause}{}", path.display(), remedy(cause))]
    #[non_exhaustive]
    Io {
        /// What was tried.
        action: &'static str,
        /// On which file, folder or program.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// A server cannot be reached, or does not speak UM-Bridge 1.0.
    #[error("the server {url} {message}")]
    #[non_exhaustive]
    Server {
        /// Its address, without a password.
        url: String,
        /// The cause and the remedy.
        message: String,
    },
    /// The user cancelled.
    #[error("the run was interrupted")]
    Interrupted,
}

impl Error {
    /// Whether the user's input is at fault, and not the model or the system.
    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Setting { .. } | Self::Journal { .. })
    }

    /// The setting at fault, named as in a problem file.
    pub fn key(&self) -> Option<&'static str> {
        match self {
            Self::Setting { key, .. } => Some(key),
            _ => None,
        }
    }

    pub(crate) fn setting(key: &'static str, message: impl Into<String>) -> Self {
        let message = message.into();
        Self::Setting { key, message }
    }

    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io {
            action,
            path: path.to_owned(),
            cause,
        }
    }
}

impl From<Error> for lsf_core::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Interrupted => Self::Interrupted,
            other => Self::other(other),
        }
    }
}

fn remedy(cause: &io::Error) -> &'static str {
    use io::ErrorKind::{FileTooLarge, NotFound, PermissionDenied, QuotaExceeded, StorageFull};
    const TOO_MANY_OPEN_FILES: i32 = 24;
    match cause.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => "; free some space and run again",
        NotFound => "; check the path",
        PermissionDenied => "; check the permissions",
        _ if cfg!(unix) && cause.raw_os_error() == Some(TOO_MANY_OPEN_FILES) => {
            "; use fewer jobs, or raise `ulimit -n`"
        }
        _ => "",
    }
}

/// Foreign text made short and harmless for a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    const SHOWN: usize = 300;
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let mut shown: String = text.trim().chars().take(SHOWN).map(printable).collect();
    if text.trim().chars().nth(SHOWN).is_some() {
        shown.push_str("...");
    }
    shown
}
