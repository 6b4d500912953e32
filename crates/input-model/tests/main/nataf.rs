use std::f64::consts::PI;
use std::iter::repeat_n;

use input_model::lsf_core::{self, Batch, Cause, LimitState, OnError, Points, from_fn, normal};
use input_model::{Correlation, CustomMarginal, InputModel, Marginal};
use proptest::prelude::*;

use crate::marginals::any_marginal;
use crate::{close, marginal, seeded};

fn pair(a: Marginal, b: Marginal, correlation: Correlation) -> InputModel {
    let independent = InputModel::new([a, b]).unwrap();
    independent.with_correlations(&[correlation]).unwrap()
}

fn solved(a: &str, b: &str, value: f64) -> f64 {
    pair(marginal(a), marginal(b), Correlation::pearson(0, 1, value)).normal_correlations()[0]
}

#[test]
fn pearson_matches_the_closed_forms() {
    let (lognormal, uniform) = ("lognormal mean=1 std=1", "uniform lower=0 upper=1e-19");
    for value in [-0.499, -0.2, 0.3, 0.8f64] {
        let exact = value.ln_1p() / 2f64.ln();
        assert!(close(solved(lognormal, lognormal, value), exact, 1e-10));
        let exact = 2.0 * (PI * value / 6.0).sin();
        assert!(close(solved(uniform, uniform, value), exact, 1e-10));
        let exact = value / 2f64.ln().sqrt();
        assert!(close(
            solved(lognormal, "normal mean=5 std=2", value),
            exact,
            1e-10
        ));
    }
    let gap = 1.0 - solved(lognormal, lognormal, 0.999);
    assert!(close(gap, 1.0 - 1.999f64.log2(), 1e-8));
}

#[test]
fn spearman_is_the_pearson_correlation_of_the_ranks() {
    let uniform = "uniform lower=0 upper=1";
    let cauchy = marginal("student_t df=1 location=0 scale=1");
    let ranked = pair(cauchy.clone(), cauchy, Correlation::spearman(0, 1, 0.6));
    assert!(close(
        ranked.normal_correlations()[0],
        solved(uniform, uniform, 0.6),
        1e-10
    ));
}

#[test]
fn a_million_inputs_with_one_correlation_are_cheap() {
    let dim = 1_000_000;
    let inputs = InputModel::new(repeat_n(Marginal::standard_normal(), dim)).unwrap();
    let inputs = inputs
        .with_correlations(&[Correlation::normal(dim - 1, 7, 0.6)])
        .unwrap();
    let x = inputs.to_physical(Batch::single(&vec![1.0; dim])).unwrap();
    assert_eq!(x.as_flat()[7..9], [1.0, 1.0]);
    assert!(close(x.as_flat()[dim - 1], 0.6 + 0.8, 1e-15));
}

#[test]
fn importance_ignores_order_and_unused_inputs() {
    let correlations = [(0, 1, 0.8), (1, 2, 0.5), (0, 2, 0.3)];
    let inputs = InputModel::new(repeat_n(Marginal::standard_normal(), 3)).unwrap();
    let inputs = inputs
        .with_correlations(&correlations.map(|(a, b, r)| Correlation::pearson(a, b, r)))
        .unwrap();
    let g = from_fn(3, |x| 9.0 - 3.0 * x[1] - 4.0 * x[2]).with_gradient(|_| vec![0.0, -3.0, -4.0]);
    let mut gradient = [0.0; 3];
    (inputs.standardize(g).unwrap())
        .values_and_gradients(Batch::single(&[0.0; 3]), &mut [0.0], &mut gradient)
        .unwrap();
    for (found, exact) in inputs
        .importance(&gradient)
        .unwrap()
        .iter()
        .zip([0.0, 0.36, 0.64])
    {
        assert!((found - exact).abs() < 1e-14);
    }
}

#[test]
fn nan_stops_at_the_physical_point_unless_bounded() {
    let inputs = InputModel::new([marginal("normal mean=10 std=2")]).unwrap();
    let points = Batch::new(1, &[0.0, 3.0]).unwrap();
    let g = || from_fn(1, |x| (12.0 - x[0]).sqrt());
    let mut values = [0.0; 2];
    let error = inputs.standardize(g()).unwrap().values(points, &mut values);
    assert!(matches!(error, Err(lsf_core::Error::Undefined { point, .. }) if point == [16.0]));

    let bounded = inputs
        .standardize(g().with_on_error(OnError::Bound))
        .unwrap();
    bounded.values(points, &mut values).unwrap();
    assert!(values[1].is_nan() && bounded.profile().on_error == OnError::Bound);
}

/// The standard exponential distribution, which fails below a given tail probability.
struct Exponential(f64);

impl CustomMarginal for Exponential {
    fn name(&self) -> &str {
        "mine"
    }

    fn lower_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause> {
        x.iter_mut().zip(p).for_each(|(x, p)| *x = -(-p).ln_1p());
        Ok(())
    }

    fn upper_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause> {
        x.iter_mut().zip(p).for_each(|(x, p)| *x = -p.ln());
        if p.iter().any(|p| *p < self.0) {
            Err("too far".into())
        } else {
            Ok(())
        }
    }

    fn log_density(&self, x: &[f64], out: &mut [f64]) -> Result<(), Cause> {
        out.iter_mut().zip(x).for_each(|(out, x)| *out = -x);
        Ok(())
    }
}

#[test]
fn a_custom_marginal_behaves_like_the_built_in_one() {
    let evaluate = |first: Marginal| {
        let inputs = InputModel::new([first.clone(), first, marginal("gumbel mean=1 std=1")]);
        let inputs = inputs
            .unwrap()
            .with_correlations(&[Correlation::pearson(1, 2, 0.4)]);
        let g = from_fn(3, |x| x[0] * x[1] + x[2]).with_gradient(|x| vec![x[1], x[0], 1.0]);
        let points = Batch::new(3, &[-30.0, 30.0, 1.0, 2.0, -1.0, 0.0]).unwrap();
        let mut out = [0.0; 8];
        let (values, gradients) = out.split_at_mut(2);
        let g = inputs.unwrap().standardize(g).unwrap();
        g.values_and_gradients(points, values, gradients).unwrap();
        out
    };
    let custom = evaluate(Marginal::custom(Exponential(0.0)));
    for (found, expected) in custom
        .into_iter()
        .zip(evaluate(marginal("exponential rate=1")))
    {
        assert!(close(found, expected, 1e-10), "{found} {expected}");
    }
    let error = Marginal::custom(Exponential(1e-3))
        .to_physical(5.0)
        .unwrap_err();
    assert_eq!(error.to_string(), "too far");
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_physical_correlation_is_the_one_asked_for(a in any_marginal(), b in any_marginal(), value in -0.4..0.6) {
        let inputs = pair(a.clone(), b.clone(), Correlation::pearson(0, 1, value));
        let axis = || (-36..=36).map(|node| f64::from(node) / 4.0);
        let grid = axis().flat_map(|u| axis().flat_map(move |v| [u, v])).collect();
        let grid = Points::from_flat(2, grid).unwrap();
        let physical = inputs.to_physical(grid.batch()).unwrap();
        let (mean_a, mean_b) = (a.mean().unwrap(), b.mean().unwrap());
        let covariance: f64 = grid.iter().zip(physical.iter())
            .map(|(u, x)| normal::log_density(u).exp() / 16.0 * (x[0] - mean_a) * (x[1] - mean_b))
            .sum();
        // The coarse grid limits the check where a map has a kink.
        prop_assert!((covariance / (a.std().unwrap() * b.std().unwrap()) - value).abs() < 2e-4);
    }

    #[test]
    fn gradients_match_differences(
        marginals in prop::collection::vec(any_marginal(), 4),
        u in prop::array::uniform4(-2.0..2.0),
    ) {
        let correlations = [Correlation::spearman(3, 0, 0.5), Correlation::normal(2, 3, -0.4)];
        let inputs = InputModel::new(marginals).unwrap().with_correlations(&correlations).unwrap();
        let g = from_fn(4, |x| x[0] * x[1] - x[2] + 2.0 * x[3])
            .with_gradient(|x| vec![x[1], x[0], -1.0, 2.0]);
        let g = inputs.standardize(g).unwrap();
        let mut gradient = [0.0; 4];
        g.values_and_gradients(Batch::single(&u), &mut [0.0], &mut gradient).unwrap();
        for axis in 0..4 {
            let (mut ends, mut values) = ([u, u].concat(), [0.0; 2]);
            ends[axis] += 1e-5;
            ends[4 + axis] -= 1e-5;
            g.values(Batch::new(4, &ends).unwrap(), &mut values).unwrap();
            let difference = (values[0] - values[1]) / 2e-5;
            prop_assert!((gradient[axis] - difference).abs() < 1e-6 * (1.0 + difference.abs()));
        }
    }
}
