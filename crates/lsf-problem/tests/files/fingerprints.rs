//! The fingerprint follows the meaning.

use crate::{BAR, edited, parse};

/// Journals hold fingerprints, so this value may never change.
#[test]
fn it_is_the_same_in_every_release() {
    assert_eq!(
        parse(BAR).fingerprint(),
        "a9f9a86a9244d06997e28268eda3dac6948d48d106a9bccb1281d5e58a019efd"
    );
}

#[test]
fn each_change_of_meaning_gives_another() {
    let mut seen = vec![parse(BAR).fingerprint().to_owned()];
    for (old, new) in [
        ("300.0", "300.00000000001"),
        ("cov = 0.1", "std = 0.1"),
        ("gumbel_min", "gumbel"),
        ("size = 4", "size = 3"),
        ("F", "G"),
        ("-0.3", "0.3"),
        ("-0.3", "-0.3\nkind = 'normal'"),
        ("\"Ré\", \"D\"", "\"Ré\", \"F[1]\""),
        ("k = 0.5", "k = 0.6"),
        ("/ 4", "/ 2"),
        ("sum(-F)", "mean(-F)"),
    ] {
        let fingerprint = parse(&edited(BAR, old, new)).fingerprint().to_owned();
        assert!(!seen.contains(&fingerprint), "{new}");
        seen.push(fingerprint);
    }
}

#[test]
fn other_changes_keep_it() {
    for (old, new) in [
        ("of a bar", "of a rod"),
        ("name = \"bar\"", "description = 'A bar'"),
        ("size = 4", "size = 4\nunit = 'N'\ndescription = 'Loads'"),
        ("mean = 300.0\ncov = 0.1", "cov = 1e-1\nmean = 300"),
        ("k = 0.5", "unused = 1\nk = 0.50"),
        ("pi * D^2 / 4", "pi*D**2/4.0"),
        ("stop", "bound"),
    ] {
        let other = parse(&edited(BAR, old, new));
        assert_eq!(other.fingerprint(), parse(BAR).fingerprint(), "{new}");
    }
}
