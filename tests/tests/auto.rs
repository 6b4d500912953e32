//! The default method on the edge cases, and a quick guard of its scores on the corpus.

use aldi_is::{Auto, Error, Options, Status, estimate};
use lsf_core::WithoutGradient;
use scoring::{Score, Set, Summary, data_file, load};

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

/// Stress problems that the method cannot solve, and must not claim to.
const BEYOND_REACH: [&str; 2] = ["part_sphere_d40", "box_d3"];

/// Three standard errors above a rate, over so many runs.
fn allowed(rate: f64, runs: usize) -> f64 {
    rate + 3.0 * (rate * (1.0 - rate) / runs as f64).sqrt()
}

#[test]
fn coverage_and_cost_hold_on_the_corpus() {
    const RUNS: usize = 12;
    let cases = Set::Standard.cases().unwrap();
    for (gradient, most_cost) in [(true, 0.3), (false, 0.2)] {
        let measure = |case| {
            Score::measure(
                case,
                &Auto::default(),
                &Options::default(),
                gradient,
                0..RUNS as u64,
            )
        };
        let scores: Vec<Score> = cases.iter().map(|case| measure(case).unwrap()).collect();
        let summary = Summary::of(&scores);
        assert!(
            summary.silent_misses < allowed(0.05, RUNS * cases.len()),
            "{summary:?}"
        );
        assert!(
            summary.worst_silent_misses < allowed(0.1, RUNS),
            "{scores:#?}"
        );
        assert!(summary.problems_not_converging <= 2, "{scores:#?}");
        assert!(summary.cost_ratio.unwrap() < most_cost, "{summary:?}");
    }
}

#[test]
fn the_stress_problems_do_not_mislead() {
    const RUNS: usize = 4;
    let mut cases = Set::Stress.cases().unwrap();
    cases.retain(|case| !BEYOND_REACH.contains(&case.name.as_str()));
    let measure = |case| {
        Score::measure(
            case,
            &Auto::default(),
            &Options::default(),
            true,
            0..RUNS as u64,
        )
    };
    let scores: Vec<Score> = cases.iter().map(|case| measure(case).unwrap()).collect();
    assert!(
        Summary::of(&scores).silent_misses < allowed(0.05, RUNS * cases.len()),
        "{scores:#?}"
    );
    assert!(
        scores.iter().all(|score| score.converged > 0.5),
        "{scores:#?}"
    );
}

#[test]
fn what_is_beyond_reach_is_not_vouched_for() {
    for name in BEYOND_REACH {
        let g = load(&format!("stress/{name}.toml")).unwrap();
        let result = estimate(&g, &Options::default().with_max_calls(6000)).unwrap();
        assert!(
            result.status != Status::Converged && !result.warnings.is_empty(),
            "{name}"
        );
    }
}
