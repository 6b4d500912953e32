//! The default method on limit states with parts.

use adaptive_is::estimate;
use lsf_core::{
    BlackBox, Error, LimitState, ModelCost, Options, Status, System, from_margins, normal,
};

/// The probability of a disc of radius 0.5 around (-2, -2): `scipy.stats.ncx2.cdf(0.25, 2, 8)`.
const DISC: f64 = 2.72426e-3;

/// Asserts convergence, coverage, no bias, and a mean cost, over 40 seeds.
#[track_caller]
fn assert_honest(model: &dyn LimitState, probability: f64, most_calls: u64) {
    const RUNS: u64 = 40;
    let (mut misses, mut calls, mut sum) = (0, 0, 0.0);
    for seed in 0..RUNS {
        let result = estimate(model, &Options::default().with_seed(seed)).unwrap();
        assert!(result.status == Status::Converged && result.checked.is_some());
        let [low, high] = result.interval.unwrap();
        misses += u64::from(!(low..=high).contains(&probability));
        calls += result.calls.total();
        sum += result.probability / probability;
    }
    // Three standard errors, at a coverage of 95% and a CoV of 0.1.
    assert!(
        misses <= 6 && (sum / RUNS as f64 - 1.0).abs() < 0.048,
        "{misses}, {sum}"
    );
    assert!(calls <= RUNS * most_calls, "{calls}");
}

fn names(count: usize) -> impl Iterator<Item = String> {
    (1..=count).map(|margin| format!("x[{margin}]"))
}

#[test]
fn many_like_parts_that_bend() {
    let margins = |u: &[f64]| u.iter().map(|u| 1.5_f64.exp() - (0.3 * u).exp()).collect();
    let model = from_margins(60, System::series(names(60)).unwrap(), margins);
    assert_honest(&model, 60.0 * normal::cdf(-5.0), 400);
}

#[test]
fn a_rare_branch_beside_a_common_one() {
    let system = System::new(names(4), vec![vec![0, 1], vec![2, 3]]).unwrap();
    let model = from_margins(3, system, |u| {
        let draw = normal::cdf(u[0]);
        vec![draw - 1e-4, 0.5 - u[1], 1e-4 - draw, 4.2 - u[2]]
    });
    let probability = 1e-4 * normal::cdf(-0.5) + (1.0 - 1e-4) * normal::cdf(-4.2);
    assert_honest(&model, probability, 300);
}

#[test]
fn the_parts_have_their_own_probabilities() {
    let indices = [3.0, 3.3, 4.5, 12.0];
    let margins = |u: &[f64]| indices.iter().zip(u).map(|(index, u)| index - u).collect();
    let model = from_margins(4, System::series(names(4)).unwrap(), margins);
    let result = estimate(&model, &Options::default().with_target_cov(0.01)).unwrap();
    for (part, index) in result.parts.iter().zip(&indices[..3]) {
        assert!((part.probability.unwrap() / normal::cdf(-index) - 1.0).abs() < 0.04);
    }
    assert_eq!(
        (result.parts[3].probability, result.parts[3].share),
        (None, 0.0)
    );
    assert!((result.parts.iter().map(|part| part.share).sum::<f64>() - 1.0).abs() < 1e-9);
}

/// The first margin fails on two sides, so the run goes on as for a black box.
#[test]
fn shares_are_read_from_the_samples_where_the_models_fail() {
    let margins = |u: &[f64]| vec![9.0 - u[0] * u[0], 3.0 - u[1]];
    let model = from_margins(2, System::series(names(2)).unwrap(), margins);
    let result = estimate(&model, &Options::default().with_target_cov(0.02)).unwrap();
    assert!((result.probability / normal::cdf(-3.0) - 3.0).abs() < 0.25);
    assert!(
        (result.parts[0].share - 2.0 / 3.0).abs() < 0.08,
        "{:?}",
        result.parts
    );
}

#[test]
fn a_budget_ends_the_sampling_with_the_result_so_far() {
    let model = from_margins(2, System::series(names(2)).unwrap(), |u| {
        vec![4.0 - u[0], 4.0 - u[1]]
    });
    let options = Options::default()
        .with_target_cov(0.001)
        .with_max_calls(300);
    let result = estimate(&model, &options).unwrap();
    assert_eq!(
        (result.status, result.calls.total()),
        (Status::BudgetExhausted, 300)
    );
    assert!(result.checked.is_none() && result.parts.len() == 2);
}

/// The second margin is a plane but for a disc off the axes, which holds most of p.
#[test]
fn a_cheap_model_is_searched_for_an_island_inside_one_margin() {
    let model = from_margins(2, System::series(names(2)).unwrap(), |u| {
        let is_inside = (u[0] + 2.0).hypot(u[1] + 2.0) < 0.5;
        vec![4.0 - u[0], if is_inside { -1.0 } else { 4.0 - u[1] }]
    });
    let probability = 2.0 * normal::cdf(-4.0) + DISC;
    for seed in 0..10 {
        let mut options = Options::default().with_seed(seed);
        options.model_cost = ModelCost::Cheap;
        let result = estimate(&model, &options).unwrap();
        assert_eq!(result.status, Status::Converged);
        let error = (result.probability - probability).abs();
        assert!(error < 4.0 * result.std_error.unwrap(), "{result}");
        assert!(result.parts[1].share > 0.9, "{:?}", result.parts);
    }
}

#[test]
fn a_cheap_model_s_result_by_parts_stands_after_the_audit() {
    let model = from_margins(2, System::series(names(2)).unwrap(), |u| {
        vec![4.0 - u[0], 4.0 - u[1]]
    });
    let mut options = Options::default();
    options.model_cost = ModelCost::Cheap;
    let checked = estimate(&model, &options).unwrap().checked.unwrap();
    assert!(checked.contains("both margins") && checked.contains("second search"));
}

/// The origin fails, which the first four calls show.
#[test]
fn a_hand_over_leaves_the_draws_of_the_black_box_as_they_are() {
    let model = from_margins(2, System::series(names(2)).unwrap(), |u| {
        vec![u[0] - 0.1, 1.0 - u[1]]
    });
    let with_parts = estimate(&model, &Options::default()).unwrap();
    let without = estimate(&BlackBox::new(&model), &Options::default()).unwrap();
    assert_eq!(with_parts.probability, without.probability);
    assert_eq!(with_parts.calls.total(), without.calls.total() + 4);
    assert!(with_parts.parts.len() == 2 && without.parts.is_empty());
}

/// The first margin spoils the models. The second is an island that g shows only from inside.
#[test]
fn a_part_that_was_seen_to_fail_outlives_the_hand_over() {
    let model = from_margins(2, System::series(names(2)).unwrap(), |u| {
        let island = (u[0] + 2.0).powi(2) + (u[1] + 2.0).powi(2) - 0.25;
        vec![16.0 - (u[0] - 0.2).powi(2), 1e6 * island]
    });
    let probability = normal::cdf(-4.2) + normal::cdf(-3.8) + DISC;
    for seed in 0..20 {
        let result = estimate(&model, &Options::default().with_seed(seed)).unwrap();
        let error = (result.probability - probability).abs();
        assert!(error < 4.0 * result.std_error.unwrap(), "{seed}: {result}");
    }
}

#[test]
fn a_margin_that_is_undefined_only_far_out_does_not_end_the_run() {
    let undefined_below = |end: f64| {
        let margins = move |u: &[f64]| vec![3.0 - u[0], 1.0 + (u[1] - end).sqrt()];
        from_margins(3, System::series(names(2)).unwrap(), margins)
    };
    let result = estimate(&undefined_below(-4.4), &Options::default()).unwrap();
    assert!((result.probability - normal::cdf(-3.0)).abs() < 4.0 * result.std_error.unwrap());
    assert!(result.checked.unwrap().contains("undefined farther out"));
    let nearer = estimate(&undefined_below(-1.0), &Options::default());
    assert!(matches!(nearer, Err(Error::Undefined { .. })));
}

/// Only the survey's point on the second axis is undefined.
#[test]
fn a_survey_without_a_value_hands_over() {
    let model = from_margins(2, System::series(names(2)).unwrap(), |u| {
        let is_undefined = u[0] == 0.0 && u[1] > 3.0;
        vec![2.0 - u[0], if is_undefined { f64::NAN } else { 9.0 - u[1] }]
    });
    let result = estimate(&model, &Options::default()).unwrap();
    let error = (result.probability - normal::cdf(-2.0)).abs();
    assert!(result.status == Status::Converged && error < 4.0 * result.std_error.unwrap());
}
