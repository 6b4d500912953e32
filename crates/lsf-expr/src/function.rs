//! The functions that a formula can call.

use lsf_core::hint::nearest_term;

use crate::Error;
use crate::error::{Span, quoted};
use crate::operation::{Binary, Reduction, Unary};
use crate::sequence::Sequence;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    Elementwise(Unary),
    Reduce(Reduction),
    Mean,
    /// `min` or `max`: of several arguments element by element, of one over its elements.
    Extreme(Binary, Reduction),
    If,
    Atan2,
    Sequence(Sequence),
    Linspace,
    Interp,
}

const FUNCTIONS: [(&str, Function); 33] = [
    ("sqrt", Function::Elementwise(Unary::Sqrt)),
    ("exp", Function::Elementwise(Unary::Exp)),
    ("ln", Function::Elementwise(Unary::Ln)),
    ("log10", Function::Elementwise(Unary::Log10)),
    ("abs", Function::Elementwise(Unary::Abs)),
    ("sin", Function::Elementwise(Unary::Sin)),
    ("cos", Function::Elementwise(Unary::Cos)),
    ("tan", Function::Elementwise(Unary::Tan)),
    ("asin", Function::Elementwise(Unary::Asin)),
    ("acos", Function::Elementwise(Unary::Acos)),
    ("atan", Function::Elementwise(Unary::Atan)),
    ("sinh", Function::Elementwise(Unary::Sinh)),
    ("cosh", Function::Elementwise(Unary::Cosh)),
    ("tanh", Function::Elementwise(Unary::Tanh)),
    ("atan2", Function::Atan2),
    ("log1p", Function::Elementwise(Unary::Log1p)),
    ("expm1", Function::Elementwise(Unary::Expm1)),
    ("floor", Function::Elementwise(Unary::Floor)),
    ("ceil", Function::Elementwise(Unary::Ceil)),
    ("erf", Function::Elementwise(Unary::Erf)),
    ("gamma", Function::Elementwise(Unary::Gamma)),
    ("normal_cdf", Function::Elementwise(Unary::NormalCdf)),
    (
        "normal_quantile",
        Function::Elementwise(Unary::NormalQuantile),
    ),
    ("min", Function::Extreme(Binary::Min, Reduction::Min)),
    ("max", Function::Extreme(Binary::Max, Reduction::Max)),
    ("sum", Function::Reduce(Reduction::Sum)),
    ("prod", Function::Reduce(Reduction::Product)),
    ("mean", Function::Mean),
    ("cumsum", Function::Sequence(Sequence::Cumsum)),
    ("sort", Function::Sequence(Sequence::Sort)),
    ("linspace", Function::Linspace),
    ("interp", Function::Interp),
    ("if", Function::If),
];

impl Function {
    /// The function of that name, in any letter case.
    pub(crate) fn named(name: &str) -> Option<Self> {
        (FUNCTIONS.iter())
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, function)| *function)
    }

    /// The error for a name that is called but is no function.
    pub(crate) fn unknown(name: &str, span: Span) -> Error {
        let remedy = match name.to_lowercase().as_str() {
            "log" => {
                return Error::new(
                    span,
                    "`log` is ambiguous",
                    "write `ln` for the natural logarithm, or `log10`",
                );
            }
            "pow" | "power" => "write a power as x^y".to_owned(),
            "log2" => "write ln(x)/ln(2)".to_owned(),
            "norm" | "hypot" => "write sqrt(sum(x^2)) or sqrt(x^2 + y^2)".to_owned(),
            "dot" | "sumproduct" => "write sum(x*y)".to_owned(),
            "sign" | "sgn" => "write if(x < 0, -1, 1)".to_owned(),
            "median" => "take the middle element of sort(x), as in sort(x)[3] of five".to_owned(),
            "round" => "write floor(x + 0.5)".to_owned(),
            "erfc" => "write 2 * normal_cdf(-sqrt(2) * x)".to_owned(),
            "normal_pdf" => "write exp(-x^2 / 2) / sqrt(2 * pi)".to_owned(),
            "normal_sf" | "normal_ccdf" => "write normal_cdf(-x)".to_owned(),
            "normal_icdf" | "normal_ppf" => "write normal_quantile(p)".to_owned(),
            "pi" => "write `pi` without brackets".to_owned(),
            lower @ ("arcsin" | "arccos" | "arctan" | "arctan2") => {
                format!("write `a{}`", &lower[3..])
            }
            _ => {
                let known = FUNCTIONS.map(|(known, _)| known);
                let suggestion = match nearest_term(name, known) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => format!("the functions are {}", known.join(", ")),
                };
                format!("to multiply, put `*` before the bracket; otherwise, {suggestion}")
            }
        };
        Error::new(span, format!("{} is not a function", quoted(name)), remedy)
    }

    /// What the function takes, if `count` arguments are not that.
    pub(crate) fn needs_instead_of(self, count: usize) -> Option<&'static str> {
        match self {
            Self::Elementwise(_) if count != 1 => Some("give it one argument"),
            Self::Reduce(_) | Self::Mean | Self::Sequence(_) if count != 1 => {
                Some("give it one vector, such as x or [a, b, c]")
            }
            Self::If if count != 3 => Some("write if(a < b, x, y)"),
            Self::Atan2 if count != 2 => Some("write atan2(y, x)"),
            Self::Linspace if count != 3 => Some("write linspace(first, last, count)"),
            Self::Interp if count != 3 => Some("write interp(x, xs, ys), with two vectors"),
            _ => None,
        }
    }
}
