//! Formulas that give vectors.

use lsf_expr::{Origin, VectorCompiler};

use crate::scope;

fn compiler() -> VectorCompiler {
    let scope = scope()
        .with_definition("broken", "1 +")
        .with_definition("width", "2 * b");
    VectorCompiler::new(scope.with_definition("typo", "widht"))
}

#[test]
fn a_formula_sees_only_what_it_names() {
    let formula = compiler().compile("width * x[1:2]").unwrap();
    assert_eq!(formula.coordinates(), [1..2, 2..6]);
    let point = [f64::NAN, 3.0, 1.0, 2.0, 0.0, 0.0];
    assert_eq!(formula.values(&point), [6.0, 12.0]);
    let mut gradient = [1.0; 6];
    formula.add_gradient(&point, &[1.0, 10.0], &mut gradient);
    assert_eq!(gradient, [1.0, 43.0, 7.0, 61.0, 1.0, 1.0]);

    let constant = compiler().compile("2 * linspace(0, 1, 3)").unwrap();
    assert_eq!(constant.values(&[]), [0.0, 1.0, 2.0]);
}

#[test]
fn a_fault_is_placed_in_the_whole_scope() {
    let error = compiler().compile("a + typo").unwrap_err();
    assert_eq!(error.origin(), Origin::Definition(2));
    assert_eq!(error.remedy(), "did you mean `width`?");
}
