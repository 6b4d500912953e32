//! Copulas of two variables, by Rosenblatt's transformation.

use std::f64::consts::{FRAC_PI_2, LN_2, PI};
use std::fmt;

use lsf_core::hint::nearest_term;
use lsf_core::normal::{cdf, log_cdf, quantile_from_log};

use crate::error::{Error, choices};
use crate::family::Family;
use crate::given::Given;
use crate::incomplete::student;
use crate::root::bisect;
use crate::tail::{REACH, from_log_exponential, log_add, log_expm1, log_exponential};

/// Within this, the ratio of two tail probabilities cannot overflow.
const LIMIT: f64 = 37.0;
const STRONGEST: f64 = 0.999;
/// A weaker dependence is lost in rounding.
const WEAKEST: f64 = 1e-9;

/// A dependence between two inputs that a correlation cannot describe, given by Kendall's tau.
///
/// The first input keeps its own normal score. The second gets its quantile given the first, from
/// logarithms of probabilities, so that both tails keep their digits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Copula {
    tau: f64,
    shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Clayton { theta: f64 },
    Gumbel { theta: f64 },
    Frank { theta: f64 },
    Student { rho: f64, df: f64 },
}

fn checked_tau(owner: &str, tau: f64, may_be_negative: bool) -> Result<f64, Error> {
    let given = Given {
        owner,
        values: &[("tau", tau)],
    };
    if !may_be_negative {
        given.checked(
            "tau",
            "positive: frank and student can be negative",
            |tau| tau >= 0.0,
        )?;
    }
    given.within(
        "tau",
        [if may_be_negative { -STRONGEST } else { 0.0 }, STRONGEST],
    )
}

impl Copula {
    /// Low values come together: the lower tail dependence is 2^(-1 / theta), with
    /// theta = 2 tau / (1 - tau).
    ///
    /// # Errors
    ///
    /// `tau` is not from 0 to 0.999.
    pub fn clayton(tau: f64) -> Result<Self, Error> {
        let theta = 2.0 * checked_tau("clayton", tau, false)? / (1.0 - tau);
        Ok(Self {
            tau,
            shape: Shape::Clayton { theta },
        })
    }

    /// High values come together: the upper tail dependence is 2 - 2^(1 - tau).
    ///
    /// # Errors
    ///
    /// `tau` is not from 0 to 0.999.
    pub fn gumbel(tau: f64) -> Result<Self, Error> {
        let theta = 1.0 / (1.0 - checked_tau("gumbel", tau, false)?);
        Ok(Self {
            tau,
            shape: Shape::Gumbel { theta },
        })
    }

    /// The dependence fades in both tails.
    ///
    /// # Errors
    ///
    /// `tau` is not from -0.999 to 0.999.
    pub fn frank(tau: f64) -> Result<Self, Error> {
        let strength = checked_tau("frank", tau, true)?.abs();
        let theta = bisect(0.0, 4.0 / (1.0 - strength), |theta| {
            frank_tau(theta) - strength
        })
        .copysign(tau);
        Ok(Self {
            tau,
            shape: Shape::Frank { theta },
        })
    }

    /// Extremes come together in both tails, the more so the fewer the degrees of freedom `df`.
    ///
    /// # Errors
    ///
    /// `tau` is not from -0.999 to 0.999, or `df` not from 1 to 1e8.
    pub fn student(tau: f64, df: f64) -> Result<Self, Error> {
        let rho = (FRAC_PI_2 * checked_tau("student", tau, true)?).sin();
        Given {
            owner: "student",
            values: &[("df", df)],
        }
        .within("df", [1.0, 1e8])?;
        Ok(Self {
            tau,
            shape: Shape::Student { rho, df },
        })
    }

    /// The copula of this name, in any letter case. Only `student` has `df`.
    ///
    /// # Errors
    ///
    /// The family is unknown, or a parameter is missing, out of place or out of range.
    pub fn new(family: &str, tau: f64, df: Option<f64>) -> Result<Self, Error> {
        const FAMILIES: [&str; 4] = ["clayton", "gumbel", "frank", "student"];
        let refuse = |key: &str, message: String| Err(Error::in_parameter(key, message));
        let name = family.trim().to_lowercase();
        match (name.replace(['-', ' '], "_").as_str(), df) {
            ("clayton", None) => Self::clayton(tau),
            ("gumbel", None) => Self::gumbel(tau),
            ("frank", None) => Self::frank(tau),
            ("student" | "student_t" | "t", Some(df)) => Self::student(tau, df),
            ("student" | "student_t" | "t", None) => refuse(
                "family",
                "the student copula needs `df`, its degrees of freedom".into(),
            ),
            ("clayton" | "gumbel" | "frank", _) => {
                refuse("df", format!("the {name} copula has no `df`: remove it"))
            }
            ("gaussian" | "normal", _) => refuse(
                "family",
                "a Gaussian copula is what correlations give: write it as a correlation".into(),
            ),
            _ => refuse(
                "family",
                format!(
                    "unknown copula `{family}`: {}",
                    choices(nearest_term(&name, FAMILIES), FAMILIES)
                ),
            ),
        }
    }

    /// The family's name.
    pub fn family(&self) -> &'static str {
        match self.shape {
            Shape::Clayton { .. } => "clayton",
            Shape::Gumbel { .. } => "gumbel",
            Shape::Frank { .. } => "frank",
            Shape::Student { .. } => "student",
        }
    }

    /// Kendall's `tau`, then the family's own `theta`, or `df` and `rho`.
    pub fn parameters(&self) -> Vec<(&'static str, f64)> {
        match self.shape {
            Shape::Clayton { theta } | Shape::Gumbel { theta } | Shape::Frank { theta } => {
                vec![("tau", self.tau), ("theta", theta)]
            }
            Shape::Student { rho, df } => vec![("tau", self.tau), ("df", df), ("rho", rho)],
        }
    }

    /// The normal score of the second input.
    pub(crate) fn second(&self, first: f64, own: f64) -> f64 {
        let (u, w) = (first.clamp(-LIMIT, LIMIT), own.clamp(-LIMIT, LIMIT));
        match self.shape {
            Shape::Student { rho, df } => student_copula(rho, df, u, w),
            _ if self.tau.abs() < WEAKEST => own,
            Shape::Clayton { theta } => clayton(theta, u, w),
            Shape::Gumbel { theta } => gumbel(theta, u, w),
            Shape::Frank { theta } => frank(theta.abs(), theta.signum() * u, w),
        }
    }

    /// Its derivatives by both arguments. They are smooth on a scale of 1, so central differences
    /// have nine digits.
    pub(crate) fn slopes(&self, first: f64, own: f64) -> [f64; 2] {
        const STEP: f64 = 1e-5;
        [(STEP, 0.0), (0.0, STEP)].map(|(a, b)| {
            (self.second(first + a, own + b) - self.second(first - a, own - b)) / (2.0 * STEP)
        })
    }
}

/// As `clayton(tau = 0.5, theta = 2.0)`.
impl fmt::Display for Copula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pair = |(name, value)| format!("{name} = {value:?}");
        write!(
            f,
            "{}({})",
            self.family(),
            Vec::from_iter(self.parameters().into_iter().map(pair)).join(", ")
        )
    }
}

// Below, U = Phi(u) and W = Phi(w), and each function solves dC(U, V)/dU = W for the score of V.

/// V^-theta = 1 + U^-theta (W^(-theta / (1 + theta)) - 1).
fn clayton(theta: f64, u: f64, w: f64) -> f64 {
    let excess = log_expm1(-log_cdf(w) * theta / (1.0 + theta)) - theta * log_cdf(u);
    -from_log_exponential(log_softplus(excess) - theta.ln())
}

/// With a = -ln U, and t = ln(-ln C / a): a (e^t - 1) + (theta - 1) t = -ln W.
fn gumbel(theta: f64, u: f64, w: f64) -> f64 {
    const MAX_STEPS: usize = 50;
    let (a, b) = (-log_cdf(u), -log_cdf(w));
    // The left side is convex, so Newton's steps fall to the root from either bound.
    let mut t = (b / (a + theta - 1.0)).min((b / a).ln_1p());
    for _ in 0..MAX_STEPS {
        let step = (a * t.exp_m1() + (theta - 1.0) * t - b) / (a * t.exp() + (theta - 1.0));
        t -= step;
        if step <= f64::EPSILON * t {
            break;
        }
    }
    -from_log_exponential(log_exponential::<false>(-u).0 + log_expm1(theta * t) / theta)
}

/// e^(theta V) = 1 + W (1 - e^-theta) / (W e^-theta + (1 - W) e^(-theta U)), for theta > 0.
fn frank(theta: f64, u: f64, w: f64) -> f64 {
    let log_v = |u: f64, w: f64| {
        let rest = log_add(log_cdf(w) - theta, log_cdf(-w) - theta * cdf(u));
        log_softplus(log_cdf(w) + xsf::log1mexp(-theta) - rest) - theta.ln()
    };
    // The copula is the same when both variables are mirrored.
    match log_v(u, w) {
        lower if lower < -LN_2 => quantile_from_log(lower),
        _ => -quantile_from_log(log_v(-u, -w)),
    }
}

/// Given the first t variable, the second is Student's with one more degree of freedom.
fn student_copula(rho: f64, df: f64, u: f64, w: f64) -> f64 {
    let (first, own) = (student::<false>(df, u).0, student::<false>(df + 1.0, w).0);
    let scale = first.hypot(df.sqrt()) * ((1.0 - rho * rho) / (df + 1.0)).sqrt();
    let margin = Family::StudentT {
        df,
        location: 0.0,
        scale: 1.0,
    };
    margin.score(rho * first + scale * own).clamp(-REACH, REACH)
}

/// 1 - 4 (1 - D(theta)) / theta, with Debye's function D.
fn frank_tau(theta: f64) -> f64 {
    if theta < 0.05 {
        return theta / 9.0 - theta.powi(3) / 900.0 + theta.powi(5) / 52_920.0;
    }
    let rest = -(-theta).exp_m1();
    let integral = PI * PI / 6.0 + theta * rest.ln() - xsf::spence(rest);
    1.0 - 4.0 * (1.0 - integral / theta) / theta
}

/// ln ln(1 + e^x).
fn log_softplus(x: f64) -> f64 {
    if x < -40.0 { x } else { xsf::softplus(x).ln() }
}
