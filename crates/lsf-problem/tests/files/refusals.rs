//! Each refusal gives the file, the line, the cause and the remedy.

use lsf_problem::{Error, Problem};

use crate::{BAR, edited, parse};

fn refusal(bytes: &[u8]) -> Error {
    let error = Problem::from_bytes(bytes, "bar.toml").unwrap_err();
    assert!(error.is_refusal());
    error
}

#[test]
fn faults_are_found_on_their_line() {
    #[rustfmt::skip]
    let cases = [
        ("cov = 0.1", "cov = 0,1", 8, "decimal point"),
        ("cov = 0.1", "cov = \"0,1\"", 8, "decimal point"),
        ("mean = 300.0", "mean = 1,300.5", 7, "thousands"),
        ("mean = 300.0", "mean = \"300 MPa\"", 7, "leave units out"),
        ("mean = 300.0", "mean = 300 MPa", 7, "without unit"),
        ("mean = 300.0", "mean = 1e999", 7, "1e308"),
        ("mean = 300.0", "mean = nan", 7, "must be a number"),
        ("mean = 300.0", "mean = inf", 7, "finite"),
        ("mean = 300.0", "mean: 300", 7, "key = value"),
        ("cov = 0.1", "cov = 10%", 8, "fraction"),
        ("cov = 0.1", "cov = -0.1", 8, "positive"),
        ("cov = 0.1", "std = 30\ncov = 0.1", 9, "both `std` and `cov`"),
        ("cov = 0.1", "cov = 0.1\ncov = 0.2", 9, "given twice"),
        ("cov = 0.1", "", 6, "`std` is missing"),
        ("std = 2e-1", "stdev = 2e-1", 21, "did you mean `std`"),
        ("scale = 900.0", "scale = \"wide\"", 14, "`wide` is not defined"),
        ("size = 4", "sise = 4", 15, "did you mean `size`"),
        ("size = 4", "note = \"4 bolts\"", 15, "description"),
        ("size = 4", "size = 0", 15, "from 1 to 100000"),
        ("size = 4", "size = 2.5", 15, "whole number"),
        ("size = 4", "size = 99999999999999999999", 15, "from 1 to 100000"),
        ("size = 4", "size = 99999", 18, "more than 100000"),
        ("\"lognormal\"", "\"lognormle\"", 6, "did you mean `lognormal`"),
        ("\"lognormal\"", "lognormal", 6, "double quotes"),
        ("\"lognormal\"", "\"lognormal", 6, "close the text"),
        ("distribution = \"lognormal\"", "", 4, "no `distribution`"),
        ("name = \"F\"", "Name = \"F\"", 11, "did you mean `name`"),
        ("name = \"F\"", "name = \"D\"", 18, "used twice"),
        ("name = \"F\"", "name = \"F y\"", 11, "use letters"),
        ("name = \"F\"", "name = \"pi\"", 11, "built-in"),
        ("name = \"bar\"", "name = \"\\u001b[2J\"", 2, "control character"),
        ("name = \"bar\"", "name = \"C:\\models\"", 2, "single quotes"),
        ("[[correlations]]", "[[correlation]]", 23, "did you mean `correlations`"),
        ("[[correlations]]", "[correlations]", 23, "double brackets"),
        ("[[variables]]", "[variables]", 10, "double brackets"),
        ("\"Ré\", \"D\"", "\"Ré\", \"d\"", 24, "did you mean `D`"),
        ("\"Ré\", \"D\"", "\"Ré\", \"F\"", 24, "`F[1]`"),
        ("\"Ré\", \"D\"", "\"Ré\", \"F[5]\"", 24, "from 1 to 4"),
        ("\"Ré\", \"D\"", "\"Ré\", \"D\", \"F[1]\"", 24, "exactly two"),
        ("\"Ré\", \"D\"", "\"D\", \"D\"", 25, "itself"),
        ("std = 2e-1", "std = 0", 21, "under [definitions], as D = "),
        ("\"normal\"", "\"Constant\"", 20, "constant takes value"),
        ("\"lognormal\"", "\"truncated_lognormal\"", 6, "`lognormal` with truncate"),
        ("mean = 300.0", "median = 300.0", 7, "probability = 0.5"),
        ("cov = 0.1", "cov = 0.1\ntruncat = [1, 2]", 9, "did you mean `truncate`"),
        ("cov = 0.1", "cov = 0.1\ntruncate = [-2, -1]", 9, "is empty"),
        ("cov = 0.1", "cov = 0.1\ntruncate = 5", 9, "two bounds"),
        ("cov = 0.1", "cov = 0.1\nmaximum_of = 2\nminimum_of = 2", 10, "keep one"),
        ("cov = 0.1", "cov = 0.1\nquantile = { probability = 0.05, value = 1 }", 9, "in place of `mean`"),
        ("mean = 300.0", "quantile = { probability = 5, value = 235 }", 7, "such as 0.05"),
        ("mean = 300.0", "quantile = { probability = 0.05 }", 7, "`value` is missing"),
        ("mean = 300.0", "mean = [1, 2]", 7, "add size = 2"),
        ("scale = 900.0", "scale = [1, 2]", 14, "`size` is 4"),
        ("scale = 900.0", "scale = [1,5, 2,5]", 14, "decimal comma"),
        ("scale = 900.0", "scale = [1, 2, -3, 4]", 14, "element 3"),
        ("scale = 900.0", "scale = \"F[1]\"", 12, "cycle, `F[1]` -> `F[1]`"),
        ("scale = 900.0", "scale = \"D - 21\"", 14, "where `D` = 20.0"),
        ("scale = 900.0", "scale = \"aera\"", 14, "did you mean `area`"),
        ("mean = 20.0", "mean = \"F[1]\"", 25, "two dependence structures"),
        ("size = 4", "size = 4\nfield = { kernel = 'matern', length = 1, spacing = 1 }", 16, "exponential, gaussian"),
        ("size = 4", "size = 4\nfield = { kernel = 'gaussian', length = 0, spacing = 1 }", 16, "positive"),
        ("size = 4", "size = 4\nfield = { kernel = 'gaussian', length = 'D', spacing = 1 }", 16, "no variable"),
        ("size = 4", "size = 4\nfield = { kernel = 'gaussian', length = 1, points = [1, 2] }", 16, "4 points"),
        ("size = 4", "field = { kernel = 'gaussian', length = 1, spacing = 1 }", 15, "give `size`"),
        ("value = -0.3", "matrix = [[1, 0.2], [0.3, 1]]", 25, "not symmetric"),
        ("value = -0.3", "matrix = [[4, 0.2], [0.2, 1]]", 25, "covariance"),
        ("value = -0.3", "matrix = [[1], [0.2, 1]]", 25, "full row"),
        ("[definitions]", "[[copulas]]\nbetween = ['F[1]', 'D']\nfamily = 'frank'\ntau = 0.2\n[definitions]", 25, "`D` is in two"),
        ("[definitions]", "[[copulas]]\nbetween = ['F[1]', 'F[2]']\nfamily = 'gumbel'\ntau = -0.2\n[definitions]", 30, "frank and student"),
        ("\"normal\"\nmean = 20.0\nstd = 2e-1", "'discrete'\nvalues = [1, 2]\nprobabilities = [0.5, 0.4]", 21, "sum to 0.9"),
        ("\"normal\"\nmean = 20.0\nstd = 2e-1", "'mixture'\ncomponents = [\n{ weight = 1, distribution = 'rayleigh', scale = -1 }]", 21, "component 1"),
        ("value = -0.3", "value = 30", 25, "between -1 and 1"),
        ("value = -0.3", "value = -0.3\nkind = \"sperman\"", 26, "did you mean `spearman`"),
        ("k = 0.5", "k = 0.5\nD = 3", 30, "used twice"),
        ("k = 0.5", "k = \"2 * k\"", 29, "cycle"),
        ("k = 0.5", "k = \"0,5\"", 29, "decimal point"),
        ("k = 0.5", "k = [0,5, 1,5]", 29, "decimal point"),
        ("k = 0.5", "k = [\"0,5\", 1]", 29, "decimal point"),
        ("k = 0.5", "k = true", 29, "a formula in double quotes"),
        ("k = 0.5", "k = 1 / 2", 29, "formula in double quotes"),
        ("/ area\"", "/ aera\"", 32, "did you mean `area`"),
        ("sum(-F)", "log(D)", 32, "`ln`"),
        ("sum(-F)", "F", 32, "gives 4 numbers"),
        ("\"stop\"", "\"ignore\"", 33, "stop, bound"),
        ("expression", "formula", 32, "expression, on_error"),
        ("[limit_state]", "[limit-state]", 31, "did you mean `limit_state`"),
        ("[limit_state]\n", "", 32, "no `limit_state`"),
    ];
    let mut wrong = Vec::new();
    for (old, new, line, advice) in cases {
        let error = refusal(edited(BAR, old, new).as_bytes());
        let is_placed = error.to_string().starts_with(&format!("bar.toml:{line}: "));
        if !(is_placed && error.message().contains(advice)) {
            wrong.push(format!("{new} gives {error}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn the_mark_is_under_the_fault_in_a_formula_of_several_lines() {
    let formula = "\"\"\"\nR\\u00e9 - \\\n  k *\\tsum(-F)\n    / aera\"\"\"";
    let text = edited(BAR, "\"Ré - k * sum(-F) / area\"", formula).replace('\n', "\r\n");
    let expected = "\
bar.toml:35: `aera` is not defined: did you mean `area`?
  35 |     / aera\"\"\"
     |       ^^^^";
    assert_eq!(refusal(text.as_bytes()).to_string(), expected);
}

#[test]
fn a_japanese_code_page_is_told_apart_from_a_backslash() {
    let with_name = |name: &[u8]| {
        [
            b"name = \"",
            name,
            b"\"",
            BAR.split_once("\"bar\"").unwrap().1.as_bytes(),
        ]
        .concat()
    };
    // In Shift-JIS: a second byte that is a backslash, at the end and within, and a control character.
    for name in [
        &b"\x90\xab\x94\x5c"[..],
        b"\x95\x5c\x96\xca",
        b"\x8d\x7c\x8d\xde",
    ] {
        assert!(
            refusal(&with_name(name))
                .message()
                .ends_with("save the file as UTF-8")
        );
    }
    assert!(
        refusal(&with_name(b"C:\\\xe9l\xe9ment"))
            .message()
            .contains("single quotes")
    );
}

#[test]
fn contradictory_correlations_name_their_variables() {
    let pair = |a, b, r| format!("[[correlations]]\nbetween = ['F[{a}]', 'F[{b}]']\nvalue = {r}\n");
    let text = [BAR, &pair(1, 2, 0.8), &pair(2, 4, 0.8), &pair(1, 4, -0.6)].concat();
    let error = refusal(text.as_bytes());
    assert!(
        error.message().contains("`F[1]`, `F[2]`, `F[4]`"),
        "{error}"
    );
    assert_eq!(error.line(), Some(42));
}

#[test]
fn what_is_no_problem_file_is_refused() {
    let nested = format!("a = {}{}", "[".repeat(50_000), "]".repeat(50_000));
    let dotted = format!("{}a = 1", "a.".repeat(50_000));
    for (bytes, advice) in [
        (&b""[..], "no `variables`"),
        (b"variables = []", "no variables"),
        (b"PK\x03\x04\x14\x00\x06\x00", "not text"),
        (b"\xff\xfea\x00b", "not text"),
        (b"{\"name\": \"bar\"}", "TOML"),
        (&vec![b' '; 10_000_001], "10 MB"),
        (nested.as_bytes(), "80 deep"),
        (dotted.as_bytes(), "80 deep"),
    ] {
        let message = refusal(bytes).to_string();
        assert!(message.contains(advice) && message.len() < 500, "{message}");
    }
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path(), &folder.path().join("absent.toml")] {
        let error = Problem::load(path).unwrap_err();
        assert!(error.is_refusal() && error.message().contains("cannot be read"));
        assert_eq!(error.path(), Some(path));
    }
}

#[test]
fn ten_thousand_variables_and_terms_are_well_within_the_limits() {
    let variable =
        |i| format!("[[variables]]\nname='x{i}'\ndistribution='normal'\nmean={i}\nstd=1\n");
    let variables: String = (1..=10_000).map(variable).collect();
    let terms: Vec<_> = (1..=10_000).map(|i| format!("x{i}")).collect();
    let text = format!(
        "{variables}[limit_state]\nexpression = '{}'",
        terms.join(" + ")
    );
    assert_eq!(
        crate::g(&parse(&text), &[0.0; 10_000]).unwrap(),
        50_005_000.0
    );

    let message = refusal(edited(&text, "+ x5000 ", "+ y5000 ").as_bytes()).to_string();
    assert!(
        message.contains("did you mean `x5000`") && message.len() < 400,
        "{message}"
    );
}
