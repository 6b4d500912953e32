//! Problems with a parameter `t`, whose probability is known at every value.

use lsf_core::normal::{cdf, log_density, quantile};

pub(super) struct Case {
    pub(super) name: &'static str,
    pub(super) text: String,
    /// The ends of the curve. Where p is monotone they lie at about 1e-2 and 1e-7.
    pub(super) between: [f64; 2],
    /// The ends of the design's range, within which the target is met once.
    pub(super) bracket: [f64; 2],
    pub(super) probability: fn(f64) -> f64,
    /// Whether the parts of the formula are hidden.
    pub(super) is_black_box: bool,
    /// Whether evaluations can be shared. Otherwise the case scores the fallback.
    pub(super) is_smooth: bool,
}

fn problem(variables: &str, expression: &str) -> String {
    format!(
        "variables = [{variables}]\ndefinitions = {{ t = 1 }}\nlimit_state = {{ expression = '{expression}' }}"
    )
}

fn standard(size: usize, expression: &str) -> String {
    let variable =
        format!("{{ name = 'u', distribution = 'normal', mean = 0, std = 1, size = {size} }}");
    problem(&variable, expression)
}

/// The mean of `f` over a standard normal variable, by the trapezoidal rule.
fn mean(f: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 0.02;
    let nodes = (-500..=500).map(|k| f64::from(k) * STEP);
    nodes.map(|u| STEP * log_density(&[u]).exp() * f(u)).sum()
}

/// That any of some independent half-spaces at these distances fails.
fn any(indices: &[f64]) -> f64 {
    -indices
        .iter()
        .map(|&index| (-cdf(-index)).ln_1p())
        .sum::<f64>()
        .exp_m1()
}

pub(super) fn all() -> Vec<Case> {
    let case = |name, text, between, probability| Case {
        name,
        text,
        between,
        bracket: between,
        probability,
        is_black_box: false,
        is_smooth: true,
    };
    let switching = || {
        let text = standard(3, "min(t - u[1], 1.6 + 0.55 * t - u[2])");
        case("switching", text, [2.4, 6.55], |t| {
            any(&[t, 1.6 + 0.55 * t])
        })
    };
    vec![
        case(
            "threshold",
            standard(10, "t - sum(u) / sqrt(10)"),
            [2.33, 5.2],
            |t| cdf(-t),
        ),
        case(
            "mean_load",
            problem(
                "{ name = 'R', distribution = 'lognormal', mu_log = 5.7, sigma_log = 0.1 }, \
                 { name = 'S', distribution = 'gumbel', location = 't', scale = 12 }",
                "R - S",
            ),
            [50.0, 210.0],
            |t| mean(|u| -(-((t - (5.7 + 0.1 * u).exp()) / 12.0).exp()).exp_m1()),
        ),
        case(
            "section",
            problem(
                "{ name = 'R', distribution = 'lognormal', mu_log = 5.7, sigma_log = 0.1 }, \
                 { name = 'F', distribution = 'lognormal', mu_log = 9, sigma_log = 0.2 }, \
                 { name = 'L', distribution = 'lognormal', mu_log = 7, sigma_log = 0.05 }, \
                 { name = 'B', distribution = 'lognormal', mu_log = 4, sigma_log = 0.05 }",
                "R - 6 * F * L / (B * t^2)",
            ),
            [75.0, 105.0],
            |t| cdf(-(2.0 * t.ln() - 6f64.ln() - 6.3) / 0.055f64.sqrt()),
        ),
        case(
            "curved",
            standard(2, "t - u[1] - 0.08 * u[2]^2"),
            [2.45, 5.35],
            |t| mean(|u| cdf(0.08 * u * u - t)),
        ),
        Case {
            bracket: [0.0, 1.0],
            ..case(
                "resonance",
                standard(
                    2,
                    "5.2 - 2.87 / (1 + 9 * (t - 1)^2) - 0.6 * u[1] - 0.8 * u[2]",
                ),
                [0.0, 2.0],
                |t| cdf(2.87 / (1.0 + 9.0 * (t - 1.0).powi(2)) - 5.2),
            )
        },
        switching(),
        Case {
            name: "switching_hidden",
            is_black_box: true,
            ..switching()
        },
        Case {
            is_black_box: true,
            ..case(
                "two_sided_hidden",
                standard(3, "t - abs(u[1] + u[2]) / sqrt(2)"),
                [2.58, 5.33],
                |t| 2.0 * cdf(-t),
            )
        },
        // The second mode governs only in the middle, and no run at an end sees it fail.
        Case {
            is_black_box: true,
            is_smooth: false,
            ..case(
                "middle_mode",
                standard(3, "min(t - u[1], 3.3 + 4 * (t - 4)^2 - u[2])"),
                [2.33, 5.2],
                |t| any(&[t, 3.3 + 4.0 * (t - 4.0).powi(2)]),
            )
        },
        Case {
            is_black_box: true,
            is_smooth: false,
            ..case(
                "many_modes",
                standard(
                    8,
                    "min(t - u[1], t - u[2], t - u[3], t - u[4], 2 + 0.6 * t - max(u[5], u[6], u[7], u[8]))",
                ),
                [2.9, 5.9],
                |t| any(&[[t; 4], [2.0 + 0.6 * t; 4]].concat()),
            )
        },
    ]
}

/// A problem with the reliability index as a function of some of its parameters.
pub(super) struct Derivatives {
    pub(super) name: &'static str,
    pub(super) text: String,
    /// Each variable, parameter and value.
    pub(super) parameters: &'static [(&'static str, &'static str, f64)],
    probability: fn(&[f64]) -> f64,
}

impl Derivatives {
    /// The derivative of the index by one of the parameters, from a central difference.
    pub(super) fn exact(&self, parameter: usize) -> f64 {
        const STEP: f64 = 1e-5;
        let index = |step: f64| {
            let mut values = Vec::from_iter(self.parameters.iter().map(|given| given.2));
            values[parameter] += step;
            -quantile((self.probability)(&values))
        };
        (index(STEP) - index(-STEP)) / (2.0 * STEP)
    }
}

pub(super) fn derivatives() -> Vec<Derivatives> {
    let normals = "{ name = 'R', distribution = 'normal', mean = 300, std = 40 }, \
                   { name = 'S', distribution = 'normal', mean = 130, std = 30 }";
    let moments = &[
        ("R", "mean", 300.0),
        ("R", "std", 40.0),
        ("S", "mean", 130.0),
        ("S", "std", 30.0),
    ];
    vec![
        Derivatives {
            name: "normal",
            text: problem(normals, "R - S"),
            parameters: moments,
            probability: |x| cdf((x[2] - x[0]) / x[1].hypot(x[3])),
        },
        Derivatives {
            name: "correlated",
            text: problem(normals, "R - S")
                + "\ncorrelations = [{ between = ['R', 'S'], value = 0.3 }]",
            parameters: moments,
            probability: |x| {
                cdf((x[2] - x[0]) / (x[1] * x[1] + x[3] * x[3] - 0.6 * x[1] * x[3]).sqrt())
            },
        },
        Derivatives {
            name: "lognormal_gumbel",
            text: problem(
                "{ name = 'R', distribution = 'lognormal', mean = 300, cov = 0.1 }, \
                 { name = 'S', distribution = 'gumbel', location = 130, scale = 12 }",
                "R - S",
            ),
            parameters: &[
                ("R", "mean", 300.0),
                ("R", "cov", 0.1),
                ("S", "location", 130.0),
                ("S", "scale", 12.0),
            ],
            probability: |x| {
                let variance = (x[1] * x[1]).ln_1p();
                let strength = |u: f64| x[0] * (variance.sqrt() * u - variance / 2.0).exp();
                mean(|u| -(-((x[2] - strength(u)) / x[3]).exp()).exp_m1())
            },
        },
        Derivatives {
            name: "moving_bounds",
            text: problem(
                "{ name = 'R', distribution = 'uniform', lower = 8, upper = 10 }, \
                 { name = 'S', distribution = 'exponential', mean = 1 }",
                "R - S",
            ),
            parameters: &[
                ("R", "lower", 8.0),
                ("R", "upper", 10.0),
                ("S", "mean", 1.0),
            ],
            probability: |x| x[2] * ((-x[0] / x[2]).exp() - (-x[1] / x[2]).exp()) / (x[1] - x[0]),
        },
    ]
}
