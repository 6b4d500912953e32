//! Studies, as a Rust program meets them.

mod outcome;

/// R - S with p = Phi(-3), design point R = S = 204 and importance factors 0.64 and 0.36.
const MARGIN: &str = r#"
name = "margin"
variables = [
  { name = "R", distribution = "normal", mean = 300, std = 40, unit = "kN" },
  { name = "S", distribution = "normal", mean = 150, std = 30 },
]
limit_state = { expression = "R - S" }
"#;

#[track_caller]
fn assert_has(text: &str, words: &str) {
    assert!(text.contains(words), "no {words:?} in:\n{text}");
}
