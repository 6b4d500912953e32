//! The default method on the edge cases, and a quick guard of its scores on the corpus.

use aldi_is::{Auto, Error, Options, Status, estimate};
use lsf_core::{ModelCost, WithoutGradient};
use scoring::{Case, Score, Set, Summary, data_file, geometric_mean, load};

#[test]
fn every_edge_case_holds() {
    let table = std::fs::read_to_string(data_file("edge-cases/expected.tsv")).unwrap();
    let rows: Vec<_> = table
        .lines()
        .skip(1)
        .filter_map(|line| line.split_once('\t'))
        .collect();
    assert_eq!(rows.len(), 13);
    for (name, expected) in rows {
        let loaded = load(&format!("edge-cases/{name}.toml"));
        assert_eq!(loaded.is_err(), expected == "refused", "{name}");
        let Ok(g) = loaded else { continue };
        for seed in 0..5 {
            let options = Options::default().with_seed(seed);
            for result in [
                estimate(&g, &options),
                estimate(&WithoutGradient::new(&g), &options),
            ] {
                match expected {
                    "model_error" => assert!(matches!(result, Err(Error::Undefined { .. }))),
                    "no_failure_found" => {
                        assert_eq!(result.unwrap().status, Status::NoFailureFound)
                    }
                    number => {
                        let (result, p) = (result.unwrap(), number.parse::<f64>().unwrap());
                        assert_eq!(result.status, Status::Converged, "{name}");
                        let error = (result.probability - p).abs();
                        assert!(error < 4.5 * result.std_error.unwrap(), "{name}: {result}");
                    }
                }
            }
        }
    }
}

/// Problems that take seconds for each run.
const SLOW: [&str; 4] = ["part_sphere_d40", "linosc500", "duffing", "queue_mm1"];
/// No run aims at a larger relative error.
const TARGET: f64 = 0.1;

/// Three standard errors above a rate, over so many runs.
fn allowed(rate: f64, runs: usize) -> f64 {
    rate + 3.0 * (rate * (1.0 - rate) / runs as f64).sqrt()
}

/// Scores a set, and checks what must hold of every set. Each problem has its own seeds, so that
/// their errors are independent.
#[track_caller]
fn honest_scores(set: Set, gradient: bool, cost: ModelCost, runs: usize) -> Vec<Score> {
    let options = Options::default().with_model_cost(cost);
    let mut cases = set.cases().unwrap();
    cases.retain(|case| !SLOW.contains(&case.name.as_str()));
    let measure = |(case, first): (Case, u64)| {
        let case = if cost == ModelCost::Cheap {
            case
        } else {
            case.black_box()
        };
        Score::measure(
            &case,
            &Auto::default(),
            &options,
            gradient,
            first..first + runs as u64,
        )
        .unwrap()
    };
    let scores: Vec<Score> = cases
        .into_iter()
        .zip((0..).step_by(runs))
        .map(measure)
        .collect();
    let (summary, all) = (Summary::of(&scores), runs * scores.len());
    assert!(summary.silent_misses < allowed(0.04, all), "{scores:#?}");
    assert!(summary.gross_misses < allowed(0.005, all), "{scores:#?}");
    assert!(
        summary.worst_silent_misses < allowed(0.1, runs),
        "{scores:#?}"
    );
    assert!(
        scores.iter().all(|score| score.converged > 0.7),
        "{scores:#?}"
    );
    // At most 0.05 for each set, so that a bias of 10% cannot pass.
    let bias = scores
        .iter()
        .map(|score| score.mean_ratio - 1.0)
        .sum::<f64>()
        / scores.len() as f64;
    assert!(
        bias.abs() < 0.01 + 3.0 * TARGET / (all as f64).sqrt(),
        "{bias}"
    );
    scores
}

/// The geometric mean of the calls over those of another method. Unlike the cost, it hardly varies.
fn calls_over(scores: &[Score], ratio: fn(&Score) -> Option<f64>) -> f64 {
    let of_calls = |score: &Score| Some(ratio(score)? * score.calls / score.cost);
    geometric_mean(scores.iter().filter_map(of_calls)).unwrap()
}

#[test]
fn the_standard_problems_cost_far_less_than_in_the_first_release() {
    for gradient in [true, false] {
        let scores = honest_scores(Set::Standard, gradient, ModelCost::Expensive, 12);
        assert!(
            calls_over(&scores, |score| score.release_ratio) < 0.65,
            "{scores:#?}"
        );
    }
}

#[test]
fn the_stress_problems_do_not_mislead() {
    let scores = honest_scores(Set::Stress, true, ModelCost::Expensive, 6);
    assert!(
        calls_over(&scores, |score| score.release_ratio) < 1.1,
        "{scores:#?}"
    );
}

#[test]
fn the_hard_problems_take_a_twentieth_of_subsets_calls() {
    let scores = honest_scores(Set::Hard, true, ModelCost::Expensive, 8);
    assert!(
        calls_over(&scores, |score| score.subset_ratio) < 0.06,
        "{scores:#?}"
    );
}

#[test]
fn the_hard_problems_have_no_gross_miss_when_calls_are_cheap() {
    let scores = honest_scores(Set::Hard, true, ModelCost::Cheap, 6);
    assert_eq!(Summary::of(&scores).gross_misses, 0.0);
}

#[test]
fn the_simulators_hold_without_gradients() {
    let scores = honest_scores(Set::Models, false, ModelCost::Expensive, 12);
    assert!(
        calls_over(&scores, |score| score.subset_ratio) < 0.27,
        "{scores:#?}"
    );
}

#[test]
fn what_a_budget_cannot_reach_is_not_vouched_for() {
    let g = load("stress/part_sphere_d40.toml").unwrap();
    let result = estimate(&g, &Options::default().with_max_calls(6000)).unwrap();
    assert!(result.status != Status::Converged && !result.warnings.is_empty());
}
