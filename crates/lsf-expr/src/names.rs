//! How names are compared, for programs that take the same names outside a formula.

#[doc(hidden)]
pub use lsf_core::hint::nearest;
use unicode_normalization::UnicodeNormalization;

use crate::Error;
use crate::error::quoted;

const MAX_CHARACTERS: usize = 200;

/// The form in which names are compared: Unicode NFKC, as in Python.
///
/// `é` is then the same whether typed as one character or two, and the micro sign is the Greek mu.
/// Letter case counts.
pub fn normalize(name: &str) -> String {
    if name.is_ascii() {
        name.to_owned()
    } else {
        name.nfkc().collect()
    }
}

pub(crate) fn is_start(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c)
}

pub(crate) fn is_part(c: char) -> bool {
    // Unicode allows the middle dot and the joiners in names; here they are a product and spaces.
    let elsewhere = matches!(c, '·' | '\u{200c}' | '\u{200d}');
    (unicode_ident::is_xid_continue(c) && !elsewhere) || ('₀'..='₉').contains(&c)
}

pub(crate) fn is_pi(key: &str) -> bool {
    matches!(key, "pi" | "π")
}

/// The normalised form of a name that a formula can use.
pub(crate) fn checked(name: &str) -> Result<String, Error> {
    let refuse = |cause: String, remedy: &str| Err(Error::new(0..name.len(), cause, remedy));
    if name.chars().count() > MAX_CHARACTERS {
        let cause = format!("the name is longer than {MAX_CHARACTERS} characters");
        return refuse(cause, "shorten it");
    }
    if !name.starts_with(is_start) || !name.chars().all(is_part) {
        return refuse(
            format!("{} cannot be a name in a formula", quoted(name)),
            "use letters, digits and `_`, and start with a letter",
        );
    }
    let key = normalize(name);
    if is_pi(&key) {
        let cause = format!("the name `{name}` is taken by the built-in constant 3.14159...");
        return refuse(cause, "choose another name, or use the built-in one");
    }
    Ok(key)
}

/// A remedy for a name that is not among `known`.
pub(crate) fn suggestion(name: &str, known: &[&str]) -> String {
    const LISTED: usize = 24;
    match nearest(name, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.len() <= LISTED => format!("the names are {}", known.join(", ")),
        None => format!("the names are {}, ...", known[..LISTED].join(", ")),
    }
}
