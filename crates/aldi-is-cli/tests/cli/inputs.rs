//! Modified, discrete, conditional and dependent inputs, from the file to the report.

use std::fs;

use crate::report::report;
use crate::support::{Folder, assert_has, assert_meets, repository};

fn file(name: &str) -> String {
    fs::read_to_string(repository().join("tests/data/inputs").join(name)).unwrap()
}

#[test]
fn subset_simulation_meets_every_reference() {
    let table = file("references.tsv");
    let rows: Vec<_> = table
        .lines()
        .skip(1)
        .filter_map(|row| row.split_once('\t'))
        .collect();
    assert_eq!(rows.len(), 16);
    for (name, reference) in rows {
        let folder = Folder::with(&file(&format!("{name}.toml")));
        let ran = folder
            .run("run p.toml --method subset --target-cov 0.1 --seed 1 --json --report r.html");
        assert_meets(&ran.exits(0).json(), reference.parse().unwrap());
    }
}

#[test]
fn check_and_the_report_show_what_was_understood() {
    for (name, shown) in [
        ("gev", "minus SciPy"),
        (
            "truncated_gumbel",
            "location = 1000, scale = 550, truncate = [500, 6500]",
        ),
        ("yearly_maximum", "maximum_of = 365"),
        ("characteristic_value", "characteristic value 235"),
        ("rare_impact", "0.999 constant(value = 0) + 0.001 gumbel("),
        ("unequal_elements", "mean = [1, 2, 3], std = [0.5, 1, 2]"),
        ("period_given_height", "conditional on Hs"),
        ("clayton_pair", "clayton copula: tau = 0.5, theta = 2"),
        (
            "field_smooth_average",
            "gaussian kernel of length 20; 101 points from 0 to 100",
        ),
    ] {
        let text = file(&format!("{name}.toml"));
        Folder::with(&text)
            .run("check p.toml")
            .exits(0)
            .prints(shown);
        let page = report(&text, "--method subset --target-cov 0.3");
        assert_has(&page, shown);
    }
    // The normal quantiles about a mean of 3 with a deviation of 2.
    (Folder::with(&file("unequal_elements.toml")).run("check p.toml"))
        .prints("x[3] 3 2 -3.18 -0.2897 3 6.29 9.18");
}

#[test]
fn a_parameter_that_leaves_its_range_is_refused_with_the_point() {
    let text =
        file("period_given_height.toml").replace("0.05 + 0.2 * exp(-0.2 * Hs)", "0.3 - 0.03 * Hs");
    (Folder::with(&text)
        .run("run p.toml --method subset --seed 1")
        .exits(2))
    .complains("`Tp` has no distribution where `Hs` = 1")
    .complains("`sigma_log` is -");
}

#[test]
fn form_does_not_vouch_for_a_discrete_input() {
    let ran = Folder::with(&file("discrete_states.toml")).run("run p.toml --method form --json");
    assert_eq!(ran.exits(3).json()["status"], "unreliable");
}
