//! Very long formulas, on a small stack.

use lsf_expr::Scope;

use crate::{compile, gradient, scope, value};

const ONES: [f64; 6] = [1.0; 6];

fn on_small_stack(test: fn()) {
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    thread.spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_sum_of_ten_thousand_terms() {
    on_small_stack(|| {
        let terms: Vec<_> = (1..=10_000).map(|i| format!("{i}*x[{i}]")).collect();
        let scope = Scope::new().with_vector("x", 10_000);
        let formula = scope.compile(&terms.join(" + ")).unwrap();
        let ones = vec![1.0; 10_000];
        assert_eq!(value(&formula, &ones), 50_005_000.0);
        assert!(
            gradient(&formula, &ones)
                .into_iter()
                .eq((1..=10_000).map(f64::from))
        );
    });
}

#[test]
fn long_runs_of_signs_and_powers() {
    on_small_stack(|| {
        assert_eq!(value(&compile(&("-".repeat(20_001) + "a")), &ONES), -1.0);
        assert_eq!(value(&compile(&("a^".repeat(20_000) + "b")), &ONES), 1.0);
    });
}

#[test]
fn a_long_chain_of_definitions() {
    on_small_stack(|| {
        // Written out, the last one would have 2^20000 terms.
        let chain = (1..=20_000).rev().fold(scope(), |scope, i| {
            scope.with_definition(format!("d{i}"), format!("(d{0} + d{0})/2 + 1", i - 1))
        });
        let formula = chain.clone().with_definition("d0", "a").compile("d20000");
        assert_eq!(value(&formula.unwrap(), &ONES), 20_001.0);

        let cycle = chain.with_definition("d0", "d20000").compile("a");
        let message = cycle.unwrap_err().to_string();
        assert!(
            message.contains("cycle") && message.len() < 300,
            "{message}"
        );
    });
}

#[test]
fn each_limit_is_stated() {
    on_small_stack(|| {
        let nested = |depth| format!("{}a{}", "abs(".repeat(depth), ")".repeat(depth));
        assert_eq!(value(&compile(&nested(1000)), &ONES), 1.0);
        let doubling = (1..=80).fold(scope().with_definition("v0", "x"), |scope, i| {
            scope.with_definition(format!("v{i}"), format!("[v{0}, v{0}]", i - 1))
        });
        for (outcome, limit) in [
            (scope().compile(&nested(1001)), "1000 deep"),
            (scope().compile(&"a+".repeat(2_000_001)), "4000000 bytes"),
            (doubling.compile("sum(v80)"), "10000000 intermediate"),
            (scope().with_vector("y", usize::MAX).compile("a"), "1000000"),
            (scope().with_scalar("y".repeat(201)).compile("a"), "200"),
        ] {
            let message = outcome.unwrap_err().to_string();
            assert!(message.contains(limit), "{message}");
        }
    });
}
