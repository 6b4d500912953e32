//! The names of the distributions and of their parameters.

use lsf_core::hint::nearest_term;

use crate::error::{Error, choices};
use crate::family::Family;
use crate::given::Given;
use crate::parameters as build;

type Set = &'static [&'static str];
type Build = fn(&Given<'_>) -> Result<Family, Error>;

pub(crate) struct Distribution {
    pub(crate) name: &'static str,
    /// The accepted sets of parameters. `cov` can stand for `std`.
    sets: &'static [Set],
    /// `None` if its parameters are lists.
    pub(crate) build: Option<Build>,
}

const fn family(name: &'static str, sets: &'static [Set], build: Build) -> Distribution {
    let build = Some(build);
    Distribution { name, sets, build }
}

const fn of_lists(name: &'static str, sets: &'static [Set]) -> Distribution {
    let build = None;
    Distribution { name, sets, build }
}

const MOMENTS: Set = &["mean", "std"];
const BOUNDS: Set = &["lower", "upper"];
const LOCATION_SCALE: Set = &["location", "scale"];
const SHAPE_SCALE: Set = &["shape", "scale"];
const EXTREME: Set = &["location", "scale", "shape"];

#[rustfmt::skip]
pub(crate) const DISTRIBUTIONS: &[Distribution] = &[
    family("normal", &[MOMENTS], build::normal),
    family("lognormal", &[MOMENTS, &["mu_log", "sigma_log"]], build::lognormal),
    family("uniform", &[BOUNDS, MOMENTS], build::uniform),
    family("gumbel", &[MOMENTS, LOCATION_SCALE], build::gumbel),
    family("gumbel_min", &[MOMENTS, LOCATION_SCALE], build::gumbel_min),
    family("weibull", &[MOMENTS, SHAPE_SCALE], build::weibull),
    family("frechet", &[MOMENTS, SHAPE_SCALE], build::frechet),
    family("gamma", &[MOMENTS, SHAPE_SCALE], build::gamma),
    family("exponential", &[&["rate"], &["mean"]], build::exponential),
    family(
        "beta",
        &[&["alpha", "beta", "lower", "upper"], &["mean", "std", "lower", "upper"]],
        build::beta,
    ),
    family(
        "truncated_normal",
        &[&["mu", "sigma", "lower"], &["mu", "sigma", "upper"], &["mu", "sigma", "lower", "upper"]],
        build::truncated_normal,
    ),
    family("triangular", &[&["lower", "mode", "upper"]], build::triangular),
    family("student_t", &[&["df", "location", "scale"]], build::student_t),
    family("gev", &[EXTREME], build::gev),
    family("generalized_pareto", &[EXTREME], build::generalized_pareto),
    family("pareto", &[SHAPE_SCALE], build::pareto),
    family("rayleigh", &[&["scale"], &["mean"]], build::rayleigh),
    family("logistic", &[LOCATION_SCALE, MOMENTS], build::logistic),
    family("laplace", &[LOCATION_SCALE, MOMENTS], build::laplace),
    family("loguniform", &[BOUNDS], build::loguniform),
    family("bernoulli", &[&["p"]], build::bernoulli),
    family("binomial", &[&["n", "p"]], build::binomial),
    family("poisson", &[&["mean"]], build::poisson),
    family("constant", &[&["value"]], build::constant),
    of_lists("discrete", &[&["values"], &["values", "probabilities"]]),
    of_lists("histogram", &[&["edges", "probabilities"]]),
    of_lists("mixture", &[&["components"]]),
];

/// Other spellings, in the form that `plain` gives.
const ALIASES: &[(&str, &str)] = &[
    ("gaussian", "normal"),
    ("gumbelmax", "gumbel"),
    ("fréchet", "frechet"),
    ("student", "student_t"),
    ("studentst", "student_t"),
    ("generalizedextremevalue", "gev"),
    ("generalisedextremevalue", "gev"),
    ("generalisedpareto", "generalized_pareto"),
    ("gpd", "generalized_pareto"),
];

/// Names from other tools, in the same form, with what to write here.
#[rustfmt::skip]
const FOREIGN: &[(&[&str], &str)] = &[
    (&["genextreme"], "write `gev`, whose `shape` is positive for a heavy tail: it is minus SciPy's c"),
    (&["weibull3", "lognormal3"], "leave out the 3, and give the lower end as `shift`"),
    (&["deterministic", "fixed", "dirac"], "write `constant`, with a `value`"),
    (&["categorical", "finitediscrete"], "write `discrete`, with `values` and `probabilities`"),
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
    ("xi", "shape"),
];

fn plain(name: &str) -> String {
    let letters = name.chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

fn spelt(typed: &str) -> Option<&'static Distribution> {
    let alias = ALIASES.iter().find(|(alias, _)| *alias == typed);
    let is_meant = |d: &&Distribution| {
        alias.map_or_else(|| plain(d.name) == typed, |(_, name)| d.name == *name)
    };
    DISTRIBUTIONS.iter().find(is_meant)
}

pub(crate) fn find(name: &str) -> Result<&'static Distribution, Error> {
    let exact = DISTRIBUTIONS.iter().find(|d| d.name == name);
    (exact.or_else(|| spelt(&plain(name)))).ok_or_else(|| unknown(name))
}

fn unknown(name: &str) -> Error {
    let typed = plain(name);
    let names = || DISTRIBUTIONS.iter().map(|d| d.name);
    let modified = [
        ("truncated", "truncate = [lower, upper]"),
        ("trunc", "truncate = [lower, upper]"),
        ("shifted", "`shift`, its lower end"),
    ]
    .into_iter()
    .find_map(|(prefix, key)| {
        let parent = spelt(typed.strip_prefix(prefix)?)?.name;
        Some(format!("write `{parent}` with {key}"))
    });
    let foreign = FOREIGN.iter().find(|(names, _)| names.contains(&&*typed));
    let advice = modified.or(foreign.map(|(_, advice)| (*advice).to_owned()));
    let suggestion = nearest_term(name.trim(), names()).filter(|_| advice.is_none());
    Error::UnknownDistribution {
        name: name.to_owned(),
        suggestion,
        remedy: advice.unwrap_or_else(|| choices(suggestion, names())),
    }
}

fn holds(set: Set, name: &str) -> bool {
    set.contains(&if name == "cov" { "std" } else { name })
}

impl Distribution {
    fn takes(&self, name: &str) -> bool {
        self.sets.iter().any(|set| holds(set, name))
    }

    fn refuse(&self, name: &str, cause: &str) -> Error {
        let sets: Vec<_> = self.sets.iter().map(|set| set.join(", ")).collect();
        let sets = sets.join("; or ").replace("std", "std (or cov)");
        let sign = if self.name == "gev" {
            " (positive for a heavy tail: minus SciPy's c)"
        } else {
            ""
        };
        Error::in_parameter(name, format!("{cause}: {} takes {sets}{sign}", self.name))
    }

    fn hint(&self, name: &str) -> String {
        let synonym = SYNONYMS.iter().find(|(other, _)| *other == name);
        let known = self.sets.iter().flat_map(|set| set.iter().copied());
        let known = known.chain(self.takes("cov").then_some("cov"));
        let term = synonym.map_or(name, |(_, ours)| ours);
        match (nearest_term(term, known), term) {
            (Some(near), _) => format!(" (did you mean `{near}`?)"),
            (None, "median") if self.takes("mean") => {
                " (write quantile = { probability = 0.5, value = ... })".into()
            }
            (None, "lower" | "upper") => " (to cut it off, write truncate = [lower, upper])".into(),
            (None, "location") => " (to move it, give `shift`)".into(),
            _ => String::new(),
        }
    }

    /// Passes if the names make up exactly one accepted set.
    pub(crate) fn check_names(&self, names: &[&str]) -> Result<(), Error> {
        let within = |set: Set, names: &[&str]| names.iter().all(|name| holds(set, name));
        let fit = |names: &[&str]| self.sets.iter().find(|set| within(set, names));
        for (index, &name) in names.iter().enumerate() {
            if !self.takes(name) {
                return Err(self.refuse(
                    name,
                    &format!("unknown parameter `{name}`{}", self.hint(name)),
                ));
            }
            if names[..index].contains(&name) {
                return Err(Error::in_parameter(
                    name,
                    format!("`{name}` is given twice: keep one"),
                ));
            }
            if fit(&names[..=index]).is_none() {
                let other = names
                    .iter()
                    .find(|other| fit(&[name, other]).is_none())
                    .unwrap_or(&names[0]);
                return Err(
                    self.refuse(name, &format!("`{name}` cannot be combined with `{other}`"))
                );
            }
        }
        let has = |name: &str| names.contains(&name);
        if has("std") && has("cov") {
            return Err(Error::in_parameter(
                "cov",
                "both `std` and `cov` are given: keep one (std = cov * |mean|)",
            ));
        }
        if self
            .sets
            .iter()
            .any(|set| set.len() == names.len() && within(set, names))
        {
            return Ok(());
        }
        let set = fit(names).unwrap_or(&self.sets[0]);
        let absent = |name: &&&str| !(has(name) || **name == "std" && has("cov"));
        let name = set.iter().find(absent).unwrap_or(&set[0]);
        Err(self.refuse(name, &format!("`{name}` is missing")))
    }
}
