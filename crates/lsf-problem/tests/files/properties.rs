//! Damaged files.

use lsf_problem::Problem;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::BAR;

fn check(bytes: &[u8]) -> Result<(), TestCaseError> {
    match Problem::from_bytes(bytes, "bar.toml") {
        Ok(problem) => prop_assert_eq!(problem.inputs().median().unwrap().len(), problem.dim()),
        Err(error) => {
            let message = error.to_string();
            prop_assert!(error.is_refusal() && message.starts_with("bar.toml"));
            prop_assert!(!message.contains(|c: char| c.is_control() && c != '\n'));
            prop_assert!(error.line().is_some() || message.contains("not text"));
        }
    }
    Ok(())
}

fn insertion() -> impl Strategy<Value = String> {
    let pieces = "\" ' \"\"\" \\ \\u \\n [ ] { } = , . # \n − “ ‘ ``` é e 0 9 _ ( : \u{a0} \u{1b} ";
    let pieces: Vec<_> = pieces.split(' ').map(String::from).collect();
    prop_oneof![4 => select(pieces), 1 => ".{0,3}"]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes_load_or_are_refused(bytes in prop::collection::vec(any::<u8>(), 0..40)) {
        check(&bytes)?;
    }

    #[test]
    fn any_edit_loads_or_is_refused(
        edits in prop::collection::vec((any::<Index>(), 0..4_usize, insertion()), 1..4)
    ) {
        let mut text = BAR.to_owned();
        for (place, removed, inserted) in edits {
            let start = text.floor_char_boundary(place.index(text.len()));
            text.replace_range(start..text.floor_char_boundary(start + removed), &inserted);
        }
        check(text.as_bytes())?;
    }
}
