//! Each refusal marks the fault and says what to do.

use lsf_expr::{Origin, Scope};

use crate::scope;

#[test]
fn faults_are_marked_and_explained() {
    for (text, marked, advice) in [
        ("", "", "is empty"),
        ("a +", "", "ends too early"),
        ("a * * b", "*", "a value is missing"),
        ("sqrt()", ")", "a value is missing"),
        ("(a + b", "(", "never closed"),
        ("a + b)", ")", "closes nothing"),
        ("sqrt(a]", "]", "write `)`"),
        ("2a", "a", "write `*`"),
        ("2 (a)", "(", "write `*`"),
        ("a(b)", "a", "put `*`"),
        ("1 000", "000", "without spaces"),
        ("sqrt a", "a", "round brackets"),
        ("log(a)", "log", "`ln`"),
        ("LOG(a)", "LOG", "ambiguous"),
        ("sqr(a)", "sqr", "did you mean `sqrt`"),
        ("arctan(a)", "arctan", "`atan`"),
        ("median(x)", "median", "sort(x)"),
        ("erfc(a)", "erfc", "2 * normal_cdf"),
        ("asinh(a)", "asinh", "the functions are"),
        ("atan2(a)", "atan2(a)", "atan2(y, x)"),
        ("sum(linspace(0, 1, a))", "a", "constant whole number"),
        ("sum(linspace(0, 1, 1e9))", "1e9", "from 2 to 1000000"),
        ("sum(linspace(x, 1, 4))", "x", "one number for each end"),
        ("interp(a, [1, 2], x)", "x", "one y for each x"),
        ("interp(a, [2, 1], [0, 1])", "[2, 1]", "does not rise"),
        ("interp(a, 1, 2)", "1", "two vectors"),
        ("pow(a, 2)", "pow", "x^y"),
        ("A - b", "A", "did you mean `a`"),
        ("q - b", "q", "the names are a, b, x"),
        ("x1 + 1", "x1", "`x[1]`"),
        ("PI * a", "PI", "`pi`"),
        ("e^a", "e", "exp(x)"),
        ("a - 1,5", "1,5", "decimal point"),
        ("(1,5) * a", "1,5", "decimal point"),
        ("sqrt(2,5)", "2,5", "decimal point"),
        ("min(a, 1,5 * b)", "1,5", "put a space"),
        ("max(1,000.5, a)", "1,000.5", "thousands"),
        ("if(a < 1,5, 1, 2)", "1,5", "decimal point"),
        ("sum([1,5, 2,5])", "1,5", "decimal point"),
        ("1.000.000", "1.000.000", "one decimal point"),
        ("1.5D+02", "1.5", "1.5e2"),
        ("1_000", "1", "without separators"),
        ("1e999", "1e999", "out of range"),
        ("1e-999", "1e-999", "out of range"),
        ("a²", "²", "x^2"),
        ("g = a", "=", "right-hand side"),
        ("min(a; b)", ";", "with `,`"),
        ("a\u{1b}", "\u{1b}", "U+001B"),
        ("sqrt(a, b)", "sqrt(a, b)", "one argument"),
        ("sum(a, b)", "sum(a, b)", "one vector"),
        ("if(a < b, 1)", "if(a < b, 1)", "if(a < b, x, y)"),
        ("if(a, 1, 2)", "a", "not a condition"),
        ("(a < b) * 2", "(a < b)", "not a number"),
        ("if(0 < a < 1, 1, 2)", "0 < a", "a < b and b < c"),
        ("a <= b", "a <= b", "write R - S"),
        ("x - a", "x - a", "gives 4 numbers"),
        ("sum(x * x[1:2])", "x * x[1:2]", "4 elements but"),
        ("x[0]", "0", "from 1 to 4"),
        ("x[5]", "5", "from 1 to 4"),
        ("x[-1]", "-1", "from 1 to 4"),
        ("x[1.5]", "1.5", "from 1 to 4"),
        ("x[a]", "a", "not a constant"),
        ("sum(x[3:2])", "3:2", "backwards"),
        ("sum(x[2:])", "]", "both ends"),
        ("sum(x[1:2:4])", ":", "x[2:5]"),
        ("x[1,2]", ",", "x[2:5]"),
        ("a[2]", "2", "single number"),
        ("a[b + 1]", "b + 1", "round brackets"),
    ] {
        let Err(error) = scope().compile(text) else {
            panic!("{text} is accepted");
        };
        assert_eq!(error.origin(), Origin::Expression);
        assert_eq!(&text[error.span()], marked, "{text}: {error}");
        assert!(error.to_string().contains(advice), "{text}: {error}");
    }
}

#[test]
fn names_and_definitions_are_checked() {
    let define = |name, formula| {
        scope()
            .with_definition("k", "1")
            .with_definition(name, formula)
    };
    for (scope, origin, advice) in [
        (scope().with_scalar("a"), Origin::Input(3), "used twice"),
        (scope().with_scalar("f y"), Origin::Input(3), "letters"),
        (scope().with_scalar("2f"), Origin::Input(3), "start with"),
        (scope().with_scalar(""), Origin::Input(3), "letters"),
        (scope().with_scalar("pi"), Origin::Input(3), "built-in"),
        (scope().with_vector("y", 0), Origin::Input(3), "at least 1"),
        (define("x", "1"), Origin::DefinitionName(1), "used twice"),
        (define("y", "y + 1"), Origin::Definition(1), "y -> y"),
        (
            define("y", "1 + q"),
            Origin::Definition(1),
            "in the definition of `y`, at character 5, `q` is not defined",
        ),
        (
            define("y", "z").with_definition("z", "k * y"),
            Origin::Definition(1),
            "z -> y -> z",
        ),
        (Scope::new(), Origin::Expression, "no inputs"),
    ] {
        let error = scope.compile("1").unwrap_err();
        assert_eq!(error.origin(), origin, "{error}");
        assert!(error.to_string().contains(advice), "{error}");
    }
}
