//! Distributions that depend on other inputs.

use std::sync::Arc;

use input_model::lsf_core::{self, Batch};
use input_model::{Conditional, Error, InputModel, Marginal};
use proptest::prelude::*;

use crate::{check_gradient, close, physical, seeded};

fn given(input: usize, rule: fn(f64) -> Result<Marginal, Error>) -> Arc<dyn Conditional> {
    Arc::new((vec![input], move |x: &[f64]| rule(x[0])))
}

fn standard(size: usize) -> InputModel {
    InputModel::new(vec![Marginal::standard_normal(); size]).unwrap()
}

#[test]
fn a_cycle_is_named() {
    let follows = |input| given(input, |x| Marginal::normal(x, 1.0));
    let rules = vec![(0..1, follows(1)), (1..2, follows(3)), (3..4, follows(1))];
    assert_eq!(
        standard(4)
            .with_conditionals(rules)
            .unwrap_err()
            .variables(),
        [1, 3]
    );
}

#[test]
fn a_parameter_out_of_range_comes_with_its_point() {
    let rules = vec![(1..2, given(0, |x| Marginal::normal(0.0, 2.0 + x)))];
    let inputs = standard(2).with_conditionals(rules).unwrap();
    let lsf_core::Error::Other(cause) =
        inputs.to_physical(Batch::single(&[-3.0, 0.0])).unwrap_err()
    else {
        panic!("another kind of error");
    };
    let message = cause
        .downcast_ref::<Error>()
        .unwrap()
        .describe(&|input| ["a", "b"][input].into());
    assert!(
        message.starts_with("b has no distribution where a = -3.0: `std` is -1.0"),
        "{message}"
    );
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn a_chain_is_followed_in_any_order(u in prop::array::uniform4(-4.0..4.0), scale in prop_oneof![Just(1.0), Just(1e-30), Just(0.0)]) {
        let rules = vec![
            (0..2, given(3, |x| Marginal::normal(x, 0.1 * x))),
            (3..4, given(2, |x| Marginal::lognormal(x, 0.5))),
        ];
        let inputs = standard(4).with_conditionals(rules).unwrap();
        let u = [u[0], u[1], scale * u[2], u[3]];
        let (x, level) = (physical(&inputs, &u), f64::exp(u[2] + 0.5 * u[3]));
        prop_assert!(close(x[3], level, 1e-14) && close(x[1], level * (1.0 + 0.1 * u[1]), 1e-14));
        check_gradient(&inputs, &u);
    }
}
