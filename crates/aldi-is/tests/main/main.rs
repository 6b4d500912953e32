//! Tests through the public interface.

#[cfg(feature = "dbscan")]
mod paper;

#[cfg(not(feature = "dbscan"))]
#[test]
fn without_its_feature_only_dbscan_is_refused() {
    use aldi_is::{Method, Options, Paper, problems::Linear};

    let run = |paper: Paper| paper.run(&Linear::new(2, 3.0), &Options::default());
    assert!(run(Paper::default()).unwrap().probability > 0.0);
    let refusal = run(Paper::default().with_dbscan(true)).unwrap_err();
    assert!(refusal.to_string().contains("feature `dbscan`"));
}
