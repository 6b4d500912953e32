//! From a distribution's name and named parameters to its native form.

use std::f64::consts::EULER_GAMMA;

use lsf_core::hint::nearest_term;

use crate::error::{Error, choices};
use crate::family::{Family, GUMBEL_STD, log_moment_ratio};
use crate::root::bisect;
use crate::truncated::TruncatedNormal;

type Set = &'static [&'static str];

struct Distribution {
    name: &'static str,
    /// The accepted sets of parameters. `cov` can stand for `std`.
    sets: &'static [Set],
    build: fn(&Given<'_>) -> Result<Family, Error>,
}

const MOMENTS: Set = &["mean", "std"];
const LOCATION_SCALE: Set = &["location", "scale"];
const SHAPE_SCALE: Set = &["shape", "scale"];

#[rustfmt::skip]
const DISTRIBUTIONS: &[Distribution] = &[
    Distribution { name: "normal", sets: &[MOMENTS], build: normal },
    Distribution { name: "lognormal", sets: &[MOMENTS, &["mu_log", "sigma_log"]], build: lognormal },
    Distribution { name: "uniform", sets: &[&["lower", "upper"], MOMENTS], build: uniform },
    Distribution { name: "gumbel", sets: &[MOMENTS, LOCATION_SCALE], build: gumbel },
    Distribution { name: "gumbel_min", sets: &[MOMENTS, LOCATION_SCALE], build: gumbel_min },
    Distribution { name: "weibull", sets: &[MOMENTS, SHAPE_SCALE], build: weibull },
    Distribution { name: "frechet", sets: &[MOMENTS, SHAPE_SCALE], build: frechet },
    Distribution { name: "gamma", sets: &[MOMENTS, SHAPE_SCALE], build: gamma },
    Distribution { name: "exponential", sets: &[&["rate"], &["mean"]], build: exponential },
    Distribution {
        name: "beta",
        sets: &[&["alpha", "beta", "lower", "upper"], &["mean", "std", "lower", "upper"]],
        build: beta,
    },
    Distribution {
        name: "truncated_normal",
        sets: &[&["mu", "sigma", "lower"], &["mu", "sigma", "upper"], &["mu", "sigma", "lower", "upper"]],
        build: truncated_normal,
    },
    Distribution { name: "triangular", sets: &[&["lower", "mode", "upper"]], build: triangular },
    Distribution { name: "student_t", sets: &[&["df", "location", "scale"]], build: student_t },
];

/// Other spellings, in the form that `plain` gives.
const ALIASES: &[(&str, &str)] = &[
    ("gaussian", "normal"),
    ("gumbelmax", "gumbel"),
    ("fréchet", "frechet"),
    ("studentst", "student_t"),
];

/// What other tools call a parameter, where that cannot mean anything else.
const SYNONYMS: &[(&str, &str)] = &[
    ("stdev", "std"),
    ("stddev", "std"),
    ("sd", "std"),
    ("cv", "cov"),
    ("loc", "location"),
    ("min", "lower"),
    ("max", "upper"),
];

/// The shapes for which the incomplete gamma and beta functions are inverted accurately and quickly.
const SHAPES: [f64; 2] = [1e-4, 1e8];

pub(crate) fn distributions() -> impl Iterator<Item = &'static str> {
    DISTRIBUTIONS.iter().map(|distribution| distribution.name)
}

pub(crate) fn family(name: &str, values: &[(&str, f64)]) -> Result<Family, Error> {
    let given = Given {
        distribution: find(name)?,
        values,
    };
    given.check_names()?;
    let family = (given.distribution.build)(&given)?;
    let (median, slope) = family.value_and_slope(0.0);
    let finite = family.parameters().iter().all(|(_, x)| x.is_finite());
    if !(finite && median.is_finite() && slope.is_finite()) {
        let message = format!(
            "these parameters take the {} distribution beyond the range of floating-point \
             numbers: check them, or change the units",
            family.name()
        );
        return Err(fault(values[0].0, message));
    }
    Ok(family)
}

fn plain(name: &str) -> String {
    let letters = name.chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

fn find(name: &str) -> Result<&'static Distribution, Error> {
    let typed = plain(name);
    let alias = ALIASES.iter().find(|(alias, _)| *alias == typed);
    let wanted = alias.map_or(typed, |(_, name)| plain(name));
    (DISTRIBUTIONS.iter().find(|d| plain(d.name) == wanted)).ok_or_else(|| {
        let suggestion = nearest_term(name.trim(), distributions());
        Error::UnknownDistribution {
            name: name.to_owned(),
            suggestion,
            remedy: choices(suggestion, distributions()),
        }
    })
}

fn fault(parameter: &str, message: String) -> Error {
    Error::Parameter {
        parameter: parameter.to_owned(),
        message,
    }
}

fn holds(set: Set, name: &str) -> bool {
    set.contains(&if name == "cov" { "std" } else { name })
}

struct Given<'a> {
    distribution: &'static Distribution,
    values: &'a [(&'a str, f64)],
}

impl Given<'_> {
    /// Passes if the names make up exactly one accepted set.
    fn check_names(&self) -> Result<(), Error> {
        let sets = self.distribution.sets;
        let refuse = |name: &str, cause: String| {
            let sets: Vec<_> = sets.iter().map(|set| set.join(", ")).collect();
            let sets = sets.join("; or ").replace("std", "std (or cov)");
            let message = format!("{cause}: {} takes {sets}", self.distribution.name);
            Err(fault(name, message))
        };
        let mut open = sets.to_vec();
        for (index, &(name, _)) in self.values.iter().enumerate() {
            if !sets.iter().any(|set| holds(set, name)) {
                let known = sets.iter().flat_map(|set| set.iter().copied());
                let known = known.chain(sets.iter().any(|set| holds(set, "cov")).then_some("cov"));
                let synonym = SYNONYMS.iter().find(|(other, _)| *other == name);
                let hint = nearest_term(synonym.map_or(name, |(_, ours)| ours), known)
                    .map(|near| format!(" (did you mean `{near}`?)"));
                let hint = hint.unwrap_or_default();
                return refuse(name, format!("unknown parameter `{name}`{hint}"));
            }
            let earlier = || self.values[..index].iter().map(|(name, _)| *name);
            if earlier().any(|other| other == name) {
                return Err(fault(name, format!("`{name}` is given twice: keep one")));
            }
            open.retain(|set| holds(set, name));
            if open.is_empty() {
                let apart = |other: &&str| !sets.iter().any(|s| holds(s, name) && holds(s, other));
                let other = earlier().find(apart).unwrap_or(self.values[0].0);
                return refuse(name, format!("`{name}` cannot be combined with `{other}`"));
            }
        }
        if self.has("std") && self.has("cov") {
            let message = "both `std` and `cov` are given: keep one (std = cov * |mean|)";
            return Err(fault("cov", message.into()));
        }
        if open.iter().any(|set| set.len() == self.values.len()) {
            return Ok(());
        }
        let absent = |name: &&&str| !(self.has(name) || **name == "std" && self.has("cov"));
        let name = open[0].iter().find(absent).unwrap_or(&open[0][0]);
        refuse(name, format!("`{name}` is missing"))
    }

    fn get(&self, name: &str) -> Option<f64> {
        let entry = self.values.iter().find(|(other, _)| *other == name);
        entry.map(|(_, value)| *value)
    }

    fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// A parameter that is finite and passes `test`. `requirement` completes "it must be".
    fn checked(
        &self,
        name: &str,
        requirement: &str,
        test: impl Fn(f64) -> bool,
    ) -> Result<f64, Error> {
        let value = self.get(name).unwrap_or(f64::NAN);
        if value.is_finite() && test(value) {
            return Ok(value);
        }
        let requirement = if value.is_finite() {
            requirement
        } else {
            "a finite number"
        };
        let distribution = self.distribution.name;
        let message =
            format!("`{name}` is {value:?}, but for {distribution} it must be {requirement}");
        Err(fault(name, message))
    }

    fn finite(&self, name: &str) -> Result<f64, Error> {
        self.checked(name, "", |_| true)
    }

    fn positive(&self, name: &str) -> Result<f64, Error> {
        self.checked(name, "positive", |x| x > 0.0)
    }

    fn within(&self, name: &str, [low, high]: [f64; 2]) -> Result<f64, Error> {
        self.checked(name, &format!("from {low:?} to {high:?}"), |x| {
            (low..=high).contains(&x)
        })
    }

    /// Whichever of `std` and `cov` was given.
    fn spread_name(&self) -> &'static str {
        if self.has("cov") { "cov" } else { "std" }
    }

    fn moments(&self) -> Result<(f64, f64), Error> {
        let (mean, spread) = (self.finite("mean")?, self.positive(self.spread_name())?);
        let std = if self.has("cov") {
            spread * mean.abs()
        } else {
            spread
        };
        if std == 0.0 {
            let message = "`cov` gives no spread when the mean is 0: give `std` instead";
            return Err(fault("cov", message.into()));
        }
        Ok((mean, std))
    }

    /// The mean and the coefficient of variation of a positive variable.
    fn mean_and_cov(&self, [low, high]: [f64; 2]) -> Result<(f64, f64), Error> {
        let mean = self.positive("mean")?;
        let unit = if self.has("cov") { 1.0 } else { mean };
        self.positive(self.spread_name())?;
        Ok((
            mean,
            self.within(self.spread_name(), [low * unit, high * unit])? / unit,
        ))
    }

    fn bounds(&self) -> Result<(f64, f64), Error> {
        let lower = self.finite("lower")?;
        let above = format!("above `lower`, which is {lower:?}");
        Ok((lower, self.checked("upper", &above, |x| x > lower)?))
    }

    /// Location and scale; `sign` is 1 for maxima and -1 for minima.
    fn gumbel(&self, sign: f64) -> Result<(f64, f64), Error> {
        if !self.has("mean") {
            return Ok((self.finite("location")?, self.positive("scale")?));
        }
        let (mean, std) = self.moments()?;
        let scale = std / GUMBEL_STD;
        Ok((mean - sign * EULER_GAMMA * scale, scale))
    }

    /// Shape and scale of `scale * E^(sign / shape)` for a standard exponential E.
    fn power_of_exponential(&self, sign: f64) -> Result<(f64, f64), Error> {
        if !self.has("mean") {
            return Ok((self.positive("shape")?, self.positive("scale")?));
        }
        let (mean, cov) = self.mean_and_cov([1e-12, 1e3])?;
        // The variance of a Frechet variable ends at shape 2.
        let largest = if sign > 0.0 { 20.0 } else { 0.5 };
        let target = (cov * cov).ln_1p();
        let power = bisect(0.0, largest, |s| log_moment_ratio(sign * s) - target);
        Ok((1.0 / power, mean / xsf::gamma(1.0 + sign * power)))
    }
}

fn normal(given: &Given<'_>) -> Result<Family, Error> {
    let (mean, std) = given.moments()?;
    Ok(Family::Normal { mean, std })
}

fn lognormal(given: &Given<'_>) -> Result<Family, Error> {
    let (mu, sigma) = if given.has("mean") {
        let (mean, cov) = given.mean_and_cov([1e-100, 1e100])?;
        let variance = (cov * cov).ln_1p();
        (mean.ln() - 0.5 * variance, variance.sqrt())
    } else {
        (
            given.within("mu_log", [-700.0, 700.0])?,
            given.positive("sigma_log")?,
        )
    };
    Ok(Family::Lognormal { mu, sigma })
}

fn uniform(given: &Given<'_>) -> Result<Family, Error> {
    let (lower, upper) = if given.has("mean") {
        let (mean, std) = given.moments()?;
        (mean - 3f64.sqrt() * std, mean + 3f64.sqrt() * std)
    } else {
        given.bounds()?
    };
    Ok(Family::Uniform { lower, upper })
}

fn gumbel(given: &Given<'_>) -> Result<Family, Error> {
    let (location, scale) = given.gumbel(1.0)?;
    Ok(Family::Gumbel { location, scale })
}

fn gumbel_min(given: &Given<'_>) -> Result<Family, Error> {
    let (location, scale) = given.gumbel(-1.0)?;
    Ok(Family::GumbelMin { location, scale })
}

fn weibull(given: &Given<'_>) -> Result<Family, Error> {
    let (shape, scale) = given.power_of_exponential(1.0)?;
    Ok(Family::Weibull { shape, scale })
}

fn frechet(given: &Given<'_>) -> Result<Family, Error> {
    let (shape, scale) = given.power_of_exponential(-1.0)?;
    Ok(Family::Frechet { shape, scale })
}

fn gamma(given: &Given<'_>) -> Result<Family, Error> {
    let (shape, scale) = if given.has("mean") {
        let (mean, cov) = given.mean_and_cov([1e-4, 1e2])?;
        (1.0 / (cov * cov), mean * cov * cov)
    } else {
        (given.within("shape", SHAPES)?, given.positive("scale")?)
    };
    Ok(Family::Gamma { shape, scale })
}

fn exponential(given: &Given<'_>) -> Result<Family, Error> {
    let rate = match given.has("mean") {
        true => 1.0 / given.positive("mean")?,
        false => given.positive("rate")?,
    };
    Ok(Family::Exponential { rate })
}

fn beta(given: &Given<'_>) -> Result<Family, Error> {
    let (lower, upper) = given.bounds()?;
    let (alpha, beta) = if given.has("mean") {
        let inside = |x| lower < x && x < upper;
        given.checked("mean", "between `lower` and `upper`", inside)?;
        let (mean, std) = given.moments()?;
        let (below, above) = (mean - lower, upper - mean);
        let per_length = ((below / std) * (above / std) - 1.0) / (upper - lower);
        let shapes = [below * per_length, above * per_length];
        if !shapes.iter().all(|x| (SHAPES[0]..=SHAPES[1]).contains(x)) {
            let widest = below.sqrt() * above.sqrt();
            let message = format!(
                "a standard deviation of {std:?} is out of reach for a beta distribution with this \
                 mean and these bounds: it must be below {widest:.4e}, and give shapes from {:?} to {:?}",
                SHAPES[0], SHAPES[1]
            );
            return Err(fault(given.spread_name(), message));
        }
        shapes.into()
    } else {
        (
            given.within("alpha", SHAPES)?,
            given.within("beta", SHAPES)?,
        )
    };
    Ok(Family::Beta {
        alpha,
        beta,
        lower,
        upper,
    })
}

fn truncated_normal(given: &Given<'_>) -> Result<Family, Error> {
    /// Farther out, the logarithms of the parent's probabilities have too few digits left.
    const FARTHEST: f64 = 1000.0;
    let (mu, sigma) = (given.finite("mu")?, given.positive("sigma")?);
    let bound = |name: &str, open: f64, side: &str| match given.get(name) {
        Some(value) if value != open => {
            let requirement = format!("at most {FARTHEST} times `sigma` {side} `mu`");
            given.checked(name, &requirement, |x| {
                open.signum() * (mu - x) <= FARTHEST * sigma
            })
        }
        _ => Ok(open),
    };
    let lower = bound("lower", f64::NEG_INFINITY, "above")?;
    let upper = bound("upper", f64::INFINITY, "below")?;
    if lower.is_finite() && upper.is_finite() {
        given.bounds()?;
    } else if lower.is_infinite() && upper.is_infinite() {
        return Ok(Family::Normal {
            mean: mu,
            std: sigma,
        });
    }
    Ok(Family::TruncatedNormal(TruncatedNormal::new(
        mu, sigma, lower, upper,
    )))
}

fn triangular(given: &Given<'_>) -> Result<Family, Error> {
    let (lower, upper) = given.bounds()?;
    let mode = given.within("mode", [lower, upper])?;
    Ok(Family::Triangular { lower, mode, upper })
}

fn student_t(given: &Given<'_>) -> Result<Family, Error> {
    Ok(Family::StudentT {
        df: given.within("df", [0.1, SHAPES[1]])?,
        location: given.finite("location")?,
        scale: given.positive("scale")?,
    })
}
