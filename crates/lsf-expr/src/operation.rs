//! The arithmetic of the language, and its derivatives.

use std::f64::consts::{FRAC_2_SQRT_PI, LOG10_E};

use lsf_core::normal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Abs,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Log1p,
    Expm1,
    Floor,
    Ceil,
    Erf,
    Gamma,
    NormalCdf,
    NormalQuantile,
}

impl Unary {
    #[inline(always)]
    pub(crate) fn apply(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Log10 => a.log10(),
            Self::Abs => a.abs(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Log1p => a.ln_1p(),
            Self::Expm1 => a.exp_m1(),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Erf => xsf::erf(a),
            Self::Gamma => xsf::gamma(a),
            Self::NormalCdf => normal::cdf(a),
            Self::NormalQuantile => normal::quantile(a),
        }
    }

    /// The derivative at `a`, where the value is `y`.
    #[inline(always)]
    pub(crate) fn slope(self, a: f64, y: f64) -> f64 {
        match self {
            Self::Negate => -1.0,
            Self::Sqrt => 0.5 / y,
            Self::Exp => y,
            Self::Ln => 1.0 / a,
            Self::Log10 => LOG10_E / a,
            // One-sided at 0, like max(a, -a): a search that starts on the kink can leave it.
            Self::Abs => 1.0 - 2.0 * f64::from(a < 0.0),
            Self::Sin => a.cos(),
            Self::Cos => -a.sin(),
            Self::Tan => 1.0 + y * y,
            Self::Asin => 1.0 / ((1.0 - a) * (1.0 + a)).sqrt(),
            Self::Acos => -1.0 / ((1.0 - a) * (1.0 + a)).sqrt(),
            Self::Atan => 1.0 / (1.0 + a * a),
            Self::Sinh => a.cosh(),
            Self::Cosh => a.sinh(),
            // 1 - y^2 would round to 0 beyond |a| = 19.
            Self::Tanh => a.cosh().powi(-2),
            Self::Log1p => 1.0 / (1.0 + a),
            Self::Expm1 => a.exp(),
            Self::Floor | Self::Ceil => 0.0,
            Self::Erf => FRAC_2_SQRT_PI * (-a * a).exp(),
            Self::Gamma => y * xsf::digamma(a),
            Self::NormalCdf => normal::log_density(&[a]).exp(),
            Self::NormalQuantile => (-normal::log_density(&[y])).exp(),
        }
    }
}

/// A comparison gives 1, 0, or NaN if an operand is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
}

impl Binary {
    #[inline(always)]
    pub(crate) fn apply(self, a: f64, b: f64) -> f64 {
        let unless_undefined = |y: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { y };
        let first_if = |taken: bool| if taken | a.is_nan() { a } else { b };
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            // By itself, powf makes 1 of NaN^0 and 1^NaN.
            Self::Power => unless_undefined(a.powf(b)),
            Self::Atan2 => a.atan2(b),
            Self::Min => first_if(a <= b),
            Self::Max => first_if(a >= b),
            Self::Less => unless_undefined(f64::from(a < b)),
            Self::LessOrEqual => unless_undefined(f64::from(a <= b)),
            Self::Equal => unless_undefined(f64::from(a == b)),
            Self::NotEqual => unless_undefined(f64::from(a != b)),
        }
    }

    /// The derivative by `a`, where the value is `y`.
    #[inline(always)]
    pub(crate) fn left_slope(self, a: f64, b: f64, y: f64) -> f64 {
        match self {
            Self::Add | Self::Subtract => 1.0,
            Self::Multiply => b,
            Self::Divide => 1.0 / b,
            Self::Power => chain(b, a.powf(b - 1.0)),
            Self::Atan2 => chain(b, a.hypot(b).powi(-2)),
            Self::Min | Self::Max => f64::from(a == y),
            Self::Less | Self::LessOrEqual | Self::Equal | Self::NotEqual => 0.0,
        }
    }

    /// The derivative by `b`, where the value is `y`.
    #[inline(always)]
    pub(crate) fn right_slope(self, a: f64, b: f64, y: f64) -> f64 {
        match self {
            Self::Add => 1.0,
            Self::Subtract => -1.0,
            Self::Multiply => a,
            Self::Divide => -y / b,
            Self::Power => chain(y, a.ln()),
            Self::Atan2 => chain(-a, a.hypot(b).powi(-2)),
            Self::Min | Self::Max => f64::from(a != y),
            Self::Less | Self::LessOrEqual | Self::Equal | Self::NotEqual => 0.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reduction {
    Sum,
    Product,
    Min,
    Max,
}

impl Reduction {
    #[inline(always)]
    pub(crate) fn apply(self, row: &[f64]) -> f64 {
        match self {
            Self::Sum => fold(row, 0.0, Binary::Add),
            // In order: separate lanes could overflow where the running product does not.
            Self::Product => row.iter().product(),
            Self::Min => fold(row, f64::INFINITY, Binary::Min),
            Self::Max => fold(row, f64::NEG_INFINITY, Binary::Max),
        }
    }
}

/// Combines in a fixed order that suits vector instructions, whichever the processor has.
#[inline(always)]
fn fold(row: &[f64], identity: f64, op: Binary) -> f64 {
    const LANES: usize = 8;
    let (blocks, rest) = row.as_chunks::<LANES>();
    let tail = rest.iter().fold(identity, |y, &a| op.apply(y, a));
    let Some((&(mut lanes), blocks)) = blocks.split_first() else {
        return tail;
    };
    for block in blocks {
        for lane in 0..LANES {
            lanes[lane] = op.apply(lanes[lane], block[lane]);
        }
    }
    lanes.iter().fold(tail, |y, &a| op.apply(y, a))
}

/// `if(condition, a, b)`.
#[inline(always)]
pub(crate) fn select(condition: f64, a: f64, b: f64) -> f64 {
    let taken = if condition == 0.0 { b } else { a };
    if condition.is_nan() { f64::NAN } else { taken }
}

/// The product in the chain rule. Zero beats NaN and infinity, so that a branch that is not taken
/// adds nothing, and `sqrt(x^2 + y^2)` has the subgradient 0 at the origin.
#[inline(always)]
pub(crate) fn chain(a: f64, b: f64) -> f64 {
    if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b }
}

/// Runs `$body` with `$op` known at compile time if it is one of the listed variants, which lets
/// the loop in the body use vector instructions.
macro_rules! specialised {
    ($op:ident in $kind:ident::{$($variant:ident),*} => $body:expr) => {
        match $op {
            $($kind::$variant => {
                let $op = $kind::$variant;
                $body
            })*
            _ => $body,
        }
    };
}

pub(crate) use specialised;
