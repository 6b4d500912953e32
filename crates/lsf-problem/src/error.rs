//! Why a problem is refused or cannot be evaluated.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

/// Why a problem is refused or cannot be evaluated.
///
/// It prints as `file:line: cause: remedy`, followed by that line with the fault marked.
#[derive(Clone, Debug, thiserror::Error)]
pub struct Error {
    path: Option<PathBuf>,
    line: Option<usize>,
    message: String,
    excerpt: String,
    is_refusal: bool,
}

impl Error {
    /// The user's text is made safe for a terminal here, whichever message it is part of.
    pub(crate) fn refusal(message: impl Display) -> Self {
        const MAX_CHARACTERS: usize = 2000;
        let message = message.to_string();
        let mut shown: String = message.chars().take(MAX_CHARACTERS).map(visible).collect();
        shown.extend(message.chars().nth(MAX_CHARACTERS).map(|_| "..."));
        Self {
            is_refusal: true,
            ..Self::failure(shown)
        }
    }

    pub(crate) fn failure(message: impl Display) -> Self {
        Self {
            path: None,
            line: None,
            message: message.to_string(),
            excerpt: String::new(),
            is_refusal: false,
        }
    }

    pub(crate) fn in_file(mut self, path: Option<&Path>) -> Self {
        self.path = path.map(Path::to_owned);
        self
    }

    pub(crate) fn at_line(mut self, line: usize, excerpt: String) -> Self {
        self.line = Some(line);
        self.excerpt = excerpt;
        self
    }

    /// The same place, with another cause and remedy.
    pub(crate) fn with_message(mut self, message: &str) -> Self {
        message.clone_into(&mut self.message);
        self
    }

    /// The problem file, if the fault is in one.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The cause and the remedy.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// True if the input is at fault; false if the model or the system failed.
    pub fn is_refusal(&self) -> bool {
        self.is_refusal
    }
}

impl From<lsf_external::Error> for Error {
    fn from(error: lsf_external::Error) -> Self {
        Self {
            is_refusal: error.is_refusal(),
            ..Self::failure(error)
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = (self.path.as_ref())
            .map(|path| String::from_iter(path.to_string_lossy().chars().map(visible)));
        match (path, self.line) {
            (Some(path), Some(line)) => write!(f, "{path}:{line}: ")?,
            (Some(path), None) => write!(f, "{path}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        write!(f, "{}{}", self.message, self.excerpt)
    }
}

/// One character for one: none moves the cursor or changes the direction of the text.
pub(crate) fn visible(c: char) -> char {
    match c {
        '\t' | '\n' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    }
}

/// A remedy for a word that is not among `known`.
pub(crate) fn suggestion(word: &str, known: &[&str]) -> String {
    const LISTED: usize = 12;
    match lsf_core::hint::nearest(word, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.len() <= LISTED => format!("use one of {}", known.join(", ")),
        None => format!("use one of {}, ...", known[..LISTED].join(", ")),
    }
}
