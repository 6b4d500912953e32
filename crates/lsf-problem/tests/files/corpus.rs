//! The repository's corpus of problems, and its reference page.

use std::fs;
use std::path::{Path, PathBuf};

use lsf_problem::lsf_core::{Batch, Error, LimitState, fill_standard_normal, is_failure, stream};
use lsf_problem::{Execution, Problem};

use crate::{edited, g, parse, value};

const REPOSITORY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// Each row of a table with its problem file.
fn rows(folder: &str, table: &str) -> Vec<(PathBuf, Vec<String>)> {
    let folder = Path::new(REPOSITORY).join("tests/data").join(folder);
    let table = fs::read_to_string(folder.join(table)).unwrap();
    let rows: Vec<_> = (table.lines().skip(1))
        .map(|line| line.split('\t').map(String::from).collect::<Vec<_>>())
        .map(|cells| (folder.join(format!("{}.toml", cells[0])), cells))
        .collect();
    let files = (fs::read_dir(&folder).unwrap())
        .filter(|file| file.as_ref().unwrap().path().extension() == Some("toml".as_ref()));
    assert_eq!(rows.len(), files.count(), "each file has a row");
    rows
}

/// Crude Monte Carlo to 4.5 standard errors: a false alarm in 7e-6 of the problems.
fn assert_probability(problem: &Problem, expected: f64) {
    let samples = (400.0 / expected).clamp(1e4, 2e5) as usize;
    let mut flat = vec![0.0; samples * problem.dim()];
    fill_standard_normal(&mut stream(1, 0), &mut flat);
    let mut values = vec![0.0; samples];
    let g = problem.limit_state(&Execution::default()).unwrap();
    (g.values(Batch::new(problem.dim(), &flat).unwrap(), &mut values)).unwrap();
    let found = values.into_iter().filter(|&g| is_failure(g)).count() as f64 / samples as f64;
    let std_error = (expected * (1.0 - expected) / samples as f64).sqrt();
    let name = problem.name();
    assert!(
        (found - expected).abs() <= 4.5 * std_error,
        "{name}: {found}"
    );
}

fn assert_gradient(problem: &Problem) {
    const STEP: f64 = 1e-6;
    let g = problem.limit_state(&Execution::default()).unwrap();
    let (mut point, mut gradient) = (vec![0.0; g.dim()], vec![0.0; g.dim()]);
    fill_standard_normal(&mut stream(2, 0), &mut point);
    point.iter_mut().for_each(|u| *u *= 0.3);
    (g.values_and_gradients(Batch::single(&point), &mut [0.0], &mut gradient)).unwrap();
    let scale = gradient.iter().fold(0.0, |scale, x| x.abs().max(scale));
    for (axis, found) in gradient.into_iter().enumerate().take(12) {
        let shifted = |step: f64| {
            let mut point = point.clone();
            point[axis] += step;
            value(&g, &point).unwrap()
        };
        let expected = (shifted(STEP) - shifted(-STEP)) / (2.0 * STEP);
        let name = problem.name();
        assert!((found - expected).abs() <= 1e-5 * scale, "{name}, {axis}");
    }
}

#[test]
fn every_problem_loads_and_means_what_its_reference_says() {
    for (path, cells) in rows("problems", "references.tsv") {
        let problem = Problem::load(&path).unwrap();
        assert_eq!(problem.name(), cells[0]);
        assert_eq!(problem.dim().to_string(), cells[1]);
        assert_eq!(problem.files(), [path]);
        assert_gradient(&problem);
        let p = cells[2].parse().unwrap();
        if p > 1e-3 {
            assert_probability(&problem, p);
        }
    }
}

#[test]
fn every_edge_case_loads_or_is_refused_as_expected() {
    for (path, cells) in rows("edge-cases", "expected.tsv") {
        match (cells[1].as_str(), Problem::load(&path)) {
            ("refused", Err(error)) => {
                assert!(error.is_refusal() && error.line().is_some());
                assert_eq!(error.path(), Some(path.as_path()));
            }
            ("model_error", Ok(problem)) => {
                let error = g(&problem, &[3.5]).unwrap_err();
                assert!(matches!(error, Error::Undefined { .. }));
                assert!(problem.explain(&error).contains("x = 3.5"));
            }
            ("no_failure_found", Ok(problem)) => assert_probability(&problem, 0.0),
            (p, Ok(problem)) => match p.parse().unwrap() {
                p @ 1e-3.. => assert_probability(&problem, p),
                _ => assert_gradient(&problem),
            },
            (_, Err(error)) => panic!("{error}"),
        }
    }
}

#[test]
fn the_reference_page_shows_a_real_file_and_a_real_message() {
    let page = fs::read_to_string(Path::new(REPOSITORY).join("docs/problem-files.md")).unwrap();
    let example = page
        .split("```")
        .find_map(|block| block.strip_prefix("toml\n"))
        .unwrap();
    assert_eq!(parse(example).dim(), 6);
    let mistyped = edited(example, "/ area", "/ aera");
    let error = Problem::from_bytes(mistyped.as_bytes(), "bar.toml").unwrap_err();
    assert!(page.contains(&error.to_string()), "{error}");
    for name in lsf_problem::input_model::Marginal::distributions() {
        assert!(page.contains(&format!("| `{name}`")), "{name}");
    }
}
