//! What the rung of lines promises, on a bowl that bends in more directions than a surrogate takes.

use std::sync::Mutex;

use adaptive_is::estimate;
use lsf_core::*;

use crate::common::{assert_meets, seeded};

const DIM: usize = 40;
/// P(Z + 0.05 C > 4.7) and P(Z + 0.05 C > 2.7), for C chi-squared with 8 degrees of freedom, by
/// SciPy's quadrature.
const BOWL: f64 = 1.403496e-05;
const SHALLOW_BOWL: f64 = 1.222937e-02;

/// A value and its gradient.
type Answer = (f64, Vec<f64>);

fn bowl(x: &[f64]) -> Answer {
    let (mut value, mut gradient) = (4.7 - x[0], vec![0.0; DIM]);
    gradient[0] = -1.0;
    for axis in 1..=8 {
        value -= 0.05 * x[axis] * x[axis];
        gradient[axis] = -0.1 * x[axis];
    }
    (value, gradient)
}

/// Fails where the `axes` sum to more than `level`. Its units hide it until then.
fn plane(x: &[f64], axes: std::ops::Range<usize>, level: f64) -> Answer {
    let slope = |axis| -100.0 * f64::from(axes.contains(&axis));
    let sum: f64 = x[axes.clone()].iter().sum();
    (100.0 * (level - sum), (0..DIM).map(slope).collect())
}

fn either(a: Answer, b: Answer) -> Answer {
    if a.0 < b.0 { a } else { b }
}

fn run(g: impl Fn(&[f64]) -> Answer + Send + Sync, options: &Options) -> Estimate {
    let model = from_fn(DIM, |x| g(x).0).with_gradient(|x| g(x).1);
    estimate(&model, options).unwrap()
}

fn is_by_lines(result: &Estimate) -> bool {
    (result.checked.as_deref()).is_some_and(|checked| checked.contains("random lines"))
}

#[test]
fn a_curved_boundary_takes_few_calls_for_a_tight_target() {
    for seed in 0..4 {
        let result = run(bowl, &seeded(seed).with_target_cov(0.02));
        assert_meets(&result, BOWL);
        assert!(
            is_by_lines(&result) && result.calls.total() <= 1500,
            "{result}"
        );
        let is_right = |sample: &Sample| match sample.failed {
            true => bowl(&sample.point).0 < 0.01,
            false => bowl(&sample.point).0 > 0.0,
        };
        assert!(result.samples.len() > 100 && result.samples.iter().all(is_right));
        assert!(result.modes.len() == 1 && result.modes[0].importance()[0] > 0.95);
    }
}

#[test]
fn newton_leaves_no_bias_where_g_is_far_from_linear() {
    let steep = |x: &[f64]| {
        let (value, gradient) = bowl(x);
        let slope = (-value).exp();
        (1.0 - slope, gradient.iter().map(|x| x * slope).collect())
    };
    let result = run(steep, &seeded(1).with_target_cov(0.004));
    assert!(is_by_lines(&result));
    assert_meets(&result, BOWL);
}

#[test]
fn a_tighter_target_repeats_a_looser_one() {
    let visits = |target_cov| {
        let seen = Mutex::new(Vec::new());
        let noting = |x: &[f64]| {
            seen.lock().unwrap().push(x.to_vec());
            bowl(x)
        };
        assert!(is_by_lines(&run(
            noting,
            &seeded(3).with_target_cov(target_cov)
        )));
        seen.into_inner().unwrap()
    };
    let [loose, tight] = [0.1, 0.02].map(visits);
    assert!(tight.len() > loose.len() && tight.starts_with(&loose));
}

#[test]
fn a_branch_that_hides_behind_its_units_is_not_missed() {
    for seed in 0..3 {
        let result = run(|x| either(bowl(x), plane(x, 15..40, 20.0)), &seeded(seed));
        assert_meets(&result, BOWL + normal::cdf(-4.0));
    }
}

#[test]
fn a_corner_among_idle_inputs_is_not_missed() {
    let corner = |x: &[f64]| {
        let [a, b] = [20, 30].map(|axis| plane(x, axis..axis + 1, 2.5));
        if a.0 > b.0 { a } else { b }
    };
    for seed in 0..3 {
        let result = run(|x| either(bowl(x), corner(x)), &seeded(seed));
        assert_meets(&result, BOWL + normal::cdf(-2.5).powi(2));
    }
}

#[test]
fn a_rare_switch_is_not_missed() {
    let switched = |x: &[f64]| {
        let (value, gradient) = bowl(x);
        (value - 2.0 * f64::from(x[25] > 2.8), gradient)
    };
    for seed in 0..3 {
        let p = BOWL + normal::cdf(-2.8) * (SHALLOW_BOWL - BOWL);
        assert_meets(&run(switched, &seeded(seed)), p);
    }
}

#[test]
fn a_wrong_gradient_does_not_place_the_boundary() {
    let wrong = |x: &[f64]| {
        let (value, gradient) = bowl(x);
        (value, gradient.iter().map(|x| 5.0 * x).collect())
    };
    let result = run(wrong, &seeded(1));
    assert!(!is_by_lines(&result));
    assert_meets(&result, BOWL);
}

#[test]
fn a_run_may_be_cut_short_at_any_step() {
    for limit in (33..330).step_by(17) {
        let result = run(bowl, &seeded(1).with_max_calls(limit));
        assert!(result.status == Status::BudgetExhausted && result.calls.total() <= limit);
    }
}

#[test]
fn points_without_a_value_keep_their_two_bounds() {
    let fragile = |x: &[f64]| Some(bowl(x).0).filter(|value| *value > -0.3);
    let g = from_fn(DIM, |x| fragile(x).unwrap_or(f64::NAN)).with_gradient(|x| bowl(x).1);
    let result = estimate(&g.with_on_error(OnError::Bound), &seeded(1)).unwrap();
    assert!(result.probability_errors_safe.unwrap() < result.probability);
}
